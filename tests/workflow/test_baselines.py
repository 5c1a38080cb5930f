import numpy as np
import pytest

import baselines
from benchmarks import BENCHMARKS, signal_benchmark
from comparison.tabulate_comparison import verdict
from peers.controller import control


def test_the_controller_for_one_pole_is_gradient_descent_at_its_classical_best():
    gains, radius = baselines.fastest_gains((1.0, -1.0), 1.0, 5.0)
    assert gains[0] == pytest.approx(2 / 6, rel=1e-3) and radius == pytest.approx(4 / 6, rel=1e-3)


def test_the_controller_for_a_ramp_reaches_the_known_rate_and_tracks_exactly():
    assert baselines.fastest_gains((1.0, -2.0, 1.0), 1.0, 5.0)[1] == pytest.approx(
        (4 / 6) ** 0.5, rel=1e-2
    )
    problem = BENCHMARKS["ramp"](300)
    assert baselines.rms_error(problem, baselines.internal_model(problem).path) < 1e-10


def test_gradient_descent_lags_a_ramp_by_its_closed_form():
    problem = signal_benchmark("", 0.1 * np.arange(3000.0)[:, None], 2900)
    error = baselines.rms_error(problem, baselines.gradient_descent(problem).path)
    assert error == pytest.approx(0.1 / 2, rel=0.02)  # slope / (step × curvature), which is below 2


@pytest.mark.parametrize("name", ["scalar", "planar"])
def test_our_form_of_tvopts_problems_has_their_gradients(name):
    from tvopt import costs

    problem = BENCHMARKS[name](50)
    theirs, x = getattr(costs, problem.tvopt_class)(0.1, 10), np.full(problem.cost.n, 0.3)
    expected = theirs.gradient(x if name == "planar" else 0.3, 1.7)
    assert np.allclose(problem.gradient(x, 17), np.ravel(expected))


@pytest.mark.parametrize("name", ["scalar", "planar"])
def test_regret_is_the_difference_of_values(name):
    problem = BENCHMARKS[name](5)
    path, value = problem.optimum + 0.4, problem.cost.value
    expected = [
        value(x, z) - value(best, z) for x, best, z in zip(path, problem.optimum, problem.z)
    ]
    assert np.allclose(problem.regret(path), expected)


def test_the_pi_update_follows_a_ramp_without_lag():
    problem = signal_benchmark("", 0.1 * np.arange(300.0)[:, None], 200)
    assert baselines.rms_error(problem, baselines.pi_update(problem).path) < 1e-12


def test_gains_tuned_for_noise_beat_the_fastest_gains():
    problem = BENCHMARKS["sine_noisy"](600)
    polynomial = np.poly(problem.poles).real
    gains = baselines.fastest_gains(tuple(polynomial), 1.0, 5.0)[0]
    fastest = baselines.rms_error(problem, control(problem, polynomial, gains[None])[0])
    assert baselines.rms_error(problem, baselines.internal_model(problem).path) < fastest / 3


def test_each_score_is_taken_from_the_settings_that_are_best_for_it():
    problem = BENCHMARKS["ramp"](300)
    run = baselines.pi_update(problem)
    regret = problem.regret(run.best_for("regret", problem).path).sum()
    assert regret < problem.regret(run.path).sum()
    assert all(
        baselines.rms_error(problem, run.path) <= baselines.rms_error(problem, other.path)
        for other in run.others
    )


def test_tvopt_lags_a_ramp_only_by_its_unfinished_solving():
    problem = BENCHMARKS["ramp"](60)
    few, many = (
        baselines.rms_error(problem, baselines.extrapolation(problem, k).path) for k in (5, 20)
    )
    assert 0 < many < few * (2 / 3) ** 15  # each step contracts by (L − μ)/(L + μ) or better


def test_a_seed_draws_the_instance_and_the_noise():
    first, second = (BENCHMARKS["sine_noisy"](9, seed) for seed in (100, 101))
    assert not np.allclose(first.z, second.z) and not np.allclose(first.noises, second.noises)


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        ((1, 2), (3, 4), "win"),
        ((3, 4), (1, 2), "loss"),
        ((1, 3), (2, 9), "tie"),
        ((1, 1), (1.01, 1.01), "tie"),
        ((1e-15, 1e-15), (1e-13, 1e-13), "tie"),
        ((1e-15, 1e-15), (1e-9, 1e-9), "win"),
    ],
)
def test_a_difference_within_the_spread_or_rounding_is_a_tie(ours, theirs, expected):
    rows = [{"e_least": low, "e_most": high, "rounding": 1e-12} for low, high in (ours, theirs)]
    assert verdict(*rows, "e") == expected


@pytest.mark.parametrize("method", ["taylor", "extrapolation"])
def test_tvopt_predicts_a_ramp_in_one_variable_exactly(method):
    problem = signal_benchmark("", 0.1 * np.arange(30.0)[:, None], 20)
    assert baselines.rms_error(problem, baselines.METHODS[method].run(problem).path) < 1e-12
