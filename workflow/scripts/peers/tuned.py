"""The peers that are told no more than the tracker, for each kind of measurement."""

from collections.abc import Callable

from peers.gradients import best_descent, best_pi
from peers.hindsight import Best
from peers.values import best_seeker, best_spgd, best_washout_seeker
from problems.problem import Problem
from scoring import HEADLINES

PEERS: dict[str, dict[str, Callable[..., dict[str, Best]]]] = {
    "gradient": {"gradient_descent": best_descent, "pi": best_pi},
    "value": {
        "extremum_seeking": best_seeker,
        "washout_seeker": best_washout_seeker,
        "spgd": best_spgd,
    },
}


def tuned_peers(
    problem: Problem, scores: tuple[str, ...] = HEADLINES, curvature: float = 1.0
) -> dict[str, dict[str, Best]]:
    """For each peer that can run on the problem, its best run for each score."""
    return {
        name: best(problem, scores, curvature) for name, best in PEERS[problem.measures].items()
    }


def least_regret(problem: Problem, curvature: float = 1.0) -> dict[str, Best]:
    """Each peer's run of least regret, with the best peer first."""
    runs = tuned_peers(problem, ("regret",), curvature)
    ranked = sorted(runs, key=lambda name: runs[name]["regret"].score)
    return {name: runs[name]["regret"] for name in ranked}
