"""Open a tracker that an earlier release saved.

Each format has a reader that finds the same few facts in it, and one replay of the history rebuilds
the filters from those.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from driftopt import storage
from driftopt.arrays import Array
from driftopt.estimation.online import ModeEstimate
from driftopt.tracking.control.limits import EVERYWHERE, UNLIMITED, box_or_none
from driftopt.tracking.loop import Loop
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.modes import Modes
from driftopt.tracking.supervision.anchor import Anchor
from driftopt.tracking.supervision.edge import FailureEdge
from driftopt.tracking.supervision.following import Following
from driftopt.tracking.supervision.screening import Screen
from driftopt.tracking.supervision.testing import Testing, Trouble
from driftopt.tracking.supervision.timing import Timing


class Past(NamedTuple):
    """What an older tracker knew, in the tracker's coordinates.

    `u` and `y` are rings that end after so many `steps`, and `suspect` marks their outliers.
    `z` (p,) holds the curvature, if it had one yet. `stops` is the box of the actuators' stops.
    Its `modes` are kept if they have today's form, and are otherwise fitted again.
    """

    u: Array
    y: Array
    suspect: Array
    steps: int
    epoch: int
    z: Array | None
    had_modes: bool
    best: Array
    recent_move: float
    settled: bool
    stops: Array | None
    changes: int
    outliers: int
    modes: Modes | None = None


def arguments_of(state: dict[str, Any]) -> dict[str, Any]:
    """The tracker's arguments in a saved state of any version."""
    if "settings" in state:
        given = state["settings"]
    else:
        given = {key: state[key] for key in ("bounds", "probe_radius", "seed")}
        given["x0"] = state["point"]
    return given | {"seed": int(given["seed"])}


def replay(state: dict[str, Any], loop: Loop) -> None:
    """Bring a new loop to where an older tracker's state had got."""
    read = (
        _versions_3_to_5 if "loop" in state else _version_2 if "settings" in state else _version_1
    )
    past, learner, policy = read(state, loop.sensor), loop.learner, loop.policy
    history = learner.history
    history.count = max(past.steps - len(past.u), 0)
    for step in range(history.count, past.steps):
        slot = step % len(past.u)
        history.append(past.u[slot], past.y[slot])
        if past.suspect[slot]:
            history.suspect_last()

    policy.best, policy.recent_move, loop.edge.good = past.best, past.recent_move, past.best
    policy.point = loop.sensor.features.coordinates(np.array(state["point"], float))
    if past.stops is not None:  # older boxes hold the bounds too
        is_stop = np.abs(past.stops - loop.limits.bounds) > 0
        is_stop &= np.abs(past.stops) < UNLIMITED
        loop.actuators.stops = box_or_none(np.where(is_stop, past.stops, EVERYWHERE))
    anchor = replace(Anchor.at(past.best), confirmed=past.settled)
    loop.state = Following(loop.sensor, loop.limits, anchor, answered=past.settled)
    if "loop" in state:
        _carry_findings(state["loop"], loop)

    learner.epoch, learner.changes, learner.outliers = past.epoch, past.changes, past.outliers
    if isinstance(loop.state, Following):
        learner.resume(past.z, past.had_modes, past.modes)


def _carry_findings(old: dict[str, Any], loop: Loop) -> None:
    """Since version 3 a tracker has known its timing and the rig's faults, and could be holding."""
    supervisor, test = old["supervisor"], old["supervisor"]["test"]
    loop.timing = storage.restored(Timing, old["timing"])
    loop.screen = storage.restored(Screen, old["screen"])
    loop.edge = storage.restored(FailureEdge, supervisor["edge"])
    loop.misses, loop.last_penalty = old["misses"], old["last_penalty"]
    loop.explored, loop.learner.least_noise = old["explored"], loop.screen.rounding
    loop.learner.last_change = old["learner"]["last_change"]
    anchor = loop.state.anchor = Anchor(
        point=np.array(supervisor["anchor"]["point"], float),
        held=np.array(supervisor["silent"], float),
        effect=1.0 * (np.array(supervisor["checks"]["measured"], float) > 0),
        reach=supervisor["anchor"]["reach"],
        confirmed=loop.state.anchor.confirmed,
    )
    if test:
        centre = np.array(test["centre"], float)
        loop.state = Testing(
            loop.sensor, loop.limits, loop.given_delay, anchor, centre, anchor.held
        )
        loop.state.trouble = Trouble(test["trouble"].replace("noise", "no response"))
    if supervisor["sign"]["wrong"]:
        loop.state.trouble = Trouble.CONCAVE


