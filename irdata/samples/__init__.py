"""Users' files in, points and values out. Start at reader.py.

A module in formats/ turns a file into tables and grids. From those, maps.py makes `Samples`:
it converts units and angles, leaves out fill values, and says what it did.
"""

import lazy_loader

# The names stand in __init__.pyi, and load on first use: `irdata --help` needs only options.py.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
