"""What an approximant holds besides its coefficients: error bars, gaps, smoothing and detail.

Pickled fits name their modules and classes, so those keep their paths. `arithmetic.py` and
`display.py` work on all the parts together.
"""
