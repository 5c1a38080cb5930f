"""From readings to a belief: the filter bank and exact modes, and which of them is believed.

The bank always serves at first. Modes are fitted now and then, and replace it while they predict
better. Once they are clearly better, the bank is run only at growing intervals, as a check.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.belief import Belief, Innovation
from driftopt.tracking.filtering.jumps import JumpGate, JumpShare, Outcome
from driftopt.tracking.filtering.two_stage import TwoStageFilter
from driftopt.tracking.history import History
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.mode_search import ModeSearch, fewest_samples
from driftopt.tracking.modes import Modes

_KEPT_ENTRIES = 4096  # of the history, which bounds time and memory
WARM_UP = 32  # samples that a new bank is run on, if the curvature is known
_LEAST_DISTANCE = 0.05  # between two points whose readings give a first curvature
_FIRST_REFIT = 16  # samples before the autoregression is first fitted
_REFIT_GROWTH = 0.3  # of the run, between its fits
_LONGEST_REFIT_WAIT = 256  # steps, so that it follows a changing spectrum
_HANDICAP = 2.5  # the advantage that noisy modes must make up; a step gives at most 1
_DECISIVE = 6.0  # the advantage at which the bank is stopped, or the modes are dropped
_MOST_MISSES = 4  # large errors in a row that end the modes; fewer may be a burst of outliers
_CLEARLY_WORSE = 3.0  # as a ratio of error variances
_HORIZON_SHARE = 4  # modes hold for one part in this many of the samples that they have seen
_NOISY_COAST = 10  # misses in a row, more than chance gives
_LONGEST_HORIZON = 1000  # steps
_LONGEST_REST = 8192  # steps for which the bank is stopped


@dataclass
class Contest:
    """How the modes have fared against the bank.

    `advantage` sums how much better they predicted; above 0 they are believed. `large_errors`
    counts theirs in a row. A bank that was stopped starts again at the step `recheck`, or when the
    modes' variance is clearly worse than their `winning_variance`.
    """

    advantage: float = 0.0
    large_errors: int = 0
    winning_variance: float = 0.0
    recheck: int = 0


@dataclass
class Learner:
    """`gated_filter` is the bank, if that is running. The present dynamics began at `epoch`.

    `least_noise` is the variance that the readings' rounding gives. `changes` and `outliers` are
    counts, and `last_change` is a step.
    """

    sensor: MeasurementModel
    history: History
    search: ModeSearch | None
    gated_filter: JumpGate | None = None
    modes: Modes | None = None
    contest: Contest = field(default_factory=Contest)
    jumps: JumpShare = field(default_factory=JumpShare)
    least_noise: float = 0.0
    epoch: int = 0
    refit_due: int = 0
    last_change: int | None = None
    changes: int = 0
    outliers: int = 0

    @classmethod
    def empty(cls, sensor: MeasurementModel, modes: bool) -> "Learner":
        capacity = max(_KEPT_ENTRIES // max(sensor.n, 2), 8 * fewest_samples(sensor))
        history = History.empty(capacity, sensor.n, sensor.channels)
        return cls(sensor, history, ModeSearch(sensor) if modes else None)

    @property
    def believed_modes(self) -> Modes | None:
        return self.modes if self.contest.advantage > 0 else None

    @property
    def is_exact(self) -> bool:
        """Whether the readings have been predicted to rounding error, and so have no noise."""
        modes = self.believed_modes
        return bool(modes and modes.exact)

    @property
    def horizon(self) -> float:
        """The steps for which the belief needs no check. Only modes have any."""
        modes = self.believed_modes
        if modes and modes.exact and not self.sensor.reads_slope:
            return math.inf  # a pulse that shows in a value would cost half the digits
        return min(modes.estimate.samples // _HORIZON_SHARE, _LONGEST_HORIZON) if modes else 0

    @property
    def longest_coast(self) -> int:
        """The misses in a row through which the belief may be followed. Exact modes allow most."""
        modes = self.believed_modes
        return (modes.estimate.samples if modes.exact else _NOISY_COAST) if modes else 0

    def belief(self, centre: Array, ahead: int = 0) -> Belief | None:
        """The cost near `centre`, `ahead` steps after the next reading; None at the very start."""
        if modes := self.believed_modes:
            return modes.belief(self.history.count + ahead, centre)
        return self.gated_filter.filter.belief(ahead) if self.gated_filter else None

    def observe(self, u: Array, y: Array, centre: Array) -> Innovation | None:
        """Take in the reading y (channels,) at u (n,), made while our estimate was `centre`.

        The result is the innovation of the model that was believed, if it had one.
        """
        history, gate = self.history, self.gated_filter
        modes, by_modes = self.modes, self.believed_modes
        history.append(u, y)
        outcome = Outcome(None, suspect=False, jumped=False)
        if gate:
            # While modes keep us at the optimum, a curvature of zero would explain the readings.
            outcome = self._filter(gate, u, y, centre, learn_curvature=not by_modes)
        if outcome.jumped:
            self._note_change(suspects=1)
        innovation, suspect = outcome.innovation, outcome.suspect

        if modes and (own := modes.compare(history.count - 1, u, y, self.least_noise)):
            self._score_modes(own, outcome)
            if by_modes:
                innovation, suspect = own, own.large and (suspect or not gate)
        if suspect:
            history.suspect_last()
            self.outliers += 1

        if modes:
            self._review_modes(modes)
        if not (self.gated_filter or self.modes):
            self.restart()
        if (
            self.gated_filter
            and outcome.innovation
            and not suspect
            and history.count >= self.refit_due
        ):
            self._refit_autoregression(self.gated_filter)
        if self.search and history.count >= self.search.due:
            self.search_modes()
        return innovation

    def restart(self, z: Array | None = None, h: float = 0.0) -> None:
        """Build the bank from the latest samples, and from z (p,) or the curvature h if known."""
        sensor, count = self.sensor, self.history.count
        longest = 8 * (fewest_samples(sensor) + WARM_UP)
        samples = self.history.latest(min(count - self.epoch, longest) if z is None else WARM_UP)
        u, y = samples.u, samples.y
        measured, self.gated_filter = np.flatnonzero(~np.isnan(y).all(axis=1)), None
        if not len(measured):
            return
        if z is not None:
            h = float(np.linalg.norm(sensor.features.hessians(u[-1]) @ z)) / math.sqrt(sensor.n)
        h = h or _first_curvature(sensor, u[measured], y[measured])
        if not 0 < h < math.inf:
            return
        first = measured[0]
        earliest = np.nan_to_num(y[np.argmax(~np.isnan(y), axis=0), np.arange(sensor.channels)])
        self.gated_filter = JumpGate(TwoStageFilter.start(sensor, u[first], earliest, h, z))
        for k in range(first + 1, len(u)):
            centre = u[max(k - 2, 0) : k].mean(axis=0)  # probes alternate about it
            self._filter(self.gated_filter, u[k], y[k], centre, learn_curvature=z is None)
        self.refit_due = max(count, self.epoch + _FIRST_REFIT)
        if self.search:
            self.search.wait_for_samples(self.epoch)

    def start_over(self, kept: int = 0, h: float = 0.0) -> None:
        """Drop all that was learnt, and learn from the last `kept` samples and the curvature h."""
        self.gated_filter, self.modes, self.contest = None, None, Contest()
        self.epoch = self.history.count - kept
        if self.search:
            self.search = ModeSearch(self.sensor)
        if kept:
            self.restart(h=h)

    def relearn(self, u: Array, y: Array, h: float = 0.0) -> None:
        """Start over from the latest samples, as a new timing pairs them: u (count, n) and y."""
        self.history.replace_latest(u, y)
        self.start_over(kept=len(u), h=h)

    def resume(self, z: Array | None, had_modes: bool, modes: Modes | None) -> None:
        """Rebuild the filters from the history, given z (p,) and the `modes` if they are known."""
        self.restart(z)
        self.modes = modes
        if self.gated_filter and self.history.count >= self.refit_due:
            self._refit_autoregression(self.gated_filter)
        if had_modes and not modes:
            self.search_modes()
        if had_modes and self.search and self.gated_filter and not self.modes:
            # Exact modes need no probes, so perhaps only the oldest samples show the curvature.
            samples = self.history.latest(self.history.count - self.epoch)
            bank, curvature = self.gated_filter.filter.bank, self.gated_filter.filter.curvature
            self.modes = self.search.fit(samples, curvature.z, bank.variance)
        if self.modes:
            self.contest.advantage = _HANDICAP

    def discard(self, y: Array) -> None:
        """Readings equal to y were no measurements. If one was believed, learn without it."""
        if self.history.discard(y) and not self.believed_modes:
            self.start_over(kept=min(self.history.count - self.epoch, WARM_UP))

    def search_modes(self) -> None:
        """Fit modes to this epoch, if that is likely to pay, and enter them in the contest."""
        believed, count = self.believed_modes, self.history.count
        if not self.search or not (self.gated_filter or believed) or (believed and believed.exact):
            return
        if believed:
            z, variance = believed.z(count), believed.variance
        elif self.gated_filter:
            running = self.gated_filter.filter
            z, variance = running.curvature.z, running.bank.variance
        found = self.search.run(self.history, self.epoch, z, variance)
        if found and not believed:
            self.modes, self.contest = found, Contest(0.0 if found.exact else -_HANDICAP)
        elif found and _CLEARLY_WORSE * found.variance < variance:
            self.modes, self.contest.winning_variance = found, found.variance

    def _filter(
        self, gate: JumpGate, u: Array, y: Array, centre: Array, learn_curvature: bool
    ) -> Outcome:
        return gate.observe(
            u, y, centre, self.jumps, learn_curvature=learn_curvature, least_noise=self.least_noise
        )

    def _score_modes(self, own: Innovation, bank: Outcome) -> None:
        contest = self.contest
        if own.large:
            contest.large_errors += 1
        elif contest.large_errors:
            contest.large_errors = 0
            self.jumps.count(lasted=False)
        if bank.innovation and not bank.suspect:
            total = bank.innovation.mean_square + own.mean_square
            gain = (bank.innovation.mean_square - own.mean_square) / total if total else 0.0
            before = min(contest.advantage, 0.0) if own.large else contest.advantage
            contest.advantage = before + gain

    def _review_modes(self, modes: Modes) -> None:
        """Correct the modes at the end of their block; drop them, or stop or start the bank."""
        contest, count = self.contest, self.history.count
        if modes.is_due(count):
            self.modes = modes.corrected(self.history.latest(modes.block))
        # If the optimum has been jumping, one large error is enough.
        allowed = 1 if self.jumps.share > 0.5 and not self.gated_filter else _MOST_MISSES
        if not self.modes or contest.large_errors >= allowed or contest.advantage <= -_DECISIVE:
            self._drop_modes(modes)
        elif self.gated_filter:
            if contest.advantage > (0 if modes.exact else _DECISIVE):
                self.gated_filter, contest.winning_variance = None, modes.variance
                contest.recheck = count + min(modes.estimate.samples, _LONGEST_REST)
        elif not modes.exact:
            worse = modes.variance >= _CLEARLY_WORSE * contest.winning_variance
            if worse or count >= contest.recheck:
                contest.advantage = _HANDICAP
                self.restart(modes.z(count))

    def _drop_modes(self, modes: Modes) -> None:
        """If the bank was stopped, the modes failed alone, so the dynamics have changed."""
        large_errors, count = self.contest.large_errors, self.history.count
        self.modes, self.contest = None, Contest()
        if self.gated_filter:
            return
        self.epoch = count - large_errors
        self._note_change(suspects=large_errors)
        if large_errors > 1:
            self.jumps.count(lasted=True)
        if self.search:
            self.search = ModeSearch(self.sensor, due=count + fewest_samples(self.sensor))
        self.restart(modes.z(count))

    def _note_change(self, suspects: int) -> None:
        self.history.clear_suspects(suspects)
        self.last_change, self.changes = self.history.count, self.changes + 1
        self.outliers = max(self.outliers - suspects, 0)

    def _refit_autoregression(self, gate: JumpGate) -> None:
        age = self.history.count - self.epoch
        self.refit_due = self.history.count + min(
            math.ceil(_REFIT_GROWTH * age), _LONGEST_REFIT_WAIT
        )
        if self.sensor.tuning.autoregression_order:
            gate.filter.bank.refit(self.history.latest(age), gate.filter.curvature.z)


def _first_curvature(sensor: MeasurementModel, u: Array, y: Array) -> float:
    """From the first reading and those made well apart from it. In time, less far will do."""
    least = _LEAST_DISTANCE / max(1, len(u) / WARM_UP)
    used = np.linalg.norm(u - u[0], axis=1) > least
    used[0] = True
    return sensor.first_curvature(u[used], y[used])
