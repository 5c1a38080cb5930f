"""The tracker's arguments, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from driftopt import arrays, limits
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, quoted
from driftopt.problem.cost import Cost, require_cost
from driftopt.solve.constraints import Polyhedron

_NO_LIMIT = 1e140  # a `max_step` that a saved file can hold, and whose square does not overflow


@dataclass(frozen=True)
class Settings:
    """`x0`, `probe_radius` and `max_step` have shape (n,). `Tracker` explains them all."""

    x0: Array
    region: Polyhedron
    probe_radius: Array
    seed: int
    measures: str
    maximize: bool
    max_step: Array | None
    delay: int
    modes: bool

    @classmethod
    def checked(cls, cost: Cost, x0: Any, bounds: Any, **given: Any) -> "Settings":
        require_cost(cost)
        region, max_step = Polyhedron.of(cost.n, bounds), given["max_step"]
        x0 = region.clip(arrays.vector(x0, cost.n, "x0", names=cost.variables))
        cost.output_matrix(x0)  # names a feature that is undefined at the start
        return cls(
            x0=x0,
            region=region,
            probe_radius=_lengths(given["probe_radius"], cost, "probe_radius"),
            seed=arrays.whole_number(given["seed"], "seed", 0),
            measures=arrays.kind_of_reading(given["measures"]),
            maximize=arrays.true_or_false(given["maximize"], "maximize"),
            max_step=None if max_step is None else _lengths(_capped(max_step), cost, "max_step"),
            delay=arrays.whole_number(given["delay"], "delay", 0, limits.DELAY),
            modes=arrays.true_or_false(given["modes"], "modes"),
        )

    def radius(self, first_move: float) -> Array:
        """The unit of length (n,): `probe_radius`, shrunk if the bounds or `max_step` are tighter.

        A radius far beyond what they allow would misjudge every length.
        """
        room = self.region.upper - self.region.lower
        if self.max_step is not None:
            room = np.minimum(room, self.max_step / first_move)
        return self.probe_radius * min(float((room / self.probe_radius).max()) or 1.0, 1.0)

    def arguments(self) -> dict[str, Any]:
        """As plain data, from which `Tracker` makes the same settings again."""
        sides = np.column_stack([self.region.lower, self.region.upper])
        return {
            "x0": self.x0,
            "bounds": np.where(np.isfinite(sides), sides, np.nan),
            "probe_radius": self.probe_radius,
            "seed": str(self.seed),  # other JSON readers round large integers
            "measures": self.measures,
            "maximize": self.maximize,
            "max_step": self.max_step,
            "delay": self.delay,
            "modes": self.modes,
        }


def _capped(steps: Any) -> Any:
    """None or infinity, for a variable without a limit, as a number."""
    if not isinstance(steps, list | tuple | np.ndarray) or getattr(steps, "ndim", 1) != 1:
        return steps
    return [_NO_LIMIT if step is None or np.array_equal(step, np.inf) else step for step in steps]


def _lengths(given: Any, cost: Cost, name: str) -> Array:
    """Positive lengths (n,), from one for all the variables or one for each."""
    try:
        one_for_all = np.ndim(given) == 0 and not hasattr(given, "keys")
        each = [given] * cost.n if one_for_all else given
        lengths = arrays.vector(each, cost.n, name, names=cost.variables)
        if np.all(lengths > 0):
            return lengths
    except ValueError:
        pass
    raise DriftoptError(
        f"{name} is {quoted(given)}. Give a positive number, or one for each of {cost.n} variables."
    )
