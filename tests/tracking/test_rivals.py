"""From values, the first moves show a delay or a lag, so no hold is needed to find it."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from closed_loop import advance, track, tracker_for
from driftopt import Tracker
from problems.troubles import TROUBLES, drifting_well
from rigs import Lagging

SEEDS = range(6)


def short_well(seed):
    problem = drifting_well(seed, "value")
    return replace(problem, optimum=problem.optimum[:70])


def without_holding(make_rig):
    """The trackers that got through the first steps on such a rig with the feedback on."""
    for seed in SEEDS:
        problem = short_well(seed)
        tracker = tracker_for(problem, seed, modes=False)
        if "holding" not in track(problem, tracker, make_rig(problem)).phases:
            yield tracker


@pytest.mark.parametrize("delay", [1, 3])
def test_a_delay_is_found_with_the_feedback_on(delay):
    trackers = list(without_holding(TROUBLES[f"delay of {delay}"]))
    assert len(trackers) > len(SEEDS) / 2
    assert all(t.delay == delay and f"delay of {delay}" in t.doubts[0] for t in trackers)


def test_a_lag_is_found_with_the_feedback_on():
    said = [" ".join(tracker.doubts) for tracker in without_holding(partial(Lagging, lag=0.8))]
    assert sum("lags its asks" in words for words in said) > len(SEEDS) / 2
    assert not any("delay" in words for words in said)


@pytest.mark.parametrize("seed", SEEDS)
def test_on_a_prompt_rig_the_rivals_change_nothing(seed, monkeypatch):
    problem = short_well(seed)
    with_rivals = track(problem, tracker_for(problem, seed))
    monkeypatch.setattr(Tracker, "tuning", replace(Tracker.tuning, rival_timings=False))
    assert np.array_equal(with_rivals.path, track(problem, tracker_for(problem, seed)).path)


@pytest.mark.parametrize("bad", range(4))
@pytest.mark.parametrize("size", [-5, 200])
def test_an_outlier_among_the_first_readings_is_not_taken_for_a_timing(bad, size):
    problem = short_well(bad)
    problem.noises[bad] += size
    assert not track(problem, tracker_for(problem, bad)).warnings


@pytest.mark.filterwarnings("ignore::driftopt.FitWarning")
def test_a_tracker_that_is_saved_among_rivals_resumes_with_the_same_asks():
    delays = []
    for seed in range(3):
        problem = short_well(seed)
        steady, resumed = (tracker_for(problem, seed, modes=False) for _ in range(2))
        rigs = [TROUBLES["delay of 1"](problem) for _ in range(2)]
        for step in range(30):
            advance(steady, rigs[0])
            advance(resumed, rigs[1])
            if step % 5 == 0:
                resumed = Tracker.from_json(resumed.to_json())
        assert np.array_equal(rigs[0].points, rigs[1].points)
        assert resumed.to_json() == steady.to_json()
        delays.append(resumed.delay)
    assert 1 in delays  # sooner than a response test could have found it
