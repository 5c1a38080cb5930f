"""Choose the structure of the modes: a local search for the lowest score, from several starts.

A start is a rough fit: one mode for each parameter, or modes that parameters share. From it the
search takes moves while the score falls. `growth` proposes larger structures, `pruning` smaller
ones, and `reshaping` others of about the same size. Each proposal is refined by `fit.refine`.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from driftopt.estimation.modes.fit import FLOPS_PER_WORK, Fit, refine
from driftopt.estimation.modes.growth import new_modes, new_terms, replacements
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.periodogram import leaves_a_continuum
from driftopt.estimation.modes.pruning import HOPELESS, simplifications
from driftopt.estimation.modes.reshaping import reductions, regroupings, restarts, slowest_aliases
from driftopt.estimation.modes.structure import Structure, nearly_real
from driftopt.estimation.modes.whiteness import serial_correlation

# Beyond these sizes, moves that change one parameter at a time are slow, and so they come last.
_FEW_PARAMETERS = 24
_FEW_ROWS = 4000

# When to stop.
_CHEAP = 2000  # work: a search that has cost less goes on even when its fit is close
_CLOSE_FIT = 0.01  # share of the sum of squares of y that a close fit leaves
_WHITE = 3.0  # serial correlation of a close fit's residual, in standard deviations
_SPARSE = 4  # unknowns for each parameter, as when each has one damped oscillation
_LEAST_GAIN = 0.5  # of score, below which a move only polishes the poles
_SPARE_POLES = 4  # in one parameter, beyond the p that z(t+1) = Az(t) can give it
_SPARE_MODES = 8  # beyond p: a long random drift would go on paying for more

# What to try.
_WORST_EXPECTED, _WORST_EXPECTED_THOROUGH = 3.0, 10.0  # predicted change of score that is refined
_TRIES_LARGE, _TRIES, _TRIES_THOROUGH = 2, 7, 20  # of each kind of move that no test ranks
_REPLACEMENTS = 4  # tried at each step of the sparse start
_RESTARTS, _RESTARTS_POOR_PROBES = 2, 40  # likewise; poor probes leave many local minima
_START_PRICE = 2.5  # of an unknown in a start: light, since pruning comes later
_SCAN_PASSES = 20  # over the rows, that a scan for new poles costs

_RIVAL_MARGIN = 6.0  # of score, within which a rival has odds of 1 in 20
_MOST_RIVALS = 30  # bounds the memory

Progress = Callable[[str], None] | None
Start = Callable[[], Fit]


class Search:
    """`budget` counts work and not seconds, so that the answer does not depend on the machine.

    `give_up` is asked about a fit that has more poles than a linear system can give a parameter,
    or that leaves a continuous spectrum. If it answers True, the search returns that fit, and
    `given_up` is set.
    """

    def __init__(
        self,
        data: Measurements,
        budget: float,
        progress: Progress = None,
        give_up: Callable[[Fit], bool] | None = None,
    ) -> None:
        self.data, self.budget, self.progress, self.give_up = data, budget, progress, give_up
        self.given_up = False
        self.work = 0.0
        self._asked_of_continuum = False
        self._best_seen: list[Fit] = []
        self._rng = np.random.default_rng(0)

    def run(self, known: Structure | None = None) -> Fit:
        """The best fit found, starting with a `known` structure if there is one."""
        best = self.refine(Structure.constant(self.data.p))
        if known is not None:
            given = self.refine(known)
            best = min(best, self._fit_to_give_up_on(given) or self.improve(given), key=_score)
        *early_rounds, last_round = self._rounds()
        for starts in early_rounds:
            best = self._best_of_round(best, starts, share=0.25)
        best = self._best_of_round(best, last_round, share=1.0)
        if not (best.exact or self._may_stop(best)):
            best = min(best, self.improve(best, thorough=True), key=_score)
        best = self._with_slowest_aliases(best)
        return refine(self.data, best.structure, polish=not self.given_up)

    def rivals(self, best: Fit) -> list[Fit]:
        """Fits nearly as good as the best. Only poor probes let these differ much from it."""
        return [fit for fit in self._best_seen if fit.score < best.score + _RIVAL_MARGIN]

    def refine(self, structure: Structure, rival: float = math.inf) -> Fit:
        """Fit a structure and count the work. A pair that turns real is tried as a ramp too."""
        data = self.data
        first = refine(data, structure, rival=rival, stop_if_nearly_real=True)
        fits = [first]
        if (pairs := nearly_real(first.structure, data.clock.span)).any():
            as_ramps = refine(data, first.structure.as_repeated_real(pairs), rival=rival)
            fits.append(as_ramps)
            if not as_ramps.score < first.score:
                fits.append(refine(data, first.structure, rival=min(rival, as_ramps.score)))
        fit = min(fits, key=_score)
        self.work += sum(each.work + 3 for each in fits)  # 3 for setting up and scoring
        if data.collinear:
            self._best_seen = sorted([*self._best_seen, fit], key=_score)[:_MOST_RIVALS]
        if self.progress:
            spent = min(self.work / (self.budget or 1), 1)
            self.progress(f"fitting, {spent:.0%} of the most effort")
        return fit

    def improve(self, fit: Fit, thorough: bool = False, share: float = 1.0) -> Fit:
        """Take the first move that lowers the score, while one does, within a `share` of work."""
        limit = min(self.budget, self.work + share * self.budget)
        fit = self.simplify(fit)
        while not fit.failed and self.work < limit:
            for structure in self._moves(fit, thorough):
                trial = self.refine(structure, rival=fit.score + HOPELESS / 2)
                if trial.score < fit.score + HOPELESS:
                    trial = self.simplify(trial)
                if trial.score < fit.score - _LEAST_GAIN or self.work > limit:
                    break
            else:
                return fit
            fit = min(fit, trial, key=_score)
        return fit

    def simplify(self, fit: Fit) -> Fit:
        """Make all the simplifications that look good; if that fails, the first half, and so on."""
        while not fit.failed:
            path, count = simplifications(fit)
            self._count_work(fit, passes=1 + len(path))
            while count:
                trial = self.refine(path[count - 1], rival=fit.score)
                if trial.score < fit.score:
                    break
                count //= 2
            else:
                return fit
            fit = trial
        return fit

    def _rounds(self) -> list[list[Start]]:
        """The starts, in rounds. A later round is skipped if an earlier one is good enough."""
        sparse = self._one_mode_each
        shared = partial(self._shared_modes, dense=False)
        dense = partial(self._shared_modes, dense=True)
        if self.data.p > _FEW_PARAMETERS or self.data.m > _FEW_ROWS:
            return [[shared], [sparse], [dense]]
        if self.data.collinear:
            return [[sparse], [dense, shared]]
        return [[sparse, dense, shared]]

    def _best_of_round(self, best: Fit, starts: list[Start], share: float) -> Fit:
        """Make the starts, and improve each within a `share` of the budget, the best first."""
        fits: list[Fit] = []
        for start in starts:
            if self._may_stop(best) or (fits and self._is_final(fits[-1])):
                break
            fits.append(start())
        best = self._fit_to_give_up_on(min([best, *fits], key=_score)) or best
        for fit in sorted(fits, key=_score):
            if not self._may_stop(best) or fit.score < best.score:
                best = min(best, self.improve(fit, share=share), key=_score)
        return best

    def _one_mode_each(self) -> Fit:
        """The sparse start. Every parameter has one mode of its own, and moves keep it so.

        Where the probes barely tell the features apart, this is what stops the search from
        growing into a dense structure that fits as well and forecasts badly.
        """
        data, limit = self.data, self.work + self.budget / 3

        def light_score(fit: Fit) -> float:
            return data.m * math.log(fit.floored_rss) + _START_PRICE * fit.structure.unknowns

        fit = self.refine(Structure.diagonal(data.p, rate=-0.5 / data.clock.span))
        while not (fit.failed or fit.exact) and self.work < limit:
            self._count_work(fit, _SCAN_PASSES)
            fresh = restarts(fit, self._rng)
            fresh = islice(fresh, _RESTARTS_POOR_PROBES if data.collinear else _RESTARTS)
            for structure in chain(islice(replacements(fit), _REPLACEMENTS), fresh):
                trial = self.refine(structure, rival=fit.score + HOPELESS / 2)
                if light_score(trial) < light_score(fit) - 2 or self.work > limit:
                    break
            else:
                return fit
            fit = min(fit, trial, key=light_score)
        return fit

    def _shared_modes(self, dense: bool) -> Fit:
        """The other starts. One shared pole is added at a time, until two in a row do not pay.

        If `dense`, all parameters take every pole. If not, only those that have been seen to move.
        """
        data, limit = self.data, self.work + self.budget / 2
        fit = best = self.refine(replace(Structure.constant(data.p), steady=np.array([not dense])))
        moving = np.full(data.p, dense)
        setbacks = 0
        while setbacks < 2 and not (fit.failed or fit.exact) and self.work < limit:
            self._count_work(fit, _SCAN_PASSES if moving.mean() > 0.3 else _SCAN_PASSES // 4)
            proposal = next(new_modes(fit, count=1, among=moving), None)
            if proposal is None:
                break
            moving = proposal.structure.orders[-1] > 0
            grown = replace(
                proposal.structure, orders=np.maximum(proposal.structure.orders, moving)
            )
            last, fit = fit, self.refine(grown, rival=fit.score + fit.penalty)
            gain = data.m * math.log(last.floored_rss) - data.m * math.log(fit.floored_rss)
            if not gain > 2 * (grown.unknowns - last.structure.unknowns):
                break  # noise would gain nearly as much
            for structure in islice(regroupings(fit), 2):
                if not fit.exact:
                    fit = min(fit, self.refine(structure, rival=fit.score), key=_score)
            setbacks = 0 if fit.score < best.score else setbacks + 1
            best = min(best, fit, key=_score)
            crowded = len(fit.structure) == data.p + _SPARE_MODES
            if last_fit := self._fit_to_give_up_on(best, count_poles=crowded):
                return last_fit
        return best

    def _with_slowest_aliases(self, fit: Fit) -> Fit:
        """Of frequencies that fit equally well, the slowest is the likeliest."""
        structure = slowest_aliases(fit)
        if structure is None:
            return fit
        trial = self.simplify(self.refine(structure))
        return trial if trial.score < fit.score + _RIVAL_MARGIN else fit

    def _moves(self, fit: Fit, thorough: bool) -> Iterator[Structure]:
        """The structures next to a fit's: first those that score tests favour, then the rest."""
        if not fit.exact:
            self._count_work(fit, _SCAN_PASSES)
            worst = _WORST_EXPECTED_THOROUGH if thorough else _WORST_EXPECTED
            proposals = sorted([*new_terms(fit), *new_modes(fit)], key=lambda each: each.change)
            yield from (each.structure for each in proposals if each.change < worst)
        if thorough:
            tries = _TRIES_THOROUGH
        else:
            tries = _TRIES if self.data.p <= _FEW_PARAMETERS else _TRIES_LARGE
        yield from islice(regroupings(fit), tries)
        yield from islice(reductions(fit), tries)

    def _fit_to_give_up_on(self, fit: Fit, count_poles: bool = True) -> Fit | None:
        """The fit, simplified, if the drift does not look like modes and the caller gives up."""
        if self.give_up is None or self.given_up or fit.exact or fit.failed:
            return None
        too_many = count_poles and fit.structure.pole_counts.max() > self.data.p + _SPARE_POLES
        if self.data.is_long and not self._asked_of_continuum and leaves_a_continuum(fit):
            self._asked_of_continuum = True
        elif not too_many:
            return None
        work_before = self.work
        fit = self.simplify(fit)
        self.work = work_before  # asking must not change the course of a search that goes on
        if not self.give_up(fit):
            return None
        self.given_up, self.budget = True, 0
        return fit

    def _may_stop(self, best: Fit) -> bool:
        """A costly search also stops at a close fit with a white residual and good probes."""
        data = self.data
        if self._is_final(best) or self.work > self.budget:
            return True
        if self.work <= _CHEAP or data.collinear:
            return False
        simple = data.p <= _FEW_PARAMETERS or best.structure.unknowns < 2 * data.p
        close = best.rss < _CLOSE_FIT * float(data.y @ data.y)
        return simple and close and serial_correlation(data, best.residual) < _WHITE

    def _is_final(self, fit: Fit) -> bool:
        """Whether a fit is exact, and not thanks to many unknowns that poor probes leave free."""
        sparse = fit.structure.unknowns <= _SPARSE * self.data.p
        return fit.exact and (sparse or not self.data.collinear)

    def _count_work(self, fit: Fit, passes: int) -> None:
        """Add the work of some passes over the rows of a fit: their calls, and their arithmetic."""
        flops = self.data.m * self.data.p * (fit.structure.unknowns + self.data.p + 40)
        self.work += 2 * passes + min(passes, _SCAN_PASSES) * flops / FLOPS_PER_WORK


def _score(fit: Fit) -> float:
    return fit.score
