"""Which arrays of a MATLAB, HDF5 or FITS file are read, and where their pixels lie."""

import instrument_files as write
import numpy as np
import pytest
import scipy.io

from irdata.samples import SampleFileError, errors, read_maps, read_samples

h5py = pytest.importorskip("h5py")
fits = pytest.importorskip("astropy.io.fits")

X, Y = np.meshgrid(np.linspace(-1, 1, 9), np.linspace(2, 3, 6))
Z = 1 + X + 7 * Y**2


def save_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def save_fits(path, **arrays):
    images = [fits.ImageHDU(np.asarray(a, float), name=name) for name, a in arrays.items()]
    fits.HDUList([fits.PrimaryHDU(), *images]).writeto(path)


SAVERS = {
    "mat": lambda path, **arrays: scipy.io.savemat(path, arrays),
    "structure": lambda path, **arrays: scipy.io.savemat(path, {"lot": {"part": arrays}}),
    "mat73": write.matlab_73,
    "hdf5": save_hdf5,
    "fits": save_fits,
}


@pytest.fixture(params=SAVERS)
def saved(request, tmp_path):
    def save(**arrays):
        SAVERS[request.param](tmp_path / "file.mat", **arrays)
        return tmp_path / "file.mat"

    return save


def assert_on_surface(samples, times=1):
    assert samples.values.size == Z.size
    np.testing.assert_allclose(samples.values, times * (1 + samples.x + 7 * samples.y**2))


@pytest.mark.parametrize(
    "arrays",
    [
        {"X": X, "Y": Y, "Z": Z},
        {"xx": X, "yy": Y, "figure": Z},
        {"x": X[0], "y": Y[:, 0], "height": Z.T},
        {"x": X.ravel(), "y": Y.ravel(), "value": Z.ravel()},
        {"edged": np.block([[np.nan, X[0]], [Y[:, :1], Z]])},
        {"table": np.column_stack([X.ravel(), Y.ravel(), Z.ravel()])},
    ],
)
def test_coordinates_beside_the_values_place_them(saved, arrays):
    assert_on_surface(read_samples(saved(**arrays)))


def test_one_of_several_maps_keeps_the_coordinates_beside_it(saved):
    path = saved(x=X[0], y=Y[:, 0], before=Z, after=2 * Z)
    assert_on_surface(read_samples(path, array="after"), 2)
    assert_on_surface(read_samples(path, value="after"), 2)
    assert sorted(s.values[0] / Z[0, 0] for s in read_maps(path, array="all")) == [1, 2]
    assert read_samples(path, array="after", layout="matrix").length_unit == "px"


def test_several_maps_are_listed_and_chosen(saved):
    path = saved(a=Z, b=2 * Z)
    with pytest.raises(SampleFileError, match=r"(?i)a \(6 × 9\), .*b \(6 × 9\); choose"):
        read_samples(path)
    for choice in {"array": "b"}, {"array": 2}, {"value": "b"}:
        np.testing.assert_array_equal(read_samples(path, **choice).values, 2 * Z.ravel())
    assert [s.label[-1].lower() for s in read_maps(path, array="all")] == ["a", "b"]


@pytest.mark.filterwarnings("ignore:.*was not applied")
def test_the_obvious_map_is_taken_and_a_mask_that_matters_is_named(saved):
    samples = read_samples(saved(mask=1.0 * (X > 0), figure=Z, rotation=np.eye(3)))
    np.testing.assert_array_equal(samples.values, Z.ravel())
    assert "figure was read" in samples.notes[0].lower()
    assert "mask was not applied" in samples.warnings[0].lower()


@pytest.mark.parametrize("axis", [0, 2])
def test_a_stack_is_a_map_for_each_plane(saved, axis):
    path = saved(frames=np.stack([Z, 2 * Z, 3 * Z], axis))
    np.testing.assert_array_equal(read_samples(path, array=3).values, 3 * Z.ravel())
    assert [s.label[-2:] for s in read_maps(path, array="all")] == [":1", ":2", ":3"]


def test_tables_in_hdf5_and_fits_keep_their_units(tmp_path):
    table = np.rec.fromarrays([X.ravel(), Y.ravel(), Z.ravel()], names="x,y,sag")
    save_hdf5(tmp_path / "a.h5", first=table, second=table[::-1])
    with pytest.raises(SampleFileError, match=r"first \(54\), second \(54\)"):
        read_samples(tmp_path / "a.h5")
    assert_on_surface(read_samples(tmp_path / "a.h5", array="second"))
    columns = [
        fits.Column(n, "D", "nm" if n == "sag" else "mm", array=table[n]) for n in table.dtype.names
    ]
    fits.BinTableHDU.from_columns(columns).writeto(tmp_path / "a.fits")
    samples = read_samples(tmp_path / "a.fits")
    assert_on_surface(samples)
    assert (samples.length_unit, samples.value_unit) == ("mm", "nm")


