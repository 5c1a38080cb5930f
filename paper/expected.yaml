# What `verify` expects of the tables in results/_tables and, as committed_NAME, in benchmarks/.
# An entry selects one `row`, or `every` row that matches. A cell must be a value, one of a list, within
# `rtol` of a `value` or, where it is rounding noise or depends on a search, between `min` and `max`.
format_version: 1

# What another processor changes. The run's last step compares each table with the committed one, and
# puts a change down to `cause` if it is in the `rows` of these `tables` and within `factor`.
sensitive:
  - cause: are rounding errors that the paper's method amplifies in float64
    factor: 1000
    where:
      - {tables: [initial_states, rounding]}
      - {tables: [precision], rows: {digits: 16}}
      - {tables: [identification], rows: {method: paper, precision: float64}}
      - {tables: [rank_conditions], rows: {precision: float64}, columns: [condition_number]}
      - {tables: [tracking, experiments], rows: {experiment: nonpolynomial_scaled, method: [paper, paper_exact_solver]}}
      - {tables: [measurements], rows: {subject: nonpolynomial_scaled, quantity: [paper_last, paper_relative, distance_from_true_z]}}
  - cause: are condition numbers of matrices that are singular in float64
    factor: .inf
    where:
      - {tables: [rank_conditions], rows: {precision: float64, condition_number: {min: 1.0e+16}}, columns: [condition_number]}
  - cause: come from closed loops and searches, which amplify a change in the last bit
    factor: 2
    where:
      - {tables: [comparison, comparison_seeds, headlines, family, family_problems, plants]}
      - {tables: [ablation, limits, probe_radii, soak, troubles, wind_and_feeder, wind_trace]}
      - {tables: [forecasts, random_problems, random_failures]}
      - {tables: [identifiability], columns: [far_rival, far_fits]}
      - {tables: [experiments, sweeps, tracking, identification], rows: {method: [modal, dense, tracker, extremum_seeking, washout_seeker, spgd]}}
  - cause: are timings, which depend on the machine
    factor: .inf
    where:
      - {tables: [timings]}

