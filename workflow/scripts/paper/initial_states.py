"""The non-polynomial example in float64, over the z(0) that the paper leaves open."""

import warnings
from itertools import product

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.paper.identification import identify_paper, identify_unchecked
from driftopt.problem.cost import Cost
from driftopt.solve.path import minimizer_path
from experiment import Experiment, load_experiment
from files import Row, run, write_csv

# z(0) = scale·(1, sine, linear). With these signs and sizes the cost has one minimiser throughout.
SINES, LINEARS = (-1, 0.3, 1), (-3, -10, -30, -100)
SCALES = (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000)


def main(source: str, output: str) -> None:
    write_csv(output, sweep(load_experiment(source), [*product(SINES, LINEARS)]))


def sweep(example: Experiment, directions: list[tuple[float, int]]) -> list[Row]:
    """`stiffness` is β·f''(x*(0)), and `distance` Algorithm 1's largest |x − x*| after N."""
    cost, N, rows, forecasts, starts, optima = example.cost, example.collect_until, [], [], [], []
    for sine, linear in directions:
        unit = example.model_copy(update={"z0": [1, sine, linear]})
        z = unit.oracle().parameters(example.track_until)
        optimum = minimizer_path(cost, z, example.x0).filled(np.nan)
        stiffness = example.inner_step_size * cost.hessian(optimum[0], z[0]).item()
        for scale in SCALES:
            scaled = example.model_copy(update={"z0": list(scale * z[0])})
            outcome, forecast, start = _identify(scaled)
            rows.append(
                {"sine": sine, "linear": linear, "scale": scale, "stiffness": scale * stiffness}
                | {"outcome": outcome, "worst_entry": np.abs(forecast / (scale * z) - 1).max()}
            )
            forecasts.append(forecast[N:])
            starts.append(start)
            optima.append(optimum[N:])
    paths = algorithm_1_side_by_side(
        cost, np.array(forecasts), np.array(starts), example.inner_step_size, example.inner_steps
    )
    distances = np.abs(paths - optima)[:, 1:].max(axis=(1, 2))
    return [row | {"distance": distance} for row, distance in zip(rows, distances)]


def _identify(example: Experiment) -> tuple[str, Array, Array]:
    """What the guards say, z(t) by the bare formulas, and x(N). Both are NaN if there is none."""
    cost, t = example.cost, np.arange(example.track_until + 1)
    outcome, z, start = "refused", np.full((len(t), cost.p), np.nan), np.full(cost.n, np.nan)
    try:
        log = example.collect(example.oracle(example.data_digits))
        x, y = log.x.astype(float), log.y.astype(float)
        z, start = identify_unchecked(cost, x, y).predict(t), x[-1]
        with warnings.catch_warnings(record=True, action="always") as caught:
            identify_paper(cost, x, y)
        outcome = "warned" if caught else "returned"
    except DriftoptError:
        pass
    return outcome, z, start


def algorithm_1_side_by_side(cost: Cost, z: Array, x: Array, beta: float, steps: int) -> Array:
    """x_D (runs, times, n) for z (runs, times, p): a hundred runs in the time of three."""
    path = []
    with np.errstate(all="ignore"):
        for parameters in z.swapaxes(0, 1):
            for _ in range(steps):
                x = x - beta * np.einsum("rij,rj->ri", cost.C.over(x), parameters)
            path.append(x)
    return np.stack(path, axis=1)


if __name__ == "__main__":
    run(main)
