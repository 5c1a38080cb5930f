"""A tracker's state in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from driftopt.tracking.tracker import Tracker


def summary(tracker: Tracker) -> str:
    loop, learner = tracker._loop, tracker._loop.learner
    lines = [
        f"Tracker at step {tracker.steps:,}: {tracker.phase}; {learner.changes:,} changes, "
        f"{learner.outliers:,} outliers and {loop.misses:,} misses seen",
        f"The {'maximum' if tracker.maximize else 'minimum'}, from {tracker.measures}s"
        + (f" with a delay of {tracker.delay}:" if tracker.delay else ":"),
    ]
    stopped = loop.actuators.stopped(loop.policy.best)
    notes = [", where its actuator stops" if stop else "" for stop in stopped]
    for axis in np.flatnonzero(loop.state.anchor.effect < 0):
        notes[axis] += ", which has shown no effect"
    for name, x, error, note in zip(
        tracker.cost.variables, tracker.best, tracker.uncertainty, notes
    ):
        lines.append(f"  {name} = {x:.6g} ± {error:.2g}{note}")
    if bounds := tracker._output_bounds:
        lines.append("The outputs at the next ask:")
        for name, c, error, (low, high) in zip(
            bounds.labels, *tracker._predicted_outputs(), bounds.box.T
        ):
            lines.append(f"  {name} = {c:.6g} ± {error:.2g}, to be within [{low:.6g}, {high:.6g}]")
    if model := tracker.model:
        lines.append(model.summary("steps"))
    elif learner.gated_filter:
        lines.append("No modes predict best: the drift is followed as a random process")
    return "\n".join(lines + [f"Doubt: {doubt}" for doubt in tracker.doubts])
