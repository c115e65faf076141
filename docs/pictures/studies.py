"""Draw a picture from each ready-made study. A folder as the argument keeps their stores."""

import sys
import tempfile
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

import irdata as ir

MARKERS = "osD^v"


def hermite(ds: xr.Dataset, figure: Figure) -> None:
    for ax, function in zip(figure.subplots(1, 2), ds.function.values, strict=True):
        ir.plot_errors(ds, "samples", ax, domain="disk", function=function)


def solids(ds: xr.Dataset, figure: Figure) -> None:
    for ax, function in zip(figure.subplots(1, 3, sharey=True), ds.function.values, strict=True):
        for domain, marker in zip(ds.domain.values, MARKERS, strict=True):
            errors = ds.rmse.sel(domain=domain, function=function, m=4)
            ax.semilogy(ds.r, errors, marker=marker, mfc="none", label=domain)
        ax.set(title=function, xlabel="r, with m = 4", xticks=ds.r)
        ax.grid(alpha=0.3)
    figure.axes[0].set_ylabel("root-mean-square error")
    figure.axes[0].legend()


def noise(ds: xr.Dataset, figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    ir.plot_errors(ds, "noise", left, domain="disk", function="wave", nodes="domain", m=[None, 20])
    best = ds.rmse.sel(domain="disk", function="wave").median("seed").min("r")
    cost, places = best / best.sel(m=-1), range(ds.noise.size)
    for m, color in (5, "C0"), (10, "C1"), (20, "C2"):
        for nodes, name, line in ("domain", "mock-optimal", "o-"), ("fekete", "Fekete", "s--"):
            right.plot(places, cost.sel(m=m, nodes=nodes), line, c=color, label=f"m = {m}, {name}")
    right.set_xticks(places, [f"{level:g}" for level in ds.noise.values])
    right.set(xlabel="noise, with the best r", ylabel="error over that of least squares", ylim=0)
    right.set_title("The cost of interpolation")
    right.grid(alpha=0.3)
    right.legend(fontsize="small")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = sys.argv[1] if sys.argv[1:] else scratch
        for draw in hermite, solids, noise:
            name, figure = draw.__name__, Figure(figsize=(10, 3.9), layout="constrained")
            draw(ir.run(name, f"{folder}/{name}.zarr", page=False).compute(), figure)
            figure.savefig(Path(__file__).with_name(f"{name}.png"), dpi=90)
