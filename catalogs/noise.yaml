name: noise
description: What interpolation costs as noise grows, at mock-optimal and at Fekete nodes
domains:
  disk: {shape: disk}
  annulus: {shape: annulus, inner: 0.25, outer: 1}
functions:
  f2: exp(-x*y)
  f4: 1 / (x**2 + y**2 + 1)
noise: [0, 1.0e-12, 1.0e-9, 1.0e-6, 1.0e-3]
nodes: [domain, fekete]
m: [null, 5, 10, 20]
r: [7, 13, 18, 24, 30]
seed: [0, 1, 2]
