# The paper's first example, as printed: f = xᵀHx + bᵀx, z = (b1, b2, h11, h12, h22).
variables: [x1, x2]
features: [x1, x2, x1**2, 2*x1*x2, x2**2]
A:
  - [0, 1, 0, 0, 0]
  - [-1, 0, 0, 0, 0]
  - [0, 0, 0.98, 0, 0]
  - [0, 0, 0, 0.95, 0]
  - [0, 0, 0, 0, 0.981]
z0: [-85.8, -77.9, 1047, 329, 669]
x0: [0.7071067811865476, 0.7071067811865476]
hold_until: 8
collect_until: 26
track_until: 150
