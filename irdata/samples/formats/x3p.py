"""x3p files (ISO 25178-72): a zip archive of main.xml and the points, in metres.

SurfaceTopography reads only the first revision, with even axes and binary points.
"""

import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from irdata.samples.errors import SampleFileError, check_size
from irdata.samples.formats.arrays import of_arrays
from irdata.samples.formats.container import Content
from irdata.samples.formats.listings import check_count, check_shape, numbers, scale, spacing
from irdata.samples.grid import Grid, choose_arrays
from irdata.samples.request import Request

_TYPES = {"I": "<i2", "L": "<i4", "F": "<f4", "D": "<f8"}


def read(path: Path, request: Request) -> Content:
    """Read the chosen layers of a surface, whose first row is the bottom one, or a point cloud."""
    with zipfile.ZipFile(path) as archive:
        check_size(size=sum(member.file_size for member in archive.infolist()))
        # Some programs put everything in a folder.
        mains = [name for name in archive.namelist() if name.split("/")[-1] == "main.xml"]
        if not mains:
            raise SampleFileError("it is an archive without the main.xml of x3p; export it again")
        root = ElementTree.fromstring(archive.read(mains[0]))
        columns = int(_text(root, "SizeX") or _text(root, "ListDimension"))
        rows, layers = (int(_text(root, key) or 1) for key in ("SizeY", "SizeZ"))
        check_shape(rows * layers, columns)
        # An incremental axis has no numbers of its own among the points.
        axes = [axis for axis in "XY" if _text(root, f"C{axis}/AxisType") == "A"] + ["Z"]
        points = _points(
            archive, mains[0].removesuffix("main.xml"), root, axes, rows * layers * columns
        )

    def placed(axis: str) -> np.ndarray:
        step = scale(float(_text(root, f"C{axis}/Increment") or 1), f"the increment of {axis}")
        stored = points[axis] if axis in axes else np.indices(shape)[-1 - "XY".index(axis)]
        return (stored * step + float(_text(root, f"C{axis}/Offset") or 0)).reshape(shape)

    shape = layers, rows, columns
    names = [f"height:{layer + 1}" if layers > 1 else "height" for layer in range(layers)]
    chosen, _ = choose_arrays([(name, shape[1:]) for name in names], request.array)
    heights = placed("Z")
    if axes != ["Z"]:
        x, y = placed("X"), placed("Y")
        units = {f"{name}_unit": np.array("m") for name in ("x", "y", "height")}
        arrays = ({"x": x[i], "y": y[i], "height": heights[i]} for i in chosen)
        return [part for layer in arrays for part in of_arrays(layer | units, Request())]
    pixel = spacing(*(float(_text(root, f"C{axis}/Increment") or 0) for axis in "XY"))
    unit = "m" if pixel else None
    return [
        Grid(heights[i], names[i], pixel=pixel, length_unit=unit, value_unit="m") for i in chosen
    ]


def _text(root: ElementTree.Element, path: str) -> str:
    """An element's text, in any namespace; empty if it is absent."""
    return (root.findtext(".//{*}" + path.replace("/", "/{*}")) or "").strip()


def _points(
    archive: zipfile.ZipFile, folder: str, root: ElementTree.Element, axes: list[str], count: int
) -> dict[str, np.ndarray]:
    """The stored numbers of each axis, with NaN for the height of a point that is not valid."""

    def member(key: str) -> bytes:
        return archive.read(folder + _text(root, key).replace("\\", "/"))

    if not _text(root, "PointDataLink"):
        data = [(datum.text or "").strip() for datum in root.iterfind(".//{*}Datum")]
        listed = numbers(" ".join(d.replace(";", " ") or "nan " * len(axes) for d in data))
        check_count(listed.size, count * len(axes))
        return dict(zip(axes, listed.reshape(count, -1).T, strict=True))
    record = np.dtype([(axis, _TYPES[_text(root, f"C{axis}/DataType") or "D"]) for axis in axes])
    stored = member("PointDataLink")
    check_count(len(stored) // record.itemsize, count)
    points = {axis: np.frombuffer(stored, record, count)[axis].astype(float) for axis in axes}
    if _text(root, "ValidPointsLink"):
        valid = np.unpackbits(
            np.frombuffer(member("ValidPointsLink"), np.uint8)[:count], bitorder="little"
        )
        check_count(min(valid.size, count), count)
        points["Z"][valid[:count] == 0] = np.nan
    return points
