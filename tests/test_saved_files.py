"""Files of every released format version open whole. Never regenerate them: add new ones."""

import json

import numpy as np
import pytest

from driftopt import Tracker, load_model
from support import ROOT

SAVED = ROOT / "tests" / "saved"


@pytest.mark.parametrize("name", ["modal_model_v1", "paper_model_v1"])
def test_models(name):
    model, t = load_model(SAVED / f"{name}.json"), np.arange(50)
    assert np.allclose(model.predict(t), np.column_stack([-3 * (-0.95) ** t, 0.99**t]))


@pytest.mark.parametrize(
    ("name", "error"), [("tracker_v1", 1e-9), ("tracker_following_v1", 1e-2), ("tracker_v2", 1e-2)]
)
def test_trackers_carry_on(name, error):
    tracker = Tracker.load(SAVED / f"{name}.json")
    old = json.loads((SAVED / f"{name}.json").read_text())["state"]
    assert tracker.ask().tolist() == old["point"] and tracker.phase == "tracking"
    history = json.loads(tracker.to_json())["state"]["loop"]["learner"]["history"]
    old_history = old.get("loop", old)["learner"]["history"]
    assert tracker.steps == history["count"] == old_history["count"]
    assert history["y"][: tracker.steps] == old_history["y"][: tracker.steps]
    for step in range(tracker.steps, tracker.steps + 30):
        miss = tracker.ask() - np.sin(0.1 * step)
        assert abs(miss) < error
        tracker.tell(2 * miss)


def test_exact_modes_of_values_are_found_again_in_the_history():
    tracker, H = Tracker.load(SAVED / "tracker_values_v2.json"), np.array([[2, 0.5], [0.5, 1]])
    for step in range(400, 430):
        miss = tracker.ask() - np.sin(0.02 * step + np.array([0, 1]))
        assert np.abs(miss).max() < 1e-9
        tracker.tell(miss @ H @ miss / 2)


def test_a_tracker_of_version_3_keeps_the_delay_that_it_found():
    tracker = Tracker.load(SAVED / "tracker_v3.json")
    assert tracker.steps == 120 and tracker.delay == 1 and "delay" in tracker.doubts[0]
    late = np.nan
    for step in range(120, 150):
        miss = tracker.ask() - np.sin(0.1 * step)
        assert abs(miss) < 1e-2
        tracker.tell(late)
        late = 2 * miss


@pytest.mark.parametrize("version", [3, 4, 5])
def test_a_tracker_that_was_holding_goes_on_when_its_sensor_thaws(version):
    tracker = Tracker.load(SAVED / f"tracker_holding_v{version}.json")
    assert tracker.steps == 130 and tracker.phase == "holding"
    assert "no response" in tracker.doubts[0]
    for step in range(130, 230):
        miss = tracker.ask() - np.sin(0.05 * step)
        tracker.tell(2 * miss)
    assert abs(miss) < 1e-2 and tracker.phase == "tracking" and tracker.doubts == []


def test_a_tracker_of_version_3_goes_on_with_its_filter_bank():
    tracker = Tracker.load(SAVED / "tracker_following_v3.json")
    assert tracker.steps == 60 and tracker.model is None
    for step in range(60, 90):
        miss = tracker.ask() - np.sin(0.1 * step)
        assert abs(miss) < 1e-2 and tracker.phase == "tracking"
        tracker.tell(2 * miss)


def test_a_tracker_of_version_5_goes_on_with_its_delay_from_values():
    tracker, rng = Tracker.load(SAVED / "tracker_values_v5.json"), np.random.default_rng(1)
    assert tracker.steps == 90 and tracker.delay == 2 and tracker.phase == "tracking"
    late = [np.nan] * 2
    for step in range(90, 120):
        late.append(float((tracker.ask()[0] - np.sin(0.02 * step)) ** 2 + 1e-3 * rng.normal()))
        assert abs(tracker.best - np.sin(0.02 * step)) < 0.15
        tracker.tell(late.pop(0))


def test_a_tracker_of_version_6_keeps_its_limits():
    tracker = Tracker.load(SAVED / "tracker_outputs_v6.json")
    assert tracker.bounds.tolist() == [[-1, 1]] and tracker.output_bounds["heat"][1] == 0.5
    for _ in range(20):
        x = tracker.ask()
        assert 0.45 < x < 0.505
        tracker.tell(x - 2, outputs={"heat": x[0]})
