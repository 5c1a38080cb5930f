"""Tuning in hindsight. A grid of settings runs side by side on the very problem that is scored,
and is then refined around the best setting for each score."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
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

    @property
    def note(self) -> str:
        return ", ".join(f"{key.replace('_', ' ')} {x:.3g}" for key, x in self.settings.items())


@dataclass(frozen=True)
class Loop:
    """A peer's feedback loop on a problem."""

    problem: Problem

    @np.errstate(all="ignore")
    def run(self, count: int, update: Update) -> Array:
        """The paths (count, steps, n) of `count` settings side by side, within the bounds."""
        problem, rig = self.problem, Rig(self.problem)
        lower, upper, bounded = problem.lower, problem.upper, problem.is_bounded
        x = np.tile(problem.x0, (count, 1))
        for step in range(problem.steps):
            x = update(x, rig.visit(x), step)
            if bounded:
                x = np.minimum(np.maximum(x, lower), upper)
        return np.array(rig.points).swapaxes(0, 1)


def tune(
    problem: Problem,
    simulate: Callable[..., Array],
    axes: dict[str, Array],
    scores: tuple[str, ...],
    refinements: int = 1,
) -> dict[str, Best]:
    """`simulate(loop, **settings)` maps settings, each (count,), to paths (count, steps, n).

    Each axis is geometric. A refinement spans the cells next to each score's best setting.
    """
    settings = np.array(list(product(*axes.values())))
    spacing = np.log([axis[1] / axis[0] for axis in axes.values()])
    side = 8 if len(axes) == 1 else 2  # points on either side of the best
    offsets = np.array(list(product(np.arange(-side, side + 1), repeat=len(axes))))
    best: dict[str, Best] = {}
    for _ in range(1 + refinements):
        paths = simulate(Loop(problem), **dict(zip(axes, settings.T)))
        for name, values in scores_of(scores, problem, paths).items():
            k = int(values.argmin())
            if name not in best or values[k] < best[name].score:
                chosen = dict(zip(axes, settings[k].tolist()))
                best[name] = Best(float(values[k]), chosen, paths[k].copy())
        spacing /= side + 1
        centres = np.unique([list(each.settings.values()) for each in best.values()], axis=0)
        settings = np.vstack([centre * np.exp(offsets * spacing) for centre in centres])
    return best
