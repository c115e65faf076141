"""Errors of fits on the test points. Arrays have a column for each function."""

from typing import NamedTuple

import numpy as np

from irdata.approx.checks import Array

# Below this share of its largest value a function counts as zero, and has no relative error.
ZERO = 1e-8


class Errors(NamedTuple):
    absolute: Array
    truth: Array


def mse(errors: Errors) -> Array:
    return np.mean(errors.absolute**2, axis=0)


def rmse(errors: Errors) -> Array:
    scale = np.maximum(max_ae(errors), np.finfo(float).tiny)  # the squares may overflow
    return scale * np.sqrt(np.mean((errors.absolute / scale) ** 2, axis=0))


def max_ae(errors: Errors) -> Array:
    return errors.absolute.max(axis=0)


def _relative(errors: Errors) -> np.ma.MaskedArray:
    size = abs(errors.truth)
    zero = size <= ZERO * size.max(axis=0)
    # The exact fit of the zero function has no error of any kind.
    exact = ~errors.absolute.any(axis=0)
    return np.ma.masked_array(errors.absolute / np.where(zero, 1, size), zero & ~exact)


def mre(errors: Errors) -> Array:
    return _relative(errors).mean(axis=0).filled(np.nan)


def max_re(errors: Errors) -> Array:
    return _relative(errors).max(axis=0).filled(np.nan)
