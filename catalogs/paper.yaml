# The study in "A mixed interpolation-regression method for function approximation on certain
# planar domains" by R. Cruz-Barroso, L. Fernández, F. Marcellán and J. A. Villegas.
name: paper
description: The paper's study, in the mapped space
domains:
  ellipse: {shape: ellipse, a: 1.5, b: 1}
  annulus: {shape: annulus, inner: 0.25, outer: 1}
  polygon: {shape: polygon, sides: 12}
functions:
  f0: "1"
  f1: sin(x*y)
  f2: exp(-x*y)
  f3: exp(-(x**2 + y**2))
  f4: 1 / (x**2 + y**2 + 1)
  f5: cos(x) * sin(y)
  f6: log(x**2 + y**2 + 1)
m: [5, 10, 15, 20, 25, 30, 35, 40, 45]
r: [7, 13, 18, 24, 25, 30, 35, 40, 45, 46, 50, 51, 55]
space: mapped
seed: 0
samples: 10201
test_points: 5000
cubature_degree: 40
