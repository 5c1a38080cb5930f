"""Pulses: the moves by which a check asks whether the rig responds."""

import math
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.belief import LocalModel
from driftopt.tracking.control.limits import LONGEST_PROBE
from driftopt.tracking.measurement.model import MeasurementModel

RESPONSE = 4.0  # standard deviations of the innovations that a first pulse should cause


def first_length(sensor: MeasurementModel, variance: float, curvature: float) -> float:
    """Of a pulse that shows clearly among innovations of this variance."""
    return sensor.move_for(RESPONSE * math.sqrt(variance), 0.0, curvature)


class Pulses(NamedTuple):
    """The pulses that a `believed` cost allows, with the innovations' `variance`.

    `room` (n,) is how far one may take each variable. Directions are unit vectors (n,).
    """

    sensor: MeasurementModel
    believed: LocalModel
    variance: float
    room: Array

    def first(self, direction: Array) -> float:
        curvature = float(direction @ self.believed.hessian @ direction)
        return first_length(self.sensor, self.variance, curvature)

    def longest(self, direction: Array) -> float:
        moving = direction != 0
        return float(np.min(self.room[moving] / np.abs(direction[moving]), initial=LONGEST_PROBE))

    def can_show(self, direction: Array) -> bool:
        """Whether the longest pulse would cause at least half the response that is wanted."""
        move = self.longest(direction) * direction
        responses = (self.sensor.response(*self.believed, side * move) for side in (1, -1))
        return max(float(each @ each) for each in responses) >= (RESPONSE / 2) ** 2 * self.variance

    def clearest_axis(self, held: Array) -> int:
        return int(np.argmax(self.believed.hessian.diagonal() * self.room**2 * (1 - held)))
