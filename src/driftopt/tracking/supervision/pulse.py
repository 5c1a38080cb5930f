"""Pulses: the moves of one variable by which a check asks whether the rig responds.

Only that variable's own entry of a gradient counts, lest another answer in its place.
"""

import math
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.belief import LocalModel
from driftopt.tracking.measurement.model import MeasurementModel

RESPONSE = 4.0  # standard deviations of the innovations that a first pulse should cause


def first_length(sensor: MeasurementModel, variance: float, curvature: float) -> float:
    """Of a pulse that shows clearly among innovations of this variance."""
    return sensor.move_for(RESPONSE * math.sqrt(variance), 0.0, curvature)


def own(reading: Array, axis: int) -> float:
    """The entry of a reading (channels,) that answers for this variable."""
    return float(reading[axis % len(reading)])


class Pulses(NamedTuple):
    """The pulses that a `believed` cost allows, among innovations of this `variance`.

    `longest` (n,) is how far one may take each variable.
    """

    sensor: MeasurementModel
    believed: LocalModel
    variance: float
    longest: Array

    def first(self, axis: int) -> float:
        return first_length(self.sensor, self.variance, float(self.believed.hessian[axis, axis]))

    def can_show(self, axis: int) -> bool:
        """Whether the longest pulse would cause at least half the response that is wanted."""
        move = np.eye(self.sensor.n)[axis] * self.longest
        responses = (
            own(self.sensor.response(*self.believed, side * move), axis) for side in (1, -1)
        )
        return max(map(abs, responses)) >= RESPONSE / 2 * math.sqrt(self.variance)

    def clearest_axis(self, held: Array) -> int:
        return int(np.argmax(self.believed.hessian.diagonal() * self.longest**2 * (1 - held)))


class Answer(NamedTuple):
    """What a pulse has shown: its `predicted` and `measured` response.

    The cost `rose` if it clearly did so and its curvature can account for that. `miss` is the error
    that noise cannot explain, as a distance.
    """

    predicted: float
    measured: float
    rose: bool
    miss: float

    @classmethod
    def of(cls, pulses: Pulses, axis: int, move: Array, y: Array, error: Array) -> "Answer":
        """The `move` (n,) gave the reading y, which the believed cost missed by `error`."""
        sensor, believed, sigma = pulses.sensor, pulses.believed, math.sqrt(pulses.variance)
        predicted = own(sensor.response(*believed.convex(), move), axis)
        measured = own(sensor.response(*believed, move) + error, axis)

        of_curvature = own(sensor.response(0 * move, believed.hessian, move), axis)
        side = float(np.sign(move[axis])) if sensor.reads_slope else 1.0
        rise = own(y, axis) if sensor.reads_slope else measured
        rose = min(side * rise, side * of_curvature) > sigma

        unexplained = max(abs(own(error, axis)) - RESPONSE * sigma, 0.0)
        curvature = abs(float(believed.hessian[axis, axis])) + 1e-300
        return cls(
            predicted, measured, rose, min(sensor.move_for(unexplained, 0.0, curvature), 1.0)
        )
