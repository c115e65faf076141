"""The readers' options, and how messages name them. It imports no NumPy."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The name, then the flag's metavar (None for a switch) and its help. Each option takes its flag's
# text as it is, and None means that it is not set.
OPTIONS: dict[str, tuple[str | None, str]] = {
    "x": ("COLUMN", "by name, or by position from 1"),
    "y": ("COLUMN", "likewise"),
    "value": ("COLUMN", "likewise; A,B or all gives a map for each"),
    "weight": ("COLUMN", "inverse variances (default: none)"),
    "by": ("COLUMN", "a map for each entry of this column; none pools all rows"),
    "slopes": ("DX,DY", "the columns of slopes, or none"),
    "coordinates": ("X,Y,Z", "the columns of any number of coordinates"),
    "polar": ("RADIUS,ANGLE", "the columns of polar coordinates"),
    "angles": ("UNIT", "degrees or radians"),
    "missing": ("VALUE", "the value that marks no data; none keeps every number"),
    "layout": ("KIND", "table, matrix, or axes for a matrix with x and y along its edges"),
    "array": ("NAME", "an array, channel or extension, by name or position; all reads each"),
    "pixel": ("SIZE", "a map's pixel size, such as 0.1, 0.1mm or 0.1,0.2mm"),
    "flip_y": (None, "mirror a map, so that y runs the other way"),
    "sheet": ("SHEET", "a worksheet, by name or position; all reads each"),
    "encoding": ("NAME", "such as cp1251"),
    "delimiter": ("CHAR", "one character, tab or space"),
    "decimal": ("MARK", "a point or a comma"),
}

_FLAGS = ContextVar("flags", default=False)


@contextmanager
def as_flags(enabled: bool = True) -> Iterator[None]:
    """Inside it, the readers' errors and notes name flags in place of Python's arguments.

    It holds for the current thread, so a task on a worker must enter it itself.
    """
    token = _FLAGS.set(enabled)
    try:
        yield
    finally:
        _FLAGS.reset(token)


def flag(name: str) -> str:
    """An option's flag: --flip-y for flip_y."""
    return "--" + name.replace("_", "-")


def option(*names: str) -> str:
    """Options as a message names them: 'the options x, y', or '--x, --y'."""
    if _FLAGS.get():
        return ", ".join(map(flag, names))
    return f"the option{'s' * (len(names) > 1)} {', '.join(names)}"


def setting(name: str, value: object = True) -> str:
    """An option with its value, as the user would type it: "by='lot'", or '--by lot'."""
    if not _FLAGS.get():
        return f"{name}={value!r}"
    if value is True:
        return flag(name)
    text = str(value)
    bare = text and all(c.isalnum() or c in "_-+.,/" for c in text)
    return f"{flag(name)} {text if bare else repr(text)}"
