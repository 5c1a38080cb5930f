"""The interface between the tracker and what it measures.

A reading is y = R(u)·z + (the drift's term) + noise, with one row of R for each *channel*.

The filter bank does not filter y alone. It filters the *augmented measurement*: y, then what the
unit bowl ½|u|² would have read, then the entries of R(u). The innovations of the three parts give
the prediction error for any z, and the part of our own move that the drift does not explain.
"""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.drift.kalman import Gaussian
from driftopt.drift.models import Drift
from driftopt.tracking.belief import Belief
from driftopt.tracking.features import Features
from driftopt.tracking.history import Samples
from driftopt.tracking.tuning import Tuning

_LARGEST_FEATURE = 1e11  # times its curvature, which leaves five digits of that
_LARGE_OFFSET = 1e3  # radii; nearer to zero, such a feature is just at an inflection


class Forecast(NamedTuple):
    """The bank's predicted states, stack by stack, with each candidate's weight and noise variance.

    `slope_variance` (channels,) is the further error of channels that are seldom measured.
    """

    states: list[Gaussian]
    weights: Array
    noise: Array
    slope_variance: Array | None


class FirstMove(NamedTuple):
    """A `move` (n,) from a `start` (n,). If it is known to be `downhill`, the estimate follows."""

    start: Array
    move: Array
    downhill: bool


class LocalTerms(NamedTuple):
    """Where a regression on small moves keeps the slope and the Hessian.

    Each is a pair of index arrays (channel, term), of shape (n,) or (n, n). `slope` is None if the
    slope is no response to a move. The term of an entry that is left out is −1.
    """

    slope: tuple[Array, Array] | None
    hessian: tuple[Array, Array]


class MeasurementModel(ABC):
    """Everything in the tracker that depends on whether it is told gradients or values.

    The tracker's y is the user's reading times `units` (channels,).
    """

    name: ClassVar[str]
    reads_slope: ClassVar[bool]  # whether one reading shows which way is downhill

    def __init__(self, features: Features, tuning: Tuning, units: Array) -> None:
        self.features, self.tuning, self.units = features, tuning, units
        self.n, self.channels = features.n, len(units)

    def offset_variable(self) -> int | None:
        """The variable with the largest offset, if features are so large that they lose digits."""
        origin = np.zeros(self.n)
        sizes = np.abs(self.design(origin[None])[0]).max(axis=0)
        curvatures = np.abs(self.parameter_hessians(origin)).max(axis=(0, 1))
        curved = curvatures > 0
        if not curved.any() or np.max(sizes[curved] / curvatures[curved]) < _LARGEST_FEATURE:
            return None
        offsets = np.abs(self.features.argument(origin)) / self.features.radius
        return int(offsets.argmax()) if offsets.max() > _LARGE_OFFSET else None

    # The reading.

    @abstractmethod
    def checked(self, y: object) -> Array:
        """What the user told, as an array (channels,), or a `DriftoptError`."""

    @abstractmethod
    def design(self, u: Array) -> Array:
        """R at each row of u (samples, n): shape (samples, channels, parameters)."""

    @abstractmethod
    def parameter_hessians(self, u: Array) -> Array:
        """The Hessian (n, n, parameters) of each column of R."""

    @abstractmethod
    def expected(self, u: Array, z: Array) -> Array:
        """R(u)·z, shape (channels,)."""

    @abstractmethod
    def response(self, slope: Array, hessian: Array, move: Array) -> Array:
        """How the reading (channels,) of a quadratic cost changes with a `move` (n,)."""

    @abstractmethod
    def move_for(self, change: float, slope: float, curvature: float) -> float:
        """The length of a move that changes the reading this much. All three are magnitudes."""

    @abstractmethod
    def stiffening(self, u: Array, error: Array, move: Array) -> Array:
        """The change of z (p,), of at most a unit curvature, that an error after a move shows."""

    @abstractmethod
    def slope_variances(self, variances: Array, curvatures: Array) -> Array:
        """Of the slope (n,), from lasting errors of the channels and the curvatures (n,)."""

    # The filter bank.

    @abstractmethod
    def augmented(self, u: Array, y: Array) -> Array:
        """The augmented measurement (width,)."""

    @abstractmethod
    def regressors(self, innovation: Array) -> Array:
        """The part (channels, p) of an augmented innovation that belongs to R."""

    @abstractmethod
    def errors(self, innovations: Array, z: Array) -> Array:
        """The prediction errors (…, channels) in augmented innovations (…, width), given z (p,)."""

    @abstractmethod
    def candidates(self) -> Drift:
        """The state-space form of the fixed candidates."""

    @abstractmethod
    def first_state(self, u: Array, y: Array, size: int) -> Gaussian:
        """The mean (size, width) after one reading, and its covariance for a curvature of 1."""

    @abstractmethod
    def recentred(self, state: Gaussian, move: Array) -> Gaussian:
        """The same states, about an estimate of the optimum that has made this `move` (n,)."""

    @abstractmethod
    def observation_row(self, size: int, offset: Array) -> Array:
        """The row (1, size) that reads the state at an `offset` (n,) from that estimate."""

    @abstractmethod
    def jumping(self, size: int) -> Array:
        """The diagonal matrix (size, size) that picks the states which a jump changes."""

    @abstractmethod
    def unexplained_move(
        self, u: Array, innovation: Array, state: Gaussian, weights: Array
    ) -> Array:
        """The part (n,) of our move to u that the candidates took for no drift of their own."""

    @abstractmethod
    def belief(self, forecast: Forecast, z: Array, z_cov: Array, fallback: Array) -> Belief:
        """The predicted cost. Its centre is `fallback` (n,) if the features are undefined there."""

    # Probing.

    @abstractmethod
    def first_curvature(self, u: Array, y: Array) -> float:
        """A first guess of the curvature, or 0 if the points u[1:] are too few.

        Every point in u (samples, n) after the first is well apart from it.
        """

    @abstractmethod
    def first_moves(self, samples: Samples, best: Array, signs: Array) -> list[FirstMove]:
        """Moves to try in turn before there is a belief, from the samples so far and ±1 (n,)."""

    @abstractmethod
    def probe(self, errors: Array, signs: Array, last: Array, curvature_error: float) -> Array:
        """A move (n,) away from the estimate, made in order to learn.

        The columns of `errors` (n, n) are the estimate's standard errors along its principal axes,
        in ascending order of the regret that they cause. `last` is the probe before, and
        `curvature_error` the relative variance of the curvature, from 0 to 1.
        """

    # The response test.

    @abstractmethod
    def local_design(self, moves: Array, time: Array) -> Array:
        """The terms (…, samples, terms) by which every channel follows moves (…, samples, n).

        `time` (samples,) runs from −1 to 1.
        """

    @abstractmethod
    def local_terms(self) -> LocalTerms:
        """Which coefficients of `local_design` are the slope and the Hessian."""


def scaled_to(direction: Array, length: float) -> Array:
    """A move of this length along a direction, or none if the direction is zero."""
    direction = direction / (np.abs(direction).max() or 1.0)
    return length * direction / max(float(np.linalg.norm(direction)), 1.0)
