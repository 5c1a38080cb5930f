"""The tracker and its peers on a third of the family: a row for each problem and peer."""

from collections.abc import Callable, Iterator

import numpy as np

from closed_loop import track, tracker_for
from files import Row, run, write_csv
from peers.gradients import best_descent, best_pi
from peers.hindsight import Best
from peers.values import best_seeker
from problems.family import Member, family_problem, members
from scoring import HEADLINES, score

PEERS: dict[str, dict[str, Callable[..., dict[str, Best]]]] = {
    "gradient": {"gradient_descent": best_descent, "pi": best_pi},
    "value": {"extremum_seeking": best_seeker},
}


def main(measures: str, seed: str, output: str) -> None:
    # The turn advances after every three members, so each third has every drift, shape and size.
    third = int(seed) % 3
    chosen = [each for k, each in enumerate(members(measures)) if (k + k // 3) % 3 == third]
    write_csv(output, [row for member in chosen for row in trial(member, measures, int(seed))])


def trial(member: Member, measures: str, seed: int) -> Iterator[Row]:
    problem = family_problem(member, seed, measures)
    tracked = track(problem, tracker_for(problem, seed))
    deviations = tracked.deviations
    ours = {name: score(name, problem, tracked.path) for name in HEADLINES}
    intervals = {
        "intervals": deviations.size,
        "unbounded": int(np.isnan(deviations).sum()),
        "covered": int((np.abs(deviations) <= 1.96).sum()),
    }
    for peer, tuned in PEERS[measures].items():
        shares = {f"{name}_share": ours[name] / best.score for name, best in tuned(problem).items()}
        setting = {"measures": measures, "seed": seed, **member._asdict(), "peer": peer}
        yield setting | ours | shares | intervals | {"failure": tracked.failure}


if __name__ == "__main__":
    run(main)
