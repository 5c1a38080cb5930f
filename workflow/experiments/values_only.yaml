# Only the cost's value is measured, with noise, and the optimum wanders as it circles.
variables: [x1, x2]
features: [x1, x2, x1^2, 2*x1*x2, x2^2]
A: {poles: [{period: 200}, 1, 1, 1]}
z0: [0, 2, 1, 0.25, 0.5]
x0: [0, 0]
measures: value
process_noise: [0.01, 0.01, 0, 0, 0]
probe_radius: 0.5
track_until: 300
score_from: 100
methods: [extremum_seeking, washout_seeker, spgd, tracker]
seeds: 3
jobs: 1
vary: {noise: [1e-3, 1e-1]}
