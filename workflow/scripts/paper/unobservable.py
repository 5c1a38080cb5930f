"""Our estimator without (A3): on logs that are held at a point which hides one mode."""

import warnings

import numpy as np
from scipy.linalg import block_diag, null_space

from driftopt import Cost, DriftoptError, identify
from driftopt.arrays import rms
from driftopt.simulation import Oracle
from files import Row, run, write_csv
from paper.theorems import COSTS, modal_blocks


def main(output: str) -> None:
    write_csv(output, [trial(cost) for cost in COSTS])


def trial(cost: Cost) -> Row:
    """Each method's relative error of z over the log. It is empty if the method refuses."""
    rng, p = np.random.default_rng([cost.n, cost.p]), cost.p
    held, moving = np.tile(rng.uniform(-1, 1, cost.n), (2 * p, 1)), 2 * p * p
    x = np.vstack([held, rng.uniform(-1, 1, (moving, cost.n))])
    basis = rng.standard_normal((p, p))
    basis[:, 0] = null_space(cost.output_matrix(x[0]))[:, 0]
    A = basis @ block_diag(0.8, modal_blocks(rng, p - 1)) @ np.linalg.inv(basis)
    oracle = Oracle(cost, A, basis @ rng.uniform(1, 2, p))
    y, z = oracle.measure(x).y, oracle.parameters(len(x) - 1)
    row: Row = {"features": ", ".join(cost.features), "n": cost.n, "p": p}
    for method in ("paper", "modal"):
        try:
            with warnings.catch_warnings(action="ignore"):
                model = identify(cost, x, y, method=method)
            row[f"{method}_error"] = rms(model.predict(np.arange(len(x))) - z) / rms(z)
        except DriftoptError:
            row[f"{method}_error"] = None
    return row


if __name__ == "__main__":
    run(main)
