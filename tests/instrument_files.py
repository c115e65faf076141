"""Writers of small instrument files, after each format's specification.

Each takes a path and a map in nm with NaN for no data, top row first, of pixels of 0.25 mm.
"""

import struct
import zipfile

import numpy as np

PIXEL = 0.25  # mm
WAVE = 640.0  # nm; with it, whole multiples of 5 nm are whole counts in every format
ZYGO_NO_DATA = 2147483640


def _counts(heights, per_nm, mark):
    return np.where(np.isnan(heights), mark, np.rint(heights * per_nm)).astype(np.int64)


def _lines(rows, form, separator=" "):
    return "".join(separator.join(format(v, form) for v in row) + "\n" for row in rows)


def zygo_dat(path, heights, version=1, resolution=1, frames=1, pixel=PIXEL, inverted=0):
    rows, columns = heights.shape
    header = bytearray(4096 if version == 3 else 834)
    struct.pack_into(">IHI", header, 0, 0x881B036E + version, version, len(header))
    struct.pack_into(">4HI", header, 52, 7, 3, frames, 255, 42 * frames)
    struct.pack_into(">4HI", header, 64, 11, 5, columns, rows, 4 * heights.size)
    struct.pack_into(">6f", header, 164, 0.5, WAVE * 1e-9, 0, 1, 0, pixel * 1e-3)
    struct.pack_into(">h", header, 218, resolution)
    struct.pack_into(">h", header, 232, inverted)
    counts = _counts(heights, (4096, 32768, 131072)[resolution] / (WAVE / 2), ZYGO_NO_DATA)
    path.write_bytes(header + b"\x07" * 42 * frames + counts.astype(">i4").tobytes())


def _zygo_header(kind, shape):
    return (
        f'Zygo {kind} Data File - Format 1\n1 8 3 5 "Thu May 23 15:36:21 2013"\n0 0 2 1 1 255\n'
        f'11 5 {shape[1]} {shape[0]}\n"part # 4"\n""\n""\n'
        f"0 0.5 {WAVE * 1e-9:g} 0 1 0 {PIXEL * 1e-3} 1369316181\n"
        '640 480 0 0 1 0 "Sm Aperture"\n0 0 1 36 0 1 0 0 0 0\n1 1 20 1 0 0 0 0 0\n'
        '0 ""\n1 0\n"1X"\n#\n'
    )


def zygo_xyz(path, heights, gap="No Data"):
    lines = [
        f"{11 + j} {5 + i} " + (gap if np.isnan(z) else f"{z / 1e3:.6f}")
        for (i, j), z in np.ndenumerate(heights)
        if gap or not np.isnan(z)
    ]
    text = _zygo_header("XYZ", heights.shape) + "\n".join(lines) + "\n#\n"
    path.write_text(text, newline="\r\n")


def zygo_asc(path, heights):
    counts = _counts(heights, 32768 / (WAVE / 2), ZYGO_NO_DATA)
    path.write_text(_zygo_header("ASCII", heights.shape) + f"17 18\n#\n{_lines(counts, 'd')}#\n")


def zygo_datx(path, heights, unit="Fringes"):
    import h5py

    text = h5py.string_dtype()
    kind = np.dtype(
        [("Category", text), ("BaseUnit", text), ("Parameters", h5py.vlen_dtype(float))]
    )
    mark = np.finfo(float).max
    with h5py.File(path, "w") as file:
        file["Data/Intensity/{A}"] = np.ones(heights.shape, "i4")
        stored = heights / (WAVE / 2 if unit == "Fringes" else 1)
        surface = file.create_dataset("Data/Surface/{B}", data=np.nan_to_num(stored, nan=mark))
        file["Measurement/Surface"] = h5py.SoftLink(surface.name)
        surface.attrs["No Data"], surface.attrs["Unit"] = [mark], np.array([unit], text)
        lateral = "LateralCat", "Pixels", np.array([0, PIXEL * 1e-3, 0, 0])
        height = "HeightCat", unit, np.array([0, WAVE * 1e-9, 0.5, 1])
        for axis, converter in zip("XYZ", (lateral, lateral, height), strict=True):
            surface.attrs[f"{axis} Converter"] = np.array([converter], kind)


