"""Fitted modes z(t) = Σₖ vₖλₖᵗ that an extended Kalman filter corrects from later readings.

The unknowns are the amplitudes v and the free exponents log λ. Their covariance is kept as a square
root, since on exact data its condition number is beyond float64.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import lapack

from driftopt.arrays import Array, triangle
from driftopt.drift import kalman
from driftopt.estimation.model import ModalModel
from driftopt.estimation.modes.fit import pole_slopes
from driftopt.estimation.modes.measurements import Clock
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.modes.uncertainty import first_order
from driftopt.estimation.summary import FitQuality
from driftopt.problem.cost import Cost

_SPAN = 16.0  # the unit of time in which the amplitudes of ramps are given


@dataclass(frozen=True)
class ModeEstimate:
    """Modes whose time s = (step − `origin`)/`tick` is zero at the step `origin`.

    The unknowns have the covariance `variance`·`root`·`root`ᵀ. A reading's channels have the noise
    `variance` after they are multiplied by `weights` (channels,). `samples` counts the steps used.
    """

    structure: Structure
    amplitudes: Array
    root: Array
    weights: Array
    origin: int
    tick: float
    variance: float
    samples: int

    def parameters(self, steps: Array) -> Array:
        """z at these steps, shape (len(steps), p)."""
        z = self.structure.evaluate(self.amplitudes, self._times(steps), _SPAN)
        return np.ascontiguousarray(z.T)

    def error_root(self, rows: Array, step: int) -> Array:
        """E such that rows·z(step) has the covariance `variance`·EEᵀ, for rows (count, p)."""
        return self._jacobian(rows[None], np.array([step]))[0] @ self.root

    def corrected(self, design: Array, y: Array, largest_square: float) -> "ModeEstimate | None":
        """The estimate after the readings y (steps, channels) = design·z from `origin` on.

        A reading is left out if it is NaN, or if its squared error, allowing for the estimate's own
        error, is over `largest_square`. The result is None if the filter has lost all its digits.
        """
        count, unknowns = len(self.amplitudes), self.root.shape[1]
        jacobian = self._jacobian(design, self.origin + np.arange(len(y)))
        errors = ((y - jacobian[..., :count] @ self.amplitudes) * self.weights).ravel()
        rows = (jacobian * self.weights[:, None]).reshape(-1, len(self.root)) @ self.root
        kept = errors**2 <= largest_square * (1 + np.vecdot(rows, rows))

        # In the coordinates of `root` the prior is white, so its conditioning does no harm.
        state = kalman.Gaussian(np.zeros((unknowns, 1)), np.eye(unknowns))
        if kept.any():
            R = triangle(np.column_stack([rows[kept], errors[kept]]))[:unknowns]
            state = kalman.condition(state, R[:, :-1], R[:, -1:], np.eye(len(R)))
        factor, failed = lapack.dpotrf(state.cov, lower=1)

        # The correction is a change of the unknowns, so it moves to the new origin as `root` does.
        stacked = replace(self, root=self.root @ np.column_stack([state.mean, factor]))
        moved = stacked.moved_on(len(y))
        if failed or not np.isfinite(moved.root).all():
            return None
        correction, root = moved.root[:, 0], moved.root[:, 1:]
        return replace(
            moved,
            structure=self.structure.with_free_values(
                self.structure.free_values + correction[count:]
            ),
            amplitudes=moved.amplitudes + correction[:count],
            root=np.ascontiguousarray(root),
            samples=self.samples + len(y),
        )

    def moved_on(self, steps: int, span: float = _SPAN) -> "ModeEstimate":
        """The same modes with an origin `steps` later. `span` is the present unit of the ramps."""
        structure, count, s = self.structure, len(self.amplitudes), steps / self.tick
        shift = structure.shift(s, span, _SPAN)
        amplitudes = shift @ self.amplitudes
        of_amplitudes, of_exponents = self.root[:count], self.root[count:]
        through_poles = s * pole_slopes(structure, amplitudes)[structure.free].T @ of_exponents
        root = np.vstack([shift @ of_amplitudes + through_poles, of_exponents])
        return replace(self, amplitudes=amplitudes, root=root, origin=self.origin + steps)

    def as_model(
        self, cost: Cost, measures: str, point: Array, units: Array, *, maximize: bool, exact: bool
    ) -> ModalModel:
        """The model that users see, for readings that were multiplied by `units` (channels,).

        Its search for the optimum starts at `point` (n,).
        """
        structure, sigma = self.structure, math.sqrt(self.variance)
        wide = structure.widened()
        own, slopes = first_order(structure, self.amplitudes, wide, _SPAN)
        quality = FitQuality(
            entries=self.samples * len(units),
            outliers=0,
            noise=(sigma / self.weights / units).tolist(),
            unexplained=None,
            exact=exact,
            doubts=[],
        )
        return ModalModel(
            cost,
            Clock(float(self.origin), self.tick, _SPAN, True),
            structure,
            -self.amplitudes if maximize else self.amplitudes,
            wide,
            np.vstack([own, slopes[structure.free]]).T @ self.root * sigma,
            point,
            quality,
            measures=measures,
            maximize=maximize,
        )

    @staticmethod
    def first_parameters(structure: dict[str, Any], amplitudes: list[float]) -> Array:
        """z (p,) at the origin of modes that were saved as plain data."""
        modes = Structure.from_dict(structure)
        return modes.evaluate(np.array(amplitudes, float), np.zeros(1), _SPAN)[:, 0]

    def _times(self, steps: Array) -> Array:
        return (steps - self.origin) / self.tick

    def _jacobian(self, rows: Array, steps: Array) -> Array:
        """Slopes (steps, count, unknowns) of rows·z, for `rows` of shape (steps, count, p)."""
        structure, s = self.structure, self._times(steps)
        shapes = structure.columns.shapes(structure.exponents, s, _SPAN).T
        of_amplitudes = rows[..., structure.columns.feature] * shapes[:, None]
        of_exponents = of_amplitudes @ pole_slopes(structure, self.amplitudes)[structure.free].T
        return np.concatenate([of_amplitudes, of_exponents * s[:, None, None]], axis=2)
