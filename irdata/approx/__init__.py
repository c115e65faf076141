"""The mathematics, on NumPy and SciPy alone.

Imports run domains, bases, solver, approximant, fitting, theory: each uses only those before it.
Start at `fitting/fitter.py`.
"""
