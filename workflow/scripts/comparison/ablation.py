"""The tracker without each of its mechanisms in turn, on one set of problems."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks import BENCHMARKS
from closed_loop import track, tracker_for
from driftopt import Tracker
from driftopt.tracking.tuning import ABLATIONS
from files import Row, run, write_csv
from problems.family import Member, family_problem, members
from problems.hostile import hostile_problem, with_faults
from problems.problem import Problem
from problems.solar import solar_panel
from scoring import score
from spread import SEEDS

SEED, _STEPS = SEEDS[0], 300
_BENCHMARKS = ("switch", "scalar", "polar_motion")
_ROUNDING = 1e-12  # late errors below this count as equal


def _family(measures: str, stride: int) -> list[Problem]:
    return [
        family_problem(each, SEED, measures, _STEPS * 2 // 3)
        for each in members(measures)[::stride]
    ]


def _faults() -> list[Problem]:
    rng = np.random.default_rng(SEED)
    faulty = [with_faults(hostile_problem(rng, "gradient", n, _STEPS)) for n in (2, 3, 5)]
    plain = family_problem(Member("resonance", "quadratic", 2), SEED, steps=_STEPS)

    def changed(title: str, factor: float) -> Problem:
        """The gradient is multiplied for a while. Scores are those of the unchanged cost."""
        factors = np.where(abs(np.arange(_STEPS) - _STEPS / 2) < 25, factor, 1.0)
        return replace(plain, title=title, slope=lambda x, k: factors[k] * plain.slope(x, k))

    small = replace(plain, title="a radius far below the drift", probe_radius=0.01)
    return [*faulty, changed("turns concave", -1), changed("stiffens", 10), small]


# The strides meet every drift and every size.
SETS: dict[str, Callable[[], list]] = {
    "gradients": lambda: _family("gradient", 7),
    "values": lambda: _family("value", 14),
    "benchmarks": lambda: [BENCHMARKS[name](_STEPS, SEED) for name in _BENCHMARKS],
    "solar": lambda: [solar_panel(first_hours=1000)],
    "faults": _faults,
}


def main(name: str, output: str) -> None:
    rows: list[Row] = []
    for problem in SETS[name]():
        whole, _ = _scores(problem, Tracker)
        for variant, tuning in ABLATIONS.items():
            scores, failure = _scores(problem, type("Ablated", (Tracker,), {"tuning": tuning}))
            ratios = {f"{key}_ratio": scores[key] / whole[key] for key in whole}
            about = {"variant": variant, "problems": name, "title": problem.title}
            rows.append(about | ratios | {"failure": failure})
    write_csv(output, rows)


def _scores(problem: Problem, kind: type[Tracker]) -> tuple[dict[str, float], str]:
    tracked = track(problem, tracker_for(problem, SEED, kind))
    regret, error = (score(name, problem, tracked.path) for name in ("regret", "late_error"))
    return {"regret": regret, "late_error": max(error, _ROUNDING)}, tracked.failure


if __name__ == "__main__":
    run(main)
