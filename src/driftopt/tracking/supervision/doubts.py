"""The supervisor's findings in words: each names the likely cause and the remedy."""

import math
from collections.abc import Iterator, Sequence

from driftopt.arrays import Array
from driftopt.tracking.outputs.outputs import Outputs
from driftopt.tracking.supervision.edge import FailureEdge
from driftopt.tracking.supervision.following import Following
from driftopt.tracking.supervision.testing import Testing, Trouble
from driftopt.tracking.supervision.timing import Timing

_TROUBLES = {
    Trouble.NO_RESPONSE: (
        "The readings show no response to the probes above the noise, so the tracker holds and "
        "keeps testing. Check that the sensor is live and that the actuators move. If they do, the "
        "probes are too small: raise probe_radius, average the readings, or start nearer."
    ),
    Trouble.NOT_MOVED: (
        "The probes are too small to move the rig: the readbacks do not follow them. Raise "
        "probe_radius to several times the actuators' smallest step, and check that they move."
    ),
    Trouble.CONCAVE: (
        "The cost curves the wrong way, so the readings probably have the wrong sign, or a "
        "gradient's entries the wrong order. Negate them, or change maximize. If they are right, "
        "start nearer to the optimum, raise probe_radius or set bounds."
    ),
}
_FROZEN = (
    "The readings repeat exactly and show no response to the probes, so the tracker holds its last "
    "good point. Check that the sensor is live."
)
_OUTAGE = (
    "The readings have failed for many steps in a row. Check the sensor, or move the rig to a "
    "point where it reads."
)
CRAMPED = (
    "probe_radius was shrunk to fit the first bounds or max_step, and is far too small for the "
    "present ones. Make a new Tracker with the widest limits, and narrow them by assignment."
)
OFFSET = (
    "The readbacks differ from the asks by more than probe_radius, so the tracker ignores them. "
    "Calibrate them, and check their order and units."
)
PENALTIES = (
    "Some readings are one repeated value far from all the others, like a penalty for a failed "
    "evaluation. They count as misses. Tell NaN for a failed reading."
)


def of_offset(name: str) -> str:
    return (
        f"{name} has so large an offset beside its probe_radius that the features lose most of "
        "their digits. Measure it from a point near the optimum, or use Cost.quadratic."
    )


def of_timing(timing: Timing, given_delay: int) -> Iterator[str]:
    if timing.delay != given_delay:
        yield (
            f"The readings have a delay of {_steps(timing.delay)}, not {given_delay}. The tracker "
            f"now allows for it. Pass delay={timing.delay}, or wait for each reading."
        )
    if timing.lag:
        steps = _steps(round(-1 / math.log(timing.lag)))
        yield (
            f"The rig lags its asks, with a time constant of about {steps}. The tracker now "
            "allows for it. Tell the readback as x=, or wait longer."
        )


def of_response(state: Following | Testing, names: Sequence[str]) -> Iterator[str]:
    if state.trouble is not Trouble.NONE:
        yield _TROUBLES[state.trouble]
    for axis in state.anchor.held.nonzero()[0].tolist():
        yield (
            f"The readings show no response to {names[axis]}, so the tracker holds it and "
            "optimises the rest. Check its actuator, or tell the readback as x=."
        )


def of_misses(edge: FailureEdge, frozen: bool, best: Array, names: Sequence[str]) -> Iterator[str]:
    if edge.blind:
        yield _FROZEN if frozen else _OUTAGE
    for axis in edge.pressed(best):
        yield (
            f"The readings fail if {names[axis]} goes further, so the tracker waits at that edge. "
            "Set bounds that keep it out, or mend the measurement there."
        )


def of_outputs(outputs: Outputs, names: Sequence[str]) -> Iterator[str]:
    for j in outputs.violated:
        yield (
            f"The measured {names[j]} stays beyond its limit, so the tracker takes the least "
            "violation that it can find. Widen output_bounds or bounds, or check that measurement."
        )
    for j in outputs.unmeasured:
        yield (
            f"There has been no reading of {names[j]} for many steps, so its limit may not be "
            "kept. Check that measurement."
        )


def _steps(count: int) -> str:
    return f"{count} step" + "s" * (count != 1)
