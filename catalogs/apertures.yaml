name: apertures
description: Mirrors, pupils and wafers that are no disk, ellipse, annulus or regular polygon
domains:
  strip: {shape: rectangle, width: 2, height: 0.5}
  segment: {shape: sector, inner: 0.5, outer: 1, start: -pi/6, stop: pi/6}
  l_shape:
    shape: outline
    vertices: [[-0.7, -0.7], [0.7, -0.7], [0.7, 0], [0, 0], [0, 0.7], [-0.7, 0.7]]
  frame:
    shape: outline
    vertices: [[-0.7, -0.7], [0.7, -0.7], [0.7, 0.7], [-0.7, 0.7]]
    holes: [[[-0.3, -0.3], [0.3, -0.3], [0.3, 0.3], [-0.3, 0.3]]]
  wafer_with_flat:
    shape: difference
    parts:
      - {shape: disk, radius: 1}
      - {shape: rectangle, width: 2, height: 0.2, center: [0, -1]}
  pupil_with_struts:
    shape: difference
    parts:
      - {shape: annulus, inner: 0.25, outer: 1}
      - {shape: rectangle, width: 2.2, height: 0.06, angle: pi/4}
      - {shape: rectangle, width: 2.2, height: 0.06, angle: -pi/4}
  vignetted:
    shape: intersection
    parts:
      - {shape: disk, radius: 1, center: [0, 0.2]}
      - {shape: disk, radius: 1, center: [0, -0.2]}
  binocular:
    shape: union
    parts:
      - {shape: disk, radius: 0.4, center: [-0.6, 0]}
      - {shape: disk, radius: 0.4, center: [0.6, 0]}
  pixels:
    shape: mask
    x: {start: -0.81, stop: 0.81}
    y: {start: 0.81, stop: -0.81}
    valid: |
      ...####...
      .########.
      .########.
      ##########
      ####..####
      ####..####
      ##########
      .#######..
      .######...
      ...####...
functions:
  f1: sin(x*y)
  f2: exp(-x*y)
  f3: exp(-(x**2 + y**2))
  f4: 1 / (x**2 + y**2 + 1)
  f5: cos(x) * sin(y)
  f6: log(x**2 + y**2 + 1)
m: [5, 10, 20]
r: [7, 13, 18, 24, 30, 40]
