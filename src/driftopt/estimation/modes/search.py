"""Choose the structure: local search from several starts, within a fixed amount of work."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from driftopt.estimation.checks.diagnostics import serial_correlation
from driftopt.estimation.modes.fit import FLOPS_PER_WORK, Fit, refine
from driftopt.estimation.modes.growth import new_modes, new_terms, replacements
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.pruning import simplifications
from driftopt.estimation.modes.reshaping import collapses, collisions, exchanges, restarts
from driftopt.estimation.modes.structure import Structure, folded
from driftopt.estimation.stochastic.fit import RandomFit

_FEW_PARAMETERS = 24  # with more, moves that change one parameter at a time come last
_FEW_ROWS = 4000  # and so they do with more rows
_CHEAP = 2000  # work: a search that has cost less goes on even when its fit is close
_CLOSE_FIT, _WHITE = 0.01, 3.0  # share of the sum of squares, and serial correlation
_SPARSE = 4  # unknowns for each parameter, as when each has one damped oscillation
_CLOSE_CALL, _KEPT = 6.0, 30  # score within which a rival has odds of 1 in 20, and how many
_LEAST_GAIN = 0.5  # of score, below which a move only polishes the poles
_LIGHT_PRICE = 2.5  # of an unknown, where pruning comes later
_EXPECTED = (3.0, 10.0)  # worst predicted change of score that is refined: plain, and thorough
_TRIES = (2, 7, 20)  # of each unranked move: with many parameters, with few, and thorough
_SCAN = 20  # passes over the rows that a scan for poles costs
_SPARE_POLES = 4  # in one parameter, beyond the p that z(t+1) = Az(t) can give it
_SPARE_MODES = 8  # beyond p: a long random drift would go on paying for more
_NEAR = 40.0  # a score this far above the best may still win once it is simplified

Challenge = Callable[[Fit], RandomFit | None]


class Search:
    """`budget` counts work, not seconds, so that the answer does not depend on the machine.

    `challenge` is given a fit that is crowded with modes. If it answers with a model that has a
    random part, that is the `winner`, and the search stops.
    """

    def __init__(
        self,
        data: Measurements,
        budget: float,
        progress: Callable[[str], None] | None = None,
        challenge: Challenge | None = None,
    ) -> None:
        self.data, self.budget, self.progress, self.challenge = data, budget, progress, challenge
        self.winner: RandomFit | None = None
        self.work = 0.0
        self._close_calls: list[Fit] = []
        self._rng = np.random.default_rng(0)

    def run(self, known: Structure | None = None) -> Fit:
        """The best fit found, starting with a `known` structure if there is one."""
        best = self.refine(Structure.constant(self.data.p))
        if known is not None:
            given = self.refine(known)
            best = min(best, self._lost(given) or self.improve(given), key=_score)
        shared, dense = partial(self.grow, dense=False), partial(self.grow, dense=True)
        rounds: list[list[Callable[[], Fit]]]
        if self.data.p > _FEW_PARAMETERS or self.data.m > _FEW_ROWS:
            rounds = [[shared], [self.one_mode_each], [dense]]
        elif self.data.collinear:
            rounds = [[self.one_mode_each], [dense, shared]]
        else:
            rounds = [[self.one_mode_each, dense, shared]]
        for starts in rounds:
            fits = [best]
            for start in starts:
                if not (self._enough(best) or self._settled(fits[-1])):
                    fits.append(start())
            best = self._lost(min(fits, key=_score)) or best
            for fit in sorted(fits[1:], key=_score):
                if not self._enough(best) or fit.score < best.score:
                    share = 1.0 if starts is rounds[-1] else 0.25
                    best = min(best, self.improve(fit, share=share), key=_score)
        if not (best.exact or self._enough(best)):
            best = min(best, self.improve(self.climb(best), thorough=True), key=_score)
        return refine(self.data, best.structure, polish=not self.winner)

    def refine(self, structure: Structure, rival: float = math.inf) -> Fit:
        data = self.data
        fits = [refine(data, structure, rival=rival, stop_if_folded=True)]
        reached = fits[0].structure
        if (pairs := folded(reached.exponents, reached.paired, data.clock.span)).any():
            fits.append(refine(data, reached.unfolded(pairs), rival=rival))
            if not fits[1].score < fits[0].score:
                fits.append(refine(data, reached, rival=min(rival, fits[1].score)))
        fit = min(fits, key=_score)
        self.work += sum(each.work + 3 for each in fits)
        if self.data.collinear:
            self._close_calls = sorted([*self._close_calls, fit], key=_score)[:_KEPT]
        if self.progress:
            self.progress(
                f"fitting, {min(self.work / (self.budget or 1), 1):.0%} of the most effort"
            )
        return fit

    def rivals(self, best: Fit) -> list[Fit]:
        """Fits nearly as good as the best. Only poor probes let these differ much from it."""
        return [fit for fit in self._close_calls if fit.score < best.score + _CLOSE_CALL]

    def improve(self, fit: Fit, thorough: bool = False, share: float = 1.0) -> Fit:
        """Take the first move that lowers the score, while one does, within a `share` of work."""
        limit = min(self.budget, self.work + share * self.budget)
        fit = self.simplify(fit)
        while fit.rss < math.inf and self.work < limit:
            for structure in self._moves(fit, thorough):
                trial = self.refine(structure, fit.score + _NEAR / 2)
                if trial.score < fit.score + _NEAR:
                    trial = self.simplify(trial)
                if trial.score < fit.score - _LEAST_GAIN or self.work > limit:
                    break
            else:
                break
            fit = min(fit, trial, key=_score)
        return fit

    def simplify(self, fit: Fit) -> Fit:
        """Make all the simplifications that look good; if that fails, the first half, and so on."""
        while fit.rss < math.inf:
            path, count = simplifications(fit)
            self._charge(fit, 1 + len(path))
            while count:
                trial = self.refine(path[count - 1], fit.score)
                if trial.score < fit.score:
                    break
                count //= 2
            else:
                break
            fit = trial
        return fit

    def one_mode_each(self) -> Fit:
        """The sparse start. Every parameter has one mode of its own, and moves keep it so.

        Where the probes barely tell the features apart, this is what stops the search from
        growing into a dense structure that fits as well and forecasts badly.
        """
        data, limit = self.data, self.work + self.budget / 3

        def merit(fit: Fit) -> float:
            return data.m * math.log(fit.misfit) + _LIGHT_PRICE * fit.structure.unknowns

        fit = self.refine(Structure.diagonal(data.p, -0.5 / data.clock.span))
        while fit.rss < math.inf and not fit.exact and self.work < limit:
            self._charge(fit, _SCAN)
            for structure in chain(
                islice(replacements(fit), 4),
                islice(restarts(fit, self._rng), 2),
                islice(exchanges(fit), 40),
                islice(restarts(fit, self._rng), 2, 40 if data.collinear else 2),
            ):
                trial = self.refine(structure, fit.score + _NEAR / 2)
                if merit(trial) < merit(fit) - 2 or self.work > limit:
                    break
            else:
                break
            fit = min(fit, trial, key=merit)
        return fit

    def grow(self, dense: bool) -> Fit:
        """Add one shared pole at a time, a little past the best score.

        If `dense`, all parameters take every pole. If not, only those that have been seen to move.
        """
        constant = replace(Structure.constant(self.data.p), steady=np.array([not dense]))
        fit = best = self.refine(constant)
        moving = np.full(self.data.p, dense)
        setbacks, limit = 0, self.work + self.budget / 2
        while setbacks < 2 and fit.rss < math.inf and not fit.exact and self.work < limit:
            self._charge(fit, _SCAN if moving.mean() > 0.3 else 5)
            proposal = next(new_modes(fit, 1, moving), None)
            if proposal is None:
                break
            grown = proposal.structure
            moving = grown.orders[-1] > 0
            grown, last = replace(grown, orders=np.maximum(grown.orders, moving)), fit
            fit = self.refine(grown, last.score + last.penalty)
            gain = self.data.m * math.log(last.misfit) - self.data.m * math.log(fit.misfit)
            if not gain > 2 * (grown.unknowns - last.structure.unknowns):
                break  # noise would gain nearly as much
            for structure in islice(collisions(fit), 2):
                if not fit.exact:
                    fit = min(fit, self.refine(structure, fit.score), key=_score)
            setbacks = 0 if fit.score < best.score else setbacks + 1
            best = min(best, fit, key=_score)
            if len(fit.structure) == self.data.p + _SPARE_MODES and (lost := self._lost(best)):
                return lost
        return best

    def climb(self, fit: Fit) -> Fit:
        """Add modes that do not pay yet: in a short log, many weak ones pay only together."""
        best = fit
        while fit.score < best.score + _NEAR and not fit.exact and self.work < self.budget:
            self._charge(fit, _SCAN)
            proposals = [p for p in new_modes(fit) if p.change < _NEAR]
            if not proposals:
                break
            fit = self.refine(min(proposals, key=lambda proposal: proposal.change).structure)
            best = min(best, self.simplify(fit), key=_score)
        return best

    def _moves(self, fit: Fit, thorough: bool) -> Iterator[Structure]:
        if not fit.exact:
            self._charge(fit, _SCAN)
            proposals = sorted([*new_terms(fit), *new_modes(fit)], key=lambda p: p.change)
            yield from (p.structure for p in proposals if p.change < _EXPECTED[thorough])
        tries = _TRIES[2 if thorough else self.data.p <= _FEW_PARAMETERS]
        yield from islice(collisions(fit), tries)
        yield from islice(collapses(fit), tries)
        if thorough:
            yield from islice(exchanges(fit), tries)

    def _lost(self, fit: Fit) -> Fit | None:
        """The fit, simplified, if it is beaten. No work is then left."""
        crowded = fit.structure.pole_counts.max() > self.data.p + _SPARE_POLES
        if self.challenge and not self.winner and crowded and not fit.exact:
            work, fit = self.work, self.simplify(fit)
            self.work = work  # so that the search goes on as if nobody had asked
            self.winner = self.challenge(fit)
            if self.winner:
                self.budget = 0
                return fit
        return None

    def _enough(self, best: Fit) -> bool:
        """Whether to stop. A costly search stops at a close fit, if good probes vouch for it."""
        data = self.data
        if self._settled(best) or self.work > self.budget:
            return True
        if self.work <= _CHEAP or data.collinear:
            return False
        simple = data.p <= _FEW_PARAMETERS or best.structure.unknowns < 2 * data.p
        return (
            simple
            and best.rss < _CLOSE_FIT * float(data.y @ data.y)
            and serial_correlation(best) < _WHITE
        )

    def _settled(self, fit: Fit) -> bool:
        """Exact, and not by a wealth of unknowns that poor probes leave free."""
        return fit.exact and (
            fit.structure.unknowns <= _SPARSE * self.data.p or not self.data.collinear
        )

    def _charge(self, fit: Fit, passes: int) -> None:
        size = self.data.m * self.data.p * (fit.structure.unknowns + self.data.p + 40)
        self.work += passes * 2 + min(passes, _SCAN) * size / FLOPS_PER_WORK


def _score(fit: Fit) -> float:
    return fit.score
