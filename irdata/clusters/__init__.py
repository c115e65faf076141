"""Local, existing and SLURM clusters, and checks of their workers.

Start at `connection.py`.
"""
