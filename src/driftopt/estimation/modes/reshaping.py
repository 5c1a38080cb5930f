"""Moves that no linearisation can rank, because the poles change kind or owner."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, combinations, count

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.modes.fit import Fit
from driftopt.estimation.modes.structure import HIGHEST_ORDER, Structure, waves

_CLOSE = 1.5  # widths, within which the log barely resolves two poles
_NEW_POLE = 3.0  # factor on its misfit, since a known pole adds no unknowns
_LOOSE, _TIGHT, _FEW_TERMS = 0.3, 0.03, 5  # relative misfit worth refining; many terms are real
_ALIKE = 0.7  # cosine between two parameters' rows, above which one can stand in for the other
_COARSE = 12  # intervals, over which slow poles are told apart


def collisions(fit: Fit) -> Iterator[Structure]:
    """Two close poles of one parameter may really be one pole, a ramp, a pair or two real poles."""
    structure, clock = fit.structure, fit.data.clock
    exponents, paired, orders = structure.exponents, structure.paired, structure.orders
    widths = structure.widths(clock.span)
    found: list[tuple[float, list[int], complex, bool]] = []
    distances = np.abs(exponents[:, None] - exponents) / np.minimum(widths[:, None], widths)
    close = (distances < _CLOSE) & (paired[:, None] == paired) & (orders @ orders.T > 0)
    for k, other in np.argwhere(np.triu(close, 1)):
        centre = np.average(exponents[[k, other]], weights=1 + 1e9 * structure.steady[[k, other]])
        found.append((distances[k, other], [k, other], complex(centre), paired[k]))
    for k in np.flatnonzero(paired).tolist():
        axis = np.pi if clock.on_grid and exponents[k].imag > np.pi / 2 else 0.0
        if (distance := abs(exponents[k].imag - axis) / widths[k]) < _CLOSE:
            found.append((distance, [k], complex(exponents[k].real, axis), False))
    for k in np.flatnonzero(orders.max(axis=1) > 1).tolist():
        found.append((_CLOSE, [k], exponents[k], paired[k]))

    for _, modes, centre, is_pair in sorted(found, key=lambda item: item[0]):
        rest, half = structure.without(modes), widths[modes[0]] / 2
        unfolded = paired[modes[0]] and not is_pair
        total = orders[modes].sum(axis=0) * (2 if unfolded else 1)
        single, ramped = (total + 1) // 2, len(modes) == 1 and not unfolded
        shapes = []
        if not ramped:
            steady = bool(structure.steady[modes].any())
            pole = 1j * centre.imag if steady else centre
            shapes.append(rest.added(pole, is_pair, np.minimum(total, HIGHEST_ORDER), steady))
        if len(modes) == 1:
            lower = rest.added(centre - half, is_pair, single)
            shapes.append(lower.added(centre + half, is_pair, total - single))
        if not is_pair and not unfolded:
            shapes.append(rest.added(complex(centre.real, abs(centre.imag - half)), True, single))
        if not ramped:
            shapes.append(rest.added(centre, is_pair, single))
        yield from (shape.tidy() for shape in shapes)


def collapses(fit: Fit) -> Iterator[Structure]:
    """A parameter with several terms gives them all up for the one mode that best imitates them.

    A short log lets ramps and borrowed poles pass for a slow mode, and then they forecast badly.
    """
    data, structure, span = fit.data, fit.structure, fit.data.clock.span
    terms = structure.pole_counts
    crowded = np.flatnonzero(structure.orders.sum(axis=0) > 1)
    if len(crowded) == 0:
        return
    s = np.quantile(data.steps, np.linspace(0, 1, 200), method="nearest")
    z = structure.evaluate(fit.amplitudes, s, span)[crowded]
    coarse = structure.evaluate(fit.amplitudes, np.linspace(0, span, _COARSE + 1), span)[crowded]
    own = np.concatenate([_slow_poles(values) for values in coarse]) * _COARSE / span
    exponents = np.concatenate([structure.exponents, -np.geomspace(0.1, 30, 24) / span, own])
    paired = np.append(structure.paired, exponents[len(structure) :].imag > 0)
    found = []
    for order in (1, 2):
        misfits = _misfits(z, s / span, exponents * span, paired, order)
        misfits[len(structure) :] *= _NEW_POLE
        for j, options, size in zip(crowded.tolist(), misfits.T, np.linalg.norm(z, axis=1)):
            options = np.where(order * (1 + paired) <= terms[j], options, np.inf)
            k = int(np.argmin(options))
            if options[k] < size * (_LOOSE if terms[j] <= _FEW_TERMS else _TIGHT):
                found.append((options[k] * 10**order, j, k, order))
    for _, j, k, order in sorted(found):
        yield structure.with_one_mode(j, exponents[k], paired[k], order)


def _slow_poles(values: Array) -> Array:
    """Exponents of the recurrences of order 1 and 2 that evenly spaced values follow best."""
    values = values / (np.abs(values).max() + 1e-300)
    if not np.isfinite(values).all():
        return np.zeros(0, complex)
    taps = np.linalg.lstsq(np.column_stack([values[1:-1], values[:-2]]), values[2:])[0]
    single = values[1:] @ values[:-1] / (values[:-1] @ values[:-1] + 1e-300)
    poles = np.array([single, taps[0] / 2, *np.roots([1, *-taps])], complex)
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


def exchanges(fit: Fit) -> Iterator[Structure]:
    """Two parameters trade their modes, those with the most similar gradients first."""
    structure, C = fit.structure, fit.data.C
    likeness = np.abs(C @ C.T) / np.outer(*[np.linalg.norm(C, axis=1)] * 2)
    pairs = [pair for pair in combinations(range(len(C)), 2) if likeness[pair] > _ALIKE]
    for i, j in sorted(pairs, key=lambda pair: -likeness[pair]):
        if np.any(structure.orders[:, i] != structure.orders[:, j]):
            orders = structure.orders.copy()
            orders[:, [i, j]] = orders[:, [j, i]]
            yield replace(structure, orders=orders)


def restarts(fit: Fit, rng: np.random.Generator) -> Iterator[Structure]:
    """Fresh rates without end: all slow, all fast, then at random. Slow pairs become real."""
    structure, span = fit.structure, fit.data.clock.span
    slow = structure.exponents.imag < _CLOSE * structure.widths(span)
    angles = np.where(slow, 0.0, structure.exponents.imag)
    scattered = (np.exp(rng.uniform(-2, 2.5, len(structure))) for _ in count())
    for decays in chain(np.array([[0.5], [4.0]]), scattered):
        rates = np.where(structure.steady, 0.0, -decays / span)
        yield replace(structure, exponents=rates + 1j * angles, paired=structure.paired & ~slow)
