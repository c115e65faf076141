"""Sweeps on domains that have no map from the disk."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import irdata as ir
from irdata.specs.spec import load_spec

SPEC = """
domains:
  pupil:
    shape: difference
    parts: [{shape: disk}, {shape: rectangle, width: 3, height: 0.1, angle: pi/4}]
  pixels: {shape: mask, valid: ["011", "111"], x: {start: -1, stop: 1}, y: [0.5, -0.5]}
  disk: {shape: disk}
functions: {cubic: x**3 - x*y}
m: 2
r: 4
space: [polynomial, mapped]
samples: 200
test_points: 100
"""


def test_a_store_keeps_the_regions_and_skips_their_mapped_spaces(client, tmp_path):
    (tmp_path / "spec.yaml").write_text(SPEC)
    ir.run(tmp_path / "spec.yaml", tmp_path / "s.zarr", client, page=False)
    ds = ir.open_store(tmp_path / "s.zarr")
    assert (ds.rmse.sel(space="polynomial") < 1e-13).all()
    mapped = ds.sel(space="mapped").squeeze()
    assert np.isfinite(mapped.rmse).values.tolist() == [False, False, True]
    assert "map from the disk" in str(mapped.reason.values[0])
    p = ir.cell_fit(ds, domain="pixels", function="cubic", m=2, r=4, space="polynomial")
    assert p.domain == ir.Mask([[0, 1, 1], [1, 1, 1]], [-1, 0, 1], [0.5, -0.5])
    assert_allclose(p(1, 0.5), 0.5)


def test_the_catalog_shows_each_kind_of_region():
    shapes = {domain.shape for domain in load_spec("apertures").domains.values()}
    assert shapes == {
        "rectangle",
        "sector",
        "outline",
        "mask",
        "union",
        "intersection",
        "difference",
    }


@pytest.mark.slow
def test_the_catalog_reaches_rounding_level(client, tmp_path):
    ir.run("apertures", tmp_path / "s.zarr", client, page=False)
    assert (ir.open_store(tmp_path / "s.zarr").rmse.sel(m=20, r=40) < 1e-12).all()
