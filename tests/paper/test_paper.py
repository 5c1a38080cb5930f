import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, null_space

from driftopt import Cost, DriftoptError, FitWarning, NotIdentifiable, identify, minimize
from driftopt.paper import conditions, solvers
from driftopt.paper.conditions import Status, check_conditions
from driftopt.paper.identification import steps_for
from driftopt.paper.model import PaperModel
from driftopt.problem.precision import Precision
from driftopt.simulation import Oracle
from support import example

SMALL_COSTS = [Cost(["x", "x**2"]), Cost(["x", "x**2", "sin(3*x)"]), Cost(["x", "y", "x*y"])]


def random_system(rng, cost, **options):
    """Well-separated poles in random coordinates, and random probes after the hold."""
    angle = rng.uniform(0.5, 2.5)
    turn = rng.uniform(0.9, 1) * np.array(
        [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    )
    basis = np.linalg.qr(rng.standard_normal((cost.p, cost.p)))[0]
    A = basis @ block_diag(turn, np.diag(rng.uniform(0.8, 1, cost.p - 2))) @ basis.T
    x = rng.uniform(-1, 1, (2 * cost.p + 2 * cost.p**2, cost.n))
    x[: 2 * cost.p] = x[0]
    return Oracle(cost, A, basis @ rng.uniform(1, 2, cost.p), **options), x


def by_name(oracle, x):
    return {condition.name: condition for condition in check_conditions(oracle, x)}


def test_the_quadratic_in_float64():
    settings, oracle, log = example("quadratic")
    model = identify(oracle.cost, log.x, log.y, method="paper")
    truth = oracle.parameters(150)
    errors = np.linalg.norm(model.predict(range(151)) - truth, axis=1)
    assert np.max(errors / np.linalg.norm(truth, axis=1)) < 1e-8
    assert_allclose(model.A, settings["A"], atol=1e-7)
    assert_allclose(model.poles, [-1j, 1j, 0.95, 0.98, 0.981], atol=1e-8)


@pytest.mark.parametrize("name", ["cubic", "nonpolynomial"])
def test_fifty_digits_succeed_where_float64_is_refused(name):
    _, oracle, log = example(name, digits=50)
    model = identify(oracle.cost, log.x, log.y, method="paper", digits=50)
    assert_allclose(model.predict(range(151)), oracle.parameters(150).astype(float), rtol=1e-15)
    restored = PaperModel.from_json(model.to_json())
    assert np.array_equal(restored.precise_A, model.precise_A)
    for digits in (None, 50):  # more digits in the arithmetic do not restore those of the data
        with pytest.raises(NotIdentifiable, match="not at this precision"):
            identify(
                oracle.cost, log.x.astype(float), log.y.astype(float), method="paper", digits=digits
            )
    assert mpmath.mp.dps == 15


def test_threads_do_not_change_each_others_precision():
    def fit(digits):
        _, oracle, log = example("nonpolynomial", digits=digits)
        return identify(oracle.cost, log.x, log.y, method="paper", digits=digits).to_json()

    digits, interval = [50, 50, 30, 70] * 2, sys.getswitchinterval()
    alone = [fit(each) for each in digits]
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(fit, digits)) == alone
    finally:
        sys.setswitchinterval(interval)
    assert mpmath.mp.dps == 15


def test_the_cubic_as_printed_is_rejected():
    _, oracle, log = example("cubic_as_printed")
    found = by_name(oracle, log.x)
    for name in (conditions.DISTINCT, conditions.STACKED):
        assert (found[name].rank, found[name].status) == (9, Status.STRUCTURE)
    with pytest.raises(NotIdentifiable, match=r"\(A4\).*19 where 27.*Theorem 1.*Hold x"):
        identify(oracle.cost, log.x, log.y, method="paper")


def test_too_few_digits_is_told_from_lack_of_rank():
    _, oracle, log = example("nonpolynomial")
    assert by_name(oracle, log.x)[conditions.RANK_M].status is Status.PRECISION


def test_noise_never_passes_silently():
    _, oracle, log = example("quadratic", noise=1e-6)
    with pytest.warns(FitWarning, match="misses the logged gradients"):
        identify(oracle.cost, log.x, log.y, method="paper")
    _, oracle, log = example("quadratic", noise=1.0)
    with pytest.raises(NotIdentifiable, match="misses the logged gradients"):
        identify(oracle.cost, log.x, log.y, method="paper")


@given(st.integers(0, 10**6), st.sampled_from(SMALL_COSTS))
def test_random_systems_are_recovered(seed, cost):
    oracle, x = random_system(np.random.default_rng(seed), cost, digits=30)
    log = oracle.measure(x)
    model = identify(cost, log.x, log.y, method="paper", digits=30)
    assert_allclose(model.A, oracle.A.astype(float), atol=1e-14)
    assert_allclose(model.z0, oracle.parameters(0)[0].astype(float), atol=1e-14)


