"""The local part of a fit. Start at `local_fit.py`.

`sites.py` finds neighbours, `kriging.py` solves on a patch of them, `choice.py` picks the kernel,
`grid.py` lays the grid, and `tiles.py` fills it.
"""
