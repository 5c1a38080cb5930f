"""The random part of a finished model: what the modes leave, within the log and beyond it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from driftopt import storage
from driftopt.arrays import Array
from driftopt.estimation.log import Log
from driftopt.estimation.modes.measurements import Clock
from driftopt.estimation.stochastic.forecast import series_at
from driftopt.estimation.stochastic.smoother import RandomDrift, Rows, Smoother, sources
from driftopt.estimation.stochastic.stationary import poles
from driftopt.problem.cost import Cost


@dataclass(frozen=True)
class RandomPart:
    """`drift` is in the user's units, on the model's clock, with weights of 1/noise.

    `changes` (count, 1 or r, k) are the error of its partials. `inflation` multiplies its standard
    errors where the end of the log was mispredicted. If it has jumped it may again, so each step
    past the log adds `leaps`² to the variances of the P parameters.

    Its methods take a `smoother` whose columns are the modes' errors, and last y less the modes.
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
        seen = sources(self.log.C[sample, channel], channel, self.log.channels)
        return Rows(clock.steps(self.log.t)[sample], channel, seen, self.log.y[sample, channel])

    def mean(self, smoother: Smoother, s: Array) -> Array:
        """Its share (len(s), P) of the parameters at steps s."""
        return series_at(smoother, s, self.changes[:0]).mean[..., -1] @ self._loadings.T

    def error_factors(self, smoother: Smoother, s: Array) -> Array:
        """Its share (len(s), P, ·) of a factor of the parameters' covariance.

        The first columns add to those of the modes' errors: what a wrong mode adds to the log, the
        random part takes back. Then come the error of the series, and future jumps.
        """
        mean, cov = series_at(smoother, s, self.changes)
        variances, directions = np.linalg.eigh(np.nan_to_num(cov))
        root = self.inflation * directions * np.sqrt(np.maximum(variances, 0))[:, None]
        of_series = self._loadings @ np.concatenate([-mean[..., :-1], root], axis=-1)
        steps_ahead = np.maximum(s - smoother.lattice.ends[-1], 0)
        of_jumps = np.sqrt(steps_ahead)[:, None, None] * np.diag(self.leaps)[:, self.leaps > 0]
        return np.concatenate([of_series, of_jumps], axis=-1)

    @property
    def _loadings(self) -> Array:
        """Those of the parameters (P, r), without the sensors' offsets."""
        return self.drift.loadings[: -self.log.channels]

    def to_dict(self) -> dict[str, Any]:
        log = {name: getattr(self.log, name) for name in ("x", "y", "t", "rows")}
        return storage.fields_of(self) | {"log": log, "drift": storage.fields_of(self.drift)}

    @classmethod
    def from_dict(cls, saved: dict[str, Any], cost: Cost, measures: str) -> "RandomPart":
        log = storage.restored(Log, saved["log"], cost=cost, measures=measures)
        return storage.restored(
            cls, saved, log=log, drift=storage.restored(RandomDrift, saved["drift"])
        )
