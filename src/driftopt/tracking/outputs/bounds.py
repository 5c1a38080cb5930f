"""The user's `output_bounds` and `outputs`, checked."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from driftopt import arrays
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, quoted
from driftopt.solve.constraints import box_of
from driftopt.tracking.settings import read_only


class OutputBounds(NamedTuple):
    """The `box` (2, m) of lower and upper bounds, and the `names` if the user gave any."""

    box: Array
    names: list[str] | None

    @classmethod
    def checked(cls, given: Any, present: "OutputBounds | None" = None) -> "OutputBounds | None":
        """From pairs or a mapping of them. They must be of the `present` outputs, if any."""
        if given is None:
            return None
        names = present.names if present else None
        if isinstance(given, Mapping):
            if not all(isinstance(name, str) for name in given):
                raise DriftoptError("output_bounds has a name that is no string. Use strings.")
            names = present.labels if present else list(given)
            given = _by_name(given, names, "output_bounds")
        count = len(present.labels) if present else _count(given)
        return cls(np.array(box_of(count, given, "output_bounds")), names) if count else None

    @property
    def labels(self) -> list[str]:
        return self.names or [f"output {j + 1}" for j in range(self.box.shape[1])]

    def as_given(self) -> Any:
        """A view that cannot be changed, since a change to it would have no effect."""
        if self.names:
            return MappingProxyType(dict(zip(self.names, map(tuple, self.box.T.tolist()))))
        return read_only(self.box.T)

    def readings(self, given: Any) -> Array:
        """What the user told as `outputs`, shape (m,)."""
        if given is None:
            raise DriftoptError(
                "tell() came without outputs, but the tracker has output_bounds. Pass outputs=, "
                "with NaN for any that were not measured."
            )
        if isinstance(given, float) and np.isnan(given):
            return np.full(len(self.labels), np.nan)
        if self.names and arrays.is_series(given) and given.index.inferred_type == "string":
            given = dict(given)
        if isinstance(given, Mapping):
            given = _by_name(given, self.labels, "outputs")
        return arrays.vector(given, len(self.labels), "outputs", missing=True, names=self.labels)


def _by_name(given: Mapping[Any, Any], names: list[str], what: str) -> list[Any]:
    wanted = ", ".join(map(quoted, names))
    for name in given:
        if name not in names:
            raise DriftoptError(f"{what} names {quoted(name)}, which is unknown. Give {wanted}.")
    for name in names:
        if name not in given:
            raise DriftoptError(f"{what} lacks {quoted(name)}. Give each of {wanted}.")
    return [given[name] for name in names]


def _count(given: Any) -> int:
    """Of the pairs in a list or a scipy.optimize.Bounds. A bare pair is one."""
    if hasattr(given, "lb"):
        return max(np.size(given.lb), np.size(given.ub))
    try:
        return len(given) if all(np.ndim(pair) for pair in given) else 1
    except (TypeError, ValueError):
        return 1  # and `box_of` says what is wrong
