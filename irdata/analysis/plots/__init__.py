"""Matplotlib figures of fits and of sweeps. They need no display.

`styles.py` and `panels.py` hold what they share.
"""
