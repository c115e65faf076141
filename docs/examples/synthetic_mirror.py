"""Write mirror.csv into the current folder. The data are synthetic.

The mirror is a ring of radii 12 and 50 mm behind three struts, seen by pixels of 1 mm. Its height
is a known surface plus 2 nm of noise.
"""

import numpy as np

x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(-49.5, 50)] * 2))
seen = (np.hypot(x, y) >= 12) & (np.hypot(x, y) <= 50)
for angle in np.radians([90, 210, 330]):
    turned = (x + 1j * y) * np.exp(-1j * angle)
    seen &= (turned.real < 0) | (abs(turned.imag) > 2)
x, y = x[seen], y[seen]

u, v = x / 50, y / 50
bump = np.exp(-((u - 0.4) ** 2 + (v - 0.4) ** 2) / 0.08)
surface = 60 * (u**2 + v**2) + 25 * (u**2 - v**2) + 30 * bump
height = surface + np.random.default_rng(0).normal(scale=2, size=x.size)

np.savetxt(
    "mirror.csv",
    np.column_stack([x, y, height]),
    fmt="%.2f",
    delimiter=",",
    header="# Synthetic data, not a measurement\nx (mm),y (mm),height (nm)",
    comments="",
)
