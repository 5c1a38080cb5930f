"""Watch for readings that get worse: a variable that has stopped responding is soon left behind.

The cost's own level may wander too. So each alarm raises the next one's threshold, and a level that
wanders calls for only a few checks.
"""

import math
from dataclasses import dataclass, field

from driftopt.arrays import Array
from driftopt.tracking.measurement.model import MeasurementModel

_KEPT = 6  # readings, of which the least is taken, so that probes and outliers do not count
_LEFT_BEHIND = 0.25  # radii: half of the distance at which a tracker counts as lost
_CLEAR = 8.0  # standard deviations; checking every variable costs more than a smaller rise does
_GROWTH = 4.0  # of the threshold, over the last rise
_MEMORY = 0.999  # of that rise, for each reading


@dataclass
class RiseWatch:
    """`recent` is the badness of the latest readings, and `lowest` the least since an alarm."""

    sensor: MeasurementModel
    recent: list[float] = field(default_factory=list)
    lowest: float = math.inf
    last_rise: float = 0.0

    def alarm(self, y: Array, curvature: float, variance: float) -> bool:
        """Note a reading, whose channels have this `variance`. Tell whether they have got worse."""
        badness = float(self.sensor.badness(y[None])[0])
        if math.isnan(badness):
            return False
        self.recent = [*self.recent[1 - _KEPT :], badness]
        level = min(self.recent)
        self.lowest = min(self.lowest, level)
        self.last_rise *= _MEMORY
        rise = level - self.lowest
        if rise <= max(_CLEAR * math.sqrt(variance * len(y)), _GROWTH * self.last_rise):
            return False
        if self.sensor.move_for(rise, 0.0, curvature) <= _LEFT_BEHIND:
            return False
        self.lowest, self.last_rise = level, rise
        return True
