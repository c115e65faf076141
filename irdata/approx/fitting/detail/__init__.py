"""The local part of a fit. Start at `local_fit.py`.

`sites.py` finds neighbours, `kriging.py` solves on a patch of them, `choice.py` picks the kernel,
`grid.py` lays the grid, `tiles.py` fills it, and `strays.py` finds the sites that a gap's fill
leaves out.
"""