@given(st.integers(0, 10**6), st.sampled_from(SMALL_COSTS), st.integers(1, 12), st.integers(1, 12))
def test_both_theorems(seed, cost, distinct_points, moving):
    """Probes that revisit a few points, for few steps, make M lose rank in many ways."""
    rng = np.random.default_rng(seed)
    oracle, x = random_system(rng, cost, digits=40)
    points = rng.uniform(-1, 1, (distinct_points, cost.n))
    x = np.vstack([x[: 2 * cost.p], points[np.arange(moving) % distinct_points]])
    found = by_name(oracle, x)
    M, W, stacked = (found[n] for n in (conditions.RANK_M, conditions.RANK_W, conditions.STACKED))
    assert M.rank == W.rank
    assert M.rank <= cost.p * stacked.rank
    if distinct_points == 1 or cost.n * moving < cost.p**2:
        assert M.status is Status.STRUCTURE
    elif distinct_points >= moving:
        assert M.holds


def test_real_W_has_the_singular_values_of_the_papers():
    _, oracle, log = example("quadratic")
    steps = steps_for(oracle.cost, log.x, log.y)
    scaling = np.kron(np.diag(np.linalg.eigvals(steps.A_bar)), np.eye(5))
    W = np.vstack(
        [np.tile(C, 5) @ np.linalg.matrix_power(scaling, k) for k, C in enumerate(steps.C[9:])]
    )
    assert_allclose(np.linalg.svdvals(steps.W), np.linalg.svdvals(W), rtol=1e-8)


@pytest.mark.parametrize(
    ("A", "z0", "x0", "failing"),
    [
        ([[0.9, 0], [0, 0.9]], [1, 2], 1.0, conditions.DISTINCT),
        ([[0.9, 0], [0, 0.0]], [1, 2], 1.0, conditions.DISTINCT),
        ([[0.9, 0], [0, 0.5]], [1, 0], 1.0, conditions.CONTROLLABLE),
        ([[0.9, 0], [0, 0.5]], [1, 2], 0.0, conditions.OBSERVABLE),
    ],
)
def test_each_assumption_can_fail(A, z0, x0, failing):
    x = np.r_[[x0] * 4, np.linspace(-1, 2, 8)]
    assert by_name(Oracle(SMALL_COSTS[0], A, z0), x)[failing].status is Status.STRUCTURE


def test_the_kronecker_null_space_is_a_sum_and_not_a_union():
    row, v = np.array([[1.0, 0.0]]), np.array([0.0, 1, 1, 0])
    left, right = np.kron(row, np.eye(2)), np.kron(np.eye(2), row)
    assert not (np.kron(row, row) @ v).any()
    assert (left @ v).any()
    assert (right @ v).any()
    both = np.hstack([null_space(left), null_space(right)])
    assert np.linalg.matrix_rank(both) == null_space(np.kron(row, row)).shape[1]


def test_high_precision_singular_values_match_mpmath():
    precision = Precision(60)
    with precision.active():
        hilbert = mpmath.hilbert(22, 18)
        expected = [float(value) for value in mpmath.svd_r(hilbert, compute_uv=False)]
        for matrix in (hilbert, hilbert.T):
            assert_allclose(
                precision.singular_values(np.array(matrix.tolist())), expected, rtol=1e-10
            )


def test_the_oracle_holds_then_descends_with_seeded_noise():
    _, _, log = example("quadratic", noise=0.1, seed=3)
    assert np.all(log.x[:9] == log.x[0])
    assert_allclose(log.x[9:], log.x[8:-1] - 1e-3 * log.y[8:-1])
    assert np.array_equal(log.y, example("quadratic", noise=0.1, seed=3)[2].y)
    assert not np.array_equal(log.y, example("quadratic", noise=0.1, seed=4)[2].y)


def test_the_three_solvers():
    settings, oracle, log = example("quadratic")
    cost, z = oracle.cost, np.array([1.0, -2, 3, 1, 2])
    assert_allclose(solvers.closed_form(cost, z), [-0.4, 0.7])
    assert_allclose(solvers.closed_form(cost, z), minimize(cost, z, [0, 0]).x)
    assert_allclose(solvers.algorithm_1(cost, [z], [0, 0], 0.1, 500), [[-0.4, 0.7]])
    assert_allclose(solvers.algorithm_1(cost, [z, z], [0, 0], 0.1, 1), [[-0.1, 0.2], [-0.18, 0.34]])
    assert len(solvers.algorithm_1(cost, [z], [0, 0], 10.0, 500)) == 0
    assert_allclose(solvers.static_gradient_descent(oracle, settings["x0"], 8, 26), log.x)
    with pytest.raises(DriftoptError, match="not positive definite"):
        solvers.closed_form(cost, -z)
