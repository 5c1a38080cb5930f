"""One spot check: step a variable aside, and see whether the reading follows as predicted.

Feedback can explain any reading as drift, but not the response to a move that it did not choose.
With m a pulse's predicted response, r the measured one and σ² the variance of the innovations,

    information = Σ|m|²/σ²,    gain = Σ m·r/σ² ÷ information ± 1/√information

A pulse is answered when the gain on the belief is significant and not far below 1. The first pulse
is just long enough to show, so that a healthy loop pays little. If it does not show, others follow
on alternate sides. They grow quickly, because the filter learns from a pulse that had no response,
and its correction would look like the response to another of the same length.
"""

import math
from dataclasses import dataclass, field

from driftopt.arrays import Array

LONG_PULSE = 0.4  # radii
# The lengths of successive pulses, over that of the first.
_GROWTH = (1.0, 1.7, 3.0, 6.0, 16.0, 100.0, 1e4, 1e8, 1e16)
_SIGNIFICANT = (1.8, 2.0, 2.4, 2.8)  # standard errors after one chance, two, and so on
_LEAST_INFORMATION = 4.0  # with less, only chance could make a gain of 1 significant
_LEAST_GAIN = 0.45  # more than a late answer to the shorter pulse before can give
_NO_GAIN = 0.3  # a dead variable shows up to this, as the filter bends to unanswered pulses
_CLEAR = 6.0  # the information from which a response should show
_OVERDUE = 3  # unanswered pulses, since a jump or an outlier can hide one or two
_MOST_UNANSWERED = 6  # after which no other is likely to be answered
_REST = 4  # steps after a pulse of full length, lest a late answer be taken for the next one's


@dataclass
class Gain:
    """The least-squares gain of measured on predicted responses. `score` is Σ m·r/σ²."""

    score: float = 0.0
    information: float = 0.0

    def add(self, predicted: Array, measured: Array, variance: float) -> None:
        self.score += float(predicted @ measured) / variance
        self.information += float(predicted @ predicted) / variance

    @property
    def standard_errors(self) -> float:
        """How far the estimate is from 0, on either side."""
        return abs(self.score) / math.sqrt(self.information or 1.0)

    def exceeds(self, gain: float, errors: float = 0.0) -> bool:
        """Whether the estimate is over `gain` by so many standard errors, which may be negative."""
        return self.score > gain * self.information + errors * math.sqrt(self.information)


@dataclass
class PulseCheck:
    """A check of the variable `axis`. Its first pulse has this `length`, and it needs some answers.

    There are two gains: on what the belief predicts, and on the least that a live plant would give.
    """

    axis: int
    length: float
    least_curvature: float  # that a live plant would have
    baseline: float = 0.0  # what the policy's probes add to a reading, which the filter expects
    urgent: bool = False  # it does not wait for the budget
    needed: int = 1  # answers
    of_belief: Gain = field(default_factory=Gain)
    of_least: Gain = field(default_factory=Gain)
    pulses: int = 0
    answers: int = 0
    gain: float = 0.0  # of the last answer
    unanswered: int = 0  # pulses since then that should have shown
    full_length: int = 0  # pulses since then that could not have been much longer
    missed_last: bool = False  # whether the last pulse was one of the unanswered
    last_move: float = 0.0
    waiting: bool = False  # for a pulse's reading
    rest: int = 0  # steps before the next pulse

    @property
    def next_length(self) -> float:
        return self.length * _GROWTH[min(self.pulses - self.answers, len(_GROWTH) - 1)]

    @property
    def passed(self) -> bool:
        return self.answers >= self.needed

    @property
    def judged(self) -> bool:
        """Whether it has made pulses, and all their readings have come."""
        return self.pulses > 0 and not self.waiting

    @property
    def going_well(self) -> bool:
        """Whether it has had an answer, and at most one pulse without."""
        return self.answers > 0 and self.pulses - self.answers <= 1

    @property
    def overdue(self) -> bool:
        return self.unanswered >= _OVERDUE

    def is_exhausted(self, patience: int = 1) -> bool:
        """Whether `patience` times the usual pulses have gone unanswered, some of full length."""
        return self.full_length > 0 and self.unanswered >= patience * _MOST_UNANSWERED

    @property
    def too_little(self) -> bool:
        """Whether the response so far is surely far less than a live plant would give."""
        return self.of_least.standard_errors + 2 < _NO_GAIN * math.sqrt(self.of_least.information)

    @property
    def absent(self) -> bool:
        """Whether that is so after several pulses, the last of them long."""
        long = abs(self.last_move) >= LONG_PULSE or self.full_length > 0
        return self.overdue and long and self.too_little

    def lengthen(self, length: float) -> None:
        self.length = max(self.length, length)

    def next_move(self, below: float, above: float, sign: float) -> float:
        """The next pulse, within the room on either side. They alternate, from `sign` on."""
        down, up = min(self.next_length, below), min(self.next_length, above)
        upward = up > down if up != down else (-self.last_move or sign) > 0
        self.last_move, self.waiting = up if upward else -down, True
        self.rest = _REST if 2 * max(up, down) > max(below, above) else 0
        return self.last_move

    def judge(self, believed: Array, least: Array, measured: Array, variance: float) -> None:
        """Take in the last pulse's two predicted responses and its measured one (channels,)."""
        self.pulses += 1
        self.of_belief.add(believed, measured, variance)
        self.of_least.add(least, measured, variance)
        pooled = self.of_belief
        chances = min(self.pulses - self.answers, len(_SIGNIFICANT))
        significant = pooled.exceeds(0.0, _SIGNIFICANT[chances - 1])
        as_predicted = pooled.exceeds(_LEAST_GAIN) and not self.too_little
        if significant and pooled.information >= _LEAST_INFORMATION and as_predicted:
            self.answers, self.gain = self.answers + 1, pooled.score / pooled.information
            self.of_belief, self.of_least, self.unanswered, self.full_length = Gain(), Gain(), 0, 0
            self.missed_last = False
            return
        clear = believed @ believed >= _CLEAR * variance
        if clear:  # the next pulse is judged afresh, since the belief has learnt from this one
            self.of_belief = Gain()
        self.missed_last = bool(clear or least @ least >= _CLEAR * variance)
        self.unanswered += self.missed_last
        self.full_length += self.rest > 0
