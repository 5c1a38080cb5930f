"""Larger structures worth refining, ranked by score tests on the current fit's residual."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import starmap
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.modes.criterion import penalty, structure_penalty
from driftopt.estimation.modes.fit import Fit, regressors
from driftopt.estimation.modes.scan import candidate_poles
from driftopt.estimation.modes.structure import HIGHEST_ORDER, Columns, Structure, waves

_MOST_TERMS = 400  # tested at once
_MOST_RANKED = 32  # parameters by which a pole is judged


class Proposal(NamedTuple):
    """`change` is the change of score that the linearised fit expects."""

    change: float
    structure: Structure


def new_terms(fit: Fit) -> Iterator[Proposal]:
    """More terms on the known poles: a parameter joins a mode, or gains a ramp.

    A ramp is also what a pole of its own, or a free rate, looks like to first order.
    """
    data, structure = fit.data, fit.structure
    terms = structure.orders[..., None] == np.arange(HIGHEST_ORDER)
    if terms.sum() > _MOST_TERMS:
        terms &= _most_correlated(fit)[..., None]
    if not terms.any():
        return
    columns = Columns.of(terms, structure.paired)
    first = np.flatnonzero(columns.sine == 0)
    paired = structure.paired[columns.mode[first]]
    rows = _informative(fit, regressors(data, structure.exponents, columns))
    blocks = np.stack([rows[first], rows[first + paired] * paired[:, None]])
    chosen, rss = _forward_selection(fit, blocks, 1 + paired, columns.power[first] == 0, 0)
    if not chosen:
        return
    mode, feature = columns.mode[first[chosen]], columns.feature[first[chosen]]
    orders = structure.orders.copy()
    orders[mode, feature] += 1
    ramps = orders > np.maximum(structure.orders, 1)
    expected = _proposal(fit, replace(structure, orders=orders), rss)
    split = replace(structure, orders=np.where(ramps, 0, orders))
    for k, j in np.argwhere(ramps):
        alone = structure.orders[k] * (np.arange(data.p) == j)
        split = split.added(structure.exponents[k], structure.paired[k], alone)
    if ramps.any():
        freed = ramps.any(axis=1) & structure.steady
        if freed.any():
            orders = np.where(ramps & freed[:, None], structure.orders, orders)
            steady = structure.steady & ~freed
            yield Proposal(expected.change - 2, replace(structure, orders=orders, steady=steady))
        yield Proposal(expected.change - 1, split.tidy())
    yield expected


def new_modes(fit: Fit, count: int = 3, among: Array | None = None) -> Iterator[Proposal]:
    """A new pole, for the parameters that need it and for all that the mask `among` (p,) holds."""
    data = fit.data
    forced = among is not None and bool(among.any())

    def tested(exponent: complex, paired: bool) -> tuple[float, complex, bool]:
        rows = _rows(fit, exponent, paired)
        if forced:
            rows = rows[:, among]
        elif data.p > _MOST_RANKED:
            power = ((rows @ fit.residual) ** 2).sum(axis=0) / (rows**2).sum(axis=(0, 2))
            rows = rows[:, np.argsort(-power)[:_MOST_RANKED]]
        return _promise(fit, _informative(fit, rows), forced), exponent, paired

    ranked = sorted(starmap(tested, candidate_poles(fit)), key=lambda item: item[0])
    for _, exponent, paired in ranked[:count]:
        orders, rss = np.zeros(data.p, int) if among is None else 1 * among, fit.rss
        if not orders.all():
            blocks, every = _informative(fit, _rows(fit, exponent, paired)), np.ones(data.p, int)
            chosen, rss = _forward_selection(fit, blocks, len(blocks) * every, every, len(blocks))
            orders[chosen] = 1
        if orders.any():
            yield _proposal(fit, fit.structure.added(exponent, paired, orders), rss)


def replacements(fit: Fit) -> Iterator[Structure]:
    """One parameter gives up its modes for a new pole of its own, the most promising first."""
    data, structure = fit.data, fit.structure
    best: dict[int, tuple[float, complex, bool]] = {}
    for exponent, paired in candidate_poles(fit):
        rows = _informative(fit, _rows(fit, exponent, paired)).reshape(-1, data.m)
        gains = _gains(rows @ rows.T, rows @ fit.residual, 1 + paired)
        merits = data.m * gains / fit.rss - 3 * (1 + paired)
        for j in np.flatnonzero(merits > 0).tolist():
            if j not in best or merits[j] > best[j][0]:
                best[j] = (merits[j], exponent, paired)
    for j in sorted(best, key=lambda j: -best[j][0]):
        yield structure.with_one_mode(j, *best[j][1:])


def _rows(fit: Fit, exponent: complex, paired: bool) -> Array:
    """The gradients that a mode gives in each parameter: shape (1 or 2, p, m)."""
    shape = waves(np.array([exponent]), fit.data.steps)[: 1 + paired]
    return shape[:, None, fit.data.sample] * fit.data.C


def _proposal(fit: Fit, structure: Structure, rss: float) -> Proposal:
    gain = fit.data.m * math.log(max(rss, 1e-12 * fit.rss) / fit.rss)
    return Proposal(gain + structure_penalty(fit.data, structure) - fit.penalty, structure)


def _informative(fit: Fit, rows: Array) -> Array:
    """What is new in each row (…, m), at unit length; zero where that is only rounding error."""
    flat = rows.reshape(-1, fit.data.m)
    new = fit.unexplained(flat)
    energy = np.einsum("cm,cm->c", new, new)
    real = energy > 1e-24 * np.einsum("cm,cm->c", flat, flat)
    new *= np.where(real, energy**-0.5, 0.0)[:, None]
    return new.reshape(rows.shape)


def _most_correlated(fit: Fit) -> Array:
    """A mask (K, p) of the terms whose plain correlation with the residual is highest."""
    data = fit.data
    shapes = np.exp(fit.structure.exponents[:, None] * data.steps)[:, data.sample]
    power = np.abs(shapes @ (data.C * fit.residual).T) ** 2 / (abs(shapes) ** 2 @ (data.C**2).T)
    power[fit.structure.orders > 0] = np.inf
    ranks = np.argsort(np.argsort(-power, axis=None))
    return ranks.reshape(power.shape) < np.count_nonzero(fit.structure.orders) + _MOST_TERMS // 2


def _gains(gram: Array, correlations: Array, width: int) -> Array:
    """The fall in the sum of squares from each group of one or two columns alone."""
    count = len(gram) // width
    own = np.maximum(gram.diagonal(), 1e-9)
    gains = correlations[:count] ** 2 / own[:count]
    if width == 2:
        slope = gram.diagonal(count) / own[:count]
        rest = np.maximum(own[count:] - slope**2 * own[:count], 1e-9)
        gains += (correlations[count:] - slope * correlations[:count]) ** 2 / rest
    return gains


def _promise(fit: Fit, blocks: Array, forced: bool) -> float:
    """A quick guess at a new pole's best change of score; if `forced`, with all of `blocks`."""
    width, p, m = blocks.shape
    rows = blocks.reshape(-1, m)
    gram, correlations = rows @ rows.T, rows @ fit.residual
    gains = np.cumsum(np.sort(_gains(gram, correlations, width))[::-1])
    gram.flat[:: len(gram) + 1] += 1e-10
    joint = float(correlations @ np.linalg.solve(gram, correlations))
    left = np.maximum(1 - np.minimum(gains, joint) / fit.rss, 1e-12)
    left[-1] = max(1 - joint / fit.rss, 1e-12)
    if forced:  # a pair must gain more than a real pole
        return math.log(left[-1]) / width**0.5
    unknowns = width * np.arange(2, p + 2)
    changes = m * np.log(left) + unknowns * math.log(m)
    changes[1:][unknowns[1:] > (m - fit.structure.unknowns) / 2] = np.inf
    return float(changes.min())


