name: noise
description: What interpolation costs as noise grows, at mock-optimal and at Fekete nodes
domains:
  disk: {shape: disk}
  annulus: {shape: annulus, inner: 0.25, outer: 1}
functions:
  wave: cos(8*x + 4*y**2)
  bump: 1 / (1 + 3*rho**2)
noise: [0, 1.0e-7, 1.0e-5, 1.0e-3, 0.1]
nodes: [domain, fekete]
m: [null, 5, 10, 20]
r: [13, 18, 24, 30]
seed: [0, 1, 2]
