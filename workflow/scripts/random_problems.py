"""Seeded random identification problems, for the success rates and interval coverage."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import block_diag

from cramer_rao import Mode
from driftopt import Cost
from driftopt.arrays import Array

DYNAMICS = ("sparse", "dense", "ramp")
MEASUREMENTS_PER_UNKNOWN = 3


@dataclass(frozen=True)
class ProbedSystem:
    """z(t) = output·Fᵗ·state, probed at x (samples, n). F is block diagonal, a block a mode."""

    dynamics: str
    cost: Cost
    blocks: list[Array]
    output: Array
    state: Array
    x: Array

    def parameters(self, count: int) -> Array:
        """z(0) … z(count − 1), shape (count, p)."""
        F, states = block_diag(*self.blocks), [self.state]
        while len(states) < count:
            states.append(F @ states[-1])
        return np.array(states) @ self.output.T

    def gradients(self) -> Array:
        z = self.parameters(len(self.x))
        return np.einsum("tij,tj->ti", self.cost.output_matrices(self.x), z)

    def modes(self) -> list[Mode]:
        """The true structure. A ramp drives one parameter with two terms and another with one."""
        modes, start = [], 0
        for block in self.blocks:
            driven = self.output[:, start : start + len(block)] != 0
            pole = np.linalg.eigvals(block).astype(complex)[0]
            ramp = len(block) == 2 and block[1, 0] == 0
            orders = np.maximum(driven[:, 0] * (1 + ramp), driven[:, -1])
            modes.append((complex(pole.real, abs(pole.imag)), orders))
            start += len(block)
        return modes


def random_problem(seed: int) -> ProbedSystem:
    """The seed cycles through n = 1 … 4, the dynamics, and polynomial or other features."""
    rng = np.random.default_rng(seed)
    n, dynamics = 1 + seed % 4, DYNAMICS[seed % 3]
    cost = _cost(n, polynomial=seed // 12 % 2 == 0)
    p = cost.p
    blocks: list[Array] = []
    while (room := p - sum(map(len, blocks))) > 0:
        if dynamics == "ramp" and room > 1 and (not blocks or rng.random() < 0.2):
            pole = rng.uniform(0.95, 1.0) if blocks else 1.0
            blocks.append(np.array([[pole, rng.uniform(0.02, 0.1)], [0, pole]]))
        elif room > 1 and rng.random() < 0.5:
            angle = rng.uniform(0.1, 3.0)
            rotation = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
            blocks.append(rng.uniform(0.95, 1.0) * np.array(rotation))
        else:
            blocks.append(np.array([[rng.uniform(0.85, 1.0)]]))
    if dynamics == "dense":
        output, unknowns = np.linalg.qr(rng.standard_normal((p, p)))[0], p * p + p
    else:
        output, unknowns = np.eye(p)[rng.permutation(p)], p + sum(b.size for b in blocks)
    state = rng.choice([-1, 1], p) * rng.uniform(1, 3, p)
    samples = max(20, -(-MEASUREMENTS_PER_UNKNOWN * unknowns // n))
    return ProbedSystem(dynamics, cost, blocks, output, state, rng.uniform(-2, 2, (samples, n)))


@cache
def _cost(n: int, polynomial: bool) -> Cost:
    if polynomial:
        return Cost.polynomial(n, 3 if n == 1 else 2)
    names = [f"x{i + 1}" for i in range(n)]
    features = [form.format(name) for name in names for form in ("{}**2", "sin({})")]
    return Cost([*features, f"exp(({' + '.join(names)})/{n + 1})"], names)
