"""The paper's result: a matrix A and an initial state z(0)."""

from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays, storage
from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.problem.cost import Cost
from driftopt.problem.precision import Precision


@dataclass(frozen=True)
class PaperModel(storage.Saved):
    """z(t) = Aᵗz0. `precise_A` (p, p) and `precise_z0` (p,) keep every digit that was computed."""

    cost: Cost
    precise_A: Array
    precise_z0: Array
    precision: Precision

    FORMAT = "driftopt-paper-model"

    @property
    def A(self) -> Array:
        return self.precise_A.astype(float)

    @property
    def z0(self) -> Array:
        return self.precise_z0.astype(float)

    @property
    def poles(self) -> Array:
        with self.precision.active():
            return np.sort(self.precision.eigenvalues(self.precise_A).astype(complex))

    def predict(self, t: ArrayLike) -> Array:
        """z at whole times t ≥ 0, shape (len(t), p): computed in full, then rounded to float64."""
        return arrays.finite_forecast(self.predict_precisely(t).astype(float), arrays.times(t))

    def predict_precisely(self, t: ArrayLike) -> Array:
        """As `predict`, at the model's own precision."""
        times = arrays.times(t)
        if np.any(times < 0) or np.any(times != np.round(times)):
            raise DriftoptError("The paper's model knows whole times t ≥ 0 only. Use those.")
        forecast = np.empty((len(times), self.cost.p), dtype=self.precise_z0.dtype)
        z, now = self.precise_z0, 0
        with self.precision.active(), np.errstate(all="ignore"):
            for k in np.argsort(times):
                if times[k] > now:
                    z = np.linalg.matrix_power(self.precise_A, int(times[k]) - now) @ z
                forecast[k], now = z, int(times[k])
        return forecast

    def _state(self) -> dict[str, Any]:
        digits = self.precision.digits
        spell = np.frompyfunc(lambda v: mpmath.nstr(v, digits + 3) if digits else float(v), 1, 1)
        return {"digits": digits, "A": spell(self.precise_A), "z0": spell(self.precise_z0)}

    @classmethod
    def _restore(cls, cost: Cost, state: dict[str, Any]) -> "PaperModel":
        precision = Precision(state["digits"])
        return cls(cost, precision.array(state["A"]), precision.array(state["z0"]), precision)
