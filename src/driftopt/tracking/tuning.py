"""The constants that differ between gradients and values, or that the ablation switches off.

Each of the others stands at the top of the one module that uses it. Lengths are in probe radii, and
h is the typical curvature. docs/benchmarks.md says which problems guided the values.
"""

from dataclasses import dataclass

_GATE_FALLOFF = 0.6  # a mean over more channels varies less, so its gate is lower by this power


@dataclass(frozen=True)
class Tuning:
    """The settings for gradients. `measurement.value.for_values` has those that differ."""

    # The start.
    first_move: float = 0.3  # long enough to measure h, short enough to be cheap at the optimum
    first_noise: float = 0.08  # of h; the first probes are this large
    first_speed: float = 0.12  # the drift's likely step

    # The filter bank has every kind of drift at every ratio of process to measurement noise.
    noise_ratios: tuple[float, ...] = (1e-6, 1e-4, 1e-3, 0.01, 0.1, 1.0, 100.0)
    velocity_decays: tuple[float, ...] = (0.6, 0.99)  # the share that a velocity keeps each step
    frequencies: tuple[float, ...] = (0.03, 0.07, 0.13, 0.22, 0.35, 0.55, 0.9)  # radians a step
    autoregression_order: int = 40  # at most: more than a day of hourly samples
    tempering: float = 0.3  # of the log-likelihood, since errors come in correlated runs
    score_floor: float = 16.0  # a candidate this far behind can still come back
    noise_rate: float = 0.1  # noise variances follow about ten steps
    search_for_modes: bool = True

    # The curvature.
    forgetting_by_step: float = 2e-4  # the share of its certainty that a step takes away
    forgetting_by_move: float = 0.02  # the same for a move of one radius
    directed_blame: float = 20.0  # how far a large error may be a stiffening along its direction
    softening: float = 0.5  # the share of a curvature's square that is in doubt if it is too high

    # Jumps and outliers.
    gate: float = 20.0  # the normalised innovation squared that is too large for one channel
    gate_outliers: bool = True
    jump_widening: float = 1.0  # the share of a jump's square that is added to the drift's variance

    # The policy.
    caution: float = 0.45  # the share of a curvature's variance that is added to its square
    least_trust_radius: float = 1.4  # a little over the distance that `probe_radius` vouches for
    trust_sharing: float = 1.0  # how far the steps of a delay must share that radius
    probe: float = 0.3  # standard errors of the minimiser
    longest_probe: float = 1.0  # the promise of `probe_radius`

    # The supervisor.
    supervised: bool = True  # whether the response is checked, and the reach limited

    def gate_for(self, channels: int) -> float:
        """The normalised innovation squared, per channel, that is too large for noise."""
        return 1 + (self.gate - 1) / channels**_GATE_FALLOFF


ABLATIONS = {
    "velocities": Tuning(velocity_decays=(), frequencies=()),
    "damped oscillations": Tuning(frequencies=()),
    "autoregression": Tuning(autoregression_order=0),
    "modes": Tuning(search_for_modes=False),
    "curvature forgetting": Tuning(forgetting_by_step=0.0, forgetting_by_move=0.0),
    "directed blame": Tuning(directed_blame=0.0),
    "softening": Tuning(softening=0.0),
    "outlier gate": Tuning(gate_outliers=False),
    "jump widening": Tuning(jump_widening=0.0),
    "caution": Tuning(caution=0.0),
    "trust region": Tuning(least_trust_radius=1e6),
    "probes": Tuning(probe=0.0),
    "response checks": Tuning(supervised=False),
}
