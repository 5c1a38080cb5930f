"""Tuning in hindsight. A grid of settings runs side by side on the very problem that is scored,
and is then refined around the best setting for each score."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from peers.screen import Screen
from problems.problem import Problem, Rig
from scoring import score, scores_of

# The next points (count, n), from the present ones, their readings and the number of past updates.
Update = Callable[[Array, Array, int], Array]


class Best(NamedTuple):
    """The least of one score, with the settings and the path (steps, n) that give it.

    `simulate` is the peer, as `tune` takes it.
    """

    score: float
    settings: dict[str, float]
    path: Array
    waits: bool = False
    simulate: Callable[..., Array] | None = None

    def transferred_to(self, problem: Problem) -> "Best":
        """The run on another problem with the same settings. Its score is the regret."""
        assert self.simulate, "only a peer that was tuned has settings to transfer"
        settings = {key: np.array([value]) for key, value in self.settings.items()}
        (path,) = self.simulate(Loop(problem, self.waits), **settings)
        return self._replace(score=score("regret", problem, path), path=path)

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
        """The paths (count, steps, n) of `count` settings side by side, within the bounds.

        If the sensor has faults, its readings pass a `Screen`.
        """
        problem, rig = self.problem, Rig(self.problem)
        hold = 1 + problem.delay if self.waits else 1
        x = np.tile(problem.x0, (count, 1))
        screen = Screen(problem.measures) if np.isnan(problem.noises).any() else None
        for step in range(problem.steps):
            reading = screen(rig.visit(x)) if screen else rig.visit(x)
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
                best[name] = Best(float(values[k]), chosen, paths[k].copy(), loop.waits, simulate)
        spacing /= side + 1
        centres = np.unique([list(each.settings.values()) for each in best.values()], axis=0)
        settings = np.vstack([centre * np.exp(offsets * spacing) for centre in centres])
    return best
