"""When gradients may lead the tracker beyond its reach although no pulse has been answered.

Far from the optimum many costs are straight slopes, which answer no pulse. A dead actuator looks
the same, but it comes on gradually. So a slope is believed only after the start or a jump.
"""

import math
from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.belief import Innovation
from driftopt.tracking.supervision.anchor import LEAST_REACH, Anchor

_JUMP = 10.0  # standard deviations of an innovation
_SHORTEST_JUMP = 0.5  # radii
_CLEAR_SLOPE = 2.0  # standard deviations from which a gradient shows which way is downhill
_LONGEST = 8 * LEAST_REACH


@dataclass
class Descent:
    """It is `under_way` from the start or a jump until the plant answers."""

    under_way: bool = True

    def note(self, innovation: Innovation, variance: float, curvature: float) -> None:
        """See whether an innovation, which should have had this `variance`, is a jump."""
        if innovation.mean_square > _JUMP**2 * variance > 0:
            self.under_way |= bool(np.linalg.norm(innovation.error) > _SHORTEST_JUMP * curvature)

    def may_go_on(self, anchor: Anchor) -> bool:
        return self.under_way and anchor.reach < _LONGEST


def gradients_lead_on(y: Array, best: Array, anchor: Anchor, variance: float) -> bool:
    """Whether the gradients y (count, n) all clearly point further from the anchor.

    A frozen sensor's may do so too, but they are the same to the last digit.
    """
    y = y[~np.isnan(y).any(axis=1)]
    if len(y) < 2:
        return False
    fall = y @ (anchor.point - best) / anchor.reach
    return bool(fall.min() > _CLEAR_SLOPE * math.sqrt(variance) and (y != y[0]).any())
