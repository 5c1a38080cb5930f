"""The tracker's arguments, checked."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Generic, TypeVar, cast

import numpy as np

from driftopt import arrays, limits
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, quoted
from driftopt.problem.cost import Cost, require_cost
from driftopt.solve.constraints import Polyhedron

_NO_LIMIT = 1e140  # a `max_step` that a saved file can hold, and whose square does not overflow
Value = TypeVar("Value")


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
    margin: float

    @classmethod
    def checked(cls, cost: Cost, x0: Any, bounds: Any, **given: Any) -> "Settings":
        require_cost(cost)
        region = Polyhedron.of(cost.n, bounds)
        x0 = region.clip(arrays.vector(x0, cost.n, "x0", names=cost.variables))
        cost.output_matrix(x0)  # names a feature that is undefined at the start
        return cls(
            x0=x0,
            region=region,
            probe_radius=_lengths(given["probe_radius"], cost, "probe_radius"),
            seed=arrays.whole_number(given["seed"], "seed", 0),
            measures=arrays.kind_of_reading(given["measures"]),
            maximize=arrays.true_or_false(given["maximize"], "maximize"),
            max_step=checked_max_step(given["max_step"], cost),
            delay=arrays.whole_number(given["delay"], "delay", 0, limits.DELAY),
            modes=arrays.true_or_false(given["modes"], "modes"),
            margin=_margin(given["margin"]),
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
        return {
            "x0": self.x0,
            "bounds": saved_pairs(np.array([self.region.lower, self.region.upper])),
            "probe_radius": self.probe_radius,
            "seed": str(self.seed),  # other JSON readers round large integers
            "measures": self.measures,
            "maximize": self.maximize,
            "max_step": self.max_step,
            "delay": self.delay,
            "modes": self.modes,
            "margin": self.margin,
        }


class FixedSetting(DriftoptError, AttributeError):
    """A setting was assigned to that cannot change."""


class Fixed(Generic[Value]):
    """A tracker's setting that can be read, and that refuses to be assigned to."""

    def __init__(self, read: Callable[[Any], Value]) -> None:
        self._read = read

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, tracker: Any, owner: type | None = None) -> Value:
        return cast(Value, self) if tracker is None else self._read(tracker)

    def __set__(self, tracker: Any, value: Any) -> None:
        raise FixedSetting(
            f"{self._name} cannot change in a run; only bounds, max_step and output_bounds can. "
            "Make a new Tracker."
        )


def read_only(array: Array) -> Array:
    """A copy that refuses changes, since they would have no effect."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def saved_pairs(box: Array) -> Array:
    """A box (2, n) as pairs, with NaN for no limit. A saved file holds that as None."""
    return np.where(np.isfinite(box), box, np.nan).T


def checked_max_step(given: Any, cost: Cost) -> Array | None:
    return None if given is None else _lengths(_capped(given), cost, "max_step")


def _margin(given: Any) -> float:
    if isinstance(given, Real) and not isinstance(given, bool) and 0 <= float(given) < np.inf:
        return float(given)
    raise DriftoptError(f"margin is {quoted(given)}. Give a number of standard errors, 0 or more.")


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
