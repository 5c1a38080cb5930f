"""Our proposition on identifying z(t) = Σₖ vₖλₖᵗ from a moving x, tried on random systems.

Each trial looks for a rival: a sequence of as many modes that gives the same measurements and
another forecast. The search knows nothing of the ranks that the proposition tests.
"""

from itertools import product

import numpy as np

from driftopt.arrays import Array
from driftopt.problem.cost import Cost
from files import Row, run, write_csv

COSTS = [Cost(["x", "x**2"]), Cost(["x", "x**2", "sin(3*x)"]), Cost(["x", "y", "x**2", "y**2"])]
PROBES = ("one point", "too few", "just enough", "many")
_SEEDS, _MODES = 3, 2
_ALTERNATING_POLE, _ALTERNATING_SAMPLES = 0.99, (30, 300)
_FAR_STARTS, _ITERATIONS = 8, 30
_NEAR = 1e-2  # how far the local search starts from the true poles and amplitudes
_SAME = 1e-9  # relative misfit of an exact fit; a rival's forecast differs by over its square root


def main(output: str) -> None:
    cases = product(COSTS, ("gradient", "value"), PROBES, range(_SEEDS))
    rows = [trial(*case) for case in cases]
    write_csv(output, rows + [alternating(samples) for samples in _ALTERNATING_SAMPLES])


def samples_for_uniqueness(modes: int, parameters: int) -> int:
    """So many random points leave no rival: 2r(unknowns + 1), with r(q + 1) unknowns."""
    return 2 * modes * (modes * (parameters + 1) + 1)


def trial(cost: Cost, measures: str, probes: str, seed: int) -> Row:
    rng, r = np.random.default_rng([seed, cost.p, PROBES.index(probes)]), _MODES
    m, q = (cost.n, cost.p) if measures == "gradient" else (1, cost.p + 1)
    unknowns = r * (q + 1)
    enough, many = -(-unknowns // m), samples_for_uniqueness(r, q)
    samples = {"too few": enough - 1, "just enough": enough}.get(probes, many)
    x = rng.uniform(-1, 1, (1 if probes == "one point" else samples, cost.n))
    x = np.resize(x, (samples, cost.n))
    if measures == "gradient":
        R = cost.output_matrices(x)
    else:
        R = np.array([[np.r_[1, cost.g.at(point)]] for point in x])

    pole = rng.uniform(0.95, 1) * np.exp(1j * rng.uniform(0.3, 2.8))
    poles = np.array([pole, pole.conjugate()]) if seed % 2 else np.array([abs(pole), -0.9])
    case = {"measures": measures, "n": cost.n, "q": q, "probes": probes}
    return case | {"samples": samples, "seed": seed} | _examine(R, poles, rng)


def alternating(samples: int) -> Row:
    """Moving is not enough: g = (x, x²) at x(t) = (−1)ᵗ cannot tell the poles ±λ apart."""
    cost = Cost(["x", "x**2"])
    R = cost.output_matrices((-1.0) ** np.arange(samples)[:, None])
    poles = np.array([_ALTERNATING_POLE, -_ALTERNATING_POLE])
    case = {"measures": "gradient", "n": cost.n, "q": cost.p, "probes": "alternating"}
    return case | {"samples": samples, "seed": 0} | _examine(R, poles, np.random.default_rng(0))


def _examine(R: Array, poles: Array, rng: np.random.Generator) -> Row:
    """The ranks, and the rivals of a random sequence with these poles, for R (N, m, q)."""
    r, q = _MODES, R.shape[-1]
    unknowns = r * (q + 1)
    truth = np.r_[np.poly(poles).real[1:], rng.standard_normal(r * q)]
    near = truth + _NEAR * rng.standard_normal(unknowns)
    far = [
        np.r_[np.poly(np.exp([1j * a, -1j * a])).real[1:], rng.standard_normal(r * q)]
        for a in rng.uniform(0, np.pi, _FAR_STARTS)
    ]
    J = jacobian(R, poles, _sequence(truth, r))
    fits, rivals = _search(R, truth, np.array([near, *far]))
    return {
        "full_R": int(np.linalg.matrix_rank(R.reshape(-1, q)) == q),
        "full_J": int(np.linalg.matrix_rank(J) == unknowns),
        "near_rival": int(rivals[0]),
        "far_rival": int(rivals[1:].any()),
        "far_fits": int(fits[1:].sum()),
    }


def jacobian(R: Array, poles: Array, first: Array) -> Array:
    """J, with block rows [λₖᵗR(t) …, tλₖᵗ⁻¹R(t)vₖ …], for R (N, m, q) and z(0 … r−1) (r, q)."""
    t = np.arange(len(R))[:, None, None]
    vectors = np.linalg.solve(np.vander(poles, increasing=True).T, first)
    by_vector = [pole**t * R for pole in poles]
    by_pole = [t * pole ** (t - 1.0) * (R @ v[:, None]) for pole, v in zip(poles, vectors)]
    return np.concatenate(by_vector + by_pole, axis=2).reshape(R[..., 0].size, -1)


def _sequence(theta: Array, length: int) -> Array:
    """z (…, length, q) from θ (…, r + rq): the coefficients of its recurrence, and its start."""
    tail, first = theta[..., _MODES - 1 :: -1, None], theta[..., _MODES:]
    z = np.empty((*theta.shape[:-1], length, first.shape[-1] // _MODES), theta.dtype)
    z[..., :_MODES, :] = first.reshape(z[..., :_MODES, :].shape)
    for t in range(_MODES, length):
        z[..., t, :] = -(tail * z[..., t - _MODES : t, :]).sum(axis=-2)
    return z


def _search(R: Array, truth: Array, theta: Array) -> tuple[Array, Array]:
    """For each start in θ (starts, unknowns): whether it ends in an exact fit, and in a rival.

    Gauss-Newton, with derivatives by a complex step. It fits the first samples and then ever more,
    because a long record has many local minima.
    """

    def measured(theta: Array, samples: int) -> Array:
        y = np.einsum("tij,...tj->...ti", R[:samples], _sequence(theta, samples))
        return y.reshape(*theta.shape[:-1], -1)

    def relative(found: Array, expected: Array) -> Array:
        return np.linalg.norm((found - expected).reshape(len(theta), -1), axis=1) / np.linalg.norm(
            expected
        )

    with np.errstate(all="ignore"):
        for samples in np.minimum(len(truth) + np.arange(_ITERATIONS) ** 2 // 8, len(R)):
            y = measured(theta[:, None] + 1e-20j * np.eye(len(truth)), samples)
            y = np.where(np.abs(y) < 1e100, y, 0)
            inverse = np.linalg.pinv(1e20 * y.imag.swapaxes(1, 2), rtol=1e-12)
            step = np.einsum("sij,sj->si", inverse, measured(truth, samples) - y[:, 0].real)
            theta = theta + step / np.maximum(1, 2 * np.abs(step[:, :_MODES]).max(axis=1))[:, None]
        fits = relative(measured(theta, len(R)), measured(truth, len(R))) < _SAME
        forecasts = (_sequence(each, 2 * len(R))[..., len(R) :, :] for each in (theta, truth))
        return fits, fits & (relative(*forecasts) > _SAME**0.5)


if __name__ == "__main__":
    run(main)
