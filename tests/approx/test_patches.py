"""Products by patches, against the design matrix."""

import pickle

import numpy as np
import pytest
from approx.reference import noise
from numpy.testing import assert_allclose

import irdata as ir
from irdata.approx.bases.patches import PatchedBasis
from irdata.approx.bases.spaces import basis_for

AXIS = np.linspace(-1, 1, 40)
REGIONS = {
    "triangle": ir.RegularPolygon(3, 2, 0.3, (5, 1)),
    "turned": ir.Rectangle(5, 1, 0.6),
    "sector": ir.Sector(0.3, 1, 0.2, 4),
    "frame": ir.Rectangle(2, 2) - ir.Rectangle(1.2, 1.2),
    "pair": ir.Disk(center=(-3, 0)) | ir.Rectangle(1, 1, center=(3, 1)),
    "mask": ir.Mask(np.hypot(AXIS, AXIS[:, None]) < 1, AXIS, AXIS),
}


@pytest.mark.parametrize("name", REGIONS)
def test_patches_agree_with_the_design_matrix(name):
    region = REGIONS[name]
    dense = basis_for(region, "polynomial", 16)
    patched = dense.suited_to(10**6, 2)
    assert isinstance(patched, PatchedBasis)
    rim = np.hstack(region.curves())
    strays = rim + 0.02 * region.size * noise(rim.shape)
    points = np.hstack([region.sample(2000), rim, strays[:, :20]])
    rows, count = dense.matrix(points), points.shape[1]
    columns, values, weights = noise((dense.size, 2)), noise((count, 2)), 1 + noise(count) ** 2

    product = patched.product(2)
    on_worker = pickle.loads(pickle.dumps(product))
    moments = patched.moments(points[:, :900], weights[:900])
    moments += patched.moments(points[:, 900:], weights[900:])
    for found, expected in [
        (on_worker.evaluate(product.expand(columns), points), rows.T @ columns),
        (product.contract(on_worker.project(values, points)), rows @ values),
        (np.triu(patched.gram(moments)), np.triu(rows * weights @ rows.T)),
    ]:
        assert_allclose(found, expected, atol=1e-11 * abs(expected).max(), rtol=0)
