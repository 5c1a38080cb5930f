"""What a structure must pay for: the penalty that is added to −2 log likelihood."""

import math

import numpy as np

from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.structure import Structure

GROWTH_PENALTY = 8.0  # a false growing mode ruins a forecast, and a false decay does not
_SEARCH_PENALTY = 4.0  # for an angle: the highest of many peaks of noise is high
_COINCIDENCE_PENALTY = 6.0  # for a repeated pole, which a close pole of its own imitates


def penalty(data: Measurements, unknowns: int, entries: int, modes: int) -> float:
    """BIC, a small-sample term, and the cost of saying which parameters are in which modes.

    Every parameter has one mode. The density of further `entries` has a uniform prior, so a sparse
    structure stays sparse and a dense one dense.
    """
    m, p = data.m, data.p
    if unknowns >= m - 1:
        return math.inf
    small_sample = 2 * unknowns * (unknowns + 1) / (m - unknowns - 1)
    return unknowns * math.log(m) + small_sample + _choice(p * (modes - 1), entries - p)


def structure_penalty(data: Measurements, structure: Structure) -> float:
    """`penalty`, plus charges for ramps, for angles, and most of all for growth."""
    orders, growth = structure.orders, structure.exponents.real * data.clock.span
    entries, ramps = int(np.sum(orders > 0)), int(np.sum(orders > 1))
    repeats = orders.max(axis=1) - 1
    return (
        penalty(data, structure.unknowns, entries, len(structure))
        + _choice(entries, ramps)
        + _COINCIDENCE_PENALTY * float(repeats @ (1 - structure.is_constant / 2))
        + _SEARCH_PENALTY * np.count_nonzero(structure.exponents.imag)
        + float(np.sum(GROWTH_PENALTY + 2 * growth[growth > 0]))
    )


def _choice(slots: int, filled: int) -> float:
    """−2 log of the chance of one pattern of filled slots, at a uniformly random density."""
    return 2 * (math.lgamma(slots + 2) - math.lgamma(filled + 1) - math.lgamma(slots - filled + 1))
