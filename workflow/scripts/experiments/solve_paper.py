"""The optimum, gradient descent and the paper's method, with the paths that split its error.

It runs whether or not the paper's conditions hold, and its result says which of them fail.
"""

import numpy as np

from driftopt.arrays import Array
from driftopt.paper.model import PaperModel
from driftopt.solve.path import minimizer_path
from experiment import load_experiment
from files import Row, read_digits, read_json, run, write_csv, write_json
from runs import paper
from tracks import accepted_model, path_rows, times_of


def main(
    source: str,
    problem: str,
    log: str,
    truth: str,
    identified: str,
    ranks: str,
    paths_file: str,
    result_file: str,
) -> None:
    e, (times, _) = load_experiment(source), times_of(problem, log)
    probes = read_digits(log).astype(float)[:, : e.cost.n]
    count, last = len(probes), probes[-1]
    paths: dict[str, Array] = {}

    def after_probing(path: Array) -> Array:
        return np.vstack([probes, np.ma.filled(path, np.nan)])

    if not e.log:
        z = read_digits(truth).astype(float)
        paths["optimum"] = minimizer_path(e.cost, z, e.x0, e.bounds)
        if "gradient_descent" in e.methods and e.measures == "gradient":
            paths["gradient_descent"] = paper.gradient_descent(e)
    if model := accepted_model(identified, PaperModel):
        forecast = model.predict(np.arange(count - 1, len(times)))
        solved = paper.solved(e, forecast, last)
        paths["paper"] = after_probing(solved[1:])
        exact = minimizer_path(e.cost, forecast, last, e.bounds)
        paths["paper_exact_solver"] = after_probing(exact[1:])
        if not e.cost.is_quadratic:
            paths["paper_lagged"] = after_probing(solved[:-1])
        if not e.log:
            paths["paper_true_z"] = after_probing(paper.solved(e, z[count - 1 :], last)[1:])
    rows = [row for key, path in paths.items() for row in path_rows(key, times, path, e.variables)]
    write_csv(paths_file, rows, ["method", "t", *e.variables])
    write_json(result_file, result(read_json(ranks), solved="paper" in paths))


def result(ranks: Row, solved: bool) -> Row:
    """The `note` is empty if there is a path and no condition fails."""
    notes = []
    if ranks["failed"]:
        notes.append(
            f"In {ranks['precision']} these conditions fail: {'; '.join(ranks['failed'])}."
        )
    if not solved:
        notes.append("The paper's identification was refused, so it has no path.")
    return {"solved": solved, "failed": ranks["failed"], "note": " ".join(notes)}


if __name__ == "__main__":
    run(main)
