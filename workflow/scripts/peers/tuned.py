"""The peers that are told no more than the tracker, for each kind of measurement."""

from collections.abc import Callable

from peers.gradients import best_descent, best_pi
from peers.hindsight import Best
from peers.values import best_seeker, best_spgd, best_washout_seeker
from problems.problem import Problem

# From a problem, the names of scores and a typical curvature, to the best run for each score.
Tuner = Callable[[Problem, tuple[str, ...], float], dict[str, Best]]

PEERS: dict[str, dict[str, Tuner]] = {
    "gradient": {"gradient_descent": best_descent, "pi": best_pi},
    "value": {
        "extremum_seeking": best_seeker,
        "washout_seeker": best_washout_seeker,
        "spgd": best_spgd,
    },
}


def least_regret(
    problem: Problem, curvature: float = 1.0, more: dict[str, Tuner] | None = None
) -> dict[str, Best]:
    """Each peer's run of least regret, with the best peer first. `more` join the usual peers."""
    tuners = PEERS[problem.measures] | (more or {})
    runs = {name: best(problem, ("regret",), curvature)["regret"] for name, best in tuners.items()}
    return dict(sorted(runs.items(), key=lambda each: each[1].score))
