"""Interpolation-regression on any aperture, and sweeps of it."""

import lazy_loader

__version__ = "0.2.0"

# The public names stand in __init__.pyi. They load on first use, so that a fit needs neither
# Dask nor a plotting library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
