"""The scores of all benchmarks over the seeds, the tracker against its best peer on each, and
what each method is told."""

from collections.abc import Iterator

import numpy as np

from baselines import METHODS
from files import Row, column, read_csv, run, write_csv
from spread import grouped, spread

_SCORES = ("max_error", "rms_error", "whole_rms_error", "regret")
# Peers that are told no more than the tracker: one gradient a step, and nothing of the drift.
_TOLD_AS_LITTLE = ("gradient_descent", "pi", "paper")
_SAME = 1.02  # a finer grid of settings would change a tuned peer's score by about this factor


def main(comparison: str, against_best: str, told: str, *scores: str) -> None:
    problems = [_over_seeds(rows) for rows in grouped(read_csv(*scores), "problem").values()]
    write_csv(comparison, [row for each in problems for row in each.values()])
    write_csv(against_best, [row for each in problems for row in headlines(each)])
    methods = [
        {
            "method": key,
            "label": m.label,
            "told": m.told,
            "gradients_per_step": m.gradients_per_step,
        }
        for key, m in METHODS.items()
        if key in problems[0]
    ]
    write_csv(told, methods)


def _over_seeds(rows: list[Row]) -> dict[str, Row]:
    """A row for each method on one problem. Notes and counts of steps are the first seed's."""
    methods, summary = grouped(rows, "method"), {}
    descent = column(methods["gradient_descent"], "regret")
    for method, seeds in methods.items():
        row = {key: value for key, value in seeds[0].items() if key != "seed"}
        for name in _SCORES:
            row |= spread(name, column(seeds, name, empty=np.inf))
        summary[method] = row | {
            "share_of_ogd": float(np.median(column(seeds, "share_of_ogd", empty=np.inf))),
            "regret_share_of_ogd": float(np.median(column(seeds, "regret", np.inf) / descent)),
            "seeds": len(seeds),
        }
    return summary


def verdict(ours: Row, theirs: Row, score: str) -> str:
    """A "win" or "loss" needs ranges over the seeds that lie apart, above the level of rounding."""
    floor = 0 if score == "regret" else ours["rounding"]
    for word, low, high in (("win", ours, theirs), ("loss", theirs, ours)):
        if _SAME * max(low[f"{score}_most"], floor) < high[f"{score}_least"]:
            return word
    return "tie"


def headlines(methods: dict[str, Row]) -> Iterator[Row]:
    ours, descent = methods["tracker"], methods["gradient_descent"]
    for score in _SCORES[1:]:
        ranked = sorted(methods.values(), key=lambda row: row[score])
        best = next(row for row in ranked if row is not ours)
        like = next(row for row in ranked if row["method"] in _TOLD_AS_LITTLE)
        clear = all(verdict(ranked[0], other, score) == "win" for other in ranked[1:])
        yield {
            **{key: ours[key] for key in ("problem", "title")},
            "score": score,
            "first_step": ours["scored_from"] if score == "rms_error" else 0,
            **{key: ours[key] for key in ("steps", "seeds", "guided")},
            **{f"tracker{end}": ours[score + end] for end in ("", "_least", "_most")},
            "ogd": descent[score],
            "ogd_verdict": verdict(ours, descent, score),
            "like_peer": like["method"],
            "like_peer_value": like[score],
            "like_verdict": verdict(ours, like, score),
            "best_peer": best["method"],
            "best_peer_value": best[score],
            "verdict": verdict(ours, best, score),
            "clear_best": ranked[0]["method"] if clear else None,
        }


if __name__ == "__main__":
    run(main)
