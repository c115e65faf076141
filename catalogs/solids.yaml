name: solids
description: The paper's five solids, in three dimensions
domains:
  ball: {shape: ball, radius: 1, dimensions: 3}
  ellipsoid: {shape: ellipsoid, axes: [1.5, 1, 0.5]}
  shell: {shape: shell, inner: 0.5, outer: 1, dimensions: 3}
  box: {shape: box, low: [-1, -1, -1], high: [1, 1, 1]}
  simplex: {shape: simplex, vertices: [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]}
functions:
  exponential: exp((x + y + z)/4)
  wave: cos(2*x + y*z)
  bump: 1 / (1 + rho**2)
m: [null, 4, 8, 12]
r: [5, 7, 9, 11, 13, 16]
samples: 12000
