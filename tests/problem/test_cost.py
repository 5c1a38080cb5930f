import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from driftopt import Cost, DriftoptError, limits
from driftopt.problem.expressions import FUNCTIONS


def test_the_papers_example_1():
    cost = Cost(["x1", "x1*x2", "x1**2", "x2**2", "cos(x1)", "sin(x2)"], ["x1", "x2"])
    a, b = 0.3, -1.7
    expected = [[1, b, 2 * a, 0, -np.sin(a), 0], [0, a, 0, 2 * b, 0, np.cos(b)]]
    assert (cost.n, cost.p) == (2, 6)
    assert_allclose(cost.output_matrix([a, b]), expected, rtol=1e-15)
    assert_allclose(cost.output_matrices([[a, b]]), [expected], rtol=1e-15)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_derivatives_match_finite_differences(function):
    cost = Cost([f"{function}(0.3*a + b^2/2)", "a/b"])
    x, z, h = np.array([0.4, 0.7]), np.array([1.3, -0.2]), 1e-6
    slopes = [(cost.value(x + d, z) - cost.value(x - d, z)) / (2 * h) for d in h * np.eye(2)]
    bends = [(cost.gradient(x + d, z) - cost.gradient(x - d, z)) / (2 * h) for d in h * np.eye(2)]
    assert_allclose(cost.gradient(x, z), slopes, atol=1e-8)
    assert_allclose(cost.hessian(x, z), bends, atol=1e-8)
    assert_allclose(cost.output_matrices([x])[0], cost.output_matrix(x), rtol=1e-14)


def test_constructors_give_the_papers_features():
    assert Cost.quadratic(2).features == ["x1", "x2", "x1**2", "2*x1*x2", "x2**2"]
    assert Cost.polynomial(2, 3).features[5:] == ["x1**3", "3*x1**2*x2", "3*x1*x2**2", "x2**3"]
    assert Cost.quadratic(15).p == 135
    assert Cost.quadratic(3).is_quadratic
    assert not Cost.polynomial(1, 3).is_quadratic


def test_a_quadratic_reaches_the_limit_on_variables():
    n, rng = limits.VARIABLES, np.random.default_rng(0)
    b, x, H = rng.normal(size=n), rng.normal(size=n), np.cov(rng.normal(size=(n, 60)))
    z = np.concatenate([b, H[np.triu_indices(n)]])
    assert_allclose(Cost.quadratic(n).gradient(x, z), b + 2 * H @ x)
    with pytest.raises(DriftoptError, match="from 1 to 50"):
        Cost.quadratic(n + 1)


def test_variables_default_to_natural_order():
    assert Cost(["temp*(2*flow)", "air"]).variables == ["temp", "flow", "air"]
    assert Cost(["x10", "x2*pi", "sin(x1)"]).variables == ["x1", "x2", "x10"]


def test_caret_binds_like_a_power():
    assert Cost(["-2*x^2 + x"]).value(3, [1]) == -15


def test_callables_agree_with_expressions():
    by_hand = Cost.from_callables(
        lambda x: [x[0], np.exp(x[0])],
        lambda x: [1, np.exp(x[0])],
        lambda x: [0, np.exp(x[0])],
        n=1,
        p=2,
    )
    parsed = Cost(["x", "exp(x)"])
    assert_allclose(by_hand.output_matrix(0.4), parsed.output_matrix(0.4))
    assert_allclose(by_hand.hessian(0.4, [1, 2]), parsed.hessian(0.4, [1, 2]))
    with pytest.raises(DriftoptError, match="returned shape"):
        Cost.from_callables(np.sin, np.cos, np.sin, n=1, p=2).output_matrix(1)


def test_a_used_cost_can_be_sent_to_another_process():
    cost = Cost(["x", "exp(x)"])
    expected = cost.output_matrix(1.0)
    assert_allclose(pickle.loads(pickle.dumps(cost)).output_matrix(1.0), expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('__import__("os")', "not allowed"),
        ("x.real", "not allowed"),
        ("[x for x in x]", "not allowed"),
        ("lambda: x", "not allowed"),
        ("x + True", "not allowed"),
        ("1j*x", "not allowed"),
        ("9**9**9**9", "exponent"),
        ("((((2*x)**99)**99)**99)**99", "too large"),
        ("exp(exp(exp(99)))*x", "too large"),
        ("exp(1e100*log(2*x))", "too large"),
        ("x/0", "finite real|zero"),
        ("sqrt(-1)*x", "finite real"),
        ("1e999*x", "above"),
        ("q*x", "unknown name 'q'"),
        ("2x", "not an expression"),
        ("x # + 1", "not an expression"),
        ("", "not an expression"),
        ("x+" * 200 + "x", "operations"),
        ("sin(" * 9 + "x" + ")" * 9, "nests"),
        ("x" * 2000, "characters"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_expressions_are_refused(text, cause):
    with pytest.raises(DriftoptError, match=cause):
        Cost([text], ["x"])


@pytest.mark.parametrize("x", [-1.0, 0.0])
def test_an_undefined_feature_is_named(x):
    with pytest.raises(DriftoptError, match=r"'log\(x\)'.*sample 2"):
        Cost(["x", "log(x)"]).output_matrices([1.0, x])


_grammar = st.recursive(
    st.sampled_from(["x", "y", "0", "1", "9", "0.5", "99", "1e140", "pi", "-3"]),
    lambda inner: st.one_of(
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^"), inner),
        st.builds("{}({})".format, st.sampled_from(sorted(FUNCTIONS)), inner),
    ),
    max_leaves=8,
)


@settings(max_examples=400)
@given(st.one_of(_grammar, st.text(max_size=20), st.text("xy19+-*/^(). e,_[]'", max_size=16)))
def test_any_text_gives_finite_derivatives_or_one_clear_line(text):
    try:
        cost = Cost([text], ["x", "y"])
        assert np.isfinite(cost.output_matrices([[0.3, -1.2]])).all()
        assert np.isfinite(cost.hessian([0.3, -1.2], [1.0])).all()
    except DriftoptError as error:
        assert "\n" not in str(error)
