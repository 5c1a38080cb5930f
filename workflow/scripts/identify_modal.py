"""Our modal identification of a log, in float64."""

import json

import numpy as np

from driftopt.cost import Cost
from driftopt.errors import NotIdentifiable
from driftopt.modal.identification import identify_modal
from files import column, read_csv, read_digits, read_json, run, write_json


def main(problem_file: str, log_file: str, output: str) -> None:
    cost = Cost.from_dict(read_json(problem_file)["cost"])
    x, y = np.hsplit(read_digits(log_file).astype(float), 2)
    try:
        model = identify_modal(cost, x, y, column(read_csv(log_file), "t"))
        outcome, saved = (
            "warned" if model.quality.doubts else "returned",
            json.loads(model.to_json()),
        )
        message = "; ".join(model.quality.doubts)
        print(model.summary())
    except NotIdentifiable as error:
        outcome, message, saved = "refused", str(error), None
        print(message)
    attempt = {"precision": "float64", "outcome": outcome, "message": message, "model": saved}
    write_json(output, {"attempts": [attempt]})


if __name__ == "__main__":
    run(main)