def _versions_3_to_5(state: dict[str, Any], sensor: MeasurementModel) -> Past:
    learner, policy, supervisor = (
        state["loop"][key] for key in ("learner", "policy", "supervisor")
    )
    history, standing, z = learner["history"], supervisor.get("standing", supervisor), None
    had_modes = bool(learner["modes"] and learner["contest"]["advantage"] > 0)
    modes = storage.restored(Modes, learner["modes"], sensor=sensor) if had_modes else None
    if modes:
        z = modes.z(history["count"])
    elif learner["gated_filter"]:
        z = np.array(learner["gated_filter"]["filter"]["curvature"]["posterior"][0], float)[:, 0]
    stops = policy["stops"]["box"]
    return Past(
        u=np.array(history["u"], float),
        y=np.array(history["y"], float),
        suspect=np.array(history["suspect"], float),
        steps=history["count"],
        epoch=learner["epoch"],
        z=z,
        had_modes=had_modes,
        best=np.array(policy["best"], float),
        recent_move=policy["recent_move"],
        settled=standing["answered"] or standing["convex"],
        stops=None if stops is None else np.array(stops, float),
        changes=learner["changes"],
        outliers=learner["outliers"],
        modes=modes if sensor.features.centre is None else None,  # they were not centred
    )


def _version_1(state: dict[str, Any], sensor: MeasurementModel) -> Past:
    learner, steering, features = state["learner"], state["steering"], sensor.features
    predictors = learner["predictors"]
    x, y = (np.array(learner["history"][key], float).reshape(-1, sensor.n) for key in "xy")
    ready = bool(predictors["modes"] or predictors["follower"])
    return Past(
        u=features.coordinates(x),
        y=y * sensor.units,
        suspect=np.zeros(len(x)),
        steps=learner["history"]["count"],
        epoch=learner["schedule"]["epoch"],
        z=np.array(predictors["z"], float) if ready else None,
        had_modes=bool(
            predictors["modes"] and (not predictors["follower"] or predictors["lead"] > 0)
        ),
        best=features.coordinates(np.array(steering["best"], float)),
        recent_move=max(steering["strides"]) / features.radius[0],
        settled=ready,
        stops=None,
        changes=learner["changes"],
        outliers=learner["gate"]["outliers"],
    )


def _version_2(state: dict[str, Any], sensor: MeasurementModel) -> Past:
    learner, policy, z = state["learner"], state["policy"], None
    history, modes = learner["history"], learner["modes"]
    had_modes = bool(modes and learner["lead"] > 0)
    if had_modes:
        z = ModeEstimate.first_parameters(modes["structure"], modes["amplitudes"])
        z = z[: sensor.features.p]
    elif learner["gate"]:
        z = np.array(learner["gate"]["mixture"]["curvature"][0], float)[:, 0]
    return Past(
        u=np.array(history["u"], float),
        y=np.array(history["y"], float),
        suspect=np.array(history["aside"], float),
        steps=history["count"],
        epoch=learner["epoch"],
        z=z,
        had_modes=had_modes,
        best=np.array(policy["best"], float),
        recent_move=policy["stride"],
        settled=policy["settled"],
        stops=None if policy["stops"] is None else np.array(policy["stops"], float),
        changes=learner["changes"],
        outliers=learner["outliers"],
    )
