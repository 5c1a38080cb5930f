import numpy as np
import pytest

import baselines
from benchmarks import BENCHMARKS, signal_benchmark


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
