"""Instruments' files: real ones against their known values, and small ones written here."""

import gzip
import struct
import subprocess
import sys
from functools import partial
from pathlib import Path

import instrument_files as write
import numpy as np
import pytest

from irdata.samples import SampleFileError, read_maps, read_samples
from irdata.samples.formats.instruments import FORMATS, recognise
from irdata.samples.units import factor

DATA = Path(__file__).parents[3] / "shared" / "data"

# The file's name, its writer, and the package that reads it.
FILES = {
    "v1.dat": (write.zygo_dat, None),
    "v3.dat": (partial(write.zygo_dat, version=3, resolution=2, frames=0), None),
    "a.xyz": (write.zygo_xyz, None),
    "sparse.xyz": (partial(write.zygo_xyz, gap=""), None),
    "marked.xyz": (partial(write.zygo_xyz, gap="20971.519922"), None),
    "a.asc": (write.zygo_asc, None),
    "a.int": (write.codev, None),
    "fused.int": (partial(write.codev, form="6d"), None),
    "a.gsf": (write.gsf, None),
    "gwyddion.txt": (write.gwyddion_text, None),
    "a.x3p": (write.x3p, None),
    "integers.x3p": (partial(write.x3p, storage="I", folder="scan/"), None),
    "text.x3p": (partial(write.x3p, storage="text"), None),
    "cloud.x3p": (partial(write.x3p, storage="cloud"), None),
    "v4.mat": (partial(write.matlab, format="4"), "scipy"),
    "v5.mat": (partial(write.matlab, do_compression=False), "scipy"),
    "v7.mat": (write.matlab, "scipy"),
    "v73.mat": (write.matlab_73, "h5py"),
    "a.h5": (write.hdf5, "h5py"),
    "4sight.h5": (write.four_sight, "h5py"),
    "focus.4D": (write.four_sight_focus, "h5py"),
    "fringes.datx": (write.zygo_datx, "h5py"),
    "nm.datx": (partial(write.zygo_datx, unit="NanoMeters"), "h5py"),
    "a.fits": (write.fits_image, "astropy"),
    "a.fits.fz": (partial(write.fits_image, tiled=True), "astropy"),
    "a.gwy": (write.gwy, "SurfaceTopography"),
    "a.sdf": (write.sdf, "SurfaceTopography"),
}
OURS = [name for name, (_, package) in FILES.items() if package is None]
WITHOUT_PIXEL_SIZE = (".int", ".mat", ".4D")


