"""When the readings may lead the tracker beyond its reach although no pulse has been answered.

Far from the optimum many costs are straight slopes, which answer no pulse, and on the way down the
innovations hide one. A dead actuator looks like a slope too, but it comes on gradually. So a slope
is believed only after the start or a jump.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from driftopt.tracking.belief import Innovation
from driftopt.tracking.history import History
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.supervision.anchor import LEAST_REACH, Anchor

_JUMP = 10.0  # standard deviations of an innovation
_SHORTEST_JUMP = 0.5  # radii
_CLEAR = 2.0  # standard deviations from which a gradient points downhill, or a value has fallen
_EARLIEST = 2  # values that a fall is measured from, since one may be an outlier
_LATEST = 3  # values that must all have fallen, since a loop with a delay swings through low ones
_SETTLING = 3  # steps at the end of the reach, in which the innovations may calm enough for a check
_LONGEST = 8 * LEAST_REACH


@dataclass
class Descent:
    """It is `under_way` from the start or a jump until the plant answers.

    Values have `fallen` if the `latest` are clearly below the `earliest` since it began or ended.
    """

    sensor: MeasurementModel
    under_way: bool = True
    fallen: bool = False
    earliest: list[float] = field(default_factory=list)
    latest: list[float] = field(default_factory=list)

    @property
    def fall(self) -> float:
        return min(self.earliest) - max(self.latest) if self.fallen else 0.0

    @property
    def falling(self) -> bool:
        return self.under_way and self.fallen

    def note_jump(self, innovation: Innovation, variance: float, curvature: float) -> None:
        """See whether an innovation, which should have had this `variance`, is a jump."""
        if self.under_way or not innovation.mean_square > _JUMP**2 * variance > 0:
            return
        error = float(np.linalg.norm(innovation.error))
        if self.sensor.move_for(error, 0.0, curvature or error) > _SHORTEST_JUMP:
            self.under_way, self.fallen, self.earliest = True, False, []

    def note_value(self, value: float, variance: float) -> None:
        if math.isnan(value):
            return
        self.earliest = [*self.earliest, value][:_EARLIEST]
        self.latest = [*self.latest, value][-_LATEST:]
        self.fallen = max(self.latest) < min(self.earliest) - _CLEAR * math.sqrt(variance)

    def end(self) -> None:
        self.under_way, self.fallen, self.earliest, self.latest = False, False, [], []

    def may_go_on(self, anchor: Anchor) -> bool:
        return self.under_way and anchor.reach < _LONGEST

    def values_lead_on(self, anchor: Anchor) -> bool:
        """Whether values have fallen on the way to the end of the reach, and would fall further."""
        return self.falling and anchor.well_behind and anchor.held_back > _SETTLING

    def gradients_lead_on(
        self, history: History, anchor: Anchor, delay: int, variance: float
    ) -> bool:
        """Whether the gradients at the end of the reach clearly point further from the anchor.

        They may have any `delay` up to this, so the tracker must have stayed there for as long.
        A frozen sensor's gradients may point there too, but they are the same to the last digit.
        """
        if anchor.held_back <= max(delay, 0 if self.under_way else _SETTLING):
            return False
        _, u, y = history.latest(delay + 2, suspects=True)
        wandered = np.linalg.norm(u[2:] - anchor.last, axis=1) > LEAST_REACH / 2
        y = y[~np.isnan(y).any(axis=1)]
        if wandered.any() or len(y) < 2:
            return False
        fall = y @ (anchor.point - anchor.last) / anchor.reach
        return bool(fall.min() > _CLEAR * math.sqrt(variance) and (y != y[0]).any())
