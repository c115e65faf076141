"""The paper's tables from any store.

`tables.py` makes them, `display.py` rounds them for a reader, and `formats.py` writes them.
"""
