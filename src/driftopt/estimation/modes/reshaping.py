"""Moves of the search that no linearised test can rank, because poles change their kind.

Each function yields structures with the likeliest first, and the search refines the first few.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.modes.fit import Fit
from driftopt.estimation.modes.structure import HIGHEST_ORDER, Structure, waves

_UNRESOLVED = 1.5  # widths, within which the log barely tells two poles apart

# When one mode may replace all the terms of a parameter:
_FEW_TERMS = 5  # more terms than this are usually real, so they must be imitated closely
_LOOSE_MISFIT, _CLOSE_MISFIT = 0.3, 0.03  # relative to the parameter, for few terms and for many
_NEW_POLE_FACTOR = 3.0  # on the misfit of a new pole, since a known pole adds no unknowns
_PRONY_INTERVALS = 12  # over the log: few, so that a slow pole is well away from 1


class _Cluster(NamedTuple):
    """One or two modes whose poles lie `distance` widths apart, around the exponent `centre`.

    One mode is a cluster if it has a ramp, or if it is a pair close to its own conjugate. In the
    second case the centre is real, and so not `paired`.
    """

    distance: float
    modes: list[int]
    centre: complex
    paired: bool


class _Imitation(NamedTuple):
    """`order` terms of one of the candidate poles, in place of all terms of a parameter."""

    misfit: float
    feature: int
    pole: int
    order: int


def regroupings(fit: Fit) -> Iterator[Structure]:
    """Two close poles of a parameter may really be a ramp, two other poles, a pair or one pole."""
    structure = fit.structure
    widths = structure.widths(fit.data.clock.span)
    for cluster in sorted(_clusters(fit), key=lambda cluster: cluster.distance):
        modes, centre, paired = cluster.modes, cluster.centre, cluster.paired
        pair_turns_real = structure.paired[modes[0]] and not paired
        is_ramp = len(modes) == 1 and not pair_turns_real
        all_terms = structure.orders[modes].sum(axis=0) * (2 if pair_turns_real else 1)
        half_of_terms = (all_terms + 1) // 2
        rest, offset = structure.without(modes), widths[modes[0]] / 2

        if not is_ramp:  # a repeated pole
            steady = bool(structure.steady[modes].any())
            pole = 1j * centre.imag if steady else centre
            yield rest.added(pole, paired, np.minimum(all_terms, HIGHEST_ORDER), steady).tidy()
        if len(modes) == 1:  # two poles with different rates
            with_one = rest.added(centre - offset, paired, half_of_terms)
            yield with_one.added(centre + offset, paired, all_terms - half_of_terms).tidy()
        if not paired and not pair_turns_real:  # a slow oscillation
            pole = complex(centre.real, abs(centre.imag - offset))
            yield rest.added(pole, True, half_of_terms).tidy()
        if not is_ramp:  # a single pole
            yield rest.added(centre, paired, half_of_terms).tidy()


def _clusters(fit: Fit) -> Iterator[_Cluster]:
    structure, clock = fit.structure, fit.data.clock
    exponents, paired, orders = structure.exponents, structure.paired, structure.orders
    widths = structure.widths(clock.span)
    distances = np.abs(exponents[:, None] - exponents) / np.minimum(widths[:, None], widths)
    same_kind, share_a_parameter = paired[:, None] == paired, orders @ orders.T > 0
    for k, other in np.argwhere(
        np.triu((distances < _UNRESOLVED) & same_kind & share_a_parameter, 1)
    ):
        weights = 1 + 1e9 * structure.steady[[k, other]]  # a fixed rate stays where it is
        centre = complex(np.average(exponents[[k, other]], weights=weights))
        yield _Cluster(distances[k, other], [k, other], centre, paired[k])
    for k in np.flatnonzero(paired).tolist():
        real_axis = np.pi if clock.on_grid and exponents[k].imag > np.pi / 2 else 0.0
        if (distance := abs(exponents[k].imag - real_axis) / widths[k]) < _UNRESOLVED:
            yield _Cluster(distance, [k], complex(exponents[k].real, real_axis), False)
    for k in np.flatnonzero(orders.max(axis=1) > 1).tolist():
        yield _Cluster(_UNRESOLVED, [k], exponents[k], paired[k])


def reductions(fit: Fit) -> Iterator[Structure]:
    """A parameter with several terms gives them all up for the one mode that best imitates them.

    A short log lets ramps and borrowed poles pass for a slow mode, and then they forecast badly.
    """
    structure, span = fit.structure, fit.data.clock.span
    features = np.flatnonzero(structure.orders.sum(axis=0) > 1)
    if len(features) == 0:
        return
    s = np.quantile(fit.data.steps, np.linspace(0, 1, 200), method="nearest")
    z = structure.evaluate(fit.amplitudes, s, span)[features]
    new_poles = _slow_poles(fit, features)
    exponents = np.append(structure.exponents, new_poles)
    paired = np.append(structure.paired, new_poles.imag > 0)

    imitations = []
    for order in (1, 2):
        misfits = _misfits(z, s / span, exponents * span, paired, order)
        misfits[len(structure) :] *= _NEW_POLE_FACTOR
        for j, own_misfits, size in zip(features.tolist(), misfits.T, np.linalg.norm(z, axis=1)):
            terms = structure.pole_counts[j]
            no_larger = np.where(order * (1 + paired) <= terms, own_misfits, np.inf)
            k = int(np.argmin(no_larger))
            if no_larger[k] < size * (_LOOSE_MISFIT if terms <= _FEW_TERMS else _CLOSE_MISFIT):
                # A ramp must imitate ten times as well to be tried first.
                imitations.append(_Imitation(no_larger[k] * 10**order, j, k, order))
    for each in sorted(imitations):
        (exponent, is_pair) = exponents[each.pole], paired[each.pole]
        yield structure.with_one_mode(each.feature, exponent, is_pair, each.order)


def _slow_poles(fit: Fit, features: Array) -> Array:
    """Exponents to try: a range of decays, and what Prony's method finds in these parameters."""
    span = fit.data.clock.span
    coarse = np.linspace(0, span, _PRONY_INTERVALS + 1)
    z = fit.structure.evaluate(fit.amplitudes, coarse, span)[features]
    found = np.concatenate([_prony(values) for values in z]) * _PRONY_INTERVALS / span
    return np.append(-np.geomspace(0.1, 30, 24) / span, found)


