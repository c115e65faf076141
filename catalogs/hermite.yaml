name: hermite
description: Values, slopes and both, against the number of samples
domains:
  disk: {shape: disk}
  annulus: {shape: annulus, inner: 0.25, outer: 1}
functions:
  wave: cos(6*x + 3*y**2)
  bump: 1 / (1 + 2*rho**2)
data: [values, slopes, both]
samples: [125, 250, 500, 1000, 2000, 4000]
m: [null, 6]
r: [13, 20, 28, 40]
test_points: 2000
