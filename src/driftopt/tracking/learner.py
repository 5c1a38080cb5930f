"""Keep the predictors up to date: start them, notice changes, and refit on schedule."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from driftopt import storage
from driftopt.arrays import Array
from driftopt.tracking import curvature
from driftopt.tracking.filter import BLOCK, ModeFilter
from driftopt.tracking.follower import Follower
from driftopt.tracking.gate import Gate, Verdict
from driftopt.tracking.history import History
from driftopt.tracking.predictors import FULL_LEAD, Predictors
from driftopt.tracking.probes import Prober
from driftopt.tracking.refit import fit_filter
from driftopt.tracking.schedule import Schedule
from driftopt.tracking.steering import Steering

# Relative errors of the curvature: small enough to stop probing, and large enough to start again.
_KNOWN, _UNKNOWN = 0.03, 0.4


@dataclass
class Learner:
    """`doubt` is the curvature's relative error. `doubted` holds the gradients now in doubt."""

    prober: Prober
    history: History
    schedule: Schedule
    gate: Gate
    predictors: Predictors
    doubt: float = 0.0
    changes: int = 0
    doubted: list[tuple[int, Array]] = field(default_factory=list)

    @classmethod
    def start(cls, prober: Prober) -> "Learner":
        n, p = prober.cost.n, prober.cost.p
        schedule = Schedule(n, p)
        schedule.modes_due = schedule.shortest
        gate, predictors = (
            Gate(np.zeros(n), 12 * prober.radius),
            Predictors(np.zeros(p), np.zeros(n)),
        )
        return cls(prober, History.empty(schedule.capacity, n), schedule, gate, predictors)

    @property
    def unsure(self) -> bool:
        return self.doubt > _UNKNOWN

    def observe(
        self, x: Array, y: Array, measured: Array | None, steering: Steering, probing: bool
    ) -> Array | None:
        """Learn from the gradient y at x. Returns its prediction error, if it was believed."""
        self.history.append(x, y, steering.best, steering.curbed)
        miss, now = None, self.history.count
        if self.predictors.ready:
            miss = self._correct(x, y, measured, steering, probing)
            if not self.gate.streak:
                self._maintain(now, steering, probing)
        elif now >= self.schedule.modes_due:
            self._try_to_start(now, steering.best)
        self.predictors.predict(now)
        return miss

    def question_curvature(self) -> bool:
        """Forget the curvature so that it is probed again, unless proved modes vouch for it."""
        predictors, now = self.predictors, self.history.count
        follower, modes = predictors.follower, predictors.trusted
        if follower is None or (modes and modes.exact):
            return False
        follower.forget(self.prober.survey(self.history.since(0, 1)[1][0]), now)
        predictors.modes = predictors.challenger = None
        predictors.predict(now)
        self.schedule.restart(now, now)
        self.schedule.modes_due, self.doubt = now + 3 * self.schedule.shortest, 1.0
        return True

    def _correct(
        self, x: Array, y: Array, measured: Array | None, steering: Steering, probing: bool
    ) -> Array | None:
        cost, predictors, gate = self.prober.cost, self.predictors, self.gate
        step, C, follower = self.history.count - 1, cost.C.at(x), predictors.follower
        if measured is not None and not measured.any():
            if follower:
                follower.skip()
            return None
        miss, surprise = predictors.compare(step, C, y, measured)
        if probing and not surprise < gate.limit:  # the error may be that of the curvature
            spread = (C - cost.C.at(self.history.since(0, 2)[1][0])) @ predictors.believed(step)[1]
            if miss @ miss < 1e4 * np.sum(spread**2):
                if not predictors.trusted:
                    surprise = 0.0
                else:
                    self._change(step, Verdict.JUMP, C, y, measured)
                    return miss
        if gate.streak or gate.hasty or not surprise < gate.limit:
            distance = curvature.distance(cost.H.at(x) @ predictors.z, miss)
            verdict = gate.judge(surprise, miss, distance, float(steering.strides.min()))
            if verdict is Verdict.DOUBTED:
                self.doubted.append((step, y.copy()))
                self.history.revise(step, np.nan)
                if follower:
                    follower.skip()
                return None
            if verdict is not Verdict.USUAL:
                self._change(step, verdict, C, y, measured)
                return miss
            self.doubted.clear()
        predictors.correct(gate.limit)
        return miss

    def _change(self, step: int, kind: Verdict, C: Array, y: Array, measured: Array | None) -> None:
        """Start a new epoch, and follow on from the gradient just seen."""
        predictors, schedule = self.predictors, self.schedule
        began = self.doubted[0][0] if self.doubted else step
        if predictors.follower is None:
            schedule.seek_until = step + schedule.longest_probing
            follower = self._wake_follower(began, step)
            for _ in range(began, step):
                follower.skip()
        assert predictors.follower
        for earlier, gradient in self.doubted:
            self.history.revise(earlier, gradient)
        miss, _ = predictors.follower.compare(C, y, measured)
        predictors.follower.jump(miss)
        if kind is Verdict.BEND:
            predictors.follower.catch_up(self.prober.cost, self.history)
        schedule.restart(began, step + 1)
        self.doubted.clear()
        predictors.lead, predictors.challenger = -FULL_LEAD / 2, None
        self.changes += 1

    def _wake_follower(self, until: int, now: int) -> Follower:
        """A follower with the modes' curvature, that has seen the samples before step `until`."""
        first = max(self.schedule.epoch, now - min(400, self.schedule.capacity - 2))
        known, past = self.predictors.believed(now), replace(self.history, count=until)
        self.predictors.follower = Follower.start(self.prober, past, min(first, until - 3), *known)
        self.predictors.lead = 1.0
        self.schedule.plan_follower(now)
        return self.predictors.follower

    def _try_to_start(self, now: int, centre: Array) -> None:
        """Stop probing if modes fit exactly, or if either predictor knows the curvature."""
        schedule, predictors = self.schedule, self.predictors
        window = steps, _, y = self.history.since(0, schedule.window)
        samples = np.count_nonzero(~np.isnan(y)) / schedule.n
        schedule.modes_due = now + min(max(2, round(0.35 * now)), schedule.longest_probing)
        if samples < max(3, min(schedule.shortest - 1, len(y) / 4 + 3)):
            return
        modes, cleaned = fit_filter(self.prober, window, schedule.budget)
        if modes and (modes.exact or len(y) >= 20):
            self.history.revise(steps, cleaned)
        if modes and modes.exact:
            predictors.modes = modes
            self.doubt = self._doubt(centre, *predictors.believed(now))
            return
        if samples < max(2 * schedule.shortest, 20) and now < 4 * schedule.longest_probing:
            return
        guess = modes.parameters(now) if modes else predictors.z
        follower = Follower.start(self.prober, self.history, int(steps[0]), guess)
        doubt = self._doubt(centre, follower.z, follower.root)
        if modes:
            its_doubt = self._doubt(centre, modes.parameters(now), modes.errors(now))
            predictors.lead = 1.0 if modes.variance < follower.variance / 4 else -2.5
            doubt = its_doubt if predictors.lead > 0 else doubt
        if doubt < _KNOWN or now >= schedule.longest_probing:
            predictors.modes, predictors.follower, self.doubt = modes, follower, doubt
            schedule.plan_follower(now)

    def _maintain(self, now: int, steering: Steering, probing: bool) -> None:
        schedule, predictors, best = self.schedule, self.predictors, steering.best
        follower = predictors.follower
        if follower:
            settled = now - schedule.epoch > 24 and now - follower.fitted_at > 4
            if settled and follower.variance > 6 * (follower.expected + follower.negligible):
                schedule.restart(now - 12, now - 3)  # a change too gradual for the gate
            if now >= schedule.follower_due or (probing and now - follower.fitted_at > 7):
                rounds = 3 if schedule.young(now) else 1
                follower.refit(self.prober, self.history, schedule.epoch, rounds)
                schedule.plan_follower(now)
        if predictors.modes and (now % BLOCK == 0 or (follower and 0 < predictors.lead < 1)):
            self._check_modes(now, best, predictors.modes)
        if now >= schedule.modes_due:
            self._review_modes(now)
        contested = follower and predictors.modes and abs(predictors.lead) < 1
        period = 1 if contested else 2 * BLOCK if self.doubt > 0.002 else 16 * BLOCK
        if (
            now % period == 0
            or self.unsure
            or steering.curbed
            or (follower and follower.fitted_at == now)
        ):
            free = self.prober.region.interior(best)
            self.doubt = self._doubt(best, *predictors.believed(now), free)
            if self.unsure and predictors.follower and predictors.trusted:
                its_doubt = self._doubt(best, predictors.follower.z, predictors.follower.root, free)
                if its_doubt < _UNKNOWN:  # no need to probe for what the follower knows
                    predictors.lead, self.doubt = -FULL_LEAD / 2, its_doubt

    def _check_modes(self, now: int, best: Array, modes: ModeFilter) -> None:
        """Drop modes that have failed. The follower sleeps while they fit, and wakes if not."""
        predictors, follower = self.predictors, self.predictors.follower
        z = modes.parameters(now)
        if not math.hypot(*z) < 1e140:
            if follower is None:
                known = predictors.z, np.diag(predictors.z)
                predictors.follower = Follower.start(self.prober, self.history, now - BLOCK, *known)
            predictors.modes = predictors.challenger = None
        elif follower is None:
            if modes.struggling:
                self._wake_follower(now, now)
                self.schedule.modes_due = now
        elif predictors.lead < 1 - FULL_LEAD and not self.schedule.young(now):
            predictors.modes = predictors.challenger = None
        elif predictors.lead > 0:
            # At the optimum a wrong curvature predicts as well as the right one, until x moves.
            clearly_better = modes.exact or modes.variance < follower.variance / 4
            if (
                not clearly_better
                and self._doubt(best, follower.z, (z - follower.z)[:, None]) > 0.3
            ):
                predictors.lead = -FULL_LEAD / 2
            elif not predictors.challenger and modes.seen > 2:
                proved = predictors.lead > 4 and modes.seen > 3 * BLOCK
                if modes.exact or (proved and modes.fits()):
                    predictors.let_follower_sleep()
                    self.schedule.seek_until = 0

    def _review_modes(self, now: int) -> None:
        """Fit new modes, unless those in use fit and were not chosen from far fewer samples."""
        schedule, predictors = self.schedule, self.predictors
        modes, age = predictors.trusted, now - schedule.epoch
        schedule.plan_modes(now)
        fits = modes is not None and modes.fits()
        if modes and fits and (modes.exact or modes.seen < 0.8 * age or age > schedule.window):
            return
        if not fits and predictors.follower is None:
            self._wake_follower(now, now)
        if predictors.challenger or not schedule.afford_fit(now):
            return
        window, follower = self.history.since(schedule.epoch, schedule.window), predictors.follower
        static = follower.z if follower and not schedule.window_holds_probes(now) else None
        budget = schedule.budget / (4 if fits else 1)
        found, _ = fit_filter(self.prober, window, budget, predictors.modes, static)
        if (
            not found
            or self._doubt(window[1][-1], found.parameters(now), found.errors(now)) > _UNKNOWN
        ):
            return
        if found.exact and static is None:
            predictors.modes, predictors.lead, schedule.seek_until = found, FULL_LEAD, 0
        elif modes:
            predictors.challenger, predictors.challenge = found, 0.5
        else:
            predictors.modes, predictors.lead = found, -2.5

    def _doubt(self, x: Array, z: Array, errors: Array, free: Array | None = None) -> float:
        region = self.prober.region
        free = region.lower < region.upper if free is None else free
        return curvature.relative_error(self.prober.cost.H.at(x)[free][:, free], z, errors)

    def to_dict(self) -> dict[str, Any]:
        saved = storage.fields_of(self)
        del saved["prober"]
        saved |= {key: saved[key].to_dict() for key in ("history", "predictors")}
        return saved | {key: storage.fields_of(saved[key]) for key in ("schedule", "gate")}

    @classmethod
    def from_dict(cls, prober: Prober, saved: dict[str, Any]) -> "Learner":
        return storage.restored(
            cls,
            saved,
            prober=prober,
            history=cls.start(prober).history.refill(saved["history"]),
            schedule=storage.restored(Schedule, saved["schedule"]),
            gate=storage.restored(Gate, saved["gate"]),
            predictors=Predictors.from_dict(saved["predictors"]),
            doubted=[(step, np.array(y, float)) for step, y in saved["doubted"]],
        )
