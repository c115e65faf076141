import dataclasses
import itertools
import json
import pickle
import uuid
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from approx.reference import DOMAINS
from numpy.testing import assert_allclose, assert_array_equal
from zarr.storage import LocalStore

import irdata as ir
from irdata.approx.parts.covariance import Scatter
from irdata.approx.parts.local_part import LocalPart

pytestmark = pytest.mark.filterwarnings("error")

FIXTURE = Path(__file__).parents[1] / "fixtures" / "fit_v1.zarr"


def fitted(name="disk", f=np.hypot, m=2, r=4, *space, **options):
    x, y = np.hstack([DOMAINS[name].sample(200), DOMAINS[name].outline()[0]]).round(5)
    return ir.fit(DOMAINS[name], x, y, f(x, y), m, r, *space, **options)


FITS = {
    "nodes": fitted("ellipse", validate=True),
    "least squares": fitted("annulus", np.hypot, None, 3, "weighted"),
    "complex": fitted("triangle", lambda x, y: np.exp(1j * x * y)),
    "columns": fitted("hexagon", lambda x, y: np.c_[x, 1j * y, x * y], validate=True),
    "one column": fitted(f=lambda x, y: x[:, None]),
    "no validation possible": ir.fit(ir.Disk(), [0, np.nan, 9], [0] * 3, [2] * 3, outside="drop"),
    "smoothed": fitted(m=None, smoothing=1e-6, robust=True),
    "terms and slopes": ir.fit(ir.Disk(), [0, 0.5], [0, 0], terms=["tilt"], slopes=np.eye(2)),
    "a sum": dataclasses.replace(fitted() - fitted(r=6), names=("u", "v", "w"), units=("mm", "nm")),
    "bare zeros": ir.Approximant(
        domain=ir.Disk(), space="mapped", m=None, r=1, coefficients=-np.zeros(3)
    ),
}


def bits(p):
    """Every field, with its type."""

    def exact(value):
        if isinstance(value, np.ndarray):
            return value.dtype, value.shape, value.tobytes()
        if isinstance(value, Scatter):
            return exact(value.root), exact(value.noise)
        if isinstance(value, LocalPart):
            return {name: exact(array) for name, array in value.to_arrays().items()}
        return [*map(exact, value)] if isinstance(value, tuple) else pickle.dumps(value)

    return {field.name: exact(getattr(p, field.name)) for field in dataclasses.fields(p)}


def files(folder):
    return {str(f.relative_to(folder)): f.read_bytes() for f in folder.rglob("*") if f.is_file()}


def edit_attrs(path, **attrs):
    root = json.loads((path / "zarr.json").read_text())
    root["attributes"] |= attrs
    (path / "zarr.json").write_text(json.dumps(root))


@pytest.fixture
def saved(tmp_path):
    ir.save_fit(FITS["nodes"], tmp_path / "fit.zarr")
    return tmp_path / "fit.zarr"


@pytest.mark.parametrize("name", FITS)
def test_every_field_comes_back_bit_for_bit_and_xarray_opens_it(name, tmp_path):
    p = FITS[name]
    ir.save_fit(p, tmp_path)
    assert bits(ir.load_fit(tmp_path)) == bits(p)
    for consolidated in (None, False):
        ds = xr.open_zarr(tmp_path, consolidated=consolidated).load()
        assert (ds.attrs["irdata"], ds.attrs["format_version"]) == ("fit", 2)
        assert_array_equal(ds.coefficients, p.coefficients)
        assert_array_equal(np.c_[ds.coefficients.n, ds.coefficients.l], p.modes)


def test_a_loaded_fit_reaches_the_points_that_were_just_outside(saved):
    p, outline = ir.load_fit(saved), np.round(DOMAINS["ellipse"].outline()[0], 5)
    assert p.margin > 0
    assert np.isfinite(p(*outline)).all()


def test_format_version_1_stays_readable():
    p = ir.load_fit(FIXTURE)
    assert p.domain == ir.RegularPolygon(6, 2, angle=0.3, center=(1, -0.5))
    assert (p.space, p.m, p.r, p.n_points, p.interpolated.size) == ("polynomial", 1, 3, 200, 3)
    x, y = p.domain.sample(50, seed=1)
    assert_allclose(p(x, y), np.c_[x * y + 1j * x**3, 1 - y**2], rtol=0, atol=1e-12)


