"""Find, combine, select from and export stores.

Start at `cells.py`, the rows that tables and plots are made from.
"""
