"""The random part of a model: what the modes leave, carried on from the end of the log."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from driftopt import storage
from driftopt.arrays import Array
from driftopt.estimation.log import Log
from driftopt.estimation.modes.measurements import Clock
from driftopt.estimation.stochastic.fit import sources
from driftopt.estimation.stochastic.forecast import series_at
from driftopt.estimation.stochastic.search import RECENT
from driftopt.estimation.stochastic.smoother import RandomDrift, Rows, Smoother
from driftopt.estimation.stochastic.stationary import poles
from driftopt.estimation.summary import listed
from driftopt.problem.cost import Cost

_NAMED = 0.02  # of the largest share of the shocks
_DESCRIBED = 3  # of the slowest poles
_USEFUL = 0.7  # error over the drift's spread, at which half of its variance is still foreseen


@dataclass(frozen=True)
class RandomPart:
    """`drift` is in the user's units, on the model's clock, with weights of 1/noise.

    `changes` (count, 1 or r, k) are the error of its partials. `inflation` multiplies its standard
    errors where the end of the log was livelier than the rest. If it has jumped it may again,
    so each step past the log adds `leaps`² (P,) to the parameters' variances.
    """

    log: Log
    drift: RandomDrift
    changes: Array
    inflation: float
    leaps: Array

    @property
    def exponents(self) -> Array:
        """The logarithms of its poles, per step of the clock."""
        return np.log(poles(self.drift.partials) + 1e-300) / self.drift.step

    def rows(self, clock: Clock) -> Rows:
        """The log, with y as the only column."""
        sample, channel = np.nonzero(self.log.measured)
        seen = sources(self.log.C[sample, channel], channel, self.log.y.shape[1])
        return Rows(clock.steps(self.log.t)[sample], channel, seen, self.log.y[sample, channel])

    def at(self, smoother: Smoother, s: Array, errors: bool) -> tuple[Array, Array]:
        """Its share of the parameters (len(s), P), and of their error factor (len(s), P, ·).

        Its first columns add to those of the modes' `errors`: what a wrong mode adds to the log,
        the random part takes back.
        """
        loadings = self.drift.loadings[: -len(self.drift.weights)]
        mean, cov = series_at(smoother, s, self.changes[: None if errors else 0])
        variances, directions = np.linalg.eigh(np.nan_to_num(cov))
        root = self.inflation * directions * np.sqrt(np.maximum(variances, 0))[:, None]
        own = loadings @ np.concatenate([-mean[..., :-1], root], axis=-1)
        ahead = np.sqrt(np.maximum(s - smoother.lattice.ends[-1], 0))[:, None, None]
        jumps = ahead * np.diag(self.leaps)[:, self.leaps > 0]
        return mean[..., -1] @ loadings.T, np.concatenate([own, jumps], axis=-1)

    def findings(
        self,
        mean: Callable[[Array], Array],
        std: Callable[[Array], Array],
        clock: Clock,
        duration: Callable[[float, int], str],
    ) -> list[str]:
        """What wanders, how, and how far ahead the forecast is useful, given the whole model's
        `mean` and `std` of the parameters at steps."""
        log, p, rows = self.log, self.log.cost.p, self.rows(clock)
        seen = rows.sources
        sizes = np.sqrt(np.mean(seen**2, axis=0))
        shares = sizes * np.linalg.norm(self.drift.loadings, axis=1)
        offsets = [f"the offset of sensor {i + 1}" for i in range(log.y.shape[1])]
        names = [
            name
            for name, share in zip(log.features + offsets, shares)
            if share > _NAMED * shares.max()
        ]
        lines = [f"Random part: in {listed(names)}; an autoregression of order {self.drift.order}"]
        exponents = self.exponents[self.exponents.imag >= 0]
        for exponent in exponents[np.argsort(-exponents.real)][:_DESCRIBED]:
            life = math.log(2) / max(-exponent.real, 1e-300)
            fades = (
                f"half-life {duration(life, 2)}"
                if life < clock.span
                else "not fading within the log"
            )
            if exponent.imag * clock.span > np.pi:
                lines.append(
                    f"  a resonance of period {duration(2 * np.pi / exponent.imag, 4)}, {fades}"
                )
            else:
                lines.append(
                    f"  a wander, {fades}" + ", like a random walk" * bool(life > clock.span / 4)
                )

        ahead = self.drift.step * np.unique(
            np.geomspace(1, max(clock.span / self.drift.step, 1), 40).round()
        )
        spread = np.linalg.norm(mean(clock.steps(log.t[-RECENT:])).std(axis=0)[:p] * sizes[:p])
        lost = np.linalg.norm(std(clock.span + ahead)[:, :p] * sizes[:p], axis=1) > _USEFUL * spread
        if not lost.any():
            reach = f"useful for at least {duration(ahead[-1], 2)} ahead, the length of the log"
        elif lost[0]:
            reach = "hardly more useful than the log's average, even one step ahead"
        else:
            reach = (
                f"useful for about {duration(ahead[np.argmax(lost) - 1], 2)} ahead; "
                "after that its error nears the drift's whole spread"
            )
        if np.linalg.norm(
            self.drift.weights[rows.channel, None] * seen @ self.drift.loadings
        ) ** 2 > len(seen):
            lines.append("  its steps are larger than the noise, so the noise's size is rough")
        return [*lines, f"Forecast: {reach}"]

    def to_dict(self) -> dict[str, Any]:
        log = {name: getattr(self.log, name) for name in ("x", "y", "t", "rows")}
        return storage.fields_of(self) | {"log": log, "drift": storage.fields_of(self.drift)}

    @classmethod
    def from_dict(cls, saved: dict[str, Any], cost: Cost, measures: str) -> "RandomPart":
        log = storage.restored(Log, saved["log"], cost=cost, measures=measures)
        return storage.restored(
            cls, saved, log=log, drift=storage.restored(RandomDrift, saved["drift"])
        )
