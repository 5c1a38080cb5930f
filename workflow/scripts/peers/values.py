"""Peers that read one value f a step.

A `curvature` only centres the grid of their gains, as the probe radius does that of their dither.
"""

import numpy as np

from driftopt.arrays import Array
from peers.hindsight import Best, Loop, tune
from problems.problem import Problem
from scoring import HEADLINES, score


def seek(loop: Loop, gain: float, amplitude: float, sampling: float) -> Array:
    """The path (steps, n) of CERN's extremum seeker."""
    from cernml.extremum_seeking import ExtremumSeeker, Step  # GPL-3, so only benchmarks import it

    # `oscillation_sampling` is annotated as a count, but any positive number sets a frequency.
    seeker = ExtremumSeeker(gain=gain, oscillation_size=amplitude, oscillation_sampling=sampling)  # type: ignore[arg-type]
    steps = [Step(loop.problem.x0, bounds=(loop.problem.lower, loop.problem.upper))]

    def update(x: Array, f: Array, _: int) -> Array:
        steps.append(seeker.calc_next_step(steps[-1], cost=float(f[0])))
        return steps[-1].params[None]

    return loop.run(1, update)[0]


def seek_side_by_side(loop: Loop, gain: Array, amplitude: Array, sampling: Array) -> Array:
    """`seek` for many settings at once: xᵢ⁺ = xᵢ + a·ωᵢ·cos(ωᵢ·(k + 1) + gain·f) at update k.

    With several variables, the fastest dither has a period of `sampling` updates.
    """
    rates = np.outer(2 * np.pi / sampling, _spread_rates(loop.problem.n))
    sizes = rates * amplitude[:, None]

    def update(x: Array, f: Array, k: int) -> Array:
        return x + sizes * np.cos(rates * (k + 1) + (gain * f)[:, None])

    return loop.run(len(gain), update)


def _spread_rates(n: int) -> Array:
    """Frequencies (n,) up to 1, of which none is twice another."""
    return np.linspace(1, 1.75, n) / 1.75


def best_seeker(
    problem: Problem, scores: tuple[str, ...] = HEADLINES, curvature: float = 1.0
) -> dict[str, Best]:
    """The settings come from the side-by-side form; the paths and scores from the real package."""
    length = np.mean(problem.probe_radius)
    axes = {
        "gain": np.geomspace(0.3, 300, 9) / (curvature * length**2),
        "amplitude": np.geomspace(5e-3, 1, 8) * length,
        "sampling": np.geomspace(1.4, 10, 5),
    }
    found = {}
    for name, best in tune(problem, seek_side_by_side, axes, scores, refinements=2).items():
        path = seek(Loop(problem, best.waits), **best.settings)
        found[name] = best._replace(score=score(name, problem, path), path=path)
    return found


def seek_with_washout(
    loop: Loop,
    step_size: Array,
    amplitude: Array,
    frequency: Array,
    washout: Array,
    clipping: Array,
) -> Array:
    """The textbook extremum seeker, which visits c + a·cos(ωk) around its estimate c.

    A washout filter takes a running mean m off the reading, with m⁺ = m + washout·(f − m). What is
    left, times the dither that caused it, estimates the gradient: g = 2(f − m)·cos(ωk)/a.
    An integrator follows it, c⁺ = c − step_size·g, by at most clipping·a in each variable.
    """
    problem, size = loop.problem, amplitude[:, None]
    rates = np.outer(frequency, _spread_rates(problem.n))
    gain, limit = 2 * step_size / amplitude, clipping[:, None] * size
    centre, mean = np.tile(problem.x0, (len(size), 1)), np.zeros(len(size))

    def update(x: Array, f: Array, k: int) -> Array:
        read = k - loop.lag  # the update whose point gave this reading; the start has no dither
        if read <= 0:
            mean[...] = f
        else:
            change = f - mean
            mean[...] += washout * change
            move = (gain * change)[:, None] * np.cos(rates * read)
            centre[...] = problem.clip(centre - np.minimum(np.maximum(move, -limit), limit))
        return centre + size * np.cos(rates * (k + 1))

    return loop.run(len(size), update)


def best_washout_seeker(
    problem: Problem, scores: tuple[str, ...] = HEADLINES, curvature: float = 1.0
) -> dict[str, Best]:
    axes = {
        "step_size": np.geomspace(5e-3, 0.6, 4) / curvature,
        "amplitude": np.geomspace(0.02, 0.4, 4) * np.mean(problem.probe_radius),
        "frequency": np.geomspace(1.8, 4.8, 4),
        "washout": np.geomspace(0.3, 0.9, 2),
        "clipping": np.geomspace(1.5, 4, 2),
    }
    return tune(problem, seek_with_washout, axes, scores, refinements=3)


def perturb_in_parallel(loop: Loop, step_size: Array, amplitude: Array) -> Array:
    """Stochastic parallel gradient descent (SPGD), which visits c + a·s and then c − a·s.

    The signs s are random. After both readings, c⁺ = c − step_size·s·(f₊ − f₋)/2a.
    """
    problem, size = loop.problem, amplitude[:, None]
    signs = np.random.default_rng([problem.seed, 3]).choice([-1, 1], (problem.steps, problem.n))
    gain = step_size / (2 * amplitude)
    centre, first_reading = np.tile(problem.x0, (len(size), 1)), np.zeros(len(size))
    probed = centre.copy()  # both points of a pair lie about one centre, even if c moves between

    def update(x: Array, f: Array, k: int) -> Array:
        # Visit 0 is the start. Visits 2p + 1 and 2p + 2 are pair p.
        pair, is_second = divmod(k - loop.lag - 1, 2)
        if pair >= 0 and is_second:
            centre[...] = problem.clip(centre - np.outer(gain * (first_reading - f), signs[pair]))
        first_reading[...] = f
        pair, is_second = divmod(k, 2)
        if is_second:
            return probed - size * signs[pair]
        probed[...] = centre
        return probed + size * signs[pair]

    return loop.run(len(size), update)


def best_spgd(
    problem: Problem, scores: tuple[str, ...] = HEADLINES, curvature: float = 1.0
) -> dict[str, Best]:
    axes = {
        "step_size": np.geomspace(2e-3, 4, 11) / curvature,
        "amplitude": np.geomspace(5e-3, 1, 8) * np.mean(problem.probe_radius),
    }
    return tune(problem, perturb_in_parallel, axes, scores)


def perturb(loop: Loop, step_size: Array) -> Array:
    """Perturb and observe, for one variable: keep stepping, and turn when the cost has risen."""
    move, last = -step_size.copy(), np.full(len(step_size), np.inf)

    def update(x: Array, f: Array, _: int) -> Array:
        move[f > last] *= -1
        last[...] = f
        return x + move[:, None]

    return loop.run(len(step_size), update)


def best_perturbation(
    problem: Problem, scores: tuple[str, ...] = HEADLINES, curvature: float = 1.0
) -> dict[str, Best]:
    return tune(problem, perturb, {"step_size": np.geomspace(0.01, 5, 28)}, scores)
