"""Constrained least squares on a stream of points.

Read `points.py`, `factor.py`, `constraints.py` and `refinement.py`, in that order.
"""