def _forward_selection(
    fit: Fit, blocks: Array, sizes: Array, is_entry: Array, poles: int
) -> tuple[list[int], float]:
    """The groups of `blocks` (1 or 2, groups, m) to add, at least one, and the rss they leave.

    A group has `sizes` unknowns and may be a new entry; a new mode brings `poles` more.
    """
    width, count, m = blocks.shape
    rows, structure = blocks.reshape(-1, m), fit.structure
    gram, correlations = rows @ rows.T, rows @ fit.residual
    unknowns, entries = structure.unknowns + poles, np.count_nonzero(structure.orders)
    costs, rss = sizes * math.log(m), fit.rss
    chosen: list[int] = []
    best = (math.inf, 0, rss)
    while len(chosen) < min(count, best[1] + 3) and rss > 1e-9 * fit.rss:
        merits = m * _gains(gram, correlations, width) / rss - costs
        merits[chosen] = -np.inf
        group = int(np.argmax(merits))
        for i in range(group, len(gram), count):
            if gram[i, i] > 1e-9:
                ratios = gram[i] / gram[i, i]
                rss -= correlations[i] ** 2 / gram[i, i]
                correlations = correlations - ratios * correlations[i]
                gram = gram - ratios[:, None] * gram[i]
        chosen.append(group)
        unknowns, entries = unknowns + sizes[group], entries + is_entry[group]
        rss = max(rss, 1e-12 * fit.rss)
        score = m * math.log(rss) + penalty(
            fit.data, unknowns, entries, len(structure) + (poles > 0)
        )
        best = min(best, (score, len(chosen), rss))
    return chosen[: best[1]], best[2]
