"""Write mirror.csv, sites.csv and lot.csv into the current folder. The data are synthetic.

The mirror is a ring of radii 12 and 50 mm behind three struts, seen by pixels of 0.5 mm. Its
height is a known surface plus 2 nm of noise. One patch of pixels has no value, and six have spikes.
The lot is a film on four wafers, each measured at the same 49 sites.
"""

from pathlib import Path

import numpy as np

rng = np.random.default_rng(0)

x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(-49.75, 50, 0.5)] * 2))
inside = (np.hypot(x, y) >= 12) & (np.hypot(x, y) <= 50)
for angle in np.radians([90, 210, 330]):
    along = (x + 1j * y) * np.exp(-1j * angle)
    inside &= (along.real < 0) | (abs(along.imag) > 1.25)
x, y = x[inside], y[inside]

u, v = x / 50, y / 50
bump = np.exp(-((u - 0.3) ** 2 + (v + 0.6) ** 2) / 0.05)
trefoil = v * (3 * u**2 - v**2)
surface = 15 * u + 40 * (u**2 + v**2) + 25 * (u**2 - v**2) + 12 * trefoil + 30 * bump
height = surface + rng.normal(scale=2, size=x.size)
spikes = rng.choice(x.size, 6, replace=False)
height[spikes] += rng.uniform(80, 200, spikes.size)
height[np.hypot(x + 25, y - 20) < 5] = np.nan

np.savetxt(
    "mirror.csv",
    np.column_stack([x, y, height]),
    fmt="%.2f",
    delimiter=",",
    header="# Synthetic data, not a measurement\nx (mm),y (mm),height (nm)",
    comments="",
)
Path("sites.csv").write_text("site,x (mm),y (mm)\nA,20,-25\nB,30,10\nC,-20,35\n")

rings = [49 * k * np.exp(2j * np.pi * np.arange(8 * k) / (8 * k)) for k in (1, 2, 3)]
sites = np.concatenate([[0], *rings])
rows = ["wafer,x (mm),y (mm),thickness (nm)"]
for wafer in range(1, 5):
    film = 100 + (2 + wafer / 2) * abs(sites / 150) ** 2 + sites.real / 300
    film += rng.normal(scale=0.05, size=sites.size)
    rows += [
        f"W{wafer},{s.real:.3f},{s.imag:.3f},{t:.3f}" for s, t in zip(sites, film, strict=True)
    ]
Path("lot.csv").write_text("\n".join(rows) + "\n")
