"""Matplotlib figures of fits and of sweeps. They need no display.

A sweep's are in `error_plots.py`, `comparison_plots.py` and `domain_plots.py`, and one fit's in
`fit_plots.py` and `fit_figures.py`. The other modules hold what they share.
"""
