"""Limits that can only be measured, limits that change in a run, and readbacks with an offset."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, minimize

from driftopt import Cost, DriftoptError, Tracker
from driftopt.arrays import rms
from driftopt.tracking.outputs.step import Linearised, minimum

BOTH = pytest.mark.parametrize("measures", ["gradient", "value"])
QUADRATIC, SEEDS = Cost.quadratic(2), range(3)
FIXED = ("cost", "x0", "probe_radius", "seed", "measures", "maximize", "delay", "modes", "margin")
NORMAL = np.array([0.6, 0.8])


def centre(step):
    return 1.5 + 0.4 * np.sin(0.01 * step + np.array([0, 1]))


def wall(x, step):
    return [NORMAL @ x - 1 - 0.2 * np.sin(0.015 * step)]


def along_the_wall(steps):
    """The cost is a round bowl, so its least point is the projection of its centre."""
    return np.array([centre(k) - NORMAL * wall(centre(k), k)[0] for k in steps])


def reading(measures, x, step, rng):
    d = x - centre(step)
    return d @ d / 2 + 2e-3 * rng.normal() if measures == "value" else d + 2e-3 * rng.normal(size=2)


class Run(NamedTuple):
    tracker: Tracker
    asks: np.ndarray
    reached: np.ndarray
    outputs: np.ndarray
    said: str


def run(
    measures,
    seed,
    steps=200,
    outputs=wall,
    late=0,
    x0=(0, 0),
    actuator=None,
    each=None,
    gaps=0,
    **options,
):
    """The rig has the delay `late` and loses a share `gaps` of outputs. `each` precedes an ask."""
    if outputs:
        options = {"output_bounds": [(None, 0)]} | options
    tracker = Tracker(QUADRATIC, x0, seed=seed, measures=measures, modes=False, **options)
    rng, asks, reached, true, told = np.random.default_rng(seed), [], [], [], []
    with warnings.catch_warnings(record=True, action="always") as caught:
        for step in range(steps):
            tracker = (each and each(tracker, step)) or tracker
            asks.append(tracker.ask())
            x, readback = actuator(asks[-1], reached) if actuator else (asks[-1], None)
            reached.append(x)
            true.append(outputs(x, step) if outputs else [])
            c = true[-1] + 2e-3 * rng.normal(size=len(true[-1]))
            told.append(
                (reading(measures, x, step, rng), np.where(rng.random(len(c)) < gaps, np.nan, c))
            )
            y, c = told[max(step - late, 0)]
            tracker.tell(y, readback, outputs=c if outputs else None)
    said = " ".join(str(each.message) for each in caught)
    return Run(tracker, np.array(asks), np.array(reached), np.array(true), said)


@BOTH
@pytest.mark.parametrize(
    "rig",
    [
        {},
        {"late": 2, "delay": 2},
        {"max_step": 0.1},
        {"gaps": 0.4},
        {"actuator": lambda x, _: (x, x + 0.4)},
        {"x0": (3, 3)},
    ],
    ids=["plain", "delay", "max_step", "gaps", "readbacks", "from outside"],
)
def test_it_follows_the_optimum_along_a_limit(measures, rig):
    runs = [run(measures, seed, **rig) for seed in SEEDS]
    late = np.array([each.outputs[60:] for each in runs])  # one standard error is passed on 16%
    assert np.mean(late > 0) < 0.2 and late.max() < 0.05
    errors = np.array([each.asks[100:] - along_the_wall(range(100, 200)) for each in runs])
    assert rms(errors) < (0.12 if measures == "value" else 0.05)
    assert all(not each.tracker.doubts and each.tracker.phase == "tracking" for each in runs)
    assert all(np.abs(np.diff(each.asks, axis=0)).max() <= rig.get("max_step", 9) for each in runs)


@BOTH
def test_each_ask_is_predicted_to_keep_the_margin(measures):
    def inside(tracker, step):
        if step > 20:
            assert tracker.outputs[0] + 2.9 * tracker.output_uncertainty[0] <= 0
            scores.append(
                (wall(tracker.ask(), step) - tracker.outputs) / tracker.output_uncertainty
            )

    scores = []
    runs = [run(measures, seed, margin=3, each=inside) for seed in SEEDS]
    assert 0.3 < rms(np.array(scores)) < 1.3
    assert np.mean([each.outputs[20:] > 0 for each in runs]) < 0.005


@BOTH
def test_a_curved_limit_and_a_lower_one(measures):
    bounds = {"radius": (None, 1.0), "gap": (0.3, 5)}
    for seed in SEEDS:
        found = run(measures, seed, 250, lambda x, k: [x @ x, x[0] - x[1]], output_bounds=bounds)
        corner = (np.sqrt(2 - 0.3**2) + np.array([0.3, -0.3])) / 2
        best = min([corner, centre(250) / np.linalg.norm(centre(250))], key=lambda x: x[1])
        assert np.allclose(found.tracker.best, best, atol=0.1) and not found.said


@BOTH
@pytest.mark.parametrize(
    ("rig", "least"),
    [
        ({"outputs": lambda x, k: [x[0], 1 - x[0]]}, 0.5),
        ({"outputs": lambda x, k: [-1, 3 + x[0]], "bounds": [(-1, 2), (None, None)]}, -1),
        ({"outputs": lambda x, k: [-1, 0.5]}, centre(200)[0]),
    ],
    ids=["contradictory", "beyond the bounds", "unaffected"],
)
def test_limits_that_cannot_be_kept_are_named_and_least_violated(measures, rig, least):
    bounds = {"heat": (None, 0), "loss": (None, 0)}
    runs = [run(measures, seed, output_bounds=bounds, **rig) for seed in SEEDS]
    assert all(any("loss" in doubt for doubt in each.tracker.doubts) for each in runs)
    assert np.median([np.abs(each.asks[150:, 0] - least) for each in runs]) < 0.25
    assert max(np.abs(each.asks).max() for each in runs) < 6


@BOTH
@pytest.mark.parametrize(
    "rig",
    [
        {"outputs": lambda x, k: wall(x, k) if k < 100 else [1.2 - NORMAL @ x]},
        {"outputs": lambda x, k: wall(x, k) if k < 100 else [x[0] - x[1] + 0.5]},
        {"outputs": lambda x, k: [0.3] if 80 < k < 140 else wall(x, k)},
        {"outputs": lambda x, k: [1e6] if k == 100 else wall(x, k)},
        {"late": 3},
    ],
    ids=["reversed", "turned", "stuck", "outlier", "unknown delay"],
)
def test_a_wrong_model_of_an_output_does_not_make_it_run_away(measures, rig):
    runs = [run(measures, seed, 340, **rig) for seed in SEEDS]
    assert max(np.abs(each.asks).max() for each in runs) < 7
    assert np.median([each.outputs[300:].max() for each in runs]) < 0.05


def test_an_output_that_is_never_measured_is_named_and_the_other_is_kept():
    bounds = {"wall": (None, 0), "heat": (None, 0)}
    found = run("gradient", 0, 80, lambda x, k: [*wall(x, k), np.nan], output_bounds=bounds)
    assert "no reading of heat" in found.said and found.outputs[30:, 0].max() < 0.02
    assert np.isinf(found.tracker.output_uncertainty).tolist() == [False, True]


@pytest.mark.parametrize(
    ("outputs", "words"),
    [
        (None, "without outputs"),
        ([1, 2, 3], "shape"),
        ({"a": 0}, "lacks 'b'"),
        ({"a": 0, "b": 0, "c": 0}, "'c', which is unknown"),
        (pd.Series({"b": 0, "A_": 0}), "'A_', which is unknown"),
        ([np.inf, 0], "outputs"),
        ("hot", "outputs"),
    ],
)
def test_bad_outputs_change_nothing(outputs, words):
    tracker = Tracker(QUADRATIC, [0, 0], output_bounds={"a": (0, 1), "b": (None, 2)})
    tracker.tell(tracker.ask() - 1, outputs={"b": 1, "a": 0.5})
    tracker.ask()
    before = tracker.to_json()
    with pytest.raises(DriftoptError, match=words):
        tracker.tell([0, 0], outputs=outputs)
    assert tracker.to_json() == before and tracker.outputs.tolist() == [0.5, 1]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("bounds", [(1, 0), (0, 1)]),
        ("bounds", [(0, 1)]),
        ("max_step", -1),
        ("output_bounds", {"a": (1, 0)}),
        ("output_bounds", {"b": (0, 1)}),
        ("output_bounds", [(0, 1), (0, 1)]),
        *((name, 1) for name in FIXED),
    ],
)
def test_a_refused_assignment_changes_nothing(name, value):
    tracker = Tracker(QUADRATIC, [0, 0], output_bounds={"a": (0, 1)})
    before = tracker.to_json()
    with pytest.raises(DriftoptError, match=name):
        setattr(tracker, name, value)
    assert tracker.to_json() == before


def test_bad_settings_and_changes_in_place_are_refused():
    for options in (
        {"margin": -1},
        {"margin": "1"},
        {"output_bounds": 3},
        {"output_bounds": {1: (0, 1)}},
    ):
        with pytest.raises(DriftoptError, match=next(iter(options))):
            Tracker(QUADRATIC, [0, 0], **options)
    with pytest.raises(DriftoptError, match="output_bounds"):
        Tracker(QUADRATIC, [0, 0]).tell([0, 0], x=[0, 0], outputs=[1])
    tracker = Tracker(QUADRATIC, [0, 0], [(0, 1)] * 2, max_step=1, output_bounds=Bounds([0, 0], 1))
    for view in (tracker.bounds, tracker.max_step, tracker.output_bounds):
        with pytest.raises(ValueError, match="read-only"):
            view[0] = 0


@BOTH
def test_bounds_apply_from_the_next_ask_and_a_frozen_variable_can_be_freed(measures):
    changes = {60: [(-1, 0.5), (None, None)], 120: [(0.2, 0.2), (None, None)], 220: None}

    def change(tracker, step):
        if step in changes:
            tracker.ask()
            tracker.bounds = changes[step]
            return Tracker.from_json(tracker.to_json())

    runs = [run(measures, seed, 300, None, each=change) for seed in SEEDS]
    asks, optimum = np.array([each.asks for each in runs]), np.array([*map(centre, range(300))])
    assert asks[:, 60:120, 0].max() <= 0.5 and np.all(asks[:, 120:220, 0] == 0.2)
    assert rms((asks - optimum)[:, 70:220, 1]) < 0.12 and rms((asks - optimum)[:, 250:]) < 0.12
    assert not any(each.said for each in runs)


def test_freezing_every_variable_is_no_fault():
    def change(tracker, step):
        if step in (40, 300):
            tracker.bounds = [(1, 1), (1, 1)] if step == 40 else None

    found = run("gradient", 0, 320, None, each=change)
    assert np.all(found.asks[40:300] == 1) and not found.said
    assert np.allclose(found.tracker.best, centre(320), atol=0.05)


def test_a_reading_belongs_to_the_point_that_was_asked_before_the_bounds_changed():
    trackers = [run("gradient", 0, 40, None).tracker for _ in range(2)]
    for tracker, first in zip(trackers, (True, False)):
        y = tracker.ask() - centre(40)
        if first:
            tracker.bounds = [(-1, 1), (-1, 1)]
        tracker.tell(y)
        tracker.bounds = [(-1, 1), (-1, 1)]
    assert np.allclose(trackers[0].best, trackers[1].best, atol=0.01)


def test_max_step_and_output_bounds_change_and_are_saved():
    def change(tracker, step):
        if step == 80:
            tracker.max_step, tracker.output_bounds = 0.05, [(None, -1)]
        return Tracker.from_json(tracker.to_json()) if resumed and step % 13 == 3 else None

    runs = []
    for resumed in (False, True):  # noqa: B007
        runs.append(run("gradient", 0, 160, each=change, gaps=0.1))
    asks, outputs = runs[0].asks, runs[0].outputs
    assert np.array_equal(asks, runs[1].asks) and np.abs(np.diff(asks[79:], axis=0)).max() <= 0.05
    assert np.all(np.abs(outputs[130:] + 1.02) < 0.05)
    assert runs[1].tracker.output_bounds.tolist() == [[-np.inf, -1]]


@BOTH
@pytest.mark.parametrize("offset", [0.5, -1.0])
def test_readbacks_with_an_offset_cost_little(measures, offset):
    def regret(offset):
        def actuator(x, past):
            return x, x + offset + 1e-3 * np.random.default_rng(len(past)).normal(size=2)

        runs = [run(measures, seed, 200, None, actuator=actuator) for seed in SEEDS]
        assert not any(each.said for each in runs)
        errors = np.array([each.asks - [*map(centre, range(200))] for each in runs])
        return np.array([rms(errors), rms(errors[:, 50:])]) ** 2

    assert np.all(regret(offset) < 1.5 * regret(0.0))


@pytest.mark.parametrize("offset", [1.5, -3])
def test_readbacks_that_are_too_far_off_are_named_and_ignored(offset):
    for seed in SEEDS:
        found = run("gradient", seed, 120, None, actuator=lambda x, _: (x, x + offset))
        assert "readbacks differ" in found.tracker.doubts[0] and np.abs(found.asks).max() < 12
        assert np.allclose(found.tracker.best, centre(120), atol=0.05)


@pytest.mark.parametrize("offset", [0.3, -0.5])
def test_an_offset_may_be_larger_than_max_step(offset):
    for seed in SEEDS:
        found = run("gradient", seed, 80, None, actuator=lambda x, _: (x, x + offset), max_step=0.2)
        assert np.allclose(found.asks[-1], centre(79), atol=0.05)
        assert np.abs(np.diff(found.asks, axis=0)).max() <= 0.2


@BOTH
def test_an_output_whose_sensor_dies_does_not_drive_the_rig_away(measures):
    for seed in SEEDS:
        found = run(measures, seed, 300, lambda x, k: wall(x, k) if k < 60 else [np.nan])
        assert "no reading of output 1" in found.tracker.doubts[0]
        assert np.abs(found.asks - along_the_wall(range(300)))[60:].max() < 1


@pytest.mark.filterwarnings("ignore::driftopt.FitWarning")
def test_outputs_can_be_added_just_before_a_test_ends():
    for seed in SEEDS:
        tracker, rng = Tracker(QUADRATIC, [0, 0], seed=seed), np.random.default_rng(seed)
        told, holding = [np.full(2, np.nan)] * 3, 0
        for step in range(120):
            holding += tracker.phase == "holding"
            if holding == 25:
                tracker.output_bounds = [(None, 99)]
            x = tracker.ask()
            told.append(reading("gradient", x, step, rng))
            tracker.tell(told.pop(0), outputs=[x[0]] if holding >= 25 else None)
        assert holding >= 25 and tracker.delay == 3


def test_equal_output_bounds_are_a_set_point():
    for seed in SEEDS:
        found = run("gradient", seed, output_bounds=[(0, 0)])
        assert rms(found.outputs[50:]) < 0.01 and not found.said


def test_a_radius_that_the_first_limits_shrank_is_named_when_they_widen():
    tracker = Tracker(QUADRATIC, [0, 0], max_step=0.001)
    assert not tracker.doubts
    tracker.max_step = None
    assert "was shrunk" in Tracker.from_json(tracker.to_json()).doubts[0]


@given(st.integers(0, 10_000))
def test_the_quadratic_programme_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    root, slope, normals = rng.normal(size=(5, 3)), rng.normal(size=3), rng.normal(size=(2, 3))
    H, excess, box = root.T @ root, -rng.uniform(0.05, 0.5, 2), np.outer([-1, 1], np.ones(3))
    ours = minimum(H, slope, np.zeros(3), Linearised(excess, normals, 0 * excess), box)[0]
    inside = {"type": "ineq", "fun": lambda d: -excess - normals @ d}
    peer = minimize(
        lambda d: d @ H @ d / 2 + slope @ d,
        np.zeros(3),
        bounds=box.T,
        constraints=inside,
        tol=1e-12,
    )
    assert np.allclose(ours, peer.x, atol=5e-3)


@pytest.mark.filterwarnings("ignore::driftopt.FitWarning")
@given(st.integers(0, 10_000), st.sampled_from(["gradient", "value"]))
def test_no_outputs_give_a_nan_or_a_forbidden_ask(seed, measures):
    rng, limits = np.random.default_rng(seed), [(None, 1), (-1, 1)]
    tracker = Tracker(QUADRATIC, [0, 0], [(-1, 2), (0, 3)], measures=measures, output_bounds=limits)
    sizes = rng.choice([0, 1e-200, 1e-20, 1, 1, 1e20, 1e139, np.nan], 3)
    for step in range(20):
        x = tracker.ask()
        assert np.all((x >= [-1, 0]) & (x <= [2, 3]))
        tracker.tell(
            reading(measures, x, step, rng), outputs=rng.choice(sizes, 2) * rng.normal(size=2)
        )
        said = [tracker.best, tracker.uncertainty, tracker.outputs, tracker.output_uncertainty]
        assert not np.isnan(said).any()
    assert Tracker.from_json(tracker.to_json()).summary() == tracker.summary()
