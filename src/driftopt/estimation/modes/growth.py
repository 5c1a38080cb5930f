"""Larger structures worth refining, ranked by score (Lagrange multiplier) tests.

Let X hold the regressors of some new terms, less what the present fit can imitate. Adding them
takes rᵀX(XᵀX)⁻¹Xᵀr off the sum of squares of the residual r, to first order and without a new fit.

A `block` array has the shape (1 or 2, groups, m). A group is the regressor of one term in one
parameter, and for a pair of poles it has two rows: the cosine's and the sine's.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.modes.criterion import penalty, structure_penalty
from driftopt.estimation.modes.fit import Fit, regressors
from driftopt.estimation.modes.periodogram import Pole, candidate_poles
from driftopt.estimation.modes.structure import HIGHEST_ORDER, Columns, Structure, waves

_MOST_TERMS = 400  # tested at once, since the work grows with the square
_MOST_RANKED = 32  # parameters by which a pole is judged, for the same reason
_LOOK_AHEAD = 3  # groups added past the best so far, since several may only pay together
_DEPENDENT = 1e-9  # squared length below which what is left of a unit regressor is rounding error
_LARGEST_GAIN = 1e-12  # share of the sum of squares, below which a predicted one has no digits
_REPLACEMENT_PRICE = 3.0  # of score, for each amplitude of a pole that replaces others


class Proposal(NamedTuple):
    """`change` is the change of score that the linearised fit expects."""

    change: float
    structure: Structure


def new_terms(fit: Fit) -> Iterator[Proposal]:
    """More terms on the known poles: a parameter joins a mode, or gains a ramp."""
    structure = fit.structure
    next_terms = structure.orders[..., None] == np.arange(HIGHEST_ORDER)
    if next_terms.sum() > _MOST_TERMS:
        next_terms &= _most_correlated(fit)[..., None]
    if not next_terms.any():
        return
    columns = Columns.of(next_terms, structure.paired)
    rows = _new_part(fit, regressors(fit.data, structure.exponents, columns))
    cosines = np.flatnonzero(columns.sine == 0)
    paired = structure.paired[columns.mode[cosines]]
    sine_rows = rows[cosines + paired] * paired[:, None]  # zero for a real pole
    chosen, rss = _forward_selection(
        fit,
        np.stack([rows[cosines], sine_rows]),
        sizes=1 + paired,
        is_new_entry=columns.power[cosines] == 0,
        new_pole_unknowns=0,
    )
    if not chosen:
        return
    orders = structure.orders.copy()
    orders[columns.mode[cosines[chosen]], columns.feature[cosines[chosen]]] += 1
    proposal = _proposal(fit, replace(structure, orders=orders), rss)
    yield from _in_place_of_ramps(structure, proposal)
    yield proposal


def _in_place_of_ramps(structure: Structure, proposal: Proposal) -> Iterator[Proposal]:
    """To first order, a new ramp is also what a free rate or a pole of its own looks like.

    Both are likelier than a ramp, so their `change` is lowered to put them first.
    """
    orders = proposal.structure.orders
    ramps = orders > np.maximum(structure.orders, 1)
    if not ramps.any():
        return
    freed = ramps.any(axis=1) & structure.steady
    if freed.any():
        unramped = np.where(ramps & freed[:, None], structure.orders, orders)
        damped = replace(structure, orders=unramped, steady=structure.steady & ~freed)
        yield Proposal(proposal.change - 2, damped)
    split = replace(structure, orders=np.where(ramps, 0, orders))
    for k, j in np.argwhere(ramps):
        alone = structure.orders[k] * (np.arange(orders.shape[1]) == j)
        split = split.added(structure.exponents[k], structure.paired[k], alone)
    yield Proposal(proposal.change - 1, split.tidy())


def new_modes(fit: Fit, count: int = 3, among: Array | None = None) -> Iterator[Proposal]:
    """The `count` best new poles, each for the parameters that need it.

    The parameters in the mask `among` (p,) take the pole whether they need it or not.
    """
    p = fit.data.p
    required = np.zeros(p, bool) if among is None else among
    ranked = sorted(candidate_poles(fit), key=lambda pole: _rank(fit, pole, required))
    for pole in ranked[:count]:
        orders, rss = required.astype(int), fit.rss
        if not required.all():
            block = _new_part(fit, _block(fit, pole))
            chosen, rss = _forward_selection(
                fit,
                block,
                sizes=np.full(p, len(block)),
                is_new_entry=np.ones(p, bool),
                new_pole_unknowns=len(block),
            )
            orders[chosen] = 1
        if orders.any():
            yield _proposal(fit, fit.structure.added(pole.exponent, pole.paired, orders), rss)


def replacements(fit: Fit) -> Iterator[Structure]:
    """One parameter gives up its modes for a new pole of its own, the most promising first."""
    merit_of: dict[int, float] = {}
    pole_of: dict[int, Pole] = {}
    for pole in candidate_poles(fit):
        gram, correlations = _normal_equations(fit, _new_part(fit, _block(fit, pole)))
        width = 1 + pole.paired
        gains = _single_gains(gram, correlations, width)
        merits = fit.data.m * gains / fit.rss - _REPLACEMENT_PRICE * width
        for j in np.flatnonzero(merits > 0).tolist():
            if merits[j] > merit_of.get(j, 0.0):
                merit_of[j], pole_of[j] = merits[j], pole
    for j in sorted(merit_of, key=lambda j: -merit_of[j]):
        yield fit.structure.with_one_mode(j, pole_of[j].exponent, pole_of[j].paired)


def _rank(fit: Fit, pole: Pole, required: Array) -> float:
    """A quick guess at what a new pole is worth. Lower is better."""
    block, m = _block(fit, pole), fit.data.m
    if required.any():
        block = block[:, required]
    elif fit.data.p > _MOST_RANKED:
        power = ((block @ fit.residual) ** 2).sum(axis=0) / (block**2).sum(axis=(0, 2))
        block = block[:, np.argsort(-power)[:_MOST_RANKED]]
    width, groups, _ = block.shape
    gram, correlations = _normal_equations(fit, _new_part(fit, block))

    # The gain of the best 1, 2, … groups is taken as the sum of their own, up to that of all.
    gains = np.cumsum(np.sort(_single_gains(gram, correlations, width))[::-1])
    gram.flat[:: len(gram) + 1] += 1e-10
    gain_of_all = float(correlations @ np.linalg.solve(gram, correlations))
    gains[-1] = gain_of_all
    share_left = np.maximum(1 - np.minimum(gains, gain_of_all) / fit.rss, _LARGEST_GAIN)
    if required.any():
        return math.log(share_left[-1]) / width**0.5  # a pair must gain more than a real pole
    unknowns = width * (1 + np.arange(1, groups + 1))
    changes = m * np.log(share_left) + unknowns * math.log(m)
    overfitted = unknowns > (m - fit.structure.unknowns) / 2
    overfitted[0] = False
    return float(changes[~overfitted].min())


def _forward_selection(
    fit: Fit, block: Array, *, sizes: Array, is_new_entry: Array, new_pole_unknowns: int
) -> tuple[list[int], float]:
    """The groups to add, at least one, and the sum of squares that they leave.

    Each group has `sizes` unknowns, and may put a parameter into a mode that it was not in.
    """
    width, groups, m = block.shape
    gram, correlations = _normal_equations(fit, block)
    unknowns = fit.structure.unknowns + new_pole_unknowns
    entries = np.count_nonzero(fit.structure.orders)
    modes = len(fit.structure) + (new_pole_unknowns > 0)
    prices, rss = sizes * math.log(m), fit.rss
    chosen: list[int] = []
    best_score, best_count, best_rss = math.inf, 0, rss
    while len(chosen) < min(groups, best_count + _LOOK_AHEAD) and rss > _DEPENDENT * fit.rss:
        merits = m * _single_gains(gram, correlations, width) / rss - prices
        merits[chosen] = -np.inf
        group = int(np.argmax(merits))
        for row in range(group, len(gram), groups):  # Gaussian elimination of the group's rows
            if gram[row, row] > _DEPENDENT:
                ratios = gram[row] / gram[row, row]
                rss -= correlations[row] ** 2 / gram[row, row]
                correlations = correlations - ratios * correlations[row]
                gram = gram - ratios[:, None] * gram[row]
        chosen.append(group)
        unknowns += sizes[group]
        entries += is_new_entry[group]
        rss = max(rss, _LARGEST_GAIN * fit.rss)
        price = penalty(fit.data, unknowns=unknowns, entries=entries, modes=modes)
        if (score := m * math.log(rss) + price) < best_score:
            best_score, best_count, best_rss = score, len(chosen), rss
    return chosen[:best_count], best_rss


def _single_gains(gram: Array, correlations: Array, width: int) -> Array:
    """What each group alone takes off the sum of squares."""
    groups = len(gram) // width
    cosines, sines = slice(groups), slice(groups, None)
    energy = np.maximum(gram.diagonal(), _DEPENDENT)
    gains = correlations[cosines] ** 2 / energy[cosines]
    if width == 2:  # add the gain of the part of the sine that is orthogonal to the cosine
        overlap = gram.diagonal(groups) / energy[cosines]
        energy_left = np.maximum(energy[sines] - overlap**2 * energy[cosines], _DEPENDENT)
        gains += (correlations[sines] - overlap * correlations[cosines]) ** 2 / energy_left
    return gains


def _normal_equations(fit: Fit, block: Array) -> tuple[Array, Array]:
    """XᵀX and Xᵀr, with all cosines before all sines."""
    rows = block.reshape(-1, fit.data.m)
    return rows @ rows.T, rows @ fit.residual


def _block(fit: Fit, pole: Pole) -> Array:
    """The regressors of a mode in each parameter: shape (1 or 2, p, m)."""
    shape = waves(np.array([pole.exponent]), fit.data.steps)[: 1 + pole.paired]
    return shape[:, None, fit.data.sample] * fit.data.C


def _new_part(fit: Fit, rows: Array) -> Array:
    """What the fit cannot imitate of each row (…, m), at unit length; 0 if it is rounding."""
    flat = rows.reshape(-1, fit.data.m)
    new = fit.unexplained(flat)
    energy = np.einsum("cm,cm->c", new, new)
    above_rounding = energy > 1e-24 * np.einsum("cm,cm->c", flat, flat)
    new *= np.where(above_rounding, energy**-0.5, 0.0)[:, None]
    return new.reshape(rows.shape)


def _most_correlated(fit: Fit) -> Array:
    """A mask (K, p) of the entries present, and of the absent ones most like the residual."""
    data = fit.data
    shapes = np.exp(fit.structure.exponents[:, None] * data.steps)[:, data.sample]
    power = np.abs(shapes @ (data.C * fit.residual).T) ** 2 / (abs(shapes) ** 2 @ (data.C**2).T)
    power[fit.structure.orders > 0] = np.inf
    ranks = np.argsort(np.argsort(-power, axis=None)).reshape(power.shape)
    return ranks < np.count_nonzero(fit.structure.orders) + _MOST_TERMS // 2


def _proposal(fit: Fit, structure: Structure, rss: float) -> Proposal:
    gain = fit.data.m * math.log(max(rss, _LARGEST_GAIN * fit.rss) / fit.rss)
    return Proposal(gain + structure_penalty(fit.data, structure) - fit.penalty, structure)
