"""The check: Wald's sequential test of "the rig responds as believed" against "it does not".

A pulse has the predicted response m and the measured response r. With p Student's density, whose
scale is that of the recent innovations, it adds this to the evidence:

    log mean over the gains k of p(r − k·m)  −  log p(r)
"""

import math
from dataclasses import dataclass

_EVIDENCE = 3.0  # odds of 20 to 1
_PATIENCE = 8  # pulses of full length, since jumps and outliers can hide several
_HIDDEN_STEP = 0.5  # of such a pulse: a loop that is rough after a jump gets time to settle
_TAILS = 5.0  # degrees of freedom: the noise is estimated from a few innovations, and has outliers
_GAINS = (0.7, 1.0, 1.4)  # the believed curvature may be off by this much


@dataclass
class Check:
    """`unanswered` counts pulses, and `failures` those of `full_length` and the hidden steps.

    `rose` is whether the cost rose at the last pulse that led away from the anchor, if any did.
    If a limit has made the check `one_sided`, any pulse counts for that.
    """

    evidence: float = 0.0
    unanswered: int = 0
    failures: float = 0.0
    full_length: bool = False
    rose: bool | None = None
    one_sided: bool = False
    miss: float = 0.0  # the largest error in a pulse that noise cannot explain, as a distance

    @property
    def growth(self) -> float:
        """Of the next pulse over the first: 1, 2, 8, 64 and so on, since the first may be tiny."""
        return 2.0 ** min(self.unanswered * (self.unanswered + 1) / 2, 100)

    @property
    def in_doubt(self) -> bool:
        return self.evidence < 0 or self.failures > _PATIENCE / 2

    @property
    def failed(self) -> bool:
        return self.failures >= _PATIENCE

    def has_passed(self, strictly: bool) -> bool:
        """No one pulse can give the evidence that passes it `strictly`."""
        return self.rose is not None and self.evidence >= _EVIDENCE * (2 if strictly else 1)

    def begin_again(self) -> None:
        """With another variable."""
        self.evidence, self.unanswered, self.failures = 0.0, 0, 0.0

    def wait(self, stakes: float) -> None:
        """No pulse could have shown on this step. The higher the stakes, the less that counts."""
        self.failures += _HIDDEN_STEP / stakes

    def weigh(self, predicted: float, measured: float, variance: float) -> None:
        """Add the evidence of a pulse's two responses."""
        most = 1.5 * _EVIDENCE
        if_dead = _log_density(measured, variance)
        if_live = [_log_density(measured - gain * predicted, variance) for gain in _GAINS]
        odds = sum(math.exp(min(each - if_dead, 2 * most)) for each in if_live) / len(_GAINS)
        ratio = min(math.log(max(odds, math.exp(-most))), most)
        self.evidence += ratio
        if not self.full_length:
            self.evidence = max(self.evidence, 0.0)  # the pulse may just have been too short
        self.unanswered += not ratio > 0
        if self.full_length:  # it counts 1 if it says nothing, and up to 2 if it says "no"
            self.failures += min(max(1 - 2 * ratio / _EVIDENCE, 0), 2)


def _log_density(error: float, variance: float) -> float:
    return -(_TAILS + 1) / 2 * math.log1p(error * error / (_TAILS * variance))
