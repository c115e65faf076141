"""The domain that points were taken from, judged from the points alone.

`choice.py` decides between the smallest ideal shape (`enclosing.py`, `enclosing_solid.py`) and the
region that the points cover (`pixels.py` on a grid, else `scatter.py`).
"""

from irdata.approx.domains.estimate.choice import closest_domain, estimate_domain

__all__ = ["closest_domain", "estimate_domain"]
