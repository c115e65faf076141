"""Write mirror.csv and sites.csv into the current folder. The data are synthetic.

The mirror is a ring of radii 12 and 50 mm, seen by pixels of 1 mm. Its height is a known surface
plus 2 nm of noise, and one patch of pixels has no value.
"""

from pathlib import Path

import numpy as np

x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(-49.5, 50)] * 2))
inside = (np.hypot(x, y) >= 12) & (np.hypot(x, y) <= 50)
x, y = x[inside], y[inside]

u, v = x / 50, y / 50
bump = np.exp(-((u - 0.4) ** 2 + (v + 0.4) ** 2) / 0.08)
surface = 60 * (u**2 + v**2) + 25 * (u**2 - v**2) + 30 * bump
height = surface + np.random.default_rng(0).normal(scale=2, size=x.size)
height[np.hypot(x + 25, y - 20) < 4] = np.nan

np.savetxt(
    "mirror.csv",
    np.column_stack([x, y, height]),
    fmt="%.2f",
    delimiter=",",
    header="# Synthetic data, not a measurement\nx (mm),y (mm),height (nm)",
    comments="",
)
Path("sites.csv").write_text("x,y\n20,-20\n0,30\n-25,20\n")
