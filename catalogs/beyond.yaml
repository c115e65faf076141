name: beyond
description: The mapped, weighted and polynomial spaces side by side, over three seeds
domains:
  ellipse: {shape: ellipse, a: 1.5, b: 1}
  annulus: {shape: annulus, inner: 0.25, outer: 1}
  polygon: {shape: polygon, sides: 12}
  thin_annulus: {shape: annulus, inner: 0.8, outer: 1}
  triangle: {shape: polygon, sides: 3}
  hexagon: {shape: polygon, sides: 6}
functions:
  f1: sin(x*y)
  f2: exp(-x*y)
  f3: exp(-(x**2 + y**2))
  f4: 1 / (x**2 + y**2 + 1)
  f5: cos(x) * sin(y)
  f6: log(x**2 + y**2 + 1)
m: [5, 10, 20]
r: [7, 13, 18, 24, 30, 35, 40]
space: [mapped, weighted, polynomial]
seed: [0, 1, 2]
