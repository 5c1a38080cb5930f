"""Drift with a random part: the algebra against dense matrices, and forecasts against the truth."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from driftopt import Cost, DriftoptError, FitWarning, identify, load_model
from driftopt.estimation.stochastic.fit import RandomFit
from driftopt.estimation.stochastic.forecast import series_at
from driftopt.estimation.stochastic.likelihood import deviance, gradient
from driftopt.estimation.stochastic.smoother import RandomDrift, Rows, Smoother
from driftopt.estimation.stochastic.stationary import partials_of
from support import ROOT

TAPS = [np.array([1.2, -0.5, 0.1]), np.array([-0.3, 0.4, 0.2])]


def small_log(times, seed=0, breaks=()):
    rng, m = np.random.default_rng(seed), len(times)
    rows = Rows(times, np.arange(m) % 2, rng.normal(size=(m, 3)), rng.normal(size=(m, 3)))
    partials = np.array([partials_of(taps) for taps in TAPS])
    weights = np.array([1.5, 0.8])
    return rows, RandomDrift(rng.normal(size=(3, 2)), partials, weights, 1.0, np.array(breaks))


def kernels(a, b):
    """Each series' covariance between whole times a and b, from its impulse response."""
    responses = [lfilter([1], np.append(1, -taps), np.eye(1, 400)[0]) for taps in TAPS]
    lags = np.abs(a[:, None] - b).astype(int)
    return np.array([np.correlate(h, h, "full")[399:][lags] for h in responses])


def dense_covariance(rows, drift):
    seen = rows.sources @ drift.loadings
    random = np.einsum("il,lij,jl->ij", seen, kernels(rows.times, rows.times), seen)
    segment = np.searchsorted(drift.breaks, rows.times, side="right")
    return random * (segment[:, None] == segment) + np.diag(drift.weights[rows.channel] ** -2)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.sampled_from([(), (20.0,), (9.0, 58.0)]))
def test_the_likelihood_is_that_of_the_dense_covariance(seed, breaks):
    times = np.sort(np.random.default_rng(seed).integers(0, 60, 50)).astype(float)
    rows, drift = small_log(times, seed, breaks)
    smoother, V = Smoother(rows, drift), dense_covariance(rows, drift)
    assert smoother.logdet == pytest.approx(np.linalg.slogdet(V)[1])
    R = smoother.triangle
    assert np.allclose(R.T @ R, rows.columns.T @ np.linalg.solve(V, rows.columns))


