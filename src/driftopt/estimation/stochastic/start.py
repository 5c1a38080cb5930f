"""Where the search for a random part starts: a random walk in all that may wander."""

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.modes.fit import Fit
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.stochastic.lattice import after_long_gaps, node_step
from driftopt.estimation.stochastic.smoother import RandomDrift, sources

_MOST_SERIES = 10  # or one more than there are channels; the work grows with the cube
_CURVATURE_SIZE = 0.2  # of the first shocks of a curvature beside a slope's, as it drifts less
_WALK = 2.5  # the first partial: a correlation of 0.987 from one step to the next


def random_walks(modal: Fit, data: Measurements, channels: int) -> RandomDrift:
    """One series for each offset, and for the parameters that move most in the `modal` fit.

    `data` are the rows to be fitted. The shocks of an offset are as large as the noise.
    """
    seen = sources(data.C.T, data.channel, channels)
    directions, is_offset = _centred_directions(data, seen)
    sizes = np.sqrt(np.mean((seen @ directions) ** 2, axis=0))

    times = np.unique(data.s)
    z = modal.structure.evaluate(modal.amplitudes, times, data.clock.span)
    motion = np.append(np.nan_to_num(z.std(axis=1)), np.zeros(channels))
    motion[is_offset] = np.inf
    ranked = [j for j in np.argsort(-motion, kind="stable") if sizes[j] > 1e-6]
    chosen = np.sort(ranked[: max(_MOST_SERIES, channels + 1)])
    shock_sizes = np.where(is_offset[chosen], 1.0, _CURVATURE_SIZE)
    return RandomDrift(
        loadings=directions[:, chosen] / sizes[chosen] * shock_sizes,
        partials=np.array([[_WALK]]),
        weights=np.ones(channels),
        step=node_step(times),
        breaks=after_long_gaps(times),
    )


def _centred_directions(data: Measurements, seen: Array) -> tuple[Array, Array]:
    """A direction (sources, sources) for each source, and which sources act as an offset.

    A parameter that every x shows alike, such as a slope or the level, acts as a sensor's offset.
    Each other source is paired with as much of those as leaves the mean reading unchanged. So a
    curvature turns about the mean probe, and an offset that repeats a parameter vanishes.
    """
    in_channel = seen[:, data.p :]
    channels = in_channel.shape[1]
    means = in_channel.T @ data.C.T / np.maximum(in_channel.sum(axis=0), 1)[:, None]
    variation = np.abs(data.C - means.T[:, data.channel]).max(axis=1)
    same_at_every_x = variation < 1e-9 * np.abs(means).max(axis=0)

    source_means = np.column_stack([means, np.eye(channels)])
    imitations = np.linalg.lstsq(means[:, same_at_every_x], source_means)[0]
    sensors = np.ones(channels, bool)
    others = np.append(~same_at_every_x, sensors)
    directions = np.eye(data.p + channels)
    directions[np.ix_(same_at_every_x, others)] = -imitations[:, others]
    return directions, np.append(same_at_every_x, sensors)
