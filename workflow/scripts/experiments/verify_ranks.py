"""The paper's assumptions and rank conditions, in each precision that identification tried."""

from dataclasses import asdict

import numpy as np

from driftopt.arrays import EPS, Array
from driftopt.errors import DriftoptError
from driftopt.paper.conditions import Condition, Status, check_conditions, data_conditions
from driftopt.paper.identification import steps_for
from driftopt.problem.precision import Precision
from experiment import Experiment, load_experiment
from files import read_digits, read_json, run, write_json

_MOST_FOR_PRECISION = 14  # parameters; the time in high precision grows as p⁶


def main(source: str, log_file: str, identified: str, output: str) -> None:
    """`failed` names the conditions that fail in the `precision` of the last attempt."""
    experiment, cells = load_experiment(source), read_digits(log_file)
    found = {"float64": _conditions(experiment, cells, None)}
    last, digits = read_json(identified)["attempts"][-1]["precision"], experiment.digits
    lost_to_rounding = any(each.status is Status.PRECISION for each in found["float64"])
    if digits == "auto" and (lost_to_rounding or last != "float64"):
        digits = experiment.data_digits
    if isinstance(digits, int) and not experiment.log:
        found[str(Precision(digits))] = _conditions(experiment, cells, digits)
    rows = [{"precision": key, **asdict(each)} for key, listed in found.items() for each in listed]
    precision = last if last in found else "float64"
    failed = [c.name for c in found[precision] if c.status in (Status.STRUCTURE, Status.PRECISION)]
    write_json(output, {"precision": precision, "failed": failed, "conditions": rows})


def _conditions(experiment: Experiment, cells: Array, digits: int | None) -> list[Condition]:
    """With a measured log there is no A, so only what the log itself shows is checked."""
    if experiment.measures == "value":  # the conditions are on gradients
        return []
    x, y = np.hsplit(Precision(digits).array(cells), 2)
    if not experiment.log:
        oracle = experiment.oracle(digits, exact=True)
        return check_conditions(oracle, x, retry=experiment.cost.p <= _MOST_FOR_PRECISION)
    try:
        with np.errstate(all="ignore"):
            return list(data_conditions(steps_for(experiment.cost, x, y), EPS))
    except DriftoptError as error:  # the paper's matrices cannot be formed from this log
        print(error)
        return []


if __name__ == "__main__":
    run(main)