def test_smoothing_and_forecasts_are_those_of_the_dense_covariance():
    rows, drift = small_log(np.delete(np.arange(60.0) // 2, np.s_[20:30]))
    wanted = np.array([45.0, -9, -1, 0, 1, 12, 28, 29, 30, 31, 32])
    cross = kernels(wanted, rows.times) * (rows.sources @ drift.loadings).T[:, None]
    gain = cross @ np.linalg.inv(dense_covariance(rows, drift))
    prior = np.diag(kernels(np.zeros(1), np.zeros(1)).ravel())
    mean, cov = series_at(Smoother(rows, drift), wanted, np.zeros((0, 2, 3)))
    assert np.allclose(mean, (gain @ rows.columns).swapaxes(0, 1))
    assert np.allclose(cov, prior - np.einsum("lti,kti->tlk", gain, cross))


def test_the_fit_without_the_last_rows_is_that_of_the_dense_covariance():
    rows, drift = small_log(np.delete(np.arange(60.0) // 2, np.s_[46:52]))
    late = rows.times >= 20
    early = rows.part(~late)
    white = np.linalg.solve(np.linalg.cholesky(dense_covariance(early, drift)), early.columns)
    fit = RandomFit(None, None, None, Smoother(rows, drift))
    assert fit.rss_without(late) == pytest.approx(np.linalg.lstsq(white[:, :2], white[:, 2])[1][0])


@pytest.mark.parametrize("shared", [False, True])
def test_the_gradient_matches_finite_differences_at_uneven_times(shared):
    rows, drift = small_log(np.sort(np.random.default_rng(1).uniform(0, 40, 70)), breaks=[15.0])
    drift = replace(drift, partials=drift.partials[: 1 if shared else 2])
    found = dict(zip(["partials", "loadings", "weights"], gradient(Smoother(rows, drift))))
    found["weights"] /= drift.weights
    for name, slope in found.items():
        step = 1e-6 * np.random.default_rng(2).normal(size=slope.shape)
        moved = (replace(drift, **{name: getattr(drift, name) + d}) for d in (step, -step))
        up, down = (deviance(Smoother(rows, each)) for each in moved)
        assert (up - down) / 2 == pytest.approx(np.sum(slope * step), rel=1e-5)


LINE, AHEAD = Cost.quadratic(1), np.arange(150, 162)


def probed(s, t=None, noise=0.01, measures="gradient"):
    """The model of (x − s)² from its first 150 samples."""
    rng = np.random.default_rng(1)
    x = s[:150] + rng.uniform(-2, 2, 150)
    y = 2 * (x - s[:150]) if measures == "gradient" else (x - s[:150]) ** 2
    return identify(LINE, x, y + noise * rng.standard_normal(150), t, measures=measures)


def shocks(seed=0):
    return np.random.default_rng(seed).standard_normal(162)


@pytest.mark.parametrize("spacing", ["even", "gaps", "uneven"])
def test_a_random_walk_is_forecast_from_its_last_value(spacing):
    gaps = {
        "even": np.ones(162),
        "gaps": 1.0 + (shocks(5) > 1) + 20 * (np.arange(162) == 70),
        "uneven": np.random.default_rng(5).uniform(0.4, 1.6, 162),
    }[spacing]
    t, s = np.cumsum(gaps), np.cumsum(0.1 * np.sqrt(gaps) * shocks())
    model, ahead = probed(s, t[:150]), np.array([1, 4, 9])
    exact = 0.1 * np.sqrt(ahead)
    assert (np.abs(model.minimizer(t[149] + ahead)[:, 0] - s[149]) < 0.6 * exact).all()
    assert np.allclose(model.minimizer_std(t[149] + ahead)[:, 0], exact, rtol=0.3)
    assert np.std(model.minimizer(t[:150])[:, 0] - s[:150]) < 0.04
    assert "Random part: in x1;" in model.summary() and "useful for" in model.summary()


@pytest.mark.parametrize("measures", ["gradient", "value"])
@pytest.mark.filterwarnings("ignore::driftopt.FitWarning")
def test_a_resonance_is_forecast_nearly_as_well_as_by_its_true_model(measures):
    denominator = [1, -2 * 0.97 * np.cos(0.3), 0.97**2]
    s = lfilter([0.01], denominator, shocks(2))
    best = lfilter([0.01], denominator, shocks(2) * (np.arange(162) < 150))[AHEAD]
    exact = np.sqrt(np.cumsum(lfilter([0.01], denominator, np.eye(1, 12)[0]) ** 2))
    model = probed(s, noise=1e-3, measures=measures)
    assert np.sqrt(np.mean(((model.minimizer(AHEAD)[:, 0] - best) / exact) ** 2)) < 0.7
    assert np.mean(model.minimizer_std(AHEAD)[:, 0] / exact) == pytest.approx(1.1, abs=0.3)
    assert np.abs(model.poles - 0.97 * np.exp(0.3j)).min() < 0.04


def test_an_exact_mode_is_kept_beside_a_random_part():
    model = probed(np.sin(0.5 * np.arange(162)) + np.cumsum(0.02 * shocks()))
    assert model.random and np.abs(model.structure.exponents - 0.5j).min() < 1e-3
    with pytest.raises(DriftoptError, match="random part"):
        _ = model.A


def test_a_curvature_that_wanders_is_followed():
    x, curvature = (
        np.random.default_rng(1).uniform(-2, 2, 150),
        3 + np.cumsum(0.05 * shocks())[:150],
    )
    model = identify(LINE, x, 1 + 2 * curvature * x + 0.01 * shocks(3)[:150])
    assert "Random part: in x1**2;" in model.summary()
    assert np.std(model.predict(np.arange(150))[:, 1] - curvature) < 0.02


def test_a_spike_on_a_random_drift_is_left_out():
    s = lfilter([0.02], [1, -1.8, 0.95], shocks())[:150]
    x = np.random.default_rng(1).uniform(-2, 2, 150)
    with pytest.warns(FitWarning, match="outliers: row 140"):
        identify(LINE, x, 2 * (x - s) + 0.5 * (np.arange(150) == 140))


def test_version_2_gives_the_same_forecast_as_when_it_was_saved():
    model, t = load_model(ROOT / "tests" / "saved" / "modal_model_v2.json"), [20.5, 59, 70]
    assert model.measures == "value" and model.maximize and model.random
    assert np.allclose(model.minimizer(t)[:, 0], [-0.38932797, 0.46061768, 0.29560801])
    assert np.allclose(model.minimizer_std(t)[:, 0], [0.032046143, 0.011231962, 0.39070667])


def test_a_random_part_is_saved(tmp_path):
    model, t = probed(np.cumsum(0.1 * shocks())), [-5, 10.5, 149, 160, 1e9]
    model.save(tmp_path / "model.json")
    loaded = load_model(tmp_path / "model.json")
    assert np.array_equal(loaded.predict(t), model.predict(t))
    assert np.array_equal(loaded.std(t), model.std(t))
    assert loaded.summary() == model.summary()
