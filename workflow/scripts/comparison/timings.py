"""Speed. A ratio compares two methods on the same problem within one run."""

import os
import platform
import time
import tracemalloc
from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from benchmarks import BENCHMARKS
from closed_loop import advance, tracker_for
from driftopt import Cost, Tracker, identify
from driftopt.arrays import Array, rms
from experiment import load_experiment, shipped
from files import Row, run, write_csv
from peers.prediction import tvopt_step
from problems.family import Member, curvature_root, family_problem
from problems.features import Benchmark, benchmark, quadratic_parameters
from problems.problem import Problem, Rig, gaussian_noises, quadratic_features

_STEPS, _CHUNK = 2500, 250
_SIZES, _STEPS_AT_SIZE = (2, 15, 30, 43), 1000
_PAUSE_SIZES, _REPEATS = (2, 10, 30), 3
_PATIENCE = 10  # seconds of the tracker's time, after which a case ends early
_PACKAGES = ("numpy", "scipy", "tvopt", "cernml-extremum-seeking")
# Takes the next step of a run, and returns the seconds that the method needed for it.
Stepper = Callable[[int], float]


def main(output: str) -> None:
    rows = [
        *_identification(),
        *_scaling(),
        *_long_logs(),
        *_tracking(),
        *_pauses(),
        *_many_values(),
        *_values(),
        *_flatness(),
    ]
    versions = [f"Python {platform.python_version()}", *(f"{p} {version(p)}" for p in _PACKAGES)]
    context = {"machine": _machine(), "versions": ", ".join(versions)}
    write_csv(output, [row | context for row in rows])


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor() or platform.machine()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}"


def _row(
    case: str, value: float, unit: str, against: str = "", reference: float = np.nan, note: str = ""
) -> Row:
    measured = {"case": case, "value": value, "unit": unit, "against": against}
    compared = {"reference": reference, "ratio": value / reference, "note": note}
    return measured | compared | {"longest_pause_ms": None}


def _seconds(work: Callable[[], Any]) -> float:
    times = []
    for _ in range(_REPEATS):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def _random_log(problem: Benchmark) -> tuple[Cost, Array, Array]:
    x = np.random.default_rng(0).uniform(-1, 1, (problem.steps, problem.cost.n))
    return problem.cost, x, np.array([problem.gradient(point, k) for k, point in enumerate(x)])


def _following(signal: Array, noise: float) -> Benchmark:
    """½(x − s)ᵀH(x − s) for a signal s (steps, n), with curvatures from 1 to 5."""
    n = signal.shape[1]
    root = curvature_root(np.random.default_rng(0), np.linspace(1, 5, n))
    z = quadratic_parameters(-signal @ root.T @ root, root.T @ root)
    return benchmark("", quadratic_features(n), z, 0, noise=noise)


def _circling(steps: int, noise: float = 0.0, n: int = 2) -> Benchmark:
    return _following(np.sin(0.1 * np.arange(steps)[:, None] + np.arange(n)), noise)


def _wandering(steps: int, n: int) -> Benchmark:
    return _following(np.random.default_rng(0).normal(0, 0.01, (steps, n)).cumsum(axis=0), 0)


def _identification() -> Iterator[Row]:
    logs = {}
    for name in ("quadratic", "cubic"):
        experiment = load_experiment(shipped(name))
        log = experiment.collect(experiment.oracle())
        logs[name] = (experiment.cost, log.x, log.y)
    logs["n = 15 quadratic, 60 samples"] = _random_log(BENCHMARKS["sine"](60))
    cost, x, y = logs["quadratic"]
    C, p = cost.output_matrices(x), cost.p

    def residual(unknowns: Array) -> Array:
        A, z = unknowns[p:].reshape(p, p), [unknowns[:p]]
        while len(z) < len(y):
            z.append(A @ z[-1])
        return (np.einsum("tij,tj->ti", C, z) - y).ravel()

    ours = {name: _seconds(partial(identify, *arguments)) for name, arguments in logs.items()}
    fitted = np.linalg.lstsq(C.reshape(-1, p), y.ravel())[0]
    for label, z0 in (("z0 = 0", np.zeros(p)), ("fitted z0", fitted)):
        start = time.perf_counter()
        left = rms(least_squares(residual, np.append(z0, np.eye(p))).fun) / rms(y)
        baseline, note = (
            time.perf_counter() - start,
            f"it ends at a relative residual of {left:.0e}",
        )
        against = f"least_squares, {label}"
        yield _row("identify, quadratic", ours["quadratic"], "s", against, baseline, note)
    for name in list(ours)[1:]:
        yield _row(f"identify, {name}", ours[name], "s")


