"""Regions, their cubature rules, and estimating one from points.

Start at `domain.py`, which says what every domain knows. `registry.py` lists them all: the paper's
`shapes.py`, the `solids.py`, and `regions.py`, `mask.py` and `combined.py`, which rest on `cells/`.
"""
