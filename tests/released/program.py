"""A user's program, written against the release b237766 with its public names alone.

Run with that release as ``python program.py FOLDER``, it wrote the fixtures in
``tests/fixtures/b237766``. Do not edit it: it stands for programs that we cannot change.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np

import irdata as ir

DOMAINS = {
    "disk": ir.Disk(2, (1, -1)),
    "ellipse": ir.Ellipse(1.5, 1, 0.3),
    "annulus": ir.Annulus(0.25, 1),
    "hexagon": ir.RegularPolygon(6, 1, 0.2, (0.5, 0)),
    "triangle": ir.RegularPolygon(sides=3),
}
SPEC = {
    "domains": {name: DOMAINS[name] for name in ("annulus", "hexagon")},
    "functions": {"smooth": "exp(-x*y)", "broken": "log(x)"},
    "m": [None, 2, 4],
    "r": [4, 6],
    "space": ["polynomial", "mapped"],
    "samples": 400,
    "test_points": 100,
    "extras": ["lebesgue"],
}


def surface(x, y):
    return np.exp(-x * y / 4) + np.sin(x)


def stored_fit():
    domain = DOMAINS["hexagon"]
    x, y = domain.sample(500, seed=1)
    values = np.stack([surface(x, y), 1j * x + y**3], axis=-1)
    return ir.fit(domain, x, y, values, 3, 7, validate=True)


def on_domain(domain):
    x, y = domain.sample(600, seed=2)
    at, values = domain.sample(3, seed=3), surface(x, y)
    found = {
        "area": domain.area,
        "sample": at,
        "contains": domain.contains([0, 0.9, 5], 0),
        "to_disk": domain.to_disk(*at),
        "from_disk": domain.from_disk(0.3, -0.4),
        "jacobian": domain.jacobian(*at),
        "polar_grid": domain.polar_grid(1),
        "optimal_nodes": domain.optimal_nodes(2),
        "rule": [np.dot(domain.rule(4).weights, surface(*domain.rule(4)[:2]))],
        "mapped_rule": domain.mapped_rule(1),
        "integrate": domain.integrate(surface)[0],
        "outline": [np.mean(curve, axis=1) for curve in domain.outline()],
        "weights": ir.cubature_weights(domain, x, y, m=2, r=5)[:5],
        "lebesgue": ir.bounds(domain, x, y, m=2, r=4).lebesgue,
        "best": ir.best_uniform_error(domain, surface, r=2),
    }
    for space in ("polynomial", "mapped", "weighted"):
        p = ir.fit(domain, x, y, values, 3, 6, space, weights=2 + np.cos(x), validate=True)
        found |= {
            f"{space} coefficients": p.coefficients,
            f"{space} interpolated": p.interpolated,
            f"{space} values": p(*at),
            f"{space} gradient": p.gradient(*at),
            f"{space} integrals": [p.integral(), p.integral(lambda x, y: x**2)],
            f"{space} errors": [p.residual_rms, p.validation_rms],
            f"{space} noll": list(p.labelled("noll").values())[:6],
        }
    return found


def results():
    found = {
        f"{name} {key}": value
        for name, domain in DOMAINS.items()
        for key, value in on_domain(domain).items()
    }
    found["zernike"] = ir.zernike(3, 0.2, 0.5)
    ring = ir.estimate_domain(*ir.Annulus(5, 20, (100, 50)).sample(3000))
    found["estimate"] = [ring.inner, ring.outer, *ring.center]
    cells = ir.sweep(SPEC).sel(function="smooth").compute()
    found["sweep"] = cells.rmse.fillna(-1).values
    found["cell"] = ir.cell_fit(cells, domain="hexagon", m=2, r=6, space="mapped")(0.5, 0.1)
    return {key: np.asarray(value, float).tolist() for key, value in found.items()}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True)
    ir.run(SPEC, folder / "sweep.zarr", workers=1, progress=False)
    ir.save_fit(stored_fit(), folder / "fit.zarr")
    (folder / "fit.pickle").write_bytes(pickle.dumps(stored_fit()))
    (folder / "domains.pickle").write_bytes(pickle.dumps(DOMAINS))
    (folder / "results.json").write_text(json.dumps(results()) + "\n")
