"""The modal estimator's result: z(t) as a sum of modes, with its uncertainty."""

import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays, storage
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, FitWarning
from driftopt.estimation import summary as words
from driftopt.estimation.centring import uncentring
from driftopt.estimation.checks.coverage import Unseen
from driftopt.estimation.linalg import row_norms
from driftopt.estimation.log import output_rows, parameter_names
from driftopt.estimation.modes import state_space
from driftopt.estimation.modes.measurements import Clock
from driftopt.estimation.modes.search import Progress
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.prediction import CHUNK, Predictor
from driftopt.estimation.stochastic.part import RandomPart
from driftopt.estimation.summary import FitQuality
from driftopt.io import frames
from driftopt.io.timeline import Timeline
from driftopt.problem.cost import Cost
from driftopt.solve.constraints import Polyhedron
from driftopt.solve.path import minimizer_path


@dataclass(frozen=True, repr=False, eq=False)
class ModalModel(storage.Saved):
    """z(t) = Σₖ vₖ(t)·λₖᵗ, where each vₖ is a constant or, for a ramp, a polynomial,
    plus the `random` part if there is one.

    `amplitudes` belong to the columns of `structure`, in the user's units. Those of `wide`, which
    has more terms, have covariance `errors`·`errors`ᵀ. `last_point` (n,) starts the minimiser.
    `timeline` is the form of the times, for a log that was read from a file. A model of
    values has one parameter after z: the level. With `maximize`, "minimiser" means maximiser.

    With a `centre` (n,), all that is stored is of the features at x − centre, and the methods
    convert it. `unseen` holds the parts of a cycle at which the log has no samples.
    """

    cost: Cost
    clock: Clock
    structure: Structure
    amplitudes: Array
    wide: Structure
    errors: Array
    last_point: Array
    quality: FitQuality
    timeline: Timeline | None = None
    measures: str = "gradient"
    maximize: bool = False
    random: RandomPart | None = None
    centre: Array | None = None
    unseen: Unseen | None = None

    FORMAT = "driftopt-modal-model"
    VERSION = 3  # version 2 added the random part, and version 3 `centre` and `unseen`

    def predict(self, t: ArrayLike) -> Array:
        """z at times t, shape (len(t), p)."""
        return self._in_chunks(self._times(t), self._users_mean)[:, : self.cost.p]

    def std(self, t: ArrayLike) -> Array:
        """Standard errors of `predict`, shape (len(t), p)."""
        return self._in_chunks(self._times(t), self._users_std)[:, : self.cost.p]

    def level(self, t: ArrayLike) -> Array:
        """c(t) in f = c(t) + g(x)ᵀz(t), shape (len(t),), for a model of values."""
        self._require_level()
        return self._in_chunks(self._times(t), self._users_mean)[:, -1]

    def level_std(self, t: ArrayLike) -> Array:
        """Standard errors of `level`, shape (len(t),)."""
        self._require_level()
        return self._in_chunks(self._times(t), self._users_std)[:, -1]

    def fitted(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The readings expected at x (len(t), n): gradients (len(t), n), or values (len(t),)."""
        parameters = self._in_chunks(self._times(t), self._predictor.mean)
        points = self._points(x, len(parameters))
        rows = output_rows(self.cost, self.measures, points - self._origin)
        readings = np.einsum("tij,tj->ti", rows, parameters)
        return readings[:, 0] if self.measures == "value" else readings

    def minimizer(
        self,
        t: ArrayLike,
        x0: ArrayLike | None = None,
        bounds: Any = None,
        progress: Progress = None,
    ) -> np.ma.MaskedArray:
        """x*(t), shape (len(t), n), masked where the predicted cost has no minimiser.

        The search starts from x0, by default the last point of the log.
        """
        return self._minimizer(self._times(t), x0, bounds, progress)

    def minimizer_std(
        self, t: ArrayLike, x: ArrayLike | None = None, bounds: Any = None
    ) -> np.ma.MaskedArray:
        """First-order standard errors (len(t), n) of the minimisers x, from δx = −H⁻¹C·δz.

        x defaults to `minimizer(t, bounds=bounds)`. A variable held at a bound has error 0.
        """
        times, region = self._times(t), Polyhedron.of(self.cost.n, bounds)
        path = self._minimizer(times, None, bounds, None) if x is None else x
        points = self._points(path, len(times))
        errors = np.full(points.shape, np.nan)
        z = self._in_chunks(times, self._predictor.mean)[:, : self.cost.p]
        found = ~np.isnan(points).any(axis=1)
        with np.errstate(all="ignore"):
            factors = self._predictor.error_factors(self.clock.steps(times[found]))
            for k, factor in zip(np.flatnonzero(found), factors):
                point = points[k] - self._origin
                face = region.face(points[k])  # the directions that no bound holds
                gradient_errors = face.T @ self.cost.C.at(point) @ factor[: self.cost.p]
                try:
                    curvature = face.T @ (self.cost.H.at(point) @ z[k]) @ face
                    errors[k] = row_norms(face @ np.linalg.solve(curvature, gradient_errors))
                except np.linalg.LinAlgError:
                    continue  # a flat cost: the minimiser has no finite error, so it stays masked
        return np.ma.array(np.nan_to_num(errors), mask=~np.isfinite(errors))

    @property
    def poles(self) -> Array:
        """The poles per unit of t, complex; a ramp's is repeated. A random part's are included."""
        exact = state_space.poles(self.structure, self.clock)
        if self.random is None:
            return exact
        return np.sort(np.append(exact, np.exp(self.random.exponents / self.clock.step)))

    @property
    def A(self) -> Array:
        """A (p, p) with z(t+1) = Az(t). If z fills fewer than p directions, it is one of many."""
        if self.random:
            raise DriftoptError(
                "The drift has a random part, so no matrix A gives z(t+1) = Az(t). Use model.poles "
                "and model.predict(t)."
            )
        structure = replace(self.structure, orders=self.structure.orders[:, : self.cost.p])
        amplitudes = self.amplitudes[self.structure.columns.feature < self.cost.p]
        A = state_space.transition(structure, amplitudes, self.clock)
        if self.centre is None:
            return A
        z_part = slice(self.cost.p), slice(self.cost.p)
        return self._uncentring(self.centre)[z_part] @ A @ self._uncentring(-self.centre)[z_part]

    @property
    def z0(self) -> Array:
        """z at t = 0, shape (p,)."""
        return self._in_chunks(np.zeros(1), self._users_mean)[0, : self.cost.p]

    @property
    def noise(self) -> float:
        """The estimated standard deviation of one gradient entry, or of one value."""
        return arrays.rms(np.array(self.quality.noise))

    def summary(self, time_unit: str = "", unit_length: float = 1.0) -> str:
        """Poles as periods and half-lives, the features in each mode, the noise and the fit."""
        if self.timeline and (time_unit, unit_length) == ("", 1.0):
            time_unit, unit_length = self.timeline.unit
        unit = words.TimeUnit(time_unit, self.clock.step / unit_length)
        lines = [words.describe_size(self.structure, self.quality, self.measures)]
        lines += words.describe_modes(
            self.structure, parameter_names(self.cost, self.measures), unit
        )
        if self.centre is not None:
            lines.append(words.describe_centre(self.cost.variables, self.centre))
        if self.maximize:
            lines.append("Optimum: the maximum")
        if self.random:
            lines += words.describe_random_part(self.random, self.clock, unit)
            lines.append(words.describe_horizon(self._predictor, self.random, unit))
        if self.unseen:
            lines += words.describe_unseen(self.unseen, self.clock, unit)
        return "\n".join(lines + words.describe_fit(self.quality, self.measures))

    def doubts_at(self, t: ArrayLike) -> list[str]:
        """The reasons to doubt a forecast for these times, beyond those in `quality.doubts`."""
        return self._doubts_at(frames.model_times(t, self.timeline, self.clock.origin))

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        random = " and a random part" * bool(self.random)
        return f"<ModalModel: {len(self.structure)} modes{random}, noise {self.noise:.3g}>"

    def _minimizer(
        self, times: Array, x0: ArrayLike | None, bounds: Any, progress: Progress
    ) -> np.ma.MaskedArray:
        start = self.last_point
        if x0 is not None:
            start = arrays.vector(x0, self.cost.n, "x0", names=self.cost.variables)
            start = start - self._origin
        z = self._in_chunks(times, self._predictor.mean)[:, : self.cost.p]
        if self.maximize:
            z = -z
        if self.centre is None:
            return minimizer_path(self.cost, z, start, bounds, progress)
        region = Polyhedron.of(self.cost.n, bounds)
        centred_bounds = list(zip(region.lower - self.centre, region.upper - self.centre))
        path = minimizer_path(self.cost, z, start, centred_bounds, progress)
        return np.ma.array(region.snap(path.data + self.centre), mask=path.mask)

    def _require_level(self) -> None:
        if self.measures != "value":
            raise DriftoptError("Gradients do not show the level. Fit values, measures='value'.")

    def _points(self, x: ArrayLike, count: int) -> Array:
        points = arrays.samples(x, self.cost.n, "x", missing=True, names=self.cost.variables)
        if len(points) != count:
            raise DriftoptError(f"x has {len(points)} rows. Give one for each of {count} times.")
        return points

    def _times(self, t: ArrayLike) -> Array:
        """The user's times as numbers, with a warning of those that the log cannot tell."""
        times = frames.model_times(t, self.timeline, self.clock.origin)
        for doubt in self._doubts_at(times):
            warnings.warn(f"The forecast may be far off: {doubt}.", FitWarning, stacklevel=3)
        return times

    def _doubts_at(self, times: Array) -> list[str]:
        unseen = times[self.unseen.depth(times) > 0] if self.unseen else times[:0]
        if len(unseen) == 0:
            return []
        first = self.timeline.spell(unseen[0]) if self.timeline else f"t = {unseen[0]:.12g}"
        which = first if len(unseen) == 1 else f"{len(unseen):,} times from {first} on"
        return [
            f"the log's times follow a cycle, and it has never seen the part that holds {which}, "
            "so the standard errors there are widened and only a guess"
        ]

    @property
    def _origin(self) -> Array | float:
        """The point from which the stored features are measured."""
        return 0.0 if self.centre is None else self.centre

    def _uncentring(self, centre: Array) -> Array:
        T = uncentring(self.cost, centre)
        assert T is not None  # or the model would have no centre
        return T[: self._predictor.parameters, : self._predictor.parameters]

    def _users_mean(self, s: Array) -> Array:
        """The parameters at steps s, of the features at x itself and not at x − centre."""
        mean = self._predictor.mean(s)
        return mean if self.centre is None else mean @ self._uncentring(self.centre).T

    def _users_std(self, s: Array) -> Array:
        if self.centre is None:
            return self._predictor.std(s)
        T = self._uncentring(self.centre)
        errors = [row_norms(T @ factor) for factor in self._predictor.error_factors(s)]
        return np.reshape(errors, (len(s), self._predictor.parameters))

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(
            clock=self.clock,
            structure=self.structure,
            amplitudes=self.amplitudes,
            wide=self.wide,
            errors=self.errors,
            random=self.random,
            unseen=self.unseen,
        )

    def _in_chunks(self, times: Array, function: Callable[[Array], Array]) -> Array:
        """A function of steps, at the user's times and within bounded memory."""
        parts = np.array_split(self.clock.steps(times), 1 + len(times) * len(self.errors) // CHUNK)
        with np.errstate(all="ignore"):
            return arrays.finite_forecast(np.vstack([function(s) for s in parts]), times)

    def _state(self) -> dict[str, Any]:
        return {
            "clock": asdict(self.clock),
            "structure": self.structure.to_dict(),
            "amplitudes": self.amplitudes,
            "wide": self.wide.to_dict(),
            "errors": self.errors,
            "last_point": self.last_point,
            "quality": asdict(self.quality),
            "timeline": self.timeline and asdict(self.timeline),
            "measures": self.measures,
            "maximize": self.maximize,
            "random": self.random and self.random.to_dict(),
            "centre": self.centre,
            "unseen": self.unseen and self.unseen.to_dict(),
        }

    @classmethod
    def _restore(cls, cost: Cost, state: dict[str, Any]) -> "ModalModel":
        measures, random = state.get("measures", "gradient"), state.get("random")
        centre, unseen = state.get("centre"), state.get("unseen")
        return cls(
            cost=cost,
            clock=Clock(**state["clock"]),
            structure=Structure.from_dict(state["structure"]),
            amplitudes=np.array(state["amplitudes"], float),
            wide=Structure.from_dict(state["wide"]),
            errors=np.array(state["errors"], float),
            last_point=np.array(state["last_point"], float),
            quality=FitQuality(**state["quality"]),
            timeline=state["timeline"] and Timeline(**state["timeline"]),
            measures=measures,
            maximize=state.get("maximize", False),
            random=random and RandomPart.from_dict(random, cost, measures),
            centre=None if centre is None else np.array(centre, float),
            unseen=Unseen.from_dict(unseen) if unseen else None,
        )
