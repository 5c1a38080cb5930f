"""What is measured, in the tracker's own coordinates u = (x − origin)/radius."""

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.log import output_rows
from driftopt.problem.cost import Cost


class Sensor:
    """A reading is y = rows(u)·z + drift + noise: n channels for a gradient, one for a value.

    The ladder filters *records*: y, then what the bowl ½|u|² would have read, then the entries of
    rows(u). For gradients of quadratic features those are linear in u, and are left out.
    """

    def __init__(self, cost: Cost, measures: str, origin: Array, radius: Array) -> None:
        self.cost, self.measures, self.origin, self.radius = cost, measures, origin, radius
        self.values, self.quadratic = measures == "value", cost.is_quadratic
        self.n, self.channels = cost.n, 1 if self.values else cost.n
        self.units = np.ones(1) if self.values else radius  # y is the user's reading times these
        self._areas = np.outer(radius, radius)[..., None]
        self._hessians = cost.H.at(origin) * self._areas
        self._slopes = cost.C.at(origin) * radius[:, None]
        self._compact = self.quadratic and not self.values

    def point(self, u: Array) -> Array:
        return self.origin + self.radius * u

    def coordinates(self, x: Array) -> Array:
        return (x - self.origin) / self.radius

    def defined_at(self, u: Array) -> bool:
        return self.quadratic or self.cost.defined_at(self.point(u))

    def slopes(self, u: Array) -> Array:
        """∂gᵀ/∂u, shape (n, p)."""
        if self.quadratic:
            return self._slopes + u @ self._hessians
        return self.cost.C.at(self.point(u)) * self.radius[:, None]

    def hessians(self, u: Array) -> Array:
        """∂²g/∂u², shape (n, n, p)."""
        return self._hessians if self.quadratic else self.cost.H.at(self.point(u)) * self._areas

    def design(self, u: Array) -> Array:
        """rows(u) for u (samples, n): shape (samples, channels, p), with a value's level last."""
        return output_rows(self.cost, self.measures, self.point(u)) * self.units[:, None]

    def reading(self, u: Array, z: Array) -> Array:
        """y (channels,) without drift or noise. For values, z ends with the level."""
        if self.values:
            return self.cost.g.at(self.point(u)) @ z[:-1] + z[-1:]
        return self.slopes(u) @ z

    def record(self, u: Array, y: Array) -> Array:
        if self.values:
            return np.concatenate([y, [u @ u / 2], self.cost.g.at(self.point(u))])
        return np.concatenate([y, u] if self._compact else [y, u, self.slopes(u).ravel()])

    def rows(self, record: Array) -> Array:
        """The rows (channels, p) in a difference of two records."""
        if self._compact:
            return record[self.n :] @ self._hessians
        return record[2 * self.channels :].reshape(self.channels, -1)

    def residuals(self, records: Array, z: Array) -> Array:
        """y − rows·z (…, channels) for differences of records (…, width)."""
        c = self.channels
        if self._compact:
            return records[..., :c] - records[..., c:] @ (self._hessians @ z)
        return records[..., :c] - records[..., 2 * c :].reshape(*records.shape[:-1], c, -1) @ z
