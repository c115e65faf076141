"""How far a file's coordinates may be from the true ones."""

from decimal import Decimal

import numpy as np

_SAMPLE = 2000  # numbers whose digits are counted
_FULL_DIGITS = 15  # spreadsheets keep no more of a double


def resolution(*columns: np.ndarray) -> float:
    """The largest rounding error that the coordinates' digits or storage type imply.

    It depends on the numbers and not on their spelling, so that all formats agree.
    """
    # Whole numbers beside a column with decimals are exact, not rounded.
    return max((error for c in columns if (error := rounding(c)) is not None), default=0.5)


def rounding(column: np.ndarray) -> float | None:
    """A column's rounding error, or None if it has whole numbers only."""
    size = np.abs(column[np.isfinite(column)])
    if (size == np.rint(size)).all():
        return None
    largest = size.max()
    if column.dtype.itemsize < 8:
        return float(np.spacing(largest)) / 2
    if size.size > _SAMPLE:  # at random, since a stride could fall in step with a grid
        size = np.append(np.random.default_rng(0).choice(size, _SAMPLE), largest)
    size = size[size > 0].astype(float)
    numbers = [Decimal(repr(number)) for number in size.tolist()]
    digits = np.array([len("".join(map(str, n.as_tuple().digits)).rstrip("0")) for n in numbers])
    leading = np.array([n.adjusted() for n in numbers])  # the powers of ten of the first digits
    last = leading - digits + 1
    longest = digits == digits.max()
    if digits.max() >= _FULL_DIGITS:
        single = largest < np.finfo(np.float32).max and (size.astype(np.float32) == size).all()
        return float(np.spacing(np.float32(largest))) / 2 if single else 0.0
    # With fixed decimals only the largest numbers are longest, and smaller ones have no more
    # decimals than they, bar a trailing zero. With %g, numbers of any size are as long.
    fixed = len(set(leading[longest])) == 1 or digits.max() == 1  # as 0.9 and 1.0
    if fixed and last[longest].min() - last.min() <= 1:
        power = last.min()
    else:
        power = leading[longest | (last < 0)].max() - digits.max() + 1
    return float(f"5e{power - 1}")
