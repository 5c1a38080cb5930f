import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint

from driftopt import Cost, DriftoptError, minimize
from driftopt.solve.path import minimizer_path
from support import example

QUADRATICS = {n: Cost.quadratic(n) for n in range(1, 6)}


def random_quadratic(rng, n):
    root = rng.standard_normal((n, n))
    H, b = root @ root.T + 0.1 * np.eye(n), 5 * rng.standard_normal(n)
    return H, b, np.concatenate([b, H[np.triu_indices(n)]])


@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([1e-9, 1.0, 1e9]))
def test_quadratics_match_the_closed_form_at_any_scale(seed, n, scale):
    rng = np.random.default_rng(seed)
    H, b, z = random_quadratic(rng, n)
    solution = minimize(QUADRATICS[n], scale * z, rng.standard_normal(n))
    assert solution.converged
    assert_allclose(solution.x, -np.linalg.solve(H, b) / 2, rtol=1e-10)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(2, 5), st.booleans())
def test_constrained_quadratics_are_no_worse_than_slsqp(seed, n, equality):
    rng = np.random.default_rng(seed)
    H, b, z = random_quadratic(rng, n)
    constraints = [LinearConstraint(rng.standard_normal((3, n)), -rng.random(3), rng.random(3))]
    if equality:
        constraints.append(LinearConstraint(rng.standard_normal(n), 0, 0))
    options = {"bounds": [(-1, 0.7)] * n, "constraints": constraints}
    ours = minimize(QUADRATICS[n], z, 3 * rng.standard_normal(n), **options)
    peer = scipy.optimize.minimize(
        lambda x: x @ H @ x + b @ x, np.zeros(n), method="SLSQP", tol=1e-12, **options
    )
    assert ours.converged
    assert np.all((ours.x >= -1) & (ours.x <= 0.7))
    assert all(np.min(constraint.residual(ours.x)) > -1e-10 for constraint in constraints)
    assert_allclose(ours.x, peer.x, atol=1e-4)


@pytest.mark.parametrize(
    ("features", "z", "x0", "word"),
    [
        (["x**2", "y**2"], [1, -1], [0, 0], "saddle"),
        (["x**2", "y**2"], [1, -1], [1, 0], "saddle"),
        (["x*y"], [1], [0, 0], "saddle"),
        (["x**2"], [-1], [0], "unbounded"),
        (["x"], [1], [0], "unbounded"),
        (["x**3"], [1], [1], "unbounded"),
        (["x**3"], [1], [0], "unbounded"),
        (["x**3", "x**2", "x"], [1, -3, 3], [2], "unbounded"),
        (["exp(x)"], [1], [0], "still falling"),
        (["log(x)"], [1], [1], "No"),
        (["sqrt(x)"], [1], [1], "No"),
    ],
)
def test_it_says_when_there_is_no_minimiser(features, z, x0, word):
    solution = minimize(Cost(features), z, x0)
    assert not solution.converged
    assert word in solution.message
    assert np.isfinite(solution.x).all()


@pytest.mark.parametrize(
    ("features", "z", "x0", "bounds", "expected"),
    [
        (["x**4", "x**2"], [1, -2], [0], [(0, None)], [1]),
        (["x**4"], [1], [3], None, [0]),
        (["x", "log(x)"], [2, -1], [40], None, [0.5]),
        (["sqrt(1 + x**2)"], [1], [50], None, [0]),
        (["x**2", "y**2"], [1, -1], [1, 0.1], Bounds(-2, 3), [0, 3]),
        (["x", "y"], [1, -1], [9, 9], [(0, 1), (None, 2)], [0, 2]),
        (["(x - 1)**2", "(y - x**2)**2"], [1, 100], [-1.2, 1], None, [1, 1]),
        (["(x - 1)**2", "(y - 1)**2"], [1e-12, 1e12], [0, 0], None, [1, 1]),
        (["(x - y)**2"], [1], [0, 0], [(2, 2), (None, None)], [2, 2]),
    ],
)
def test_known_minimisers(features, z, x0, bounds, expected):
    solution = minimize(Cost(features), z, x0, bounds)
    assert solution.converged, solution.message
    assert_allclose(solution.x, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bounds": [(1, 0), (0, 1)]}, "holds no point"),
        ({"bounds": [(0, 1)]}, "wrong form"),
        ({"constraints": {"type": "eq"}}, "Only linear"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "2 finite columns"),
        ({"bounds": Bounds(0, 1), "constraints": LinearConstraint([1, 1], 3, 4)}, "No point"),
    ],
)
def test_bad_constraints(options, cause):
    with pytest.raises(DriftoptError, match=cause):
        minimize(QUADRATICS[2], [0, 0, 1, 0, 1], [0, 0], **options)


# Minimisers by Newton's method in 60 digits, computed outside this project.
@pytest.mark.parametrize(
    ("name", "t", "expected"),
    [
        ("quadratic", 1, [0.06769246909602906, -0.09760529464300619]),
        ("cubic", 60, [1069.5864955352388, -1148.3267809877639]),
        ("cubic", 150, [25993171.537295017, -17990457.86934502]),
        ("nonpolynomial", 0, [1.6137197573661612]),
        ("nonpolynomial", 150, [0.06492373990078129]),
    ],
)
def test_paths_match_high_precision(name, t, expected):
    settings, oracle, _ = example(name)
    path = minimizer_path(oracle.cost, oracle.parameters(150), settings["x0"])
    assert_allclose(path.filled(np.inf)[t], expected, rtol=1e-12)
    assert path.mask[[0, 1, 2, 10, 30]].all() == (name == "cubic")
