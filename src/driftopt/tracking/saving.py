"""The tracker's parts as plain data, and the migration of files of version 1."""

from dataclasses import fields, is_dataclass, replace
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from driftopt.drift.kalman import Gaussian
from driftopt.estimation.modes.structure import Structure
from driftopt.tracking.history import History
from driftopt.tracking.learner import Learner
from driftopt.tracking.modes import SPAN, Modes, shifted
from driftopt.tracking.policy import Policy

_SETTINGS = ("sensor", "tuning", "limits")  # rebuilt from the tracker's arguments


def plain(part: Any) -> Any:
    """A part's fields, and theirs in turn, without the settings that they share."""
    if isinstance(part, Structure):
        return part.to_dict()
    if is_dataclass(part):
        return {
            f.name: plain(getattr(part, f.name)) for f in fields(part) if f.name not in _SETTINGS
        }
    return [plain(item) for item in part] if isinstance(part, list) else part


def rebuilt(kind: Any, saved: Any, like: Policy) -> Any:
    """The part of this type that `plain` described, with the settings of `like`."""
    if isinstance(kind, UnionType) or type(None) in get_args(kind):
        return None if saved is None else rebuilt(get_args(kind)[0], saved, like)
    if kind is Structure:
        return Structure.from_dict(saved)
    if kind is Gaussian:
        return Gaussian(*(np.array(part, float) for part in saved))
    if get_origin(kind) is list:
        return [rebuilt(get_args(kind)[0], item, like) for item in saved]
    if isinstance(kind, type) and is_dataclass(kind):
        parts = {
            name: getattr(like, name) if name in _SETTINGS else rebuilt(own, saved[name], like)
            for name, own in get_type_hints(kind).items()
        }
        return kind(**parts)
    return kind(saved) if kind in (int, float, bool) else np.array(saved, float)


def from_version_1(state: dict[str, Any], like: Policy) -> tuple[Learner, Policy]:
    """Keep the history and any modes that led, and warm the ladder up on the old curvature."""
    sensor, tuning, old = like.sensor, like.tuning, state["learner"]
    predictors, count = old["predictors"], old["history"]["count"]
    x, y = (np.array(old["history"][key], float).reshape(-1, sensor.n) for key in "xy")
    empty = Learner.empty(sensor, tuning).history
    history = History.empty(max(len(empty.u), len(x)), sensor.n, sensor.channels)
    history.count = count - len(x)
    for step in range(history.count, count):
        history.append(sensor.coordinates(x[step % len(x)]), y[step % len(x)] * sensor.units)
    learner = Learner(sensor, tuning, history, epoch=old["schedule"]["epoch"])
    learner = replace(learner, changes=old["changes"], outliers=old["gate"]["outliers"])
    best = sensor.coordinates(np.array(state["steering"]["best"], float))
    reached = history.latest(1)[1][0] if count else best
    modes, follower = predictors["modes"], predictors["follower"]
    if modes and (not follower or predictors["lead"] > 0):
        kept = _modes(modes, count, reached, like)
        learner = replace(learner, modes=kept, lead=tuning.decisive, proved=kept.variance)
    else:
        learner.restart(follower and np.array(follower["z"], float))
    stride, ready = max(state["steering"]["strides"]) / sensor.radius[0], bool(modes or follower)
    policy = replace(like, best=best, home=best, reached=reached, stride=stride, settled=ready)
    return learner, replace(policy, holding=state["steering"]["holding"])


def _modes(old: dict[str, Any], step: int, centre: Any, like: Policy) -> Modes:
    """The old filter, with its pending correction applied and its anchor moved to this step."""
    structure, radius = Structure.from_dict(old["structure"]), like.sensor.radius[0]
    amplitudes, weights = (np.array(old[key], float) for key in ("amplitudes", "weights"))
    both, count = np.column_stack([old["correction"], old["root"]]), len(amplitudes)
    amplitudes, both = shifted(
        structure, amplitudes, both, (step - old["anchor"]) / old["tick"], SPAN
    )
    exponents = structure.exponents.copy()
    exponents.view(float)[structure.free] += both[count:, 0]
    parts = structure.moved_to(exponents), amplitudes + both[:count, 0], both[:, 1:] / radius
    timing: Any = step, old["tick"], old["variance"] * radius**2, centre, old["seen"] + 8, np.inf
    return Modes(like.sensor, like.tuning, *parts, weights, *timing)
