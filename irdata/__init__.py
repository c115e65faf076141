"""Interpolation-regression on disks, ellipses, annuli and polygons, and sweeps of it."""

import lazy_loader

__version__ = "0.1.0"

# The public names stand in __init__.pyi. They load on first use, so that a fit needs neither
# Dask nor a plotting library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