def heights(seed=0, shape=(6, 9)):
    rng = np.random.default_rng(seed)
    values = 5.0 * rng.integers(1, 99, shape) * rng.choice([-1, 1], shape)
    values.flat[rng.integers(1, values.size, values.size // 5)] = np.nan
    return values


def written(folder, name, values):
    writer, package = FILES[name]
    pytest.importorskip(package or "numpy")
    writer(folder / name, values)
    return folder / name


def picture(samples):
    """The values in nm as a viewer shows them: x to the right, y up."""
    order = np.lexsort((samples.x, -samples.y))
    values = samples.values[order].reshape(np.unique(samples.y).size, -1)
    return values * factor(samples.value_unit, "nm")


def real(name):
    if not (DATA / name).exists():
        pytest.skip("the measured files are absent")
    pytest.importorskip("astropy" if name.endswith(".fits") else "numpy")
    return DATA / name


@pytest.mark.parametrize(
    ("name", "shape", "valid", "rms", "pv", "unit"),
    [
        ("zygo_round.dat", (432, 425), 136_359, "44.591", "330.70", "nm"),
        ("zygo_rectangle.dat", (480, 640), 307_200, "75.288", "1363.06", "nm"),
        ("codev.int", (256, 256), 51_431, "10.883", "54.545", "nm"),
        ("keck.fits", (80, 80), 3_688, "94.743", "645.55", None),
        ("zemax_map.txt", (512, 512), 140_124, "0.2036", "1.2821", "waves"),
        ("gwyddion.txt", (4, 3), 12, "4.706", "15.0", "m"),
    ],
)
def test_real_files_give_their_known_values(name, shape, valid, rms, pv, unit):
    samples = read_samples(real(name))
    values = samples.values[~np.isnan(samples.values)]
    assert (np.unique(samples.y).size, np.unique(samples.x).size) == shape
    assert (values.size, samples.value_unit, samples.warnings) == (valid, unit, ())
    for found, known in (values.std(), rms), (np.ptp(values), pv):
        assert round(found, len(known.split(".")[1])) == float(known)


def test_real_files_keep_their_pixel_size_and_level():
    zygo, gwyddion = read_samples(real("zygo_round.dat")), read_samples(real("gwyddion.txt"))
    assert zygo.pixel == pytest.approx((0.117924, 0.117924), abs=5e-7) and zygo.length_unit == "mm"
    assert gwyddion.pixel == pytest.approx((12.34 / 3, 5.6789 / 4)) and gwyddion.length_unit == "µm"
    assert np.nanmean(read_samples(real("keck.fits")).values) == pytest.approx(-5.682, abs=5e-4)


def test_a_zemax_map_gives_the_terms_that_zemax_fitted():
    samples = read_samples(real("zemax_map.txt"))
    valid = ~np.isnan(samples.values)
    z, values = (samples.x + 1j * samples.y)[valid], samples.values[valid]
    terms = [line.split("\t") for line in real("zemax_terms.txt").read_text("utf-8").splitlines()]
    known = [float(words[1]) for words in terms if words[0].startswith("Z ")]

    from scipy.special import eval_jacobi

    modes = [(n, l) for n in range(9) for l in range(n % 2, n + 1, 2) for _ in range(1 + (l > 0))]
    design = [
        np.sqrt((n + 1) * (1 + (l > 0)))
        * eval_jacobi((n - l) // 2, 0, l, 2 * abs(z) ** 2 - 1)
        * ((z**l).imag if l and noll % 2 else (z**l).real)
        for noll, (n, l) in enumerate(modes[:37], 1)
    ]
    found, residual, *_ = np.linalg.lstsq(np.transpose(design), values)
    np.testing.assert_allclose(found[3:], known[3:], atol=1e-5)
    assert np.sqrt(residual[0] / values.size) == pytest.approx(0.0085862, abs=1e-7)
    with pytest.raises(SampleFileError, match="coefficients, not a map"):
        read_samples(DATA / "zemax_terms.txt")


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_heights_gaps_pixels_and_direction(tmp_path, name):
    path = written(tmp_path, name, heights())
    samples = read_samples(path)
    np.testing.assert_allclose(picture(samples), heights(), rtol=1e-6)
    assert not samples.warnings
    if name.endswith(WITHOUT_PIXEL_SIZE):
        assert samples.length_unit == "px" and "no pixel size" in " ".join(samples.notes)
        samples = read_samples(path, pixel="0.25mm")
    size = np.array([np.ptp(samples.x), np.ptp(samples.y)]) * factor(samples.length_unit, "mm")
    np.testing.assert_allclose(size, (8 * write.PIXEL, 5 * write.PIXEL), rtol=1e-6)
    flipped = read_samples(path, flip_y=True)
    np.testing.assert_allclose(picture(flipped), heights()[::-1], rtol=1e-6)


@pytest.mark.parametrize("name", ["a.fits", "v1.dat", "v73.mat", "a.int"])
def test_compressed_files_are_known_without_their_suffix(tmp_path, name):
    path = tmp_path / "map.gz"
    path.write_bytes(gzip.compress(written(tmp_path, name, heights()).read_bytes()))
    np.testing.assert_allclose(picture(read_samples(path)), heights(), rtol=1e-6)


@pytest.mark.parametrize("name", OURS)
def test_any_map_comes_back_as_it_was_written(tmp_path, name):
    for seed in range(8):
        values = heights(seed, np.random.default_rng(seed).integers(2, 14, 2))
        samples = read_samples(written(tmp_path, name, values), missing="none")
        np.testing.assert_allclose(picture(samples), values, rtol=1e-6)


@pytest.mark.parametrize("name", [name for name in FILES if name != "gwyddion.txt"])
@pytest.mark.filterwarnings("ignore:.*may be cut short")
def test_a_file_that_is_cut_short_is_refused_or_lost_nothing(tmp_path, name):
    path = written(tmp_path, name, heights())
    whole, refused = path.read_bytes(), 0
    for end in [*np.linspace(0.3 * len(whole), len(whole) - 12, 7, dtype=int), len(whole) - 5]:
        path.write_bytes(whole[:end])
        try:
            samples = read_samples(path)
        except SampleFileError:
            refused += 1
        else:
            assert samples.warnings or np.allclose(picture(samples), heights(), equal_nan=True)
    assert refused


@pytest.mark.parametrize("name", [*OURS, "zemax.txt"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damage_raises_no_error_but_ours(tmp_path, name):
    if name in FILES:
        path = written(tmp_path, name, heights())
    else:
        write.zemax(path := tmp_path / name, pupil(8), "utf-8")
    whole, rng, refused = path.read_bytes(), np.random.default_rng(1), 0
    for _ in range(25):
        at = rng.integers(len(whole))
        path.write_bytes(whole[:at] + rng.bytes(rng.integers(4)) + whole[at + rng.integers(9) :])
        try:
            read_samples(path)
        except SampleFileError as error:
            assert str(error).startswith(str(path))
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("name", "size", "huge"),
    [
        ("v1.dat", struct.pack(">2H", 9, 6), b"\xff" * 4),
        ("a.xyz", b"11 5 9 6", b"11 5 90000 60000"),
        ("a.int", b"GRD 9 6", b"GRD 90000 60000"),
        ("a.gsf", b"XRes = 9", b"XRes = 90000000"),
        ("a.fits.fz", b"ZNAXIS1 =" + b"9".rjust(21), b"ZNAXIS1 =" + b"90000000".rjust(21)),
        ("v5.mat", struct.pack("<2i", 6, 9), struct.pack("<2i", 60000, 90000)),
    ],
)
def test_a_declared_size_past_the_limit_is_refused(tmp_path, name, size, huge):
    path = written(tmp_path, name, heights())
    path.write_bytes(path.read_bytes().replace(size, huge, 1))
    with pytest.raises(SampleFileError, match="past the limit"):
        read_samples(path)


def pupil(size):
    """x + πy on Zemax's grid, which is zero at the centre, and NaN outside the unit disk."""
    x, y = np.meshgrid(np.arange(size) - size // 2, size // 2 - 1 - np.arange(size))
    return np.where(np.hypot(x, y) <= size // 2 - 1, (x + np.pi * y) / (size // 2 - 1), np.nan)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-8-sig", "cp1252"])
@pytest.mark.parametrize(("size", "decimal"), [(16, "."), (32, ",")])
def test_zemax_is_read_on_the_unit_pupil_with_its_chief_ray(tmp_path, encoding, size, decimal):
    write.zemax(tmp_path / "map.txt", pupil(size), encoding, decimal)
    samples = read_samples(tmp_path / "map.txt")
    inside = np.hypot(samples.x, samples.y) <= 1 + 1e-12
    expected = np.where(inside, samples.x + np.pi * samples.y, np.nan)
    np.testing.assert_allclose(samples.values, expected, atol=1e-6)
    assert samples.value_unit == "waves" and not samples.warnings


@pytest.mark.filterwarnings("ignore:.*inverted")
def test_zygo_without_calibration_is_in_pixels_and_inverted_data_are_named(tmp_path):
    write.zygo_dat(tmp_path / "a.dat", heights(), pixel=0, inverted=1)
    samples = read_samples(tmp_path / "a.dat")
    np.testing.assert_allclose(picture(samples), -heights(), rtol=1e-6)
    assert samples.length_unit == "px" and "inverted" in samples.warnings[0]


def test_our_readers_agree_with_surface_topography(tmp_path):
    library = pytest.importorskip("SurfaceTopography")
    path = written(tmp_path, "v3.dat", heights())
    theirs = library.read_topography(str(path), format="metropro")
    np.testing.assert_allclose(picture(read_samples(path)), theirs.heights().filled(np.nan).T * 1e9)
    theirs.to_x3p(str(tmp_path / "a.x3p"), dtype="L")
    samples = read_samples(tmp_path / "a.x3p")
    np.testing.assert_allclose(picture(samples)[::-1], heights(), rtol=1e-6)
    assert samples.pixel == pytest.approx(tuple(theirs.pixel_size))


def test_every_named_reader_of_surface_topography_exists():
    known = pytest.importorskip("SurfaceTopography.IO").lookup_reader_by_format
    assert {f.arguments[0] for f in FORMATS if f.module == "topography"} <= known.keys()


def test_channels_of_a_gwyddion_export_are_listed_or_chosen(tmp_path):
    write.gwyddion_text(path := tmp_path / "a.txt", heights(), names=("up", "down"))
    with pytest.raises(SampleFileError, match=r"up \(6 × 9\), down"):
        read_samples(path)
    np.testing.assert_allclose(picture(read_samples(path, array="down")), 2 * heights())
    assert [samples.label for samples in read_maps(path, array="all")] == ["up", "down"]
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(SampleFileError, match="row 6 of its matrix"):
        read_samples(path, array=2)


def test_code_v_coefficients_are_not_taken_for_a_table(tmp_path):
    (tmp_path / "a.int").write_text("title\nZFR 6 SUR WVL 0.6328 SSZ 1\n1 2 3\n4 5 6\n")
    with pytest.raises(SampleFileError, match="export a grid"):
        read_samples(tmp_path / "a.int")


@pytest.mark.parametrize(
    ("head", "name"),
    [
        (b"x y z\n1 2 3\n", "a.xyz"),
        (b"1 2 3\n4 5 6\n", "a.dat"),
        (b"1.0e+00 2.0e+00\n", "a.mat"),
        (b"# Width: 3 mm\n# Height: 4 mm\nx,y,z\n", "a.txt"),
        ("x\ty\n1\t2\n".encode("utf-16"), "a.plu"),
        (b"\x89HDF\r\n\x1a\n", "a.nc"),
        (b"\x89HDF\r\n\x1a\n\0_NCProperties", "a.h5"),
        (b"PK\x03\x04" + bytes(26) + b"x.npy", "a.npz"),
        (b"\n" * 9000, "a.int"),
    ],
)
def test_plain_files_are_left_to_the_other_readers(head, name):
    assert recognise(head, name) is None


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("a.fits", "FITS"),
        ("nm.datx", "Zygo .datx"),
        ("v73.mat", "MATLAB 7.3"),
        ("a.gwy", "Gwyddion"),
    ],
)
def test_without_the_extra_the_message_names_format_and_command(tmp_path, monkeypatch, name, kind):
    path = written(tmp_path, name, heights())
    monkeypatch.setitem(sys.modules, FILES[name][1], None)
    with pytest.raises(SampleFileError, match=rf"it is a {kind}.*pip install '\.\[formats\]'"):
        read_samples(path)


def test_plain_hdf5_columns_need_no_extra(tmp_path, monkeypatch):
    with pytest.importorskip("h5py").File(tmp_path / "a.h5", "w") as file:
        file.update({"x": [0.0, 1, 0], "y": [0.0, 0, 1], "z": [4.0, 5, 6]})
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert read_samples(tmp_path / "a.h5").values.tolist() == [4, 5, 6]


def test_simple_formats_load_no_heavy_package(tmp_path):
    script = (
        "import sys; from irdata.samples import read_maps; list(map(read_maps, sys.argv[1:]));"
        "print({'astropy', 'h5py', 'SurfaceTopography'} & set(sys.modules))"
    )
    paths = [written(tmp_path, name, heights()) for name in OURS]
    assert subprocess.check_output([sys.executable, "-c", script, *paths], text=True) == "set()\n"
