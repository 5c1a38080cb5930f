"""The troubles of real hardware, each as a rig, and the problem on which they are tried.

The tracker is told of none of them. Those that pass last for the fourth seventh of the run, and
those that begin in mid-run begin with that seventh.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from driftopt.arrays import Array
from problems.family import SHAPES, VALUE_PACE, curvature_root, phases
from problems.problem import Problem, Rig, gaussian_noises

STEPS = 700
_NOISE = 3e-3
_EDGE = 0.3  # of the failing region; the optimum's first variable goes beyond it and comes back
_PENALTY, _PENALISED_SHARE = 100.0, 0.2
_RESOLUTION = 0.05
_SLEW, _PLAY = 0.15, 0.2  # radii


def drifting_well(seed: int, measures: str, steps: int = STEPS) -> Problem:
    """A well in two or three variables, whose centre moves on two tones within one radius of 0.

    It is flat far out, so a tracker that strays gets no help in coming back. The last two sevenths
    of the steps are late.
    """
    rng, n, shape = np.random.default_rng([seed, 4]), 2 + seed % 2, SHAPES["well"]
    rates = rng.uniform(0.05, 0.1, 2) * (VALUE_PACE if measures == "value" else 1)
    first, second = (np.sin(w * np.arange(steps)[:, None] + phases(rng, n)) for w in rates)
    optimum = (0.8 * first + 0.2 * second) / np.sqrt(n)
    root = curvature_root(rng, rng.uniform(0.7, 2, n))
    return Problem(
        title=f"drifting well, n = {n}",
        value=lambda x, step: shape.value(x - optimum[step], root),
        slope=lambda x, step: shape.slope(x - optimum[step], root),
        optimum=optimum,
        noises=gaussian_noises(_NOISE, seed, measures, optimum),
        scored_from=steps * 5 // 7,
        measures=measures,
        seed=seed,
        guided=True,
    )


def _in_outage(problem: Problem, step: int) -> bool:
    return 7 * step // problem.steps == 3


def _has_begun(problem: Problem, step: int) -> bool:
    return 7 * step // problem.steps >= 3


def _late_readings(delay: int, problem: Problem) -> Rig:
    return Rig(replace(problem, delay=delay))


class DelayBegins(Rig):
    """From mid-run on, each reading comes two steps late."""

    def visit(self, x: Array) -> Array:
        reading = super().visit(x)
        return self.readings[-3] if _has_begun(self.problem, len(self.points) - 1) else reading


class SlowMeter(Rig):
    """The meter refreshes on every second step."""

    def read(self, x: Array, step: int) -> Array:
        return self.readings[-1] if step % 2 else super().read(x, step)


class SlewLimit(Rig):
    def reach(self, x: Array, step: int) -> Array:
        last = self.points[-1] if step else x
        return np.clip(x, last - _SLEW, last + _SLEW)


class Backlash(Rig):
    def reach(self, x: Array, step: int) -> Array:
        return np.clip(self.points[-1] if step else x, x - _PLAY / 2, x + _PLAY / 2)


class FrozenSensor(Rig):
    """For a while, the last reading is repeated."""

    def read(self, x: Array, step: int) -> Array:
        return self.readings[-1] if _in_outage(self.problem, step) else super().read(x, step)


class DeadActuator(Rig):
    """For a while, the first variable stays where it is, and nothing reads that back."""

    def reach(self, x: Array, step: int) -> Array:
        return np.append(self.points[-1][0], x[1:]) if _in_outage(self.problem, step) else x


class NoSignal(Rig):
    """For a while, the reading is only noise."""

    def read(self, x: Array, step: int) -> Array:
        return (
            self.problem.noises[step] if _in_outage(self.problem, step) else super().read(x, step)
        )


class WrongSign(Rig):
    def read(self, x: Array, step: int) -> Array:
        return -super().read(x, step)


class SignFlips(Rig):
    def read(self, x: Array, step: int) -> Array:
        return super().read(x, step) * (-1 if _has_begun(self.problem, step) else 1)


class FailingRegion(Rig):
    """There is no reading while the first variable is beyond an edge."""

    def read(self, x: Array, step: int) -> Array:
        return super().read(x, step) + (np.nan if x[0] > _EDGE else 0.0)


class Penalties(Rig):
    """Some evaluations fail at random, and are given a large constant in place of a reading."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        draws = np.random.default_rng([problem.seed, 5]).random(problem.steps)
        self._fails = draws < _PENALISED_SHARE

    def read(self, x: Array, step: int) -> Array:
        reading = super().read(x, step)
        return np.full_like(reading, _PENALTY) if self._fails[step] else reading


class Rounding(Rig):
    def read(self, x: Array, step: int) -> Array:
        return _RESOLUTION * np.round(super().read(x, step) / _RESOLUTION)


TROUBLES: dict[str, Callable[[Problem], Rig]] = {
    "none": Rig,
    "delay of 1": partial(_late_readings, 1),
    "delay of 3": partial(_late_readings, 3),
    "delay of 7": partial(_late_readings, 7),
    "delay begins": DelayBegins,
    "slow meter": SlowMeter,
    "slew limit": SlewLimit,
    "backlash": Backlash,
    "frozen sensor": FrozenSensor,
    "dead actuator": DeadActuator,
    "no signal": NoSignal,
    "wrong sign": WrongSign,
    "sign flips": SignFlips,
    "failing region": FailingRegion,
    "penalties": Penalties,
    "rounding": Rounding,
}
