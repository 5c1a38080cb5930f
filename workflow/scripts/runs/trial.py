"""Run any method on one simulated system, and score it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.estimation.identification import identify_modal
from driftopt.paper.model import PaperModel
from driftopt.simulation import Log
from driftopt.solve.path import minimizer_path
from files import Row
from peers.hindsight import Loop
from problems.features import Benchmark, derivatives
from runs import paper, references
from runs.scores import Outcome, scores
from schema.keys import OFFLINE, Experiment
from tracks import model_in


class Trial:
    """One combination and seed. Every method meets the same z(t) and the same noise."""

    def __init__(self, e: Experiment, optimum: Array | None = None) -> None:
        self.experiment, self._oracle = e, e.oracle(e.simulated_digits)
        self.z = self._oracle.parameters(e.track_until).astype(float)
        if optimum is None:
            optimum = minimizer_path(e.cost, self.z, e.x0, e.bounds).filled(np.nan)
        self.optimum: Array = optimum

    def outcome(self, method: str) -> Outcome:
        try:
            with np.errstate(all="ignore"):
                return self._outcome(method)
        except DriftoptError as error:
            return Outcome(reason=str(error))
        except np.linalg.LinAlgError as error:
            return Outcome(reason=f"Its linear algebra failed: {error}.")

    def row(self, method: str, outcome: Outcome, setting: Mapping[str, Any]) -> Row:
        """The method's row of summary.csv."""
        found = scores(outcome, self.problem)
        return {"method": method, "seed": self.experiment.seed, **setting, **found}

    @cached_property
    def problem(self) -> Benchmark:
        """The experiment as the scores, the tracker and the baselines take it."""
        e = self.experiment
        value, slope, hessian = derivatives(e.cost, self.z)
        noises = np.array([self._oracle.noise_at(t) for t in range(len(self.z))])
        return Benchmark(
            title="",
            value=value,
            slope=slope,
            hessian=hessian,
            optimum=self.optimum,
            noises=noises[:, 0] if e.measures == "value" else noises,
            scored_from=e.first_scored,
            measures=e.measures,
            delay=e.delay,
            start=np.array(e.x0),
            bounds=(e.box.lower, e.box.upper),
            features=e.cost,
            probe_radius=np.broadcast_to(e.probe_radius, e.cost.n),
            seed=e.seed,
            z=self.z,
            poles=np.unique(np.linalg.eigvals(np.array(e.A))).tolist(),
            noise=e.noise,
        )

    @cached_property
    def _log(self) -> Log:
        return self.experiment.collect(self._oracle)

    def _outcome(self, method: str) -> Outcome:
        e = self.experiment
        if method not in OFFLINE:
            from runs import online  # slow to import, and only these methods depend on it

            return online.outcome(method, self.problem)
        if e.measures == "value" and method != "modal":
            raise DriftoptError("It needs the gradient, and the value is measured.")
        if method == "gradient_descent":
            return Outcome(self._late_descent() if e.delay else paper.gradient_descent(e))
        x, y = self._log.x.astype(float), self._log.y.astype(float)
        if method.startswith("cramer_rao"):
            limit = references.bound(e, x, self.z, self.optimum, dense=method.endswith("dense"))
            if not np.isfinite(limit):
                raise DriftoptError("The bound is infinite: the log does not determine z(t).")
            return Outcome(bound=limit)
        return Outcome(np.vstack([x, self._after_log(method, x, y)]))

    def _late_descent(self) -> Array:
        """Gradient descent with the file's step size and hold, on whichever gradient arrives."""
        e = self.experiment
        held = e.hold_until if e.probes == "paper" else 0
        return Loop(self.problem).run(1, lambda x, y, t: x if t < held else x - e.step_size * y)[0]

    def _after_log(self, method: str, x: Array, y: Array) -> Array:
        e, t = self.experiment, np.arange(len(self.z), dtype=float)
        if method == "modal":
            model = identify_modal(e.cost, x, y, t[: len(x)], measures=e.measures)
            return model.minimizer(t[len(x) :], bounds=e.bounds).filled(np.nan)
        if method != "paper":
            return references.forecast_path(method, e, x, y)
        cells = np.hstack([self._log.x, self._log.y])
        last = paper.attempts(e.cost, cells, e.digits, e.exact_digits)[-1]
        identified = model_in(last, PaperModel)
        if last["outcome"] == "refused" or identified is None:
            raise DriftoptError(last["message"])
        return paper.solved(e, identified.predict(np.arange(len(x) - 1, len(t))), x[-1])[1:]
