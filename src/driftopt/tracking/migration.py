"""Open a tracker that an earlier release saved.

Versions 1 and 2 had other filters. Each has a reader that finds the same few facts in it, and one
replay of the history rebuilds the filters from those. Later versions differ only in fields.
"""

from typing import Any, NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.online import ModeEstimate
from driftopt.tracking.control.limits import box_or_none
from driftopt.tracking.loop import Loop
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.supervision.rivals import Rivals


class Past(NamedTuple):
    """What an older tracker knew, in the tracker's coordinates.

    `u` and `y` are rings that end after so many `steps`, and `suspect` marks their outliers.
    `z` (p,) holds the curvature, if it had one yet. `stops` is the box of the actuators' stops.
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


def arguments_of(state: dict[str, Any]) -> dict[str, Any]:
    """The tracker's arguments in a saved state of any version."""
    if "settings" in state:
        given = state["settings"]
    else:
        given = {key: state[key] for key in ("bounds", "probe_radius", "seed")}
        given["x0"] = state["point"]
    return given | {"seed": int(given["seed"])}


def upgraded(loop: dict[str, Any]) -> dict[str, Any]:
    """The fields of a saved loop of version 3 or later, as the present version has them.

    Fields that it lacked start from their defaults.
    """
    if "standing" in loop["supervisor"]:
        return loop
    supervisor = dict(loop["supervisor"])
    del supervisor["whiteness"], supervisor["correlated"]
    standing = {key: supervisor.pop(key) for key in ("answered", "convex", "unverified", "rough")}
    due = supervisor.pop("second_opinion")
    supervisor |= {
        "standing": standing,
        "rise": {},
        "sign": supervisor["sign"] | {"bracketed": standing["answered"]},
        "anchor": supervisor["anchor"] | {"last": loop["policy"]["best"]},
        "checks": supervisor["checks"] | {"due": [] if due is None else [due]},
    }
    return loop | {"supervisor": supervisor}


def replay(state: dict[str, Any], loop: Loop) -> None:
    """Bring a new loop to where an older tracker's state had got."""
    read = _version_2 if "settings" in state else _version_1
    past, learner = read(state, loop.sensor), loop.learner
    history = learner.history
    history.count = max(past.steps - len(past.u), 0)
    for step in range(history.count, past.steps):
        slot = step % len(past.u)
        history.append(past.u[slot], past.y[slot])
        if past.suspect[slot]:
            history.suspect_last()

    learner.epoch, learner.changes, learner.outliers = past.epoch, past.changes, past.outliers
    learner.resume(past.z, past.had_modes)

    loop.rivals = Rivals()
    policy, supervisor = loop.policy, loop.supervisor
    policy.best, policy.recent_move = past.best, past.recent_move
    policy.point = loop.sensor.features.coordinates(np.array(state["point"], float))
    policy.stops.reached = history.latest(1).u[0] if past.steps else past.best
    if past.stops is not None:
        policy.stops.box = box_or_none(past.stops)
    supervisor.follow(past.best)
    supervisor.edge.good, supervisor.standing.answered = past.best, past.settled
    if past.settled:
        supervisor.descent.end()
        supervisor.sign.bracketed = True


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
