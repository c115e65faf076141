"""Local, existing and SLURM clusters, and the care of their workers.

Start at `connection.py`, which gives a run the `Crew` of `crew.py`.
"""
