"""The error that every reader raises, and the limits that they share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

MAX_BYTES = 2 * 10**9  # on disk, and again unpacked or as declared
MAX_POINTS = 100 * 10**6


class SampleFileError(ValueError):
    """A file is missing, damaged, too large, or can be read in more than one way.

    The message names the file, the place in it, the cause and the remedy.

    Examples
    --------
    >>> from irdata.samples import read_samples
    >>> try:
    ...     read_samples("absent.csv")
    ... except SampleFileError as error:
    ...     print(error)
    absent.csv: there is no such file; check the path
    """


def check_size(*, size: int = 0, points: int = 0) -> None:
    """Refuse a size in bytes, or a count of points, that is past its limit."""
    for count, limit, unit in (size, MAX_BYTES, "bytes"), (points, MAX_POINTS, "points"):
        if count > limit:
            raise SampleFileError(
                f"it holds {count:,} {unit}, past the limit of {limit:,}; thin or crop the data"
            )


def listing(items: Sequence[str], most: int = 8) -> str:
    """Items for a message, without the middle of a long list."""
    return ", ".join(items if len(items) <= most else [*items[: most - 1], "...", items[-1]])


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Report a library's failure on a binary file, whatever type it has, as damage."""
    try:
        yield
    except (SampleFileError, MemoryError):
        raise
    except Exception as error:
        raise SampleFileError(
            f"it is damaged or is not {kind} ({error}); save or copy it again"
        ) from error
