"""Zarr: a sweep's store and saved fits.

`schema.py` gives the format, `store.py` reads it and `writer.py` writes it. `files.py` says why
a writer that has lost its lease can do no harm.
"""
