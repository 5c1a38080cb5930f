"""Our modal identification of a log, in float64."""

import numpy as np

from driftopt.errors import NotIdentifiable
from driftopt.estimation.identification import identify_modal
from driftopt.problem.cost import Cost
from driftopt.problem.precision import Precision
from files import column, read_csv, read_digits, read_json, run, write_json
from tracks import attempt_record


def main(problem_file: str, log_file: str, output: str) -> None:
    problem = read_json(problem_file)
    cost, measures = Cost.from_dict(problem["cost"]), problem.get("measures", "gradient")
    x, y = np.hsplit(read_digits(log_file).astype(float), [cost.n])
    try:
        model = identify_modal(cost, x, y, column(read_csv(log_file), "t"), measures=measures)
        outcome = "warned" if model.quality.doubts else "returned"
        message = "; ".join(model.quality.doubts)
        print(model.summary())
    except NotIdentifiable as error:
        outcome, message, model = "refused", str(error), None
        print(message)
    write_json(output, {"attempts": [attempt_record(Precision(), outcome, message, model)]})


if __name__ == "__main__":
    run(main)
