"""Whether the keys of one run make sense together."""

import numpy as np

from driftopt import limits
from driftopt.problem.expressions import symbols_for
from schema.keys import FROM_THE_LOG, Experiment
from schema.text import blaming, require

_SIMULATED = {"A", "z0", "noise", "process_noise", "probes", "probe_radius", "score_from"}
_SIMULATED |= {"delay", "seed", "seeds", "jobs"}
_MEASURED = {"horizon", "time_column", "point_columns", "gradient_columns", "value_column"}
_MEASURED |= {"time_format", "timezone", "decimal", "encoding", "sheet", "layout", "long"}


def check(e: Experiment) -> None:
    given = e.model_fields_set
    with blaming("variables"):
        symbols_for(e.variables)
    require(not {"t", "method"} & {*e.variables}, "variables", "t and method are taken. Rename it")
    with blaming("features"):
        n = e.cost.n
    for key in sorted(given & (_SIMULATED if e.log else _MEASURED)):
        require(False, key, f"it is for experiments {'without' if e.log else 'with'} a log")
    require(0 < len(e.methods) == len({*e.methods}), "methods", "name each method once")
    with blaming("bounds"):
        box = e.box
    if "x0" in given:
        require(len(e.x0) == n, "x0", f"it has {len(e.x0)} numbers. Give {n}, one per variable")
        inside = np.array_equal(box.clip(np.array(e.x0)), e.x0)
        require(inside, "x0", "it is outside the `bounds`. Move it, or widen them")
        with blaming("x0"):
            e.cost.output_matrix(e.x0)
    if e.log:
        _check_measured(e)
    else:
        _check_delay(e)
        _check_schedule(e)
        _check_system(e)


def _check_measured(e: Experiment) -> None:
    given = e.model_fields_set
    require(not {"horizon", "track_until"} <= given, "horizon", "give it or track_until")
    fitted = {*e.methods} <= {"paper", "modal"}
    require(fitted, "methods", "only paper and modal can run on a measured log. Delete the others")
    unused = "gradient_columns" if e.measures == "value" else "value_column"
    require(unused not in given, unused, f"it does not go with `measures: {e.measures}`")
    with blaming("log"):
        e.measured()


def _check_delay(e: Experiment) -> None:
    fitted = " and ".join(method for method in e.methods if method in FROM_THE_LOG)
    require(
        not (e.delay and fitted),
        "delay",
        f"{fitted} would fit a log, and cannot take late readings. List only methods that run "
        "online, as in `methods: [gradient_descent, tracker]`",
    )


def _check_schedule(e: Experiment) -> None:
    given = e.model_fields_set
    if e.measures == "value" and e.probes == "paper":
        require(
            "probes" not in given and "modal" not in e.methods,
            "probes",
            "the paper's probes follow the gradient, and `measures` is value. Use `probes: random`",
        )
    needed = ["A", "z0", "x0"]
    needed += ["hold_until"] * (e.uses_log and e.probes == "paper" and e.measures == "gradient")
    needed += ["collect_until"] * e.uses_log
    for key in (*needed, "track_until"):
        require(key in given, key, "it is missing. Add it, or name a measured `log`")
    held = e.probes == "random" or e.hold_until <= e.collect_until
    require(held, "hold_until", "it must not exceed collect_until")
    require(e.collect_until < e.track_until, "track_until", "it must exceed collect_until")
    require(e.track_until <= limits.HORIZON, "track_until", f"the limit is {limits.HORIZON:,}")
    require(e.delay < e.track_until, "delay", "it must be less than track_until")
    require(e.first_scored <= e.track_until, "score_from", "it must not exceed track_until")


def _check_system(e: Experiment) -> None:
    assert e.A is not None and e.z0 is not None
    n, p = e.cost.n, e.cost.p
    shape = f"it has {len(e.A)} rows, and a complex pole counts for two"
    require(
        [p] * p == [*map(len, e.A)],
        "A",
        f"give {p} rows of {p} numbers, as for {p} features" + f"; {shape}" * (len(e.A) != p),
    )
    require(len(e.z0) == p, "z0", f"it has {len(e.z0)} numbers. Give {p}, one per feature")
    for key, size, each in (("process_noise", p, "feature"), ("probe_radius", n, "variable")):
        require(len(getattr(e, key)) in (1, size), key, f"give one number, or one per {each}")
    oracle = e.oracle()
    with blaming("A"):
        oracle.parameters(e.track_until)
    if e.uses_log:
        with blaming("step_size" if e.probes == "paper" else "probe_radius"):
            e.collect(oracle)