def _prony(values: Array) -> Array:
    """Exponents of the recurrences of order 1 and 2 that evenly spaced values follow best."""
    values = values / (np.abs(values).max() + 1e-300)
    if not np.isfinite(values).all():
        return np.zeros(0, complex)
    first_order = values[1:] @ values[:-1] / (values[:-1] @ values[:-1] + 1e-300)
    taps = np.linalg.lstsq(np.column_stack([values[1:-1], values[:-2]]), values[2:])[0]
    double_root = taps[0] / 2
    poles = np.array([first_order, double_root, *np.roots([1, *-taps])], complex)
    usable = (poles.imag > 0) | ((poles.imag == 0) & (poles.real > 0))
    return np.log(poles[usable & (np.abs(poles) < 2)])


def _misfits(z: Array, s: Array, exponents: Array, paired: Array, order: int) -> Array:
    """How far (modes, len(z)) each row of z, at times s, is from `order` terms of each mode."""
    shapes = waves(exponents, s).reshape(len(exponents), 2, -1)
    misfits = np.zeros((len(exponents), len(z)))
    for k, shape in enumerate(shapes):
        basis = np.vstack([shape[: 1 + paired[k]] * s**power for power in range(order)])
        Q = np.linalg.qr(basis.T)[0]
        misfits[k] = np.linalg.norm(z - z @ Q @ Q.T, axis=1)
    return misfits


def restarts(fit: Fit, rng: np.random.Generator) -> Iterator[Structure]:
    """Fresh rates without end: all slow, all fast, then at random. Slow pairs become real."""
    structure, span = fit.structure, fit.data.clock.span
    slow = structure.exponents.imag < _UNRESOLVED * structure.widths(span)
    angles = np.where(slow, 0.0, structure.exponents.imag)
    at_random = (np.exp(rng.uniform(-2, 2.5, len(structure))) for _ in count())
    for e_foldings in chain(np.array([[0.5], [4.0]]), at_random):
        rates = np.where(structure.steady, 0.0, -e_foldings / span)
        yield replace(structure, exponents=rates + 1j * angles, paired=structure.paired & ~slow)


def slowest_aliases(fit: Fit) -> Structure | None:
    """The structure with each frequency folded below the channels' own Nyquist limit.

    Channels that are read at different moments make the log's step finer than their own. Then
    each has aliases that the others cannot rule out. None if no frequency is above its limit.
    """
    data, structure = fit.data, fit.structure
    angles = structure.exponents.imag
    for_channel = [np.unique(data.s[data.channel == c]) for c in np.unique(data.channel)]
    own_steps = [np.median(np.diff(s)) for s in for_channel if len(s) > 1]
    if not own_steps or min(own_steps) <= 1 or angles.max() <= np.pi / min(own_steps):
        return None
    sampling_angle = 2 * np.pi / min(own_steps)
    folded = np.abs(angles - sampling_angle * np.round(angles / sampling_angle))
    exponents = structure.exponents.real + 1j * folded
    return replace(structure, exponents=exponents, paired=structure.paired | (folded > 0)).tidy()
