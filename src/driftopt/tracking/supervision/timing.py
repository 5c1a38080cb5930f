"""Which point a reading belongs to: a first-order lag plus dead time between asks and readings.

position(t) = lag·position(t − 1) + (1 − lag)·ask(t),    y(t) is read at position(t − delay)
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from driftopt.arrays import Array


class Visit(NamedTuple):
    """The rig's `point` (n,), its `centre` without the probe, and whether that was a `pulse`."""

    point: Array
    centre: Array
    pulse: bool


@dataclass
class Timing:
    """`waiting` holds the visits whose readings have not come yet, and `last` the latest visit.

    The lag was found behind the asks, or else `behind_readbacks`, as with a slow sensor.
    """

    delay: int
    lag: float = 0.0
    behind_readbacks: bool = False
    waiting: list[Visit] = field(default_factory=list)
    last: Visit | None = None

    @property
    def lead(self) -> int:
        """How many steps after the next reading's an ask takes effect, on average."""
        return self.delay + round(self.lag / (1 - self.lag))

    @property
    def awaits_pulse(self) -> bool:
        return any(visit.pulse for visit in self.waiting)

    def overdriven(self, probe: Array) -> Array:
        """What to ask for, up to one radius, so that a lagging rig makes a probe (n,) at once."""
        present = self.last.point - self.last.centre if self.last else 0.0
        ask = (probe - self.lag * present) / (1 - self.lag)
        return ask / max(1.0, math.hypot(*ask) * (1 + 1e-12))

    def pair(self, visit: Visit, read_back: bool) -> Visit | None:
        """Note this step's visit, and give the one that its reading is of, if there was one."""
        if read_back and not self.behind_readbacks:
            self.lag = 0.0  # a readback already shows how far the rig has got
        if self.lag and self.last:
            point = self.lag * self.last.point + (1 - self.lag) * visit.point
            centre = self.lag * self.last.centre + (1 - self.lag) * visit.centre
            visit = Visit(point, centre, visit.pulse)
        self.last = visit
        self.waiting.append(visit)
        return self.waiting.pop(0) if len(self.waiting) > self.delay else None
