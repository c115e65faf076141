"""Regions, their cubature rules, and estimating one from points.

Start at `domain.py`, which says what every domain knows.
"""
