"""The asks in the user's units, where `bounds` and `max_step` are kept to the last digit."""

from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array
from driftopt.solve.constraints import Polyhedron


@dataclass
class Asks:
    """The present limits, and the `point` (n,) that `ask` gives.

    `asked` is the point that it last gave in this step, if any. The point is within `max_step` of
    the `starts`, which are the last readback and the last ask.
    """

    region: Polyhedron
    max_step: Array | None
    point: Array
    starts: list[Array]
    asked: Array | None = None

    def advance(self, wanted: Array, reached: Array | None) -> None:
        """A step has been told, with or without the readback `reached`."""
        self.starts = [start for start in (reached, self.asked) if start is not None]
        self.asked = None
        self.aim_at(wanted)

    def aim_at(self, wanted: Array) -> None:
        """If the limits conflict, the last ask wins over the readback, and the bounds over both."""
        point = self.region.snap(wanted)
        if self.max_step is not None:
            for start in self.starts:
                ends = start + np.outer([-1, 1], self.max_step)
                point = np.clip(point, *np.nextafter(ends, start))
            point = self.region.clip(point)
        self.point = point
