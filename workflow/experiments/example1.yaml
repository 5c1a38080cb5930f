# The cost of the paper's Example 1. It gives no dynamics; these, and the rest, are our choice.
variables: [x1, x2]
features: [x1, x1*x2, x1**2, x2**2, cos(x1), sin(x2)]
A:
  - [0.96, 0, 0, 0, 0, 0.28]
  - [0, 0.9, 0, 0, 0, 0]
  - [0, 0, 1, 0, 0, 0]
  - [0, 0, 0, 0.995, 0, 0]
  - [0, 0, 0, 0, 0.97, 0]
  - [-0.28, 0, 0, 0, 0, 0.96]
z0: [4, 2, 5, 6, 3, 1]
x0: [1, -1]
hold_until: 10
collect_until: 40
track_until: 150
step_size: 0.02
digits: 50
