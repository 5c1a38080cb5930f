"""The supervisor's findings in words: each names the likely cause and the remedy."""

import math
from collections.abc import Iterator

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.supervision.response_test import Trouble
from driftopt.tracking.supervision.supervisor import Supervisor
from driftopt.tracking.supervision.timing import Timing

_NO_RESPONSE = (
    "The readings show no response to the probes, so the tracker holds its last good point and "
    "keeps testing. Check that the sensor is live and that the actuators move."
)
_NOISE = (
    "The probes are too small to show a response above the noise, so the tracker holds and keeps "
    "testing. Raise probe_radius or average the readings, and check that the sensor is live."
)
_NOT_MOVED = (
    "The probes are too small to move the rig: the readbacks do not follow them. Raise "
    "probe_radius to several times the actuators' smallest step, and check that they move."
)
_WRONG_SIGN = (
    "The cost curves the wrong way, so the readings probably have the wrong sign. Negate them, or "
    "change maximize. If they are right, start nearer to the optimum or raise probe_radius."
)
_OUTAGE = (
    "The readings have failed for many steps in a row. Check the sensor, or move the rig to a "
    "point where it reads."
)
_PENALTIES = (
    "Some readings are one repeated value far from all the others, like a penalty for a failed "
    "evaluation. They count as misses. Tell NaN for a failed reading."
)


def doubts(supervisor: Supervisor, timing: Timing, best: Array, penalties: bool) -> Iterator[str]:
    """What is wrong at present. `penalties` is whether any have come lately."""
    names = supervisor.sensor.features.cost.variables
    trouble = supervisor.test.trouble if supervisor.test else Trouble.NONE
    if timing.delay != supervisor.given_delay:
        steps = _steps(timing.delay)
        given = supervisor.given_delay
        yield (
            f"The readings have a delay of {steps}, not {given}. The tracker now allows "
            f"for it. Pass delay={timing.delay}, or wait for each reading."
        )
    if timing.lag:
        steps = _steps(round(-1 / math.log(timing.lag)))
        yield (
            f"The rig lags its asks, with a time constant of about {steps}. The tracker now "
            "allows for it. Tell the readback as x=, or wait longer."
        )
    if supervisor.sign.wrong:
        yield _WRONG_SIGN
    if trouble is Trouble.NO_RESPONSE:
        yield _NO_RESPONSE
    if trouble is Trouble.NOISE:
        yield _NOISE
    if trouble is Trouble.NOT_MOVED or supervisor.coarse:
        yield _NOT_MOVED
    for axis in np.flatnonzero(supervisor.silent).tolist():
        yield (
            f"The readings show no response to {names[axis]}, so the tracker holds it and "
            "optimises the rest. Check its actuator, or tell the readback as x=."
        )
    if supervisor.edge.blind:
        yield _OUTAGE
    for axis in supervisor.edge.pressed(best):
        yield (
            f"The readings fail if {names[axis]} goes further, so the tracker waits at that edge. "
            "Set bounds that keep it out, or mend the measurement there."
        )
    if penalties:
        yield _PENALTIES


def _steps(count: int) -> str:
    return f"{count} step" + "s" * (count != 1)