def four_sight(path, heights):
    import h5py

    with h5py.File(path, "w") as file:
        file["measurement0/Detectormask"] = np.ones(heights.shape, "u1")
        file["measurement0/analyzed/data"] = np.ones(heights.shape)
        file["measurement0/genraw/data"] = np.nan_to_num(heights / WAVE, nan=1e38).astype("f4")
        attributes = file["measurement0/genraw"].attrs
        attributes["wavelength"] = np.bytes_(f"{WAVE} nm")
        attributes["xpix"] = np.bytes_(f"{PIXEL} mm")


def four_sight_focus(path, heights):
    import h5py

    with h5py.File(path, "w") as file:
        file["Measurement/Intensity/Data"] = np.ones(heights.shape)
        file["Measurement/SurfaceInWaves/Data"] = heights / WAVE
        file["Measurement"].attrs["WavelengthInNanometers"] = WAVE


def hdf5(path, heights):
    import h5py

    with h5py.File(path, "w") as file:
        packed = _counts(heights[::-1] - 5, 2, -7).astype("i2")
        dataset = file.create_dataset("run/figure", data=packed, compression="gzip")
        dataset.attrs.update(units="nm", _FillValue=np.int16(-7), scale_factor=0.5, add_offset=5)
        file.attrs["pixel_size_mm"] = PIXEL


def matlab(path, heights, **options):
    import scipy.io

    content = {"wavelength": WAVE, "operator": "none", "figure_nm": heights[::-1]}
    scipy.io.savemat(path, content, appendmat=False, **{"do_compression": True} | options)


