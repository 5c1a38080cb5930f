"""The tracker on a rig: values, readbacks, step limits, units and maxima."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from driftopt import Cost, DriftoptError, Tracker
from driftopt.arrays import rms
from driftopt.tracking.control.newton import nearest_in_box

H, QUADRATIC = np.array([[2.0, 0.5], [0.5, 1.0]]), Cost.quadratic(2)
OPTIMUM = np.sin(0.02 * np.arange(240)[:, None] + [0, 1])
NOISE = 1e-3 * np.random.default_rng(0).standard_normal((240, 2))
BOTH = pytest.mark.parametrize("measures", ["gradient", "value"])


def reading(measures, d, step):
    if measures == "value":
        return d @ H @ d / 2 + 5 + np.sin(0.01 * step) + NOISE[step, 0]
    return H @ d + NOISE[step]


def run(measures, optimum=OPTIMUM, actuator=None, units=1.0, scale=1.0, **options):
    """The tracker, its asks and the points reached, both in natural units."""
    tracker, asks, reached = Tracker(QUADRATIC, [0, 0], measures=measures, **options), [], []
    for step, best in enumerate(optimum):
        asks.append(tracker.ask() / units)
        reached.append(actuator(asks[-1]) if actuator else asks[-1])
        y = scale * reading(measures, reached[-1] - best, step)
        tracker.tell(y if measures == "value" else y / units, x=actuator and reached[-1])
    return tracker, np.array(asks), np.array(reached)


def test_values_track_an_optimum_under_a_drifting_level():
    tracker, asks, _ = run("value")
    assert rms((asks - OPTIMUM)[100:]) < 0.05
    assert np.all(np.abs(tracker.best - np.sin(4.8 + np.array([0, 1]))) < 4 * tracker.uncertainty)


def test_the_first_moves_from_values_keep_each_gain():
    tracker, asks = Tracker(Cost.quadratic(4), np.zeros(4), measures="value"), []
    for _ in range(5):
        asks.append(tracker.ask())
        tracker.tell(-np.abs(asks[-1]).sum())  # every move is a gain
    assert np.allclose(np.abs(asks), 0.3 * np.tri(5, 4, -1))


@pytest.mark.parametrize("seed", range(4))
def test_the_first_moves_stay_where_the_features_are_defined(seed):
    tracker = Tracker(Cost(["x", "log(x)", "y", "log(y)"]), [0.1, 0.1], measures="value", seed=seed)
    for _ in range(6):
        x = tracker.ask()
        assert np.all(x > 0)
        tracker.tell(float(np.sum(x - 0.1 * np.log(x))))


@BOTH
def test_the_asks_do_not_depend_on_units_or_on_the_sign(measures):
    short, units = OPTIMUM[:60], np.array([1e-3, 1e3])
    asks = run(measures, short)[1]
    for scale in (1e-6, 1e6):
        assert np.allclose(run(measures, short, scale=scale)[1], asks, atol=1e-6)
    assert np.allclose(run(measures, short, units=units, probe_radius=units)[1], asks, atol=1e-6)
    tracker, mirrored, _ = run(measures, short, scale=-1, maximize=True)
    assert np.array_equal(mirrored, asks) and "maximum" in tracker.summary()


def test_the_model_of_a_maximum_is_in_the_users_sign():
    tracker = Tracker(Cost.quadratic(1), [0], maximize=True)
    for step in range(40):
        tracker.tell(-2 * (tracker.ask() - np.sin(0.1 * step)))
    assert np.allclose(tracker.model.predict([50]), [2 * np.sin(5), -1])
    assert np.allclose(tracker.model.minimizer([50]), np.sin(5))


@BOTH
def test_max_step_is_never_exceeded(measures):
    _, asks, _ = run(measures, max_step=[0.1, 0.2])
    assert np.all(np.abs(np.diff(asks, axis=0)) <= [0.1, 0.2])
    assert rms((asks - OPTIMUM)[150:]) < 0.06


@BOTH
def test_an_actuator_that_stops_is_worked_around(measures):
    optimum = OPTIMUM / 2 + [3, 0]
    tracker, asks, reached = run(measures, optimum, lambda x: x.clip(-1.5, 1.5))
    along_the_stop = optimum[:, 1] - H[1, 0] / H[1, 1] * (1.5 - optimum[:, 0])
    assert measures == "value" or tracker.summary().count("actuator stops") == 1
    assert np.abs(asks).max() < 3.5 and rms(reached[120:, 0] - 1.5) < 0.05
    assert rms((reached[:, 1] - along_the_stop)[120:]) < (0.1 if measures == "value" else 0.002)


def test_a_coarse_actuator_is_not_taken_for_a_stop():
    tracker, asks, _ = run("gradient", actuator=lambda x: np.round(x / 0.25) * 0.25)
    assert rms((asks - OPTIMUM)[100:]) < 0.01 and "stops" not in tracker.summary()


@BOTH
def test_old_data_are_a_warm_start(measures):
    tracker, rng = Tracker(QUADRATIC, [0, 0], measures=measures), np.random.default_rng(1)
    for step, x in enumerate(rng.uniform(-2, 2, (60, 2))):
        tracker.tell(reading(measures, x - OPTIMUM[step], step), x=x)
    miss = np.abs(tracker.best - OPTIMUM[60])
    assert tracker.steps == 60 and np.all(miss < 0.1) and np.all(miss < 3 * tracker.uncertainty)


def test_every_setting_is_saved_and_resumed():
    settings = [(-1, 1), (None, 0.5)], [0.5, 0.4], 3, "value", True, [0.2, 0.3]
    steady, resumed = (Tracker(QUADRATIC, [0, 0], *settings) for _ in range(2))
    for step in range(50):
        x = steady.ask()
        assert np.array_equal(resumed.ask(), x)
        reached = x.clip(-0.3, 0.3)
        y = -reading("value", reached - OPTIMUM[step], step) + 3 * (step == 30)
        steady.tell(y, x=reached)
        resumed.tell(y, x=reached)
        if step % 5 == 0:
            resumed = Tracker.from_json(resumed.to_json())
    assert resumed.to_json() == steady.to_json()


@pytest.mark.parametrize(
    ("y", "x"), [([1, 2], None), (np.inf, None), ("1", None), (1, [0]), (1, [0, np.nan])]
)
def test_a_rejected_value_changes_nothing(y, x):
    tracker = run("value", OPTIMUM[:6])[0]
    tracker.ask()
    before = tracker.to_json()
    with pytest.raises(DriftoptError):
        tracker.tell(y, x=x)
    assert tracker.to_json() == before


@pytest.mark.parametrize(
    "options",
    [{"measures": "cost"}, {"maximize": "yes"}, {"max_step": [1, 0]}, {"probe_radius": [1, 2, 3]}],
)
def test_bad_settings(options):
    with pytest.raises(DriftoptError, match=next(iter(options))):
        Tracker(QUADRATIC, [0, 0], **options)


@given(st.integers(0, 10_000), st.integers(1, 6))
def test_the_step_within_bounds_agrees_with_scipy(seed, n):
    rng = np.random.default_rng(seed)
    root, point, lower = rng.normal(size=(n + 1, n)), 2 * rng.normal(size=n), rng.normal(size=n)
    peer = lsq_linear(root, root @ point, (lower, lower + 1), method="bvls", tol=1e-14)
    assert np.allclose(nearest_in_box(root.T @ root, point, lower, lower + 1), peer.x)


@pytest.mark.filterwarnings("ignore::driftopt.FitWarning")
@given(st.integers(0, 10_000), st.sampled_from(["gradient", "value"]), st.booleans())
def test_no_readings_give_a_nan_or_a_forbidden_ask(seed, measures, limited):
    rng, limits = np.random.default_rng(seed), {"bounds": [(-1, 2), (0, 3)], "max_step": 0.5}
    tracker = Tracker(QUADRATIC, [0, 0], measures=measures, **limits if limited else {})
    sizes, last = rng.choice([0, 1e-200, 1e-20, 1, 1e20, 1e139, np.nan], 3), tracker.ask()
    for _ in range(15):
        y = rng.choice(sizes) * rng.normal(size=2)
        tracker.tell(y if measures == "gradient" else y[0])
        x = tracker.ask()
        assert np.isfinite([x, tracker.best]).all() and not np.isnan(tracker.uncertainty).any()
        if limited:
            assert np.all((x >= [-1, 0]) & (x <= [2, 3]) & (np.abs(x - last) <= 0.5))
        last = x
    assert Tracker.from_json(tracker.to_json()).steps == 15


@BOTH
@pytest.mark.parametrize("bad", [0, 1])
def test_an_outlier_among_the_first_readings_is_outlived(measures, bad):
    misses, steps = [], 160 if measures == "value" else 80
    for seed in range(5):
        tracker = Tracker(QUADRATIC, [0, 0], seed=seed, measures=measures)
        for step in range(steps):
            y = reading(measures, tracker.ask() - OPTIMUM[step], step)
            tracker.tell(y + 200 * (step == bad))
        misses.append(np.abs(tracker.best - OPTIMUM[steps]).max())
    assert np.median(misses) < (0.15 if measures == "value" else 0.01)


def test_one_entry_may_be_measured_less_often():
    tracker, misses = Tracker(QUADRATIC, [0, 0]), []
    for step in range(150):
        misses.append(tracker.ask() - OPTIMUM[step])
        y = reading("gradient", misses[-1], step) + 10 * NOISE[-step]
        tracker.tell(np.nan if step == 41 else np.where([False, step % 5], np.nan, y))
    assert rms(np.array(misses[75:])) < 0.1  # the drift between two whole readings


def test_after_a_spell_by_hand_max_step_counts_from_the_rig():
    tracker = Tracker(QUADRATIC, [0, 0], max_step=[0.1, None])
    tracker.ask()
    for x in 5 + np.random.default_rng(0).uniform(-1, 1, (10, 2)):
        tracker.tell(H @ (x - 5), x=x)
    assert abs(tracker.ask()[0] - x[0]) <= 0.1
