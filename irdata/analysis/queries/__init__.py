"""Find, combine, select from and export stores.

Start at `selection.py`, which tables and plots are made from. `cells.py` turns a Dataset into its
rows, and `dimensions.py` finds whatever dimensions it has.
"""
