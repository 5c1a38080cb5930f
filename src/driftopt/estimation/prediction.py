"""The parameters of a finished model at any step, with their errors.

    z(s) = modes(s) + B·u(s)

An error is given as a factor F, such that z(s) has the covariance FFᵀ. Its columns are the errors
of the modes, those of the random part, and those of a part of a cycle that the log never saw.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from driftopt import arrays
from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.estimation.checks.coverage import Unseen
from driftopt.estimation.linalg import row_norms
from driftopt.estimation.modes.measurements import Clock
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.stochastic.part import RandomPart
from driftopt.estimation.stochastic.smoother import Smoother

CHUNK = 2_000_000  # numbers held at once while forecasting


@dataclass(frozen=True)
class Predictor:
    """The fields are those of `ModalModel`."""

    clock: Clock
    structure: Structure
    amplitudes: Array
    wide: Structure
    errors: Array
    random: RandomPart | None
    unseen: Unseen | None

    @property
    def parameters(self) -> int:
        """p, and one more for the level."""
        return self.wide.orders.shape[1]

    def mean(self, s: Array) -> Array:
        """The parameters (len(s), parameters) at steps s."""
        modes = self.structure.evaluate(self.amplitudes, s, self.clock.span).T
        return modes + self.random.mean(self._smoother, s) if self.random else modes

    def std(self, s: Array) -> Array:
        """Their standard errors, in the same shape."""
        if self.random or self.unseen:
            errors = [row_norms(factor) for factor in self.error_factors(s)]
            return np.reshape(errors, (len(s), self.parameters))
        shapes = self._error_shapes(s)
        return np.column_stack([row_norms(shapes[:, own] @ E) for own, E in self._by_parameter])

    def error_factors(self, s: Array) -> Iterator[Array]:
        """At each step, a factor (parameters, ·) of the parameters' covariance."""
        if self.unseen is None:
            return self._fitted_error_factors(s)
        depths = self.unseen.depth(self.clock.origin + self.clock.step * s)
        speeds = np.diag(self.unseen.speeds)
        factors = zip(self._fitted_error_factors(s), depths)
        return (np.hstack([factor, depth * speeds]) for factor, depth in factors)

    def _fitted_error_factors(self, s: Array) -> Iterator[Array]:
        selector = self.wide.columns.selector(self.parameters)
        for part in np.array_split(s, 1 + len(s) * len(selector) * len(self.errors) // CHUNK):
            of_modes = (selector * shapes @ self.errors for shapes in self._error_shapes(part))
            if self.random is None:
                yield from of_modes
                continue
            for modal, factor in zip(of_modes, self.random.error_factors(self._smoother, part)):
                factor[:, : modal.shape[1]] += modal
                yield factor

    @cached_property
    def _smoother(self) -> Smoother:
        """The random part given the log. The columns: the modes' errors, then y less the modes."""
        assert self.random
        rows = self.random.rows(self.clock)
        C = rows.sources[:, : self.parameters]
        errors = C[:, self.wide.columns.feature] * self._error_shapes(rows.times) @ self.errors
        modes = self.structure.evaluate(self.amplitudes, rows.times, self.clock.span).T
        departure = rows.columns - (C * modes).sum(axis=1)
        smoother = Smoother(rows.with_columns(errors, departure), self.random.drift)
        if smoother.failed:
            raise DriftoptError("The random part is lost in rounding error. Fit a part of the log.")
        return smoother

    def _error_shapes(self, s: Array) -> Array:
        """The function of time (len(s), columns) that each amplitude of `wide` multiplies."""
        return self.wide.columns.shapes(self.wide.exponents, s, self.clock.span).T

    @cached_property
    def _by_parameter(self) -> list[tuple[Array, Array]]:
        """Each parameter's columns of `wide`, with a square factor of their covariance."""
        owns = map(np.flatnonzero, self.wide.columns.selector(self.parameters))
        return [(own, arrays.triangle(self.errors[own].T).T) for own in owns]
