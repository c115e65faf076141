"""Interpolation-regression on planar domains."""

__version__ = "0.1.0"


class FitWarning(UserWarning):
    """A fit was made, but should not be trusted as it stands."""
