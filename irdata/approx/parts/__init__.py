"""What an approximant holds besides its coefficients: error bars, gaps, smoothing and detail.

Pickled fits name these modules and classes, so they keep their paths.
"""
