"""The penalty that makes a structure pay for its size. A fit's score is −2 log likelihood plus it.

For m rows and k unknowns it is BIC with the small-sample term of AICc, and a prior on the pattern:

    k·log m + 2k(k+1)/(m−k−1) − 2 log P(which parameters are in which modes)
"""

import math

import numpy as np

from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.structure import Structure

GROWTH_PENALTY = 8.0  # a false growing mode ruins a forecast, and a false decay does not
_FREQUENCY_PENALTY = 4.0  # a frequency is picked from many, and noise has a high peak among them
_REPEATED_POLE_PENALTY = 6.0  # two close poles imitate a repeated one, and are the likelier cause


def penalty(data: Measurements, *, unknowns: int, entries: int, modes: int) -> float:
    """The penalty of a structure with `entries` pairs of a mode and a parameter in it.

    Every parameter has one mode. The density of further entries has a uniform prior, so a sparse
    structure stays sparse and a dense one dense.
    """
    m, p = data.m, data.p
    if unknowns >= m - 1:
        return math.inf
    small_sample = 2 * unknowns * (unknowns + 1) / (m - unknowns - 1)
    pattern = _pattern_penalty(slots=p * (modes - 1), filled=entries - p)
    return unknowns * math.log(m) + small_sample + pattern


def structure_penalty(data: Measurements, structure: Structure) -> float:
    """`penalty`, plus charges for ramps, for frequencies, and most of all for growth."""
    entries = int(np.sum(structure.orders > 0))
    ramps = int(np.sum(structure.orders > 1))
    repeats = structure.orders.max(axis=1) - 1
    repeat_weights = 1 - structure.is_constant / 2  # a plain ramp is common, so it pays half
    e_foldings = structure.exponents.real * data.clock.span
    return (
        penalty(data, unknowns=structure.unknowns, entries=entries, modes=len(structure))
        + _pattern_penalty(slots=entries, filled=ramps)
        + _REPEATED_POLE_PENALTY * float(repeats @ repeat_weights)
        + _FREQUENCY_PENALTY * np.count_nonzero(structure.exponents.imag)
        + float(np.sum(GROWTH_PENALTY + 2 * e_foldings[e_foldings > 0]))
    )


def _pattern_penalty(slots: int, filled: int) -> float:
    """−2 log of the chance of one pattern of filled slots, at a uniformly random density."""
    return 2 * (math.lgamma(slots + 2) - math.lgamma(filled + 1) - math.lgamma(slots - filled + 1))