def test_a_url_works_as_a_folder_does():
    url = f"memory://{uuid.uuid4()}/fit.zarr"
    for name in ("columns", "least squares"):
        ir.save_fit(FITS[name], url, storage_options={})
        assert bits(ir.load_fit(url, storage_options={})) == bits(FITS[name])


def test_saving_again_leaves_nothing_of_the_old_fit_but_keeps_other_files(saved, tmp_path):
    (saved / "notes.txt").write_text("mine")
    for name in ("columns", "bare zeros"):
        ir.save_fit(FITS[name], saved)
        assert bits(ir.load_fit(saved)) == bits(FITS[name])
    ir.save_fit(FITS["bare zeros"], tmp_path / "fresh")
    assert files(saved) == files(tmp_path / "fresh") | {"notes.txt": b"mine"}


@pytest.mark.parametrize("earlier", [True, False])
def test_a_full_disk_at_any_write_leaves_a_whole_fit_or_none(earlier, tmp_path, monkeypatch):
    old, new, write = FITS["nodes"], FITS["bare zeros"], LocalStore.set
    outcomes = []
    for room in itertools.count():
        path, writes = tmp_path / str(room), itertools.count()

        async def limited(self, key, value, writes=writes, room=room):
            if next(writes) >= room:
                raise OSError("No space left on device")
            await write(self, key, value)

        if earlier:
            ir.save_fit(old, path)
        with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
            patch.setattr(LocalStore, "set", limited)
            ir.save_fit(new, path)
        try:
            outcomes.append(bits(ir.load_fit(path)))
        except ir.StoreError:
            outcomes.append(None)
        if outcomes[-1] == bits(new):
            break
    assert room > 3
    assert outcomes[:-1] == [bits(old) if earlier else None] * room
    ir.save_fit(FITS["columns"], tmp_path / str(room - 1))
    assert bits(ir.load_fit(tmp_path / str(room - 1))) == bits(FITS["columns"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"thesis.tex": "text"}, "not empty and holds no saved fit"),
        ({"zarr.json": "broken"}, "not empty and holds no saved fit"),
        ({"zarr.json": '{"attributes": {"title": "theirs"}}'}, "not an irdata fit"),
        ({"zarr.json": '{"attributes": {"irdata": "sweep"}}'}, "irdata sweep, not a fit"),
        ({"zarr.json": '{"attributes": {"irdata": "fit", "format_version": 3}}'}, "upgrade"),
    ],
)
def test_nothing_else_is_replaced_or_loaded(content, message, tmp_path):
    for name, text in content.items():
        (tmp_path / name).write_text(text)
    before = files(tmp_path)
    with pytest.raises(ir.StoreError, match=message):
        ir.save_fit(FITS["nodes"], tmp_path)
    with pytest.raises(ir.StoreError, match=r"not a|upgrade"):
        ir.load_fit(tmp_path)
    assert files(tmp_path) == before


def test_wrong_arguments_are_named(tmp_path):
    (tmp_path / "map.csv").write_text("x,y")
    with pytest.raises(ir.StoreError, match="not an irdata fit"):
        ir.save_fit(FITS["nodes"], tmp_path / "map.csv")
    with pytest.raises(ir.StoreError, match="does not exist"):
        ir.load_fit(tmp_path / "absent")
    with pytest.raises(ValueError, match="p is a str, not an approximant"):
        ir.save_fit("fit.zarr", FITS["nodes"])
    assert files(tmp_path) == {"map.csv": b"x,y"}


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: (path / "coefficients" / "c.0").unlink(),
        lambda path: (path / "margin" / "c").unlink(),
        lambda path: (path / "coefficients" / "c.0").write_bytes(b"cut"),
        lambda path: edit_attrs(path, r=5),
        lambda path: edit_attrs(path, space="other"),
        lambda path: edit_attrs(path, domain="[]"),
    ],
)
def test_damage_is_an_error_and_never_a_wrong_fit(damage, saved):
    damage(saved)
    with pytest.raises(ir.StoreError, match=r"is damaged.*save the fit again"):
        ir.load_fit(saved)