def _scaling() -> Iterator[Row]:
    times, peaks = [], []
    for count in (1000, 10_000):
        arguments = _random_log(_circling(count, noise=1e-2))
        times.append(_seconds(partial(identify, *arguments)))
        tracemalloc.start()
        identify(*arguments)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    yield _row("identify, 10,000 samples", times[1], "s", "1,000 samples", times[0])
    yield _row("identify, 10,000 samples, memory", peaks[1], "MB", "1,000 samples", peaks[0])


def _long_logs() -> Iterator[Row]:
    """The most ordinary drift: a cycle plus a slow wander."""

    def seconds(count: int) -> float:
        t, rng = np.arange(count), np.random.default_rng(0)
        cycle = np.column_stack([np.sin(t / 50), np.cos(t / 80)])
        wander = rng.normal(0, 0.003, cycle.shape).cumsum(axis=0)
        return _seconds(partial(identify, *_random_log(_following(cycle + wander, noise=0.02))))

    short = seconds(300)
    for count in (5000, 20_000):
        case = f"identify, a cycle and a wander, {count:,} samples"
        yield _row(case, seconds(count), "s", "300 samples", short)


def _tracker_steps(tracker: Tracker, rig: Rig) -> Stepper:
    """The time in `ask` and `tell`, without that of the measurement."""
    return lambda _: advance(tracker, rig)


def _tvopt_steps(problem: Benchmark, inner_steps: int) -> Stepper:
    """Extrapolation of order 2. Its gradients, each a small product, cannot be left out."""
    predict, path = tvopt_step(problem, 2, inner_steps=inner_steps), [problem.x0]

    def step(k: int) -> float:
        start = time.perf_counter()
        path[0] = predict(path[0], k)
        return time.perf_counter() - start

    return step


def _seeker_steps(problem: Problem) -> Stepper:
    from cernml.extremum_seeking import ExtremumSeeker, Step

    seeker, steps = ExtremumSeeker(), [Step(problem.x0)]

    def step(k: int) -> float:
        value = float(problem.measure(steps[0].params, k))
        start = time.perf_counter()
        steps[0] = seeker.calc_next_step(steps[0], cost=value)
        return time.perf_counter() - start

    return step


def _race(case: str, count: int, ours: Stepper, peers: dict[str, Stepper]) -> Iterator[Row]:
    """Mean steps from the very first. The methods take turns, so that all meet the same machine."""
    times: list[list[float]] = [[] for _ in range(1 + len(peers))]
    while (first := len(times[0])) < count and (spent := sum(times[0])) < _PATIENCE:
        for k in range(first, min(first + _CHUNK, count)):
            times[0].append(ours(k))
            if (spent := spent + times[0][-1]) > _PATIENCE:
                break
        for own, step in zip(times[1:], peers.values()):
            own += map(step, range(first, len(times[0])))
    mean, *others = 1e6 * np.mean(times, axis=1)
    for peer, theirs in zip(peers, others):
        row = _row(f"ask + tell, {case}", mean, "µs", peer, theirs, f"{len(times[0]):,} steps")
        yield row | {"longest_pause_ms": 1e3 * max(times[0])}


