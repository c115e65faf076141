"""From checked options and points to an approximant, and how far to trust it.

Start at `fitter.py`.
"""
