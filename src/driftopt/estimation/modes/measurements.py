"""A log as a regression: one row y = cᵀz(s) + noise for each measured number.

Time is counted in steps s, and y and each parameter's regressor have a root mean square of 1. So
the user's units do not affect a fit.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from driftopt.arrays import EPS, Array, rms
from driftopt.sampling import time_step

_LONG = 400  # times, from which a spectrum has frequencies enough to tell lines from bands
_REGULAR = 0.7  # size of the mean phasor of the gaps, above which aliases are hard to tell apart
_COLLINEAR = 30.0  # condition number, the usual mark of collinearity in regression
_FINEST_SUBDIVISION = 6  # of the shortest gap, in the search for a grid
_SPARSEST_GRID = 50  # grid points per sample, beyond which times count as irregular


@dataclass(frozen=True)
class Clock:
    """Steps s = (t − origin)/step, from 0 to `span`. On a grid every sample has a whole s.

    `rounding` is the error of s that the digits of t leave.
    """

    origin: float
    step: float
    span: float
    on_grid: bool
    rounding: float = 0.0

    @classmethod
    def of(cls, t: Array) -> "Clock":
        """The clock of at least two distinct times t, ascending."""
        step, on_grid = time_step(t, sparsest=_SPARSEST_GRID, subdivisions=_FINEST_SUBDIVISION)
        origin, span = float(t[0]), float(t[-1] - t[0]) / step
        if on_grid:
            return cls(origin, step, float(round(span)), on_grid=True)
        rounding = EPS * float(np.abs(t).max()) / step
        return cls(origin, step, span, on_grid=False, rounding=rounding)

    def steps(self, t: Array) -> Array:
        """s at times t. A time within rounding error of the grid is put on it."""
        s = (t - self.origin) / self.step
        near = np.abs(s - np.round(s)) <= 8 * EPS * np.abs(t) / self.step + 1e-12 * self.span
        return np.where(near & self.on_grid, np.round(s), s)


@dataclass(frozen=True)
class Measurements:
    """m rows y = Cᵀz(s) + noise, with C of shape (p, m). The parameters are `units`·z.

    Row i is entry `channel[i]` of the reading at step `steps[sample[i]]`.
    """

    clock: Clock
    steps: Array
    sample: Array
    channel: Array
    C: Array
    y: Array
    units: Array
    y_unit: float

    @classmethod
    def of(cls, C: Array, y: Array, t: Array) -> "Measurements":
        """From C (samples, n, p), y (samples, n) with NaN where not measured, and t (samples,)."""
        order = np.argsort(t, kind="stable")
        place, channel = np.nonzero(~np.isnan(y[order]))
        rows = order[place]
        distinct, sample = np.unique(t[rows], return_inverse=True)
        clock = Clock.of(distinct)
        columns, values = C[rows, channel].T, y[rows, channel]
        sizes = np.array([rms(column) or 1.0 for column in columns])
        y_unit = rms(values) or 1.0
        return cls(
            clock=clock,
            steps=clock.steps(distinct),
            sample=sample,
            channel=channel,
            C=np.ascontiguousarray(columns / sizes[:, None]),
            y=values / y_unit,
            units=y_unit / sizes,
            y_unit=y_unit,
        )

    def weighted(self, weights: Array) -> "Measurements":
        """Each row times its weight (m,). Rows of weight 0 are left out."""
        kept = weights > 0
        return replace(
            self,
            sample=self.sample[kept],
            channel=self.channel[kept],
            C=np.ascontiguousarray((self.C * weights)[:, kept]),
            y=(self.y * weights)[kept],
        )

    @property
    def p(self) -> int:
        return len(self.C)

    @property
    def m(self) -> int:
        return len(self.y)

    @property
    def is_long(self) -> bool:
        return len(self.steps) > _LONG

    @cached_property
    def s(self) -> Array:
        """The step of each row, shape (m,)."""
        return self.steps[self.sample]

    @cached_property
    def highest_angle(self) -> float:
        """Regular sampling cannot see past π radians a step; irregular sampling can."""
        regularity = abs(np.mean(np.exp(2j * np.pi * np.diff(self.steps))))
        return np.pi if regularity > _REGULAR else 4 * np.pi

    @cached_property
    def orthonormal_C(self) -> Array:
        """Orthonormal rows (p, m) with the span of C's."""
        return np.ascontiguousarray(np.linalg.qr(self.C.T)[0].T)

    @cached_property
    def collinear(self) -> bool:
        """Whether the probes leave some combination of features hard to see."""
        return bool(np.linalg.cond(self.C @ self.orthonormal_C.T) > _COLLINEAR)