def _tracking() -> Iterator[Row]:
    def race(case: str, problem: Benchmark, *inner_steps: int) -> Iterator[Row]:
        peers = {f"tvopt extrapolation, {k} + {k}": _tvopt_steps(problem, k) for k in inner_steps}
        ours = _tracker_steps(tracker_for(problem, 0), Rig(problem))
        return _race(case, problem.steps, ours, peers)

    yield from race("exact gradients", _circling(_STEPS), 5, 1)
    yield from race("noise 1e-3", _circling(_STEPS, 1e-3), 5, 1)
    yield from race("random walk", BENCHMARKS["random_walk"](_STEPS), 5, 1)
    yield from race("tvopt's 2-D problem", BENCHMARKS["planar"](_STEPS), 5, 1)
    for n in _SIZES:
        yield from race(f"n = {n}, noisy sine", _circling(_STEPS_AT_SIZE, 1e-3, n), 1)
        yield from race(f"n = {n}, random walk", _wandering(_STEPS_AT_SIZE, n), 1)


def _step_times(problem: Problem, *, modes: bool) -> Array:
    """Each step's µs, as the least over identical runs, so that the machine's own pauses go."""
    runs = []
    for _ in range(_REPEATS):
        tracker, rig = tracker_for(problem, 0, modes=modes), Rig(problem)
        runs.append([advance(tracker, rig) for _ in range(problem.steps)])
    return 1e6 * np.min(runs, axis=0)


def _pauses() -> Iterator[Row]:
    """On a random walk no search for modes can succeed, so any pause for one is wasted."""
    for n in _PAUSE_SIZES:
        problem = _wandering(_STEPS_AT_SIZE, n)
        for case, modes, reduce in (
            ("mean step", True, np.mean),
            ("longest step with modes=False", False, np.max),
        ):
            times = _step_times(problem, modes=modes)
            row = _row(
                f"{case}, n = {n}, random walk",
                float(reduce(times)),
                "µs",
                against="the median step",
                reference=float(np.median(times)),
                note=f"{problem.steps:,} steps",
            )
            yield row | {"longest_pause_ms": times.max() / 1e3}


def _many_values() -> Iterator[Row]:
    """The slowest start there is. One run will do, since each step is long."""
    optimum = 0.2 * np.sin(0.003 * np.arange(100)[:, None] + np.arange(50))
    problem = Problem(
        title="",
        value=lambda x, step: np.sum((x - optimum[step]) ** 2) / 2,
        optimum=optimum,
        noises=gaussian_noises(1e-3, 0, "value", optimum),
        scored_from=0,
        measures="value",
    )
    tracker, rig = tracker_for(problem, 0, modes=False), Rig(problem)
    times = 1e6 * np.array([advance(tracker, rig) for _ in optimum])
    case, late = "longest step with modes=False, n = 50, from values", float(np.median(times[-30:]))
    row = _row(case, times.max(), "µs", "a late step", late, f"{len(times)} steps")
    yield row | {"longest_pause_ms": times.max() / 1e3}


def _values() -> Iterator[Row]:
    problem = family_problem(Member("tones", "quadratic", 2), 100, "value", _STEPS)
    ours = _tracker_steps(tracker_for(problem, 0), Rig(problem))
    return _race("from values", _STEPS, ours, {"extremum seeking": _seeker_steps(problem)})


def _flatness() -> Iterator[Row]:
    problem = _circling(10 * _STEPS, 1e-3)
    late, rig = tracker_for(problem, 0), Rig(problem)
    for step in range(9 * _STEPS):
        if step == _STEPS:
            early, early_rig = Tracker.from_json(late.to_json()), deepcopy(rig)
        advance(late, rig)
    case, against = f"last {_STEPS:,} of {10 * _STEPS:,} steps", f"the second {_STEPS:,}"
    earlier = {against: _tracker_steps(early, early_rig)}
    yield from _race(case, _STEPS, _tracker_steps(late, rig), earlier)
    sizes = [len(each.to_json()) / 1e3 for each in (late, early)]
    yield _row(f"saved state, {case}", sizes[0], "kB", against, sizes[1])


if __name__ == "__main__":
    run(main)
