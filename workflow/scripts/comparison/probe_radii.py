"""The tracker on a third of the family, with probe radii from a tenth to ten times the usual."""

from collections.abc import Iterator

from closed_loop import track, tracker_for
from files import Row, run, write_csv
from opponents import regret_of, shares
from problems.family import Member, family_problem, third_of_members
from tracks import distances

FACTORS = (0.1, 0.3, 1.0, 3.0, 10.0)


def main(measures: str, seed: str, output: str) -> None:
    chosen = third_of_members(measures, int(seed))
    write_csv(output, [row for member in chosen for row in trial(member, measures, int(seed))])


def trial(member: Member, measures: str, seed: int) -> Iterator[Row]:
    """Shares are of the regret with the usual radius, and the excursion is in that radius."""
    problem = family_problem(member, seed, measures)
    radii = {factor: factor * problem.probe_radius for factor in FACTORS}
    runs = {
        factor: track(problem, tracker_for(problem, seed, probe_radius=radius))
        for factor, radius in radii.items()
    }
    usual = regret_of(problem, runs[1].path)
    for factor, tracked in runs.items():
        yield {
            "measures": measures,
            "factor": factor,
            "title": problem.title,
            **shares(regret_of(problem, tracked.path), usual),
            "excursion": distances(tracked.path, problem.optimum).max(),
            "warnings": len(tracked.warnings),
            "failure": tracked.failure,
        }


if __name__ == "__main__":
    run(main)