tables:
  claims:
    - {row: {id: original_coordinates}, verdict: holds}
    - {row: {id: theorem_1}, verdict: holds}
    - {row: {id: theorem_2}, verdict: holds}
    - {row: {id: kronecker_lemma}, verdict: slip}
    - {row: {id: second_lemma}, verdict: holds}
    - {row: {id: needs_controllability}, verdict: holds}
    - {row: {id: needs_observability}, verdict: holds}
    - {row: {id: identify_quadratic}, verdict: holds}
    - {row: {id: identify_cubic}, verdict: holds in high precision}
    - {row: {id: identify_nonpolynomial}, verdict: holds}
    - {row: {id: cubic_optimum}, verdict: slip}
    - {row: {id: error_vanishes_quadratic}, verdict: holds}
    - {row: {id: error_vanishes_cubic}, verdict: not reproduced}
    - {row: {id: error_vanishes_nonpolynomial}, verdict: holds}
    - {row: {id: algorithm_1_cubic}, verdict: holds}
    - {row: {id: algorithm_1_nonpolynomial}, verdict: holds}
    - {row: {id: descent_lags}, verdict: holds}
    - {row: {id: descent_diverges}, verdict: holds}
    - {row: {id: closed_form}, verdict: slip}
    - {row: {id: shift_equation}, verdict: slip}
    - {row: {id: kronecker_cubic}, verdict: slip}
    - {row: {id: algorithm_1_lag}, verdict: slip}
  theorems:
    - {every: {full_M: 1}, A_error: {max: 1.0e-25}}
    - {every: {}, largest_zero: {max: 1.0e-35}, least_nonzero: {min: 1.0e-10}}
  identifiability:
    - {every: {full_R: 0}, near_rival: 1}
    - {every: {full_J: 1}, near_rival: 0}
    - {every: {probes: many}, full_J: 1, far_rival: 0}
    - {every: {probes: just enough}, full_J: 1}
    - {every: {probes: alternating}, full_R: 1, full_J: 0, near_rival: 1}
  unobservable:
    - {every: {}, paper_error: null, modal_error: {max: 1.0e-08}}
  measurements:
    - {row: {subject: cubic, quantity: distance_after_N}, value: {value: 0.018, rtol: 0.05}}
    - {row: {subject: cubic, quantity: share_of_descent}, value: {value: 0.00617, rtol: 0.01}}
    - {row: {quantity: samples}, value: 27}
    - {row: {quantity: proposition_samples}, value: 310}
  inner_steps:
    - {every: {inner_steps: 8000}, error: {max: 1.0e-12}}
    - {row: {experiment: cubic, inner_steps: 500}, error: {value: 0.002029, rtol: 0.001}}
  initial_states:
    - {every: {stiffness: {min: 0.4, max: 3.1}}, distance: {max: 1.0e-03}}
    - {every: {stiffness: {min: 5, max: 25}}, distance: {min: 1}}
  rounding:
    - {row: {experiment: quadratic}, min: {max: 1.0e-10}, max: {min: 1.0e-09, max: 1.0e-07}}
    - {every: {experiment: cubic}, min: {min: 1.0e+06}}
  precision:
    - {every: {digits: 50}, A_error: {max: 1.0e-30}}
  rank_conditions:
    - row: {experiment: cubic, precision: float64, name: "Rank of the Hankel matrix, (A1) to (A3)"}
      status: not at this precision
    - row: {experiment: cubic, precision: 50 digits, name: "Rank of the Hankel matrix, (A1) to (A3)"}
      rank: 9
      condition_number: {value: 4.519e+15, rtol: 0.01}
    - row: {experiment: cubic, precision: 50 digits, name: "Rank of M"}
      rank: 81
      condition_number: {value: 5.379e+20, rtol: 0.01}
    - row: {experiment: cubic, precision: 50 digits, name: "Theorem 2: rank of W"}
      rank: 81
      condition_number: {value: 8.435e+14, rtol: 0.01}
    - row: {experiment: cubic_as_printed, precision: 50 digits, name: "(A1) distinct non-zero eigenvalues"}
      rank: 9
      status: cannot be identified
    - row: {experiment: cubic_as_printed, precision: 50 digits, name: "(A4) held samples"}
      rank: 19
      status: cannot be identified
    - row: {experiment: cubic_as_printed, precision: 50 digits, name: "Theorem 1: rank of stacked C"}
      rank: 9
      status: cannot be identified
    - row: {experiment: nonpolynomial, precision: float64, name: "Rank of M"}
      status: not at this precision
    - row: {experiment: nonpolynomial, precision: 50 digits, name: "Rank of the Hankel matrix, (A1) to (A3)"}
      rank: 3
      condition_number: {value: 7.044e+08, rtol: 0.01}
    - row: {experiment: nonpolynomial, precision: 50 digits, name: "Rank of M"}
      rank: 9
      condition_number: {value: 3.027e+17, rtol: 0.01}
    - row: {experiment: nonpolynomial, precision: 50 digits, name: "Theorem 2: rank of W"}
      rank: 9
      condition_number: {value: 9.303e+13, rtol: 0.01}
    - row: {experiment: quadratic, precision: float64, name: "Rank of the Hankel matrix, (A1) to (A3)"}
      rank: 5
      condition_number: {value: 1.392e+06, rtol: 0.01}
    - row: {experiment: quadratic, precision: float64, name: "Rank of M"}
      rank: 25
      condition_number: {value: 4.514e+05, rtol: 0.01}
    - row: {experiment: quadratic, precision: float64, name: "Theorem 2: rank of W"}
      rank: 25
      condition_number: {value: 1.263e+05, rtol: 0.01}
  identification:
    - row: {experiment: quadratic, method: paper, precision: float64}
      outcome: returned
      z_error: {max: 1.0e-08}
    - row: {experiment: cubic, method: paper, precision: float64}
      outcome: refused
    - row: {experiment: nonpolynomial, method: paper, precision: float64}
      outcome: refused
    - row: {experiment: cubic, method: paper, precision: 50 digits}
      outcome: returned
      worst_entry: {max: 1.0e-15}
    - row: {experiment: nonpolynomial, method: paper, precision: 50 digits}
      outcome: returned
      worst_entry: {max: 1.0e-15}
    - row: {experiment: example1, method: paper, precision: 50 digits}
      outcome: returned
      worst_entry: {max: 1.0e-15}
    - row: {experiment: cubic_as_printed, method: paper, precision: 50 digits}
      outcome: refused
    - row: {experiment: cubic_as_printed, method: modal, precision: float64}
      outcome: refused
  tracking:
    - row: {experiment: cubic, method: gradient_descent}
      error: {value: 1, rtol: 0.001}
      final_error: {value: 1, rtol: 0.001}
    - row: {experiment: cubic, method: modal}
      error: {max: 1.0e-08}
    - row: {experiment: cubic, method: paper}
      error: {value: 0.002029, rtol: 0.001}
      final_error: {value: 0.006172, rtol: 0.001}
    - row: {experiment: cubic, method: paper_lagged}
      error: {value: 0.1058, rtol: 0.001}
      final_error: {value: 0.1095, rtol: 0.001}
    - row: {experiment: example1, method: gradient_descent}
      error: {value: 0.9233, rtol: 0.001}
      final_error: {value: 0.9714, rtol: 0.001}
    - row: {experiment: example1, method: modal}
      error: {max: 1.0e-10}
    - row: {experiment: example1, method: paper}
      error: {max: 1.0e-12}
    - row: {experiment: example1, method: paper_lagged}
      error: {value: 0.291, rtol: 0.001}
      final_error: {value: 0.1963, rtol: 0.001}
    - row: {experiment: nonpolynomial, method: gradient_descent}
      error: {value: 2.284, rtol: 0.001}
      final_error: {value: 11.07, rtol: 0.001}
    - row: {experiment: nonpolynomial, method: modal}
      error: {max: 1.0e-10}
    - row: {experiment: nonpolynomial, method: paper}
      error: {value: 0.002716, rtol: 0.001}
      final_error: {value: 0.01571, rtol: 0.001}
    - row: {experiment: nonpolynomial, method: paper_lagged}
      error: {value: 0.03861, rtol: 0.001}
      final_error: {value: 0.168, rtol: 0.001}
    - row: {experiment: nonpolynomial_scaled, method: paper}
      error: {max: 1.0e-04}
    - row: {experiment: quadratic, method: gradient_descent}
      error: {value: 1.17, rtol: 0.001}
      final_error: {value: 1.038, rtol: 0.001}
    - row: {experiment: quadratic, method: modal}
      error: {max: 1.0e-12}
    - row: {experiment: quadratic, method: paper}
      error: {max: 1.0e-08}
  committed_sweeps:
    - {row: {sweep: accuracy, method: modal}, median: {value: 0.001452, rtol: 0.25}}
    - {row: {sweep: noise, noise: 1.0e-06, method: modal}, rms: {max: 1.0e-07}}
    - {row: {sweep: dense_A, method: modal}, rms: {min: 3.0e-06, max: 1.0e-05}}
    - {row: {sweep: noise, noise: 1.0e-06, method: dense}, rms: {min: 3.0e-06, max: 1.0e-05}}
    - {row: {sweep: noise, noise: 1.0e-06, method: paper}, rms: {min: 1.0e-03, max: 1.0e-02}}
  committed_random_problems:
    - row: {dynamics: all}
      success: {min: 0.9}
      median_ratio: {max: 1.5}
      coverage: {min: 0.85, max: 0.99}
  committed_forecasts:
    - {every: {case: [polar, walk, resonance, smooth, gaps, uneven]}, ratio: {max: 1.2}}
    - {every: {}, ratio: {max: 3}, coverage: {min: 0.8}}
  experiments:
    - {row: {experiment: noise_level, setting: noise = 1e-06, method: paper_unchecked}, median: {value: 0.002785, rtol: 0.25}}
    - {row: {experiment: noise_level, setting: noise = 1e-06, method: dense}, median: {value: 4.587e-06, rtol: 0.25}}
    - {row: {experiment: noise_level, setting: noise = 1e-06, method: modal}, median: {value: 3.424e-08, rtol: 0.25}}
    - {row: {experiment: noise_level, setting: noise = 1e-06, method: cramer_rao}, median: {value: 4.42e-08, rtol: 0.01}}
    - {row: {experiment: noise_level, setting: noise = 1e-06, method: cramer_rao_dense}, median: {value: 6.324e-06, rtol: 0.01}}
    - {row: {experiment: noise_level, setting: noise = 0.0001, method: modal}, median: {value: 3.424e-06, rtol: 0.25}}
    - {row: {experiment: noise_level, setting: noise = 0.01, method: modal}, median: {value: 0.0003426, rtol: 0.25}}
    - {row: {experiment: noise_level, setting: noise = 1, method: modal}, median: {value: 0.03499, rtol: 0.25}}
    - {every: {experiment: moving_x, method: modal}, failed: 0, median: {max: 1.0e-10}}
    - {row: {experiment: moving_x, setting: probes = random, method: paper}, failed: {min: 1}}
    - {row: {experiment: box_constraints, method: modal}, median: {max: 0.002}}
    - {row: {experiment: box_constraints, method: tracker}, median: {max: 0.02}}
  committed_comparison_seeds:
    - {row: {problem: scalar, method: gradient_descent}, rms_error: {value: 0.000546, rtol: 0.01}}
    - {row: {problem: planar, method: gradient_descent}, rms_error: {value: 0.4019, rtol: 0.01}}
    - {row: {problem: polar_motion, method: gradient_descent}, rms_error: {value: 0.02601, rtol: 0.01}}
    - {row: {problem: papers_quadratic, method: gradient_descent}, rms_error: {value: 0.6236, rtol: 0.01}}
    - {row: {problem: polar_motion, method: pi}, rms_error: {value: 0.00838, rtol: 0.02}}
    - {row: {problem: sine_noisy, method: internal_model}, rms_error: {max: 4.0e-04}}
    - every:
        problem: [ramp, sine, sine_ramp, sine_squared, switch, sine_varying, ramp_varying, scalar, papers_quadratic]
        method: tracker
      max_error: {max: 1.0e-08}
    - {row: {problem: sine_noisy, method: tracker}, rms_error: {max: 1.0e-03}}
    - {row: {problem: planar, method: tracker}, share_of_ogd: {max: 0.2}}
    - {row: {problem: polar_motion, method: tracker}, share_of_ogd: {max: 0.3}}
    - {row: {problem: random_walk, method: tracker}, share_of_ogd: {value: 1.18, rtol: 0.1}}
  committed_headlines:
    - {every: {score: rms_error}, seeds: {min: 5}}
    # On the random walk it loses to descent, as the row above says.
    - every:
        score: rms_error
        problem: [ramp, sine, sine_ramp, sine_squared, switch, sine_varying, ramp_varying, sine_noisy, scalar, planar, polar_motion, papers_quadratic]
      ogd_verdict: [win, tie]
  # The report takes who wins from the tables, so these bounds only catch a tracker that is broken.
  committed_family:
    - {every: {peer: best, group: all}, coverage: {min: 0.8}, failures: 0}
    - {every: {peer: fixed}, regret_share: {max: 0.5}}
    - {every: {peer: best, group: all}, regret_share: {max: 1.5}}
  committed_limits:
    - {every: {}, beyond: {max: 0.05}, regret_share: {max: 5}}
  committed_plants:
    - {every: {peer: fixed, plant: [solar_gradient, power_point]}, regret_share: {max: 1}}
    # From values it does no better on the panel than standing still.
    - {every: {peer: fixed, plant: solar_value}, regret_share: {value: 1.02, rtol: 0.15}}
  committed_probe_radii:
    - {every: {}, failures: 0}
  committed_soak:
    - {every: {}, failures: 0, worst_excursion: {max: 15}}
  committed_troubles:
    - {every: {}, failures: 0, furthest: {max: 15}, share_lost: {max: 0.25}}
    - {every: {trouble: none}, warned: 0}
  committed_wind_and_feeder:
    - {every: {peer: fixed}, regret_share: {max: 0.5}}
