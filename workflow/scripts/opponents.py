"""What the tracker is set against on each run of a plant, and its regret as a share of theirs.

Each peer is scored twice. `transferred` is with the settings that were best on another run of the
same plant, as a user would have them. `hindsight` is with those that are best on this very run.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from files import Row, column
from peers.hindsight import Best
from peers.tuned import Tuner, least_regret
from problems.problem import Problem
from spread import spread

_ROUNDING = 1e-9  # a smaller regret is the rounding error of the cost
_RUINED = 10  # times a peer's regret in hindsight


class Regret(NamedTuple):
    """Of the steps before the problem's `scored_from`, and of those from it on."""

    start: float
    rest: float

    @property
    def whole(self) -> float:
        return self.start + self.rest


@np.errstate(all="ignore")
def regret_of(problem: Problem, path: Array) -> Regret:
    """It is infinite for a path (steps, n) that diverged."""
    sums = [part.sum() for part in np.split(problem.regret(path), [problem.scored_from])]
    return Regret(*(float(each) if np.isfinite(each) else np.inf for each in sums))


def shares(ours: Regret, theirs: Regret) -> Row:
    return {
        "regret_share": _ratio(ours.whole, theirs.whole),
        "start_share": _ratio(ours.start, theirs.start),
        "rest_share": _ratio(ours.rest, theirs.rest),
    }


def _ratio(ours: float, theirs: float) -> float:
    """If both diverged, that counts against us. If neither lost anything, it is a tie."""
    if theirs < _ROUNDING:
        return 1.0 if ours < _ROUNDING else np.inf
    return np.inf if ours == np.inf else ours / theirs


class Opponent(NamedTuple):
    """`peer` is the `name` of a peer, or "best" for the one that did best where it was tuned.

    It is `ruined` if it has over ten times the regret that it has in hindsight.
    """

    tuning: str
    peer: str
    name: str
    run: Best
    regret: Regret
    ruined: bool

    def against(self, ours: Regret) -> Row:
        return {
            "tuning": self.tuning,
            "peer": self.peer,
            "peer_name": self.name,
            "regret": ours.whole,
            "peer_regret": self.regret.whole,
            **shares(ours, self.regret),
            "peer_ruined": int(self.ruined),
        }


def opponents(
    runs: Sequence[Problem], curvature: float = 1.0, more: dict[str, Tuner] | None = None
) -> list[list[Opponent]]:
    """For each run of one plant. It takes its transferred settings from the run before it.

    The first takes those of the last. The peer "fixed" stays at the start.
    """
    if len(runs) < 2:
        raise ValueError("Settings can be transferred only between two runs or more.")
    tuned = [least_regret(problem, curvature, more) for problem in runs]
    return [[*_opponents(problem, tuned[k], tuned[k - 1])] for k, problem in enumerate(runs)]


def _opponents(
    problem: Problem, hindsight: dict[str, Best], elsewhere: dict[str, Best]
) -> Iterator[Opponent]:
    still = Best(np.nan, {}, np.tile(problem.x0, (problem.steps, 1)))
    transferred = {name: best.transferred_to(problem) for name, best in elsewhere.items()}
    for tuning, runs in (("transferred", transferred), ("hindsight", hindsight)):
        for place, (name, run) in enumerate(runs.items()):
            ruined = run.score > _RUINED * hindsight[name].score
            opponent = Opponent(tuning, name, name, run, regret_of(problem, run.path), ruined)
            if place == 0:
                yield opponent._replace(peer="best")
            yield opponent
        yield Opponent(tuning, "fixed", "fixed", still, regret_of(problem, still.path), False)


def median_shares(rows: list[Row]) -> Row:
    """Over rows of `shares`. `wins` counts the runs whose share is below 1."""
    whole, start, rest = (
        column(rows, f"{part}_share", empty=np.inf) for part in ("regret", "start", "rest")
    )
    return {
        "runs": len(rows),
        "wins": int((whole < 1).sum()),
        **spread("regret_share", whole),
        "start_share": float(np.median(start)),
        "rest_share": float(np.median(rest)),
    }


def record(rows: list[Row]) -> Row:
    """The tracker's record over rows of `Opponent.against`."""
    ((usual, _),) = Counter(row["peer_name"] for row in rows).most_common(1)
    ruined = sum(row["peer_ruined"] for row in rows)
    return {"usual_peer": usual, **median_shares(rows), "peer_ruined": ruined}
