"""Constrained least squares on a stream of points.

Read `sources.py`, `points.py`, `design.py`, `factor.py`, `constraints.py` and `refinement.py`,
in that order.
"""
