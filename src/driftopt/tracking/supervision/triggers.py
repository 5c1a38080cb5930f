"""When the plant's response is checked by a pulse, and when the feedback is stopped to test it."""

import math
from dataclasses import dataclass

from driftopt.tracking.history import History
from driftopt.tracking.supervision.anchor import Anchor
from driftopt.tracking.supervision.pulse import PulseCheck
from driftopt.tracking.supervision.sign import SignWatch
from driftopt.tracking.supervision.spot_checks import Urgency

FEW = 3  # pulses of full length, or steps at the end of the reach, that prove nothing yet

_CHECK_EVERY = 25  # steps, if the budget allows
_FIRST_CHECK = 15  # unverified steps, after which it does not wait for the budget
_AFTER_JUMP = 25  # steps for which the expected error may stay large
_CONVEX_STEP = 0.3  # what a convex step adds to `unverified`: feedback makes noise look convex too

# How long a test is put off while the response is unclear. A test costs more than waiting, so a
# plant that has once let the tracker rest gets twice the first, and twice the unanswered pulses.
_MOST_HELD_BACK = 20  # steps
_MOST_UNVERIFIED = 55  # steps before the first answer
_MOST_POOLED = 16  # weak pulses that may be pooled for that answer
_MOST_TRAVEL = 3.0  # reaches, before any rest: a loop that swings so far drowns every pulse
_MOST_CONCAVE = 10  # steps at the end of the reach or in a corner, after a concave stretch

_AVERAGED = 10  # points, so that the probes cancel
_MOVED = 0.8  # radii between two such means: a hold would end over a radius behind


@dataclass
class Standing:
    """How far the plant has shown that it responds as the tracker believes."""

    answered: bool = False  # it has passed a check or a test
    convex: bool = False  # until then, whether the belief is surely convex
    unverified: float = 0.0  # and the steps that have passed without an answer
    rough: bool = False  # the expected error is large
    rough_steps: int = 0  # for which it has been so, less those since for which it has not

    def wait_for_answer(self, convex: bool, far: bool) -> None:
        self.convex = convex
        self.unverified += _CONVEX_STEP if convex and not far else 1.0

    def note_error(self, rough: bool) -> None:
        self.rough = rough
        self.rough_steps = min(max(self.rough_steps + (1 if rough else -1), 0), 2 * _AFTER_JUMP)

    @property
    def may_have_delay(self) -> bool:
        """Whether the loop is as rough as a delay would make it, and not just after a jump."""
        return self.rough and (not self.answered or self.rough_steps > _AFTER_JUMP)


def urgency_of_check(standing: Standing, anchor: Anchor, wait: float) -> Urgency:
    """While the tracker is near the anchor. Routine checks are at least `wait` steps apart."""
    unverified = not standing.answered and standing.unverified > _FIRST_CHECK
    if unverified or anchor.restless:
        return Urgency.URGENT
    return Urgency.ROUTINE if anchor.steps >= max(wait, _CHECK_EVERY) else Urgency.NONE


def response_in_doubt(
    standing: Standing, anchor: Anchor, check: PulseCheck | None, rested: bool, fallen: bool
) -> bool:
    """Whether the spot checks have failed, or have settled nothing for too long."""
    patience = 2 if rested else 1
    if check and check.judged and (check.absent or check.is_exhausted(patience)):
        return True
    # A cost that has fallen clearly should show a pulse too, unless the rig lags.
    most_pooled = _MOST_POOLED // 2 if fallen else _MOST_POOLED
    pooling = check and check.full_length < most_pooled
    if not (standing.answered or pooling) and standing.unverified > _MOST_UNVERIFIED:
        return True
    stuck = anchor.held_back > patience * _MOST_HELD_BACK
    swinging = not rested and anchor.travel > _MOST_TRAVEL * anchor.reach
    return stuck or swinging or (anchor.came_back and not standing.answered)


def is_on_the_move(history: History) -> bool:
    """Whether the latest points lie well apart from those of a test's length before."""
    u = history.latest(3 * _AVERAGED).u
    return math.dist(u[:_AVERAGED].mean(axis=0), u[-_AVERAGED:].mean(axis=0)) > _MOVED


def sign_in_doubt(sign: SignWatch, anchor: Anchor) -> bool:
    """Whether a concave cost has led the tracker as far as it may go."""
    cornered = sign.cornered > _MOST_CONCAVE and not sign.wrong
    return sign.suspect and (cornered or anchor.held_back > _MOST_CONCAVE)
