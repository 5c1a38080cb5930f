"""An experiment's log, what identification may know of it, and apart from those the truth."""

from dataclasses import asdict
from typing import Any

import mpmath
import numpy as np

from driftopt.errors import DriftoptError
from driftopt.io.timeline import Timeline
from experiment import Experiment, load_experiment
from files import run, write_csv, write_json


def main(source: str, problem_file: str, log_file: str, truth_file: str) -> None:
    experiment = load_experiment(source)
    n, p, digits = experiment.cost.n, experiment.cost.p, experiment.data_digits
    if experiment.log:
        t, x, y, timeline, horizon = _measured(experiment)
        z = np.zeros((0, p))
    else:
        oracle = experiment.oracle(experiment.simulated_digits)
        log, z = experiment.collect(oracle), oracle.parameters(experiment.track_until)
        t, x, y = np.arange(len(log.x)), log.x, log.y
        timeline, horizon = Timeline(len(t) - 1, 1), len(z) - len(t)

    def table(times: Any, values: Any, header: list[str]) -> tuple[list[dict], list[str]]:
        spell = np.frompyfunc(
            lambda v: v if isinstance(v, float) else mpmath.nstr(v, digits + 3), 1, 1
        )
        return [dict(zip(header, [k, *row])) for k, row in zip(times, spell(values))], header

    readings = ["y"] if experiment.measures == "value" else [f"y{i + 1}" for i in range(n)]
    header = ["t", *(f"x{i + 1}" for i in range(n)), *readings]
    write_csv(log_file, *table(t.tolist(), np.column_stack([x, y]), header))
    write_csv(truth_file, *table(range(len(z)), z, ["t", *(f"z{j + 1}" for j in range(p))]))
    write_json(
        problem_file,
        {
            "cost": experiment.cost.to_dict(),
            "digits": experiment.digits,
            "data_digits": experiment.exact_digits,
            "timeline": asdict(timeline),
            "horizon": horizon,
        }
        | ({"measures": "value"} if experiment.measures == "value" else {}),
    )


def _measured(experiment: Experiment) -> tuple[Any, Any, Any, Timeline, int]:
    log, horizon, given = experiment.measured(), experiment.horizon, experiment.model_fields_set
    for sentence in (*log.notes, *log.doubts):
        print(sentence)
    for key in sorted(given & {"hold_until", "collect_until"}):
        print(f"{key} is not used: the hold is read from the log, and all of the log is fitted.")
    if "track_until" in given:
        horizon = int((experiment.track_until - log.timeline.last) / log.timeline.step + 1e-9)
        if horizon < 1:
            raise DriftoptError("track_until is not after the log's last time. Give `horizon`.")
    return log.t, log.x, log.y, log.timeline, horizon


if __name__ == "__main__":
    run(main)
