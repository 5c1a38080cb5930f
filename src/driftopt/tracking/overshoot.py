"""Notice that the cost has become stiffer than believed, before the loop turns unstable.

If the true curvature is (1 + ρ) times the believed H, a move Δx is mispredicted by ρ·H·Δx. Above
ρ = 1 each correction overshoots by more than it mends, and light probes take too long to show why.
"""

from dataclasses import dataclass

from driftopt.arrays import Array

_LEAST_EXCESS, _MOST_EXCESS = 0.7, 9.0


@dataclass
class Overshoot:
    """A `run` of moves, each turning back on the `last` (n,), whose gradients rose too steeply.

    Over the run, `excess` sums Δxᵀ·miss, `believed` Δxᵀ·H·Δx, and `surprise` the surprises.
    """

    last: Array
    run: int = 0
    excess: float = 0.0
    believed: float = 0.0
    surprise: float = 0.0

    def stiffening(self, move: Array, pull: Array, miss: Array, surprise: float) -> float | None:
        """1 + ρ, once a run is too long and too surprising for chance. `pull` is H·`move`."""
        excess, believed = float(move @ miss), float(move @ pull)
        steep = 0 < _LEAST_EXCESS * believed < excess
        if not (steep and move @ self.last < 0):
            self.run, self.excess, self.believed, self.surprise = 0, 0.0, 0.0, 0.0
        self.last = move
        if not steep or believed * _MOST_EXCESS < excess:
            return None
        self.run += 1
        self.excess += excess
        self.believed += believed
        self.surprise += min(surprise, 20.0)
        if self.run < 3 or self.surprise < 20 + self.run:
            return None
        self.last = 0 * move
        return 1 + self.excess / self.believed
