"""The tracker and its peers on a third of the family: a row for each run and opponent."""

from collections.abc import Iterator

import numpy as np

from closed_loop import Tracked, track, tracker_for
from files import Row, run, write_csv
from opponents import opponents, regret_of
from problems.family import Member, family_problem, third_of_members

_WATCHED_EVERY = 7  # steps; it shares no period with a drift


def main(measures: str, seed: str, output: str) -> None:
    chosen = third_of_members(measures, int(seed))
    write_csv(output, [row for member in chosen for row in trial(member, measures, int(seed))])


def trial(member: Member, measures: str, seed: int) -> Iterator[Row]:
    """Two runs of one plant, so that each gives the other its peers' settings."""
    runs = [family_problem(member, seed, measures, run=k) for k in range(2)]
    for k, (problem, others) in enumerate(zip(runs, opponents(runs))):
        watched = range(problem.scored_from, problem.steps, _WATCHED_EVERY)
        tracked = track(problem, tracker_for(problem, seed), watched=watched)
        ours = regret_of(problem, tracked.path)
        about = {"measures": measures, "seed": seed, **member._asdict(), "run": k}
        own = {"guided": int(problem.guided)} | self_assessment(tracked)
        yield from (about | other.against(ours) | own for other in others)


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