def matlab_73(path, heights=None, **variables):
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in (variables or {"figure_nm": heights[::-1]}).items():
            file[name] = np.atleast_2d(array).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
        file["comment"] = np.full((9, 9), 65, "u2")
        file["comment"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\0\2IM")


def fits_image(path, heights, tiled=False):
    from astropy.io import fits

    header = fits.Header({"BUNIT": "nm", "CDELT1": PIXEL, "CDELT2": PIXEL, "CUNIT1": "mm"})
    if tiled:
        image = fits.CompImageHDU(
            heights[::-1], header, compression_type="GZIP_1", quantize_level=0
        )
        fits.HDUList([fits.PrimaryHDU(), image]).writeto(path, overwrite=True)
    else:
        fits.writeto(path, heights[::-1], header, overwrite=True)


def codev(path, heights, form="7d"):
    rows, columns = heights.shape
    header = f"! made for a test\nGRD 2 is the title\nGRD {columns} {rows} WFR WVL {WAVE / 1e3} NNB"
    counts = _counts(heights, 1280 / WAVE, -32768)
    path.write_text(f"{header} SSZ 1280 NDA -32768\n{_lines(counts, form, '')}")


def zemax(path, waves, encoding="utf-16", decimal="."):
    size = len(waves)
    text = (
        "Listing of Wavefront Map Data\n\nFile : C:\\lens.zmx\n\nWavefront Function\n"
        f"0.6400 µm at 0.00 (deg)\nPupil grid size: {size} by {size}\n"
        f"Center point is: Col {size // 2 + 1}, Row {size // 2}\n\n"
    ) + _lines(np.nan_to_num(waves), "14.6E", "\t").replace(".", decimal)
    path.write_text(text, encoding, newline="\r\n")


def gsf(path, heights, title="Height"):
    rows, columns = heights.shape
    header = (
        f"Gwyddion Simple Field 1.0\nXRes = {columns}\nYRes = {rows}\nTitle = {title}\n"
        f"XReal = {columns * PIXEL}e-3\nYReal = {rows * PIXEL}e-3\nXYUnits = m\nZUnits = m\n"
    ).encode()
    path.write_bytes(header + bytes(4 - len(header) % 4) + (1e-9 * heights).astype("<f4").tobytes())


def gwyddion_text(path, heights, names=("Höhe",)):
    rows, columns = heights.shape
    sizes = f"# Breite: {columns * PIXEL} mm\n# Höhe: {rows * PIXEL * 1e3} µm\n# Einheiten: m\n"
    blocks = [
        f"# Kanal: {name}\n{sizes}{_lines((k + 1) * 1e-9 * heights, '.6e', chr(9))}"
        for k, name in enumerate(names)
    ]
    path.write_text("\n".join(blocks), "utf-8")


def gwy(path, heights):
    def serialised(kind, **components):
        body = b"".join(name.encode() + b"\0" + data for name, data in components.items())
        return b"o" + kind + b"\0" + struct.pack("<I", len(body)) + body

    def field(values):
        rows, columns = values.shape
        metres = serialised(b"GwySIUnit", unitstr=b"sm\0")
        return serialised(
            b"GwyDataField",
            xres=struct.pack("<ci", b"i", columns),
            yres=struct.pack("<ci", b"i", rows),
            xreal=struct.pack("<cd", b"d", columns * PIXEL * 1e-3),
            yreal=struct.pack("<cd", b"d", rows * PIXEL * 1e-3),
            si_unit_xy=metres,
            si_unit_z=metres,
            data=struct.pack("<cI", b"D", values.size) + values.astype("<f8").tobytes(),
        )

    channel = {"/0/data": field(np.nan_to_num(heights) * 1e-9), "/0/mask": field(np.isnan(heights))}
    path.write_bytes(b"GWYP" + serialised(b"GwyContainer", **channel)[1:])


def sdf(path, heights):
    rows, columns = heights.shape
    path.write_text(
        "aISO-1.0\nManufacID = test\nCreateDate = 010120200000\nModDate = 010120200000\n"
        f"NumPoints = {columns}\nNumProfiles = {rows}\nXscale = {PIXEL}E-3\nYscale = {PIXEL}E-3\n"
        "Zscale = 1.0E-9\nZresolution = -1\nCompression = 0\nDataType = 7\nCheckType = 0\n*\n"
        f"{_lines(heights[::-1], '.1f').replace('nan', 'BAD')}*\n*\n"
    )


def x3p(path, heights, storage="D", folder=""):
    """`storage` is a type of ISO 25178-72, "text" for a list in the XML, or "cloud"."""
    rows, columns = heights.shape
    z, files = heights[::-1].ravel(), {}
    z_axis, xy_axis = "<DataType>D</DataType><Offset/>", f"I</AxisType><Increment>{PIXEL}e-3"
    data = "<DataLink><PointDataLink>bindata/data.bin</PointDataLink></DataLink>"
    size = f"<MatrixDimension><SizeX>{columns}</SizeX><SizeY>{rows}</SizeY><SizeZ>1</SizeZ>"
    size += "</MatrixDimension>"
    if storage == "text":
        data = "".join("<Datum/>" if np.isnan(v) else f"<Datum>{v}e-9</Datum>" for v in z)
        data = f"<DataList>{data}</DataList>"
    elif storage == "cloud":
        y, x = np.indices(heights.shape).reshape(2, -1) * PIXEL * 1e-3
        files["bindata/data.bin"] = np.column_stack([x, y, z * 1e-9]).tobytes()
        xy_axis = "A</AxisType><DataType>D</DataType><Increment>1"
        size = f"<ListDimension>{z.size}</ListDimension>"
    elif storage == "D":
        files["bindata/data.bin"] = (z * 1e-9).tobytes()
    else:
        z_axis = "<DataType>I</DataType><Increment>5e-9</Increment><Offset>1e-8</Offset>"
        files["bindata/data.bin"] = _counts(z - 10, 0.2, 0).astype("<i2").tobytes()
        files["bindata/valid.bin"] = np.packbits(~np.isnan(z), bitorder="little").tobytes()
        data = data.replace(
            "</DataL", "<ValidPointsLink>bindata/valid.bin</ValidPointsLink></DataL"
        )
    axes = "".join(f"<C{a}><AxisType>{xy_axis}</Increment></C{a}>" for a in "XY")
    files["main.xml"] = (
        '<p:ISO5436_2 xmlns:p="http://www.opengps.eu/2008/ISO5436_2"><Record1>'
        f"<Revision>ISO25178-72:2017/DAM1</Revision><FeatureType>SUR</FeatureType><Axes>{axes}"
        f"<CZ><AxisType>A</AxisType>{z_axis}</CZ></Axes></Record1><Record3>{size}{data}</Record3>"
        "</p:ISO5436_2>"
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(folder + name, content)
