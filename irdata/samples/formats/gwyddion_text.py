"""Gwyddion's text export: for each channel, four lines of comments and a matrix."""

import re
from pathlib import Path

from irdata.samples.errors import SampleFileError, check_size
from irdata.samples.formats import listings
from irdata.samples.grid import Grid, choose_arrays
from irdata.samples.request import Request
from irdata.samples.units import canonical, factor

# Gwyddion translates the labels, so only the first is spelled out.
_LABEL = r"#[^:：\n]+[:：] *"
HEADER = re.compile(
    r"^# *(?:Channel|Kan[aá]l|Canale?|Канал|チャネル|채널) *[:：](?P<name>.*)\n"
    rf"{_LABEL}(?P<width>{listings.NUMBER})(?P<x_unit>.*)\n"
    rf"{_LABEL}(?P<height>{listings.NUMBER})(?P<y_unit>.*)\n"
    rf"{_LABEL}(?P<unit>.*)\n",
    re.MULTILINE,
)


def read(path: Path, request: Request) -> list[Grid]:
    """Read the chosen channels. The top row comes first."""
    text = listings.decode(path.read_bytes())
    headers = list(HEADER.finditer(text))
    ends = [header.start() for header in headers[1:]] + [len(text)]
    blocks = [text[h.end() : end].strip().split("\n") for h, end in zip(headers, ends, strict=True)]
    shapes = [
        (header["name"].strip(), (len(lines), len(lines[0].split())))
        for header, lines in zip(headers, blocks, strict=True)
    ]
    chosen, notes = choose_arrays(shapes, request.array)
    check_size(points=sum(shapes[i][1][0] * shapes[i][1][1] for i in chosen))
    return [_grid(headers[i], blocks[i], notes) for i in chosen]


def _grid(header: re.Match[str], lines: list[str], notes: tuple[str, ...]) -> Grid:
    rows, columns = len(lines), len(lines[0].split())
    for row, line in enumerate(lines, 1):
        if len(line.split()) != columns:
            raise SampleFileError(
                f"row {row} of its matrix has {len(line.split())} values, and the first has "
                f"{columns}; export or copy it again"
            )
    values = listings.matrix("\n".join(lines), rows, columns)
    width, height = listings.numbers(f"{header['width']} {header['height']}")
    x_unit, y_unit = canonical(header["x_unit"]), canonical(header["y_unit"])
    height *= 1 if x_unit == y_unit else factor(y_unit, x_unit) or 0
    pixel = listings.spacing(width / columns, height / rows)
    return Grid(
        values,
        header["name"].strip(),
        pixel=pixel,
        y_down=True,
        length_unit=x_unit if pixel else None,
        value_unit=header["unit"],
        notes=notes,
    )
