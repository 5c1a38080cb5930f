"""The tracker and its peers on a third of the family: a row for each problem and peer."""

from collections.abc import Iterator

import numpy as np

from closed_loop import Tracked, track, tracker_for
from files import Row, run, write_csv
from peers.tuned import tuned_peers
from problems.family import Member, family_problem, members
from scoring import HEADLINES, score

_WATCHED_EVERY = 7  # steps; it shares no period with a drift


def main(measures: str, seed: str, output: str) -> None:
    # The turn advances after every three members, so each third has every drift, shape and size.
    third = int(seed) % 3
    chosen = [each for k, each in enumerate(members(measures)) if (k + k // 3) % 3 == third]
    write_csv(output, [row for member in chosen for row in trial(member, measures, int(seed))])


def trial(member: Member, measures: str, seed: int) -> Iterator[Row]:
    """The peer named "best" is, for each score, whichever has the least on this problem."""
    problem = family_problem(member, seed, measures)
    watched = range(problem.scored_from, problem.steps, _WATCHED_EVERY)
    tracked = track(problem, tracker_for(problem, seed), watched=watched)
    ours = {name: score(name, problem, tracked.path) for name in HEADLINES}
    theirs = {
        peer: {name: best.score for name, best in runs.items()}
        for peer, runs in tuned_peers(problem).items()
    }
    theirs["best"] = {name: min(each[name] for each in theirs.values()) for name in HEADLINES}
    for peer, scores in theirs.items():
        setting = {"measures": measures, "seed": seed, **member._asdict(), "peer": peer}
        shares = {f"{name}_share": ours[name] / scores[name] for name in HEADLINES}
        yield setting | {"guided": int(problem.guided)} | ours | shares | self_assessment(tracked)


def self_assessment(tracked: Tracked) -> Row:
    """How many of its 95% intervals were infinite, how many others held x*, and its warnings."""
    finite = np.isfinite(tracked.uncertainties)
    covered = finite & (np.abs(tracked.misses) <= 1.96 * tracked.uncertainties)
    return {
        "intervals": finite.size,
        "unbounded": int((~finite).sum()),
        "covered": int(covered.sum()),
        "warnings": len(tracked.warnings),
        "failure": tracked.failure,
    }


if __name__ == "__main__":
    run(main)
