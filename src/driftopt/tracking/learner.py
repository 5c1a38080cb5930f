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
from driftopt.tracking.overshoot import Overshoot
from driftopt.tracking.predictors import DISTRUSTED, FAVOURED, FULL_LEAD, UNPROVED, Predictors
from driftopt.tracking.probes import Prober
from driftopt.tracking.refit import fit_filter
from driftopt.tracking.schedule import Schedule
from driftopt.tracking.startup import first_predictors
from driftopt.tracking.steering import Steering

# Relative errors of the curvature at which probing fades in, and starts again in full.
WATCHED, _UNKNOWN = 0.05, 0.4


@dataclass
class Learner:
    """`doubt` is the curvature's relative error. `doubted` holds the gradients now in doubt."""

    prober: Prober
    history: History
    schedule: Schedule
    gate: Gate
    predictors: Predictors
    overshoot: Overshoot
    doubt: float = 0.0
    changes: int = 0
    doubted: list[tuple[int, Array]] = field(default_factory=list)

    @classmethod
    def start(cls, prober: Prober) -> "Learner":
        n, p = prober.cost.n, prober.cost.p
        schedule = Schedule(n, p)
        schedule.modes_due = schedule.shortest
        history, gate = History.empty(schedule.capacity, n), Gate(np.zeros(n), 12 * prober.radius)
        predictors = Predictors(np.zeros(p), np.zeros(n))
        return cls(prober, history, schedule, gate, predictors, Overshoot(np.zeros(n)))

    @property
    def unsure(self) -> bool:
        return self.doubt > _UNKNOWN

    @property
    def fading(self) -> bool:
        """Whether the believed modes are losing sight of a curvature that they take to vary."""
        modes = self.predictors.trusted
        if not (modes and self.doubt > WATCHED):
            return False
        curved = self.prober.cost.H.at(self.history.point(self.history.count - 1)).any(axis=(0, 1))
        return bool(modes.structure.varying[curved].any())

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
        follower.revise(self.prober.survey(self.history.point(now - 1)), now, 1.0, 3.0)
        predictors.drop_modes()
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
            spread = (C - cost.C.at(self.history.point(step - 1))) @ predictors.believed(step)[1]
            if miss @ miss < 1e4 * np.sum(spread**2):
                if not predictors.trusted:
                    surprise = 0.0
                else:
                    self._change(step, Verdict.JUMP, C, y, measured)
                    return miss
        if follower and not (probing or gate.streak):
            move = x - self.history.point(step - 1)
            pull = cost.H.at(x) @ predictors.z @ move
            if factor := self.overshoot.stiffening(move, pull, miss, surprise):
                self._stiffen(follower, step, factor)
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
        predictors.lead, predictors.challenger = DISTRUSTED, None
        self.changes += 1

    def _stiffen(self, follower: Follower, step: int, factor: float) -> None:
        """Start a new epoch with a curvature that is greater by this factor."""
        follower.revise(self.prober.survey(self.history.point(step)), step + 1, factor, 0.15)
        follower.catch_up(self.prober.cost, self.history)
        self.schedule.restart(step - 2, step + 1)
        self.predictors.drop_modes()
        self.gate.hasty = False
        self.changes += 1

    def _wake_follower(self, until: int, now: int) -> Follower:
        """A follower with the modes' curvature, that has seen the samples before step `until`."""
        first = max(self.schedule.epoch, now - min(400, self.schedule.capacity - 2))
        known, past = self.predictors.believed(now), replace(self.history, count=until)
        self.predictors.follower = Follower.start(self.prober, past, min(first, until - 3), *known)
        self.predictors.lead = FAVOURED
        self.schedule.plan_follower(now)
        return self.predictors.follower

    def _try_to_start(self, now: int, centre: Array) -> None:
        self.schedule.plan_start(now)
        if started := first_predictors(self.prober, self.history, self.schedule, centre):
            self.predictors, self.doubt = started
            if self.predictors.follower:
                self.schedule.plan_follower(now)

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
            self.doubt = self.prober.doubt(best, *predictors.believed(now), free)
            rival = predictors.trusted and predictors.follower
            if rival and (self.unsure or (self.fading and not rival.sees_motion)):
                its_doubt = self.prober.doubt(best, rival.z, rival.root, free)
                if its_doubt < _UNKNOWN:  # no need to probe for what the follower knows
                    predictors.lead, self.doubt = DISTRUSTED, its_doubt

    def _check_modes(self, now: int, best: Array, modes: ModeFilter) -> None:
        """Drop modes that have failed. The follower sleeps while they fit, and wakes if not."""
        predictors, follower = self.predictors, self.predictors.follower
        z = modes.parameters(now)
        if not math.hypot(*z) < 1e140:
            if follower is None:
                known = predictors.z, np.diag(predictors.z)
                predictors.follower = Follower.start(self.prober, self.history, now - BLOCK, *known)
            predictors.drop_modes()
        elif follower is None:
            if modes.struggling:
                self._wake_follower(now, now)
                self.schedule.modes_due = now
        elif predictors.lead < 1 - FULL_LEAD and not self.schedule.young(now):
            predictors.drop_modes()
        elif predictors.lead > 0:
            # At the optimum a wrong curvature predicts as well as the right one, until x moves.
            gap = (z - follower.z)[:, None]
            if not predictors.clear_win and self.prober.doubt(best, follower.z, gap) > 0.3:
                predictors.lead = DISTRUSTED
            elif not predictors.challenger and modes.seen > 2:
                proved = predictors.lead > 4 and modes.seen > 3 * BLOCK
                # Where noise hides the drift, modes that lag look no worse than modes that fit.
                if modes.exact or (proved and follower.sees_motion and modes.fits()):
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
            or self.prober.doubt(window[1][-1], found.parameters(now), found.errors(now)) > _UNKNOWN
        ):
            return
        if found.exact and static is None:
            predictors.modes, predictors.lead, schedule.seek_until = found, FULL_LEAD, 0
        elif modes:
            predictors.challenger, predictors.challenge = found, 0.5
        else:
            predictors.modes, predictors.lead = found, UNPROVED

    def to_dict(self) -> dict[str, Any]:
        saved = storage.fields_of(self)
        del saved["prober"]
        saved |= {key: saved[key].to_dict() for key in ("history", "predictors")}
        return saved | {
            key: storage.fields_of(saved[key]) for key in ("schedule", "gate", "overshoot")
        }

    @classmethod
    def from_dict(cls, prober: Prober, saved: dict[str, Any]) -> "Learner":
        schedule = storage.restored(Schedule, saved["schedule"])
        return storage.restored(
            cls,
            saved,
            prober=prober,
            history=History.empty(schedule.capacity, schedule.n).refill(saved["history"]),
            schedule=schedule,
            gate=storage.restored(Gate, saved["gate"]),
            overshoot=storage.restored(Overshoot, saved["overshoot"]),
            predictors=Predictors.from_dict(saved["predictors"]),
            doubted=[(step, np.array(y, float)) for step, y in saved["doubted"]],
        )
