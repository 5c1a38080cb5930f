"""What a check is given: a log and its fit, which may or may not have a random part."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.checks.significance import HeldOut, predict_the_end
from driftopt.estimation.log import Log
from driftopt.estimation.modes.fit import Fit
from driftopt.estimation.stochastic.fit import RandomFit

_NEGLIGIBLE = 1e-10  # residual over y, below which its pattern cannot harm a forecast


@dataclass(frozen=True)
class FittedLog:
    """The `fit` has one row for each measured entry of the `log` that is not among the `outliers`.

    Each row was multiplied by its channel's entry of `weights`. `rivals` fit nearly as well.
    `batch` (samples,) is given if exact modes span batches that lie far apart.

    Both kinds of fit have `data`, `structure`, `amplitudes`, `parameters`, `R`, `variance`,
    `exact`, `residual`, `rss`, `rss_without`, `leverage` and `unexplained`. A check that keeps to
    these serves both.
    """

    log: Log
    fit: Fit | RandomFit
    weights: Array
    outliers: Array
    rivals: list[Fit] = field(default_factory=list)
    batch: Array | None = None

    @cached_property
    def samples(self) -> Array:
        """The log's sample (m,) for each row of the fit."""
        return self.log.samples[~self.outliers]

    @cached_property
    def end(self) -> HeldOut:
        """How well the earlier rows predict the last ones."""
        return predict_the_end(self.fit)

    @property
    def x(self) -> Array:
        """The point (m, n) of each row."""
        return self.log.x[self.samples]

    @property
    def noise(self) -> Array:
        """The estimated noise (m,) in each row."""
        return self.fit.residual[: self.fit.data.m]

    @property
    def unexplained_share(self) -> float:
        """|residual|/|y|."""
        y = self.fit.data.y
        return math.sqrt(self.fit.rss / (float(y @ y) or 1.0))

    @property
    def prediction_factor(self) -> float:
        """The typical error of a reading predicted from the earlier ones, over the noise."""
        fit = self.fit
        if isinstance(fit, RandomFit):
            return float(np.exp(fit.smoother.logdet / (2 * fit.data.m)))
        return 1.0

    @property
    def prediction_error(self) -> float:
        """That error in the user's units, by which fits of different logs compare."""
        data = self.fit.data
        weight = float(np.exp(np.log(self.weights[data.channel]).mean()))
        return self.prediction_factor * math.sqrt(self.fit.variance) * data.y_unit / weight

    @property
    def noisy(self) -> bool:
        """Whether the residual is large enough for statistical tests to mean anything."""
        return not self.fit.exact and self.unexplained_share >= _NEGLIGIBLE

    def name(self, rows: Array) -> str:
        """Rows of the fit, by index or mask, in words such as "rows 3, 17 to 20"."""
        return self.log.name(self.samples[rows])
