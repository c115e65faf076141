"""Which figures a store's report has. Each is drawn only when it is asked for."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from irdata.analysis.plots import comparison_plots, domain_plots, error_plots
from irdata.analysis.plots.panels import Panel, panel_grid
from irdata.analysis.plots.styles import plain
from irdata.analysis.queries import published, sources
from irdata.analysis.queries.cells import labels_of
from irdata.approx.bases.basis import blocks
from irdata.approx.solver.constraints import NO_NODES

_MOST_PANELS = 12


class Picture(NamedTuple):
    """`words` are the labels that set it apart from the others of its section."""

    words: tuple[str, ...]
    draw: Callable[[], Figure]


class Section(NamedTuple):
    name: str
    heading: str
    text: str
    pictures: list[Picture]


def sections(dataset: xr.Dataset) -> list[Section]:
    """For a Dataset with all six dimensions. Sections with nothing to show are left out."""
    domains, functions, spaces = (labels_of(dataset, a) for a in ("domain", "function", "space"))

    def panel(plot: Callable[..., Any], **labels: Any) -> Panel:
        return lambda ax: plot(dataset, ax=ax, **labels)

    def by_domain(plot: Callable[..., Any]) -> list[Picture]:
        return list(_paged((), [panel(plot, domain=domain) for domain in domains]))

    def by_function(
        plot: Callable[..., Any], each_space: bool = True, **more: Any
    ) -> list[Picture]:
        groups = [{"domain": domain} for domain in domains]
        if each_space and len(spaces) > 1:
            groups = [{**group, "space": space} for group in groups for space in spaces]
        return [
            picture
            for group in groups
            for picture in _paged(
                tuple(group.values()), [panel(plot, function=f, **group, **more) for f in functions]
            )
        ]

    # Formulas and callables share their points. Each file has its own.
    files = [[f] for f in functions if sources.is_measured(dataset, f)]
    drawn = [f for f in functions if [f] not in files]
    samples = [
        panel(domain_plots.plot_samples, domain=domain, function=group)
        for group in ([drawn] if drawn else []) + files
        for domain in domains
    ]
    seeds = [
        panel(comparison_plots.plot_seeds, domain=domain, function=functions[part])
        for domain in domains
        for part in blocks(len(functions), _MOST_PANELS)
    ]
    several_seeds = dataset.sizes["seed"] > 1
    curves = "Errors at the test points or, for a file, at its held-out points."
    bands = " Lines are medians over the seeds, and bands their range." * several_seeds
    found = [
        Section(
            "paper",
            "Beside the paper",
            "Each cell whose rmse the paper prints. The two use different random samples.",
            list(_paged((), [panel(comparison_plots.plot_published)]))
            * bool(len(published.rmse(dataset))),
        ),
        Section(
            "spaces",
            "Spaces compared",
            f"The rmse in each space, with the best m at each r.{bands}",
            by_function(comparison_plots.plot_spaces, each_space=False) * (len(spaces) > 1),
        ),
        Section(
            "seeds",
            "Spread over seeds",
            "Each seed's rmse over the median of all, at the pair with the least median.",
            list(_paged((), seeds)) * several_seeds,
        ),
        Section(
            "errors-m",
            "Errors against m",
            curves + bands,
            by_function(error_plots.plot_errors, against="m"),
        ),
        Section(
            "errors-r",
            "Errors against r",
            curves + bands,
            by_function(error_plots.plot_errors, against="r"),
        ),
        Section(
            "map",
            "Error over m × r",
            "The rmse of each pair"
            + ", as its median over the seeds" * several_seeds
            + ". Grey cells have no result.",
            by_function(error_plots.plot_error_map),
        ),
        Section(
            "error-field",
            "Error over the domain",
            "At the pair with the least rmse. For a file, the residuals at its held-out points.",
            by_function(domain_plots.plot_error_field),
        ),
        Section(
            "functions",
            "Functions",
            "A file or a Python callable is not kept in the store, so its best fit stands for it.",
            by_function(domain_plots.plot_function, each_space=False),
        ),
        Section(
            "optimal-nodes",
            "Optimal nodes",
            "The concentric nodes of the disk, mapped to each domain.",
            by_domain(domain_plots.plot_optimal_nodes) * (labels_of(dataset, "m") != [NO_NODES]),
        ),
        Section(
            "samples",
            "Samples and mock-optimal nodes",
            "Each optimal node takes a sample near it, and there the fit interpolates.",
            list(_paged((), samples)),
        ),
        Section(
            "cubature-nodes",
            "Cubature nodes",
            "Gauss radii times equal angles, mapped from the disk.",
            by_domain(domain_plots.plot_cubature_nodes),
        ),
    ]
    return [section for section in found if section.pictures]


def _paged(words: tuple[str, ...], panels: Sequence[Panel]) -> Iterator[Picture]:
    pages = list(blocks(len(panels), _MOST_PANELS))
    for number, page in enumerate(pages, 1):
        own = (*words, f"part {number}") if len(pages) > 1 else words
        title = ", ".join(map(plain, own)) if len(own) > 1 else ""  # panels name their domain
        yield Picture(own, functools.partial(panel_grid, panels[page], title))
