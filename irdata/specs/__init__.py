"""A sweep as the user wrote it: YAML, formulas, callables, files and the grid of cells.

Start at `spec.py`.
"""
