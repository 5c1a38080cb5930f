# The paper's quadratic example with noise, and with 1e-4 in place of each zero of A.
variables: [x1, x2]
features: [x1, x2, x1^2, 2*x1*x2, x2^2]
A:
  - [1e-4, 1, 1e-4, 1e-4, 1e-4]
  - [-1, 1e-4, 1e-4, 1e-4, 1e-4]
  - [1e-4, 1e-4, 0.98, 1e-4, 1e-4]
  - [1e-4, 1e-4, 1e-4, 0.95, 1e-4]
  - [1e-4, 1e-4, 1e-4, 1e-4, 0.981]
z0: [-85.8, -77.9, 1047, 329, 669]
x0: [0.7071067811865476, 0.7071067811865476]
noise: 1e-6
hold_until: 8
collect_until: 26
track_until: 150
methods: [modal, cramer_rao]
seeds: 5
jobs: 1
