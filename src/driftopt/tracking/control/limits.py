"""Where the tracker may go. A *box* is an array (2, n) of lower and upper bounds."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array

UNLIMITED = 1e300  # anything beyond this is no limit, since saved files have no infinity
LONGEST_PROBE = 1 - 1e-12  # radii: the promise of `probe_radius`, with room for rounding


@dataclass(frozen=True)
class Limits:
    """The user's `bounds`, the longest moves `max_step` (n,), and the seed of the probes."""

    bounds: Array
    max_step: Array | None
    seed: int

    @cached_property
    def fully_bounded(self) -> bool:
        """Whether every variable has both its bounds."""
        return bool(np.all(np.abs(self.bounds) < UNLIMITED))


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
