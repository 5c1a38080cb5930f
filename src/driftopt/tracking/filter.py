"""A square-root extended Kalman filter on the amplitudes and poles of a modal fit.

Between anchors, 16 steps apart, z is linear in a constant state, so a step costs one measurement
update. The covariance is in units of the noise variance, which therefore need not be known.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack

from driftopt import storage
from driftopt.arrays import EPS, Array
from driftopt.cost import Cost
from driftopt.modal.fit import pole_slopes
from driftopt.modal.measurements import Clock
from driftopt.modal.model import FitQuality, ModalModel
from driftopt.modal.structure import Structure
from driftopt.modal.uncertainty import first_order

BLOCK = 16
STEEP = 0.08  # a rate of growth that only an exact fit may claim
_REMEMBERED = 256  # innovations


@dataclass
class ModeFilter:
    """`amplitudes` and `structure` hold at step `anchor`; `correction` is what was learnt since.

    `root` is a square root of the covariance of the amplitudes and free exponents. `drift` is the
    process noise per block, and `loose` its share for each amplitude. `tick` is the model's step.
    """

    structure: Structure
    amplitudes: Array
    root: Array
    weights: Array
    loose: Array
    anchor: int
    tick: float
    variance: float
    correction: Array
    innovations: Array
    drift: float = 0.0
    seen: int = 0
    rounding: float = 0.0
    proved: float = 0.0

    def __post_init__(self) -> None:
        self._length = BLOCK * max(1, round(self.tick))
        self._identity = np.eye(len(self.weights))
        self._weighted = bool(np.any(self.weights != 1))
        self._expand()

    def parameters(self, step: int) -> Array:
        """The prediction of z, shape (p,)."""
        while step >= self.anchor + self._length:
            self._move_anchor()
        k = step - self.anchor
        return self._forecast[k] + self._slopes[k] @ self.correction

    def errors(self, step: int) -> Array:
        """E (p, unknowns) such that the prediction of z has covariance EEᵀ."""
        return self._slopes[step - self.anchor] @ self.root * (self.variance + self.rounding) ** 0.5

    def compare(self, step: int, C: Array, miss: Array, measured: Array | None) -> float:
        """How surprising the prediction error `miss` (n,) is: 1 is usual. `correct` may follow."""
        rows = C @ self._slopes[step - self.anchor]
        if self._weighted or measured is not None:
            weights = self.weights if measured is None else self.weights * measured
            rows, miss = rows * weights[:, None], miss * weights
        spread = rows @ self.root
        factor, failed = lapack.dpotrf(spread @ spread.T + self._identity, 1)
        white = lapack.dtrtrs(factor, miss, 1)[0]
        count = len(miss) if measured is None else int(measured.sum())
        self._pending = spread, factor, white, math.inf if failed else float(white @ white) / count
        return self._pending[3] / (self.variance + 1e6 * self.rounding + 1e-300)

    def correct(self, believed: bool) -> None:
        """Andrews's update from the last `compare`. Unless `believed`, only the noise rises."""
        spread, factor, white, size = self._pending
        limit = 25 * (self.variance + self.rounding)
        self.variance += ((size if size < limit else limit) - self.variance) / min(
            self.seen + 8, 50
        )
        if believed:
            gain = self.root @ lapack.dtrtrs(factor, spread, 1)[0].T
            self.correction += gain @ white
            self.root -= gain @ lapack.dtrtrs(factor + self._identity, spread, 1)[0]
            self.innovations[self.seen % _REMEMBERED] = white
            self.seen += 1

    def note_rounding(self, C: Array, z: Array, step: int) -> None:
        """Keep up with the variance that rounding alone gives the gradient."""
        size = (np.abs(C) @ np.abs(z) * self.weights).max()
        level = float(size * EPS * (100 + step / 10)) ** 2
        # Slow to rise, or modes that blow up would pass their own errors off as rounding.
        self.rounding = min(max(level, 0.7 * self.rounding), 100 * self.rounding or level)

    @property
    def exact(self) -> bool:
        return self.variance <= 100 * self.rounding

    @property
    def struggling(self) -> bool:
        """Whether it needs much process noise, or has outgrown the variance it `proved` at."""
        return not self.exact and (self.drift > 0.3 or self.variance > 3 * self.proved)

    def fits(self) -> bool:
        """Whether the innovations look like noise: no line in their spectrum, and little drift."""
        if self.exact or self.drift > 0.3:
            return self.exact
        recent = self._recent(_REMEMBERED)
        power = np.abs(np.fft.rfft(recent, 2 * len(recent) + 2, axis=0)) ** 2
        power /= np.sum(recent**2, axis=0) + 1e-300
        n = power.shape[1]
        return bool(power.max() < 13 + math.log(n) and power.sum(1).max() < n + 5 * n**0.5 + 8)

    def model(self, cost: Cost, point: Array) -> ModalModel:
        """The present estimate, as a model of its own."""
        structure, amplitudes = self._corrected()
        wide, noise = structure.widened(), math.sqrt(self.variance) / self.weights
        own, slopes = first_order(structure, amplitudes, wide, BLOCK)
        errors = np.vstack([own, slopes[structure.free]]).T @ self.root * math.sqrt(self.variance)
        quality = FitQuality(self.seen * cost.n, 0, noise.tolist(), None, self.exact, [])
        clock = Clock(float(self.anchor), self.tick, float(BLOCK), True)
        return ModalModel(cost, clock, structure, amplitudes, wide, errors, point.copy(), quality)

    def to_dict(self) -> dict[str, Any]:
        return storage.fields_of(self) | {"structure": self.structure.to_dict()}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "ModeFilter":
        return storage.restored(cls, saved, structure=Structure.from_dict(saved["structure"]))

    def _recent(self, count: int) -> Array:
        return self.innovations[np.arange(max(self.seen - count, 0), self.seen) % _REMEMBERED]

    def _corrected(self) -> tuple[Structure, Array]:
        count, exponents = len(self.amplitudes), self.structure.exponents.copy()
        exponents.view(float)[self.structure.free] += self.correction[count:]
        exponents.real = np.minimum(
            exponents.real, np.maximum(self.structure.exponents.real, STEEP)
        )
        return self.structure.moved_to(exponents), self.amplitudes + self.correction[:count]

    def _move_anchor(self) -> None:
        # The correction moves on as linearly as it was learnt, so that z does not jump here.
        both = np.column_stack([self.correction, self.root])
        amplitudes, both = shifted(
            self.structure, self.amplitudes, both, self._length / self.tick, BLOCK
        )
        self.structure = self._corrected()[0]
        self.amplitudes, root = amplitudes + both[: len(amplitudes), 0], both[:, 1:]
        self.anchor += self._length
        self.correction = np.zeros(len(root))
        # Innovations that agree with their neighbours show that the filter lags: loosen it.
        recent = self._recent(3 * BLOCK)
        products = np.einsum("tn,tn->t", recent[1:], recent[:-1])
        lagging = products.sum() > 3.2 * math.sqrt(products @ products)
        self.drift = min(max(8 * self.drift, 0.02), 1e3) if lagging else self.drift / 2
        if self.drift > 1e-6:
            noise = np.eye(len(self.loose), len(root))[self.loose > 0]
            noise *= math.sqrt(self.drift) * self.loose[self.loose > 0, None]
            root = np.triu(lapack.dgeqrf(np.vstack([root.T, noise]), 1 << 14)[0][: len(root)]).T
        self.root = np.ascontiguousarray(root)
        self._expand()

    def _expand(self) -> None:
        """z and its slopes in the state, for each step of the block."""
        structure, s = self.structure, np.arange(self._length) / self.tick
        shapes = structure.columns.shapes(structure.exponents, s, BLOCK)
        linear = structure.columns.selector(structure.orders.shape[1]) * shapes.T[:, None]
        poles = (
            linear @ pole_slopes(structure, self.amplitudes)[structure.free].T * s[:, None, None]
        )
        self._forecast = linear @ self.amplitudes
        self._slopes = np.ascontiguousarray(np.concatenate([linear, poles], axis=2))


def start_filter(
    structure: Structure,
    amplitudes: Array,
    root: Array,
    clock: Clock,
    *,
    weights: Array,
    loose: Array,
    variance: float,
) -> ModeFilter:
    """A filter anchored at the end of the log that `clock` describes."""
    amplitudes, root = shifted(structure, amplitudes, root, clock.span, clock.span)
    return ModeFilter(
        structure,
        amplitudes,
        np.ascontiguousarray(root),
        weights,
        loose,
        anchor=round(clock.origin + clock.span * clock.step),
        tick=clock.step,
        variance=variance,
        correction=np.zeros(len(root)),
        innovations=np.zeros((_REMEMBERED, len(weights))),
    )


def shifted(
    structure: Structure, amplitudes: Array, root: Array, steps: float, span: float
) -> tuple[Array, Array]:
    """The amplitudes and covariance root for an origin `steps` later and a span of BLOCK."""
    matrix, count = structure.shift(steps, span, BLOCK), len(amplitudes)
    moved = matrix @ amplitudes
    through_poles = steps * pole_slopes(structure, moved)[structure.free].T @ root[count:]
    return moved, np.vstack([matrix @ root[:count] + through_poles, root[count:]])
