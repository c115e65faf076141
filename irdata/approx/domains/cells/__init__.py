"""The exact geometry of a planar region whose edges are lines and elliptic arcs.

Edges become `strands.py`, which `sweep_line.py` combines into `cells.py`; start there. From the
cells follow the cubature rule (`rule.py`) and the test of points (`locator.py`). Shapely would
turn each arc into chords, and so lose the area's digits.
"""
