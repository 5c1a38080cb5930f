"""Where the tracker may go. A *box* is an array (2, n) of lower and upper bounds."""

from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array

UNLIMITED = 1e300  # anything beyond this is no limit, since saved files have no infinity
EVERYWHERE = np.array([[-UNLIMITED], [UNLIMITED]])  # a box, for any n
LONGEST_PROBE = 1 - 1e-12  # radii: the promise of `probe_radius`, with room for rounding


class Limits:
    """The user's `bounds`, the longest moves `max_step` (n,), and the seed of the probes.

    `box` is the bounds, or None if they limit nothing. They are `fully_bounded` if every variable
    has both. `longest_moves` (n,) is how far a pulse can take each variable.
    """

    def __init__(self, bounds: Array, max_step: Array | None, seed: int) -> None:
        self.seed = seed
        self.change(bounds, max_step)

    def change(self, bounds: Array, max_step: Array | None) -> None:
        self.bounds, self.max_step, self.box = bounds, max_step, box_or_none(bounds)
        self.fully_bounded = bool(np.all(np.abs(bounds) < UNLIMITED))
        room = np.minimum((bounds[1] - bounds[0]) / 2, LONGEST_PROBE)
        self.longest_moves = room if max_step is None else np.minimum(room, max_step)
        self.has_room = bool(room.any())

    def is_corner(self, u: Array) -> bool:
        """Whether every variable of u (n,) is at a bound."""
        return self.fully_bounded and bool(np.abs(u - self.bounds).min(axis=0).max() < 1e-9)


class Region(NamedTuple):
    """What the supervisor allows: points in the `box`, if any, within `reach` of the `anchor`."""

    box: Array | None
    anchor: Array
    reach: float


def box_or_none(box: Array) -> Array | None:
    """None for a box that limits nothing, which spares each step the work."""
    return box if np.any(np.abs(box) < UNLIMITED) else None


def within(box: Array | None, outer: Array | None) -> Array | None:
    """The part of a box that is inside another; its nearest face, if none is."""
    if box is None or outer is None:
        return outer if box is None else box
    return box.clip(*outer)


def clipped(u: Array, box: Array | None) -> Array:
    return u if box is None else np.minimum(np.maximum(u, box[0]), box[1])


def around(u: Array, room: Array | float, box: Array | None) -> Array:
    """The part of a box that is within this `room` of u (n,) in each variable."""
    near = np.array([u - room, u + room])
    return near if box is None else near.clip(*box)
