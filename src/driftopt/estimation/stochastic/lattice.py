"""Even steps for a drift that is measured at uneven times, with gaps and breaks."""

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
        labels = np.searchsorted(breaks, times, side="right")
        _, starts, segment = np.unique(labels, return_index=True, return_inverse=True)
        ends = times[np.append(starts[1:], len(times)) - 1]
        counts = np.maximum(np.ceil((ends - times[starts]) / step).astype(int) + 1, least)
        last, offset = counts[segment] - 1, (np.cumsum(counts) - counts)[segment]
        position = last + (times - ends[segment]) / step
        if np.array_equal(position, np.round(position)):
            first, weights = position.astype(int), np.ones((len(times), 1))
        else:
            first, weights = interpolation(position, last)
        return cls(step, ends, counts, offset + first, weights)

    @property
    def offsets(self) -> Array:
        """The first node of each segment."""
        return np.cumsum(self.counts) - self.counts

    @property
    def age(self) -> Array:
        """How many nodes precede each node in its segment."""
        return np.arange(self.counts.sum()) - self.offsets.repeat(self.counts)

    @property
    def times(self) -> Array:
        return (self.ends - self.step * (self.counts - 1)).repeat(
            self.counts
        ) + self.step * self.age

    def locate(self, times: Array) -> tuple[Array, Array]:
        """The nearest segment to each time, and the position there, which may be outside it."""
        starts = self.ends - self.step * (self.counts - 1)
        segment = np.searchsorted(
            np.maximum(self.ends[:-1], (self.ends[:-1] + starts[1:]) / 2), times
        )
        return segment, self.counts[segment] - 1 + (times - self.ends[segment]) / self.step
