"""Where the actuators stop, learnt from readbacks that fall short of what was asked."""

from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.control.limits import Limits, box_or_none

_STUCK = 0.1  # an actuator that makes less than this share of a move is at a stop
_SHORTEST_MOVE = 0.3  # but not if the move was shorter than this: it may just be coarse


@dataclass
class ActuatorStops:
    """`box` is the bounds, narrowed to the stops. The rig was last at `reached` (n,)."""

    limits: Limits
    box: Array | None
    reached: Array

    def observe(self, reached: Array, asked: Array) -> None:
        bounds, wanted = self.limits.bounds, asked - self.reached
        box = bounds if self.box is None else self.box
        stuck = (reached - self.reached) * wanted < _STUCK * wanted**2
        stuck &= np.abs(wanted) > _SHORTEST_MOVE
        passed = np.array([reached < box[0], reached > box[1]])
        box = np.where(passed | stuck, bounds, box)
        pressed = np.array([asked < reached, asked > reached])
        self.box = box_or_none(np.where(stuck & pressed, reached, box).clip(*bounds))

    def holding(self, u: Array) -> Array:
        """The mask (n,) of the variables that are at a stop which is no bound."""
        box = self.limits.bounds if self.box is None else self.box
        return np.asarray(((u == box) & (box != self.limits.bounds)).any(axis=0))
