"""Evenly spaced nodes for an autoregression that is measured at uneven times.

A sample between nodes sees the series by cubic Lagrange interpolation. At a break, which is a long
gap or a jump, a new segment of nodes starts that is independent of the earlier ones.
"""

from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array
from driftopt.sampling import time_step

STENCIL = 4  # nodes, for cubic interpolation
_NODES_PER_SAMPLE = 4  # at most, which bounds the work
_LONGEST_GAP = 100  # usual gaps; a longer one is a break


def after_long_gaps(times: Array) -> Array:
    """Those of the distinct ascending times that follow a gap too long to fill with nodes."""
    gaps = np.diff(times)
    return times[1:][gaps > _LONGEST_GAP * np.quantile(gaps, 0.9, method="lower")]


def node_step(times: Array) -> float:
    """The distance between nodes for distinct ascending times: their step, if it is affordable."""
    gaps = np.diff(times)[~np.isin(times[1:], after_long_gaps(times))]
    closed_up = np.append(0.0, np.cumsum(gaps))
    step = time_step(closed_up, sparsest=_NODES_PER_SAMPLE, subdivisions=_NODES_PER_SAMPLE).length
    return max(step, float(gaps.mean()) / _NODES_PER_SAMPLE)


def interpolation(position: Array, last: Array) -> tuple[Array, Array]:
    """The first node (m,) and Lagrange's weights (m, 4) for positions among nodes 0 … last."""
    first = np.clip(np.floor(position) - 1, 0, last - STENCIL + 1)
    weights = np.ones((len(position), STENCIL))
    for i, j in np.argwhere(~np.eye(STENCIL, dtype=bool)):
        weights[:, i] *= (position - first - j) / (i - j)
    return first.astype(int), weights


@dataclass(frozen=True)
class Lattice:
    """Nodes one `step` apart, in independent segments that each end at a sample.

    Segment j has `counts[j]` nodes, the last at time `ends[j]`. Row i of the log sees the drift
    as the sum of `weights[i]` times the nodes from `first[i]` on.
    """

    step: float
    ends: Array
    counts: Array
    first: Array
    weights: Array

    @classmethod
    def of(cls, times: Array, step: float, breaks: Array, least: int) -> "Lattice":
        """For ascending times (m,). A break starts a segment, of `least` nodes or more."""
        breaks_before = np.searchsorted(breaks, times, side="right")
        _, first_rows, segment = np.unique(breaks_before, return_index=True, return_inverse=True)
        last_rows = np.append(first_rows[1:], len(times)) - 1
        ends = times[last_rows]
        counts = np.maximum(np.ceil((ends - times[first_rows]) / step).astype(int) + 1, least)
        last_node = counts[segment] - 1
        position = last_node + (times - ends[segment]) / step
        if np.array_equal(position, np.round(position)):
            first, weights = position.astype(int), np.ones((len(times), 1))
        else:
            first, weights = interpolation(position, last_node)
        offsets = np.cumsum(counts) - counts
        return cls(step, ends, counts, offsets[segment] + first, weights)

    @property
    def offsets(self) -> Array:
        """The first node of each segment."""
        return np.cumsum(self.counts) - self.counts

    @property
    def predecessors(self) -> Array:
        """How many nodes precede each node in its segment."""
        return np.arange(self.counts.sum()) - self.offsets.repeat(self.counts)

    @property
    def starts(self) -> Array:
        """The time of the first node of each segment."""
        return self.ends - self.step * (self.counts - 1)

    @property
    def times(self) -> Array:
        """The time of each node."""
        return self.starts.repeat(self.counts) + self.step * self.predecessors

    def locate(self, times: Array) -> tuple[Array, Array]:
        """The nearest segment to each time, and the position there, which may be outside it."""
        borders = np.maximum(self.ends[:-1], (self.ends[:-1] + self.starts[1:]) / 2)
        segment = np.searchsorted(borders, times)
        return segment, self.counts[segment] - 1 + (times - self.ends[segment]) / self.step