def test_fits_axes_agree_with_astropys_world_coordinates(tmp_path):
    from astropy.wcs import WCS

    cards = {"CRPIX1": 4.5, "CRPIX2": 2, "CRVAL1": 10, "CDELT1": -0.5, "CDELT2": 2, "PC2_2": 3}
    fits.writeto(tmp_path / "a.fits", Z, header := fits.Header(cards))
    samples = read_samples(tmp_path / "a.fits")
    world = WCS(header).pixel_to_world_values(*np.indices(Z.shape).reshape(2, -1)[::-1])
    np.testing.assert_allclose([samples.x, samples.y], world)


@pytest.mark.parametrize(
    ("cards", "pixel", "unit"),
    [
        ([("PUPLSCAL", 0.01)], 0.01, "m"),
        ([("PIXELSCL", 0.01, "Scale in meters/pixel")], 0.01, "m"),
        ([("PIXSIZE", 9, "[um] pitch")], 9, "µm"),
        ([("CDELT1", 2), ("CDELT2", 2), ("CROTA2", 30), ("CUNIT1", "mm")], 2, "mm"),
    ],
)
def test_fits_pixel_sizes_come_from_the_usual_cards(tmp_path, cards, pixel, unit):
    fits.writeto(tmp_path / "a.fits", Z, fits.Header(cards))
    samples = read_samples(tmp_path / "a.fits")
    assert samples.pixel == pytest.approx((pixel, pixel)) and samples.length_unit == unit


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
@pytest.mark.parametrize("blank", [0, -5])
def test_fits_integers_are_scaled_and_blanks_are_no_data(tmp_path, kind, blank):
    counts = np.arange(-5, 49, dtype="i2").reshape(6, 9)
    image = kind(counts)
    image.header.update(BLANK=blank, BSCALE=0.5, BZERO=100)
    fits.HDUList([fits.PrimaryHDU(), image]).writeto(tmp_path / "a.fits")
    expected = np.where(counts == blank, np.nan, 100 + counts / 2).ravel()
    np.testing.assert_array_equal(read_samples(tmp_path / "a.fits").values, expected)


def test_fits_cut_inside_a_later_header_is_refused(tmp_path):
    save_fits(path := tmp_path / "a.fits", a=Z, b=Z)
    path.write_bytes(path.read_bytes()[: 3 * 2880 + 400])
    with pytest.raises(SampleFileError, match=r"cut short|damaged"):
        read_samples(path)


def test_only_the_chosen_dataset_counts_towards_the_limit(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("huge", (60_000, 60_000), "f8", chunks=(100, 100))
        file["small"] = Z
    with pytest.raises(SampleFileError, match="past the limit"):
        read_samples(tmp_path / "a.h5", array="huge")
    assert read_samples(tmp_path / "a.h5", array="small").values.size == Z.size


def test_a_packed_structure_is_measured_before_it_is_unpacked(tmp_path, monkeypatch):
    content = {"s": {"z": np.zeros((200, 200))}}
    scipy.io.savemat(tmp_path / "a.mat", content, do_compression=True)
    monkeypatch.setattr(errors, "MAX_BYTES", 100_000)
    monkeypatch.delattr(scipy.io, "loadmat")
    with pytest.raises(SampleFileError, match="past the limit"):
        read_samples(tmp_path / "a.mat")


def test_hdf5_never_reads_another_file(tmp_path):
    save_hdf5(tmp_path / "other.h5", z=Z)
    Z.tofile(tmp_path / "raw")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["link"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "z")
        file.create_dataset("raw", Z.shape, "f8", external=str(tmp_path / "raw"))
    with pytest.raises(SampleFileError, match="no 2-D array"):
        read_samples(tmp_path / "a.h5")


@pytest.mark.parametrize("kind", [0, 8, 200])
def test_a_matlab_element_of_an_unknown_type_is_refused(tmp_path, kind):
    scipy.io.savemat(path := tmp_path / "a.mat", {"s": {"z": Z}})
    content = bytearray(path.read_bytes())
    content[-Z.nbytes - 8] = kind
    path.write_bytes(content)
    with pytest.raises(SampleFileError, match="damaged inside a variable"):
        read_samples(path)
