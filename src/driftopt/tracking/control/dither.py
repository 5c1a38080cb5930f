"""Random numbers that depend on the seed and the step alone, so a saved tracker draws the same."""

from functools import lru_cache

import numpy as np

from driftopt.arrays import Array

_BLOCK = 256  # steps for which signs are drawn at once


def random_signs(seed: int, step: int, n: int) -> Array:
    """±1, shape (n,)."""
    return _signs(seed, step // _BLOCK, n)[step % _BLOCK]


def random_move(seed: int, step: int, n: int, size: float) -> Array:
    """A move (n,) with independent uniform entries, an RMS length of `size`, and at most 1 long."""
    move = np.random.default_rng([seed, step, 1]).uniform(-1, 1, n) * size * np.sqrt(3 / n)
    return move / max(1.0, float(np.linalg.norm(move)) * (1 + 1e-12))


@lru_cache(maxsize=16)
def _signs(seed: int, block: int, n: int) -> Array:
    return np.random.default_rng([seed, block]).choice([-1.0, 1.0], (_BLOCK, n))
