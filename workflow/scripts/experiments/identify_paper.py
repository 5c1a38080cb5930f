"""The paper's identification of a log, in float64 and, if that falls short, with more digits."""

import numpy as np

from driftopt.problem.cost import Cost
from driftopt.problem.precision import Precision
from files import column, read_csv, read_digits, read_json, run, write_json
from runs import paper
from tracks import attempt_record


def main(problem_file: str, log_file: str, output: str) -> None:
    problem, t = read_json(problem_file), column(read_csv(log_file), "t")
    if problem.get("measures") == "value":
        attempts = _refusal("It needs the gradient, and the value is measured.")
    elif not np.array_equal(t, np.arange(len(t))):
        attempts = _refusal("The paper's method needs t = 0, 1, 2, ….")
    else:
        cost, cells = Cost.from_dict(problem["cost"]), read_digits(log_file)
        attempts = paper.attempts(cost, cells, problem["digits"], problem["data_digits"])
    for each in attempts:
        print(each["precision"], each["outcome"], each["message"], sep=": ")
    write_json(output, {"attempts": attempts})


def _refusal(message: str) -> list[dict]:
    return [attempt_record(Precision(), "refused", message, None)]


if __name__ == "__main__":
    run(main)
