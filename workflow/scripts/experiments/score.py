"""One run: the paths of all its methods in one file, and their errors against the truth."""

from pathlib import Path

import numpy as np

from driftopt.arrays import Array, rms
from driftopt.estimation.model import ModalModel
from driftopt.paper.model import PaperModel
from experiment import Experiment, load_study
from files import Row, matching, read_digits, read_json, read_paths, run, write_csv, write_json
from runs.scores import NO_SCORES, Outcome
from runs.trial import Trial
from tracks import (
    accepted_model,
    distances,
    finite,
    model_in,
    parameter_errors,
    path_rows,
    relative_errors,
    times_of,
)

_MODELS: dict[str, type] = {"paper": PaperModel, "modal": ModalModel}


def main(source: str, tracking_file: str, scores_file: str, summary_file: str) -> None:
    (setting, e), results = load_study(source).combinations[0], Path(tracking_file).parent
    times, ahead = times_of(results / "problem.json", results / "log.csv")
    attempts = {
        method: read_json(results / f"{method}.json")["attempts"]
        for method in _MODELS
        if method in e.methods
    }
    papers = read_paths(results / "paper_paths.csv") if "paper" in attempts else {}
    outcomes = {key: Outcome(reason=each[-1]["message"]) for key, each in attempts.items()}
    outcomes |= {key: Outcome(path) for key, path in papers.items() if key in e.methods}
    if "modal" in attempts and (model := accepted_model(results / "modal.json", ModalModel)):
        probes = read_digits(results / "log.csv").astype(float)[:, : e.cost.n]
        forecast = model.minimizer(ahead, bounds=e.bounds).filled(np.nan)
        outcomes["modal"] = Outcome(np.vstack([probes, forecast]))

    if e.log:
        paths, summary = {}, [_unscored(method, outcomes[method]) for method in e.methods]
    else:
        trial = Trial(e, papers.get("optimum"))
        outcomes |= {key: trial.outcome(key) for key in e.methods if key not in outcomes}
        paths = {"optimum": trial.optimum}
        summary = [trial.row(method, outcomes[method], setting) for method in e.methods]
    paths |= {key: path for key in e.methods if (path := outcomes[key].path) is not None}
    rows = [row for key, path in paths.items() for row in path_rows(key, times, path, e.variables)]
    write_csv(tracking_file, rows, ["method", "t", *e.variables])
    write_csv(summary_file, summary)
    write_json(scores_file, _details(e, results, attempts, papers | read_paths(tracking_file)))


def _unscored(method: str, outcome: Outcome) -> Row:
    reason = outcome.reason or "A measured log has no known optimum to score by."
    return {"method": method, "seed": None, **NO_SCORES, "reason": reason}


def _details(e: Experiment, results: Path, attempts: Row, paths: dict[str, Array]) -> Row:
    """The errors of every attempt at identification, and of every path."""
    truth, optimum = read_digits(results / "truth.csv"), paths.pop("optimum", None)
    identification = [
        {"method": method, "precision": attempt["precision"], "outcome": attempt["outcome"]}
        | parameter_errors(model_in(attempt, _MODELS[method]), truth)
        | {"message": attempt["message"]}
        for method, tried in attempts.items()
        for attempt in tried
    ]
    scored = slice(e.first_scored, None)
    tracking = [
        {"method": method}
        | _tracking_errors(path[scored], None if optimum is None else optimum[scored])
        for method, path in sorted(paths.items())
    ]
    note = read_json(results / "solved.json")["note"] if "paper" in attempts else ""
    for row in matching(tracking, method="paper"):
        row["note"] = f"{note} {row['note']}".strip()
    return {"identification": identification, "tracking": tracking, "paper_note": note}


def _tracking_errors(path: Array, optimum: Array | None) -> Row:
    errors = np.zeros(0) if optimum is None else relative_errors(path, optimum)
    if optimum is None or len(errors) == 0:
        return {
            "error": None,
            "final_error": None,
            "final_distance": None,
            "note": "no optimum known",
        }
    lost = int(np.isinf(errors).sum())
    return {
        "error": finite(rms(errors)),
        "final_error": finite(errors[-1]),
        "final_distance": finite(distances(path, optimum)[-1]),
        "note": f"no point at {lost} steps" if lost else "",
    }


if __name__ == "__main__":
    run(main)
