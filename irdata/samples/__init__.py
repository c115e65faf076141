"""Users' files in, points and values out. Start at reader.py.

source.py unpacks the input, and a module in formats/ turns it into tables and grids; those for text
and worksheets share parsing.py. From these, maps.py makes `Samples`: it converts units and angles,
tells maps apart, leaves out fill values, and says what it did.
"""

import lazy_loader

# The names stand in __init__.pyi, and load on first use: `irdata --help` needs only options.py.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
