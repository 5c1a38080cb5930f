"""Tuning in hindsight. A grid of settings runs side by side on the very problem that is scored,
and is then refined around the best setting for each score."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from problems.problem import Problem, Rig
from scoring import scores_of

# The next points (count, n), from the present ones, their readings and the number of past updates.
Update = Callable[[Array, Array, int], Array]


class Best(NamedTuple):
    """The least of one score, with the settings and the path (steps, n) that give it."""

    score: float
    settings: dict[str, float]
    path: Array
    waits: bool = False

    @property
    def note(self) -> str:
        words = [f"{key.replace('_', ' ')} {x:.3g}" for key, x in self.settings.items()]
        return ", ".join(words + ["waits for each reading"] * self.waits)


@dataclass(frozen=True)
class Loop:
    """A peer's feedback loop. One that `waits` holds each point until its reading has come."""

    problem: Problem
    waits: bool = False

    @property
    def lag(self) -> int:
        """How many updates ago the point of a reading was chosen, beyond the usual one."""
        return 0 if self.waits else self.problem.delay

    @np.errstate(all="ignore")
    def run(self, count: int, update: Update) -> Array:
        """The paths (count, steps, n) of `count` settings side by side, within the bounds."""
        problem, rig = self.problem, Rig(self.problem)
        hold = 1 + problem.delay if self.waits else 1
        x = np.tile(problem.x0, (count, 1))
        for step in range(problem.steps):
            reading = rig.visit(x)
            if (step + 1) % hold == 0:
                x = problem.clip(update(x, reading, step // hold))
        return np.array(rig.points).swapaxes(0, 1)


def tune(
    problem: Problem,
    simulate: Callable[..., Array],
    axes: dict[str, Array],
    scores: tuple[str, ...],
    refinements: int = 1,
) -> dict[str, Best]:
    """`simulate(loop, **settings)` maps settings, each (count,), to paths (count, steps, n).

    Each axis is geometric. With a delay, the peer is tuned both waiting and not waiting.
    """
    loops = [Loop(problem), Loop(problem, waits=True)] if problem.delay else [Loop(problem)]
    found = [_search(loop, simulate, axes, scores, refinements) for loop in loops]
    return {name: min((each[name] for each in found), key=attrgetter("score")) for name in scores}


def untuned(problem: Problem, path: Array, scores: tuple[str, ...]) -> dict[str, Best]:
    """What `tune` gives, for a method that has no settings to tune."""
    found = scores_of(scores, problem, path)
    return {name: Best(float(value), {}, path) for name, value in found.items()}


def _search(
    loop: Loop,
    simulate: Callable[..., Array],
    axes: dict[str, Array],
    scores: tuple[str, ...],
    refinements: int,
) -> dict[str, Best]:
    """The whole grid, and then finer ones over the cells next to each score's best setting."""
    settings = np.array(list(product(*axes.values())))
    spacing = np.log([axis[1] / axis[0] for axis in axes.values()])
    side = {1: 8, 2: 2}.get(len(axes), 1)  # points on either side of the best
    offsets = np.array(list(product(np.arange(-side, side + 1), repeat=len(axes))))
    best: dict[str, Best] = {}
    for _ in range(1 + refinements):
        paths = simulate(loop, **dict(zip(axes, settings.T)))
        for name, values in scores_of(scores, loop.problem, paths).items():
            k = int(values.argmin())
            if name not in best or values[k] < best[name].score:
                chosen = dict(zip(axes, settings[k].tolist()))
                best[name] = Best(float(values[k]), chosen, paths[k].copy(), loop.waits)
        spacing /= side + 1
        centres = np.unique([list(each.settings.values()) for each in best.values()], axis=0)
        settings = np.vstack([centre * np.exp(offsets * spacing) for centre in centres])
    return best
