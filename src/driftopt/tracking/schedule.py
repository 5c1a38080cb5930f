"""When to fit, and on how much, so that time and memory per step stay flat."""

import math
from dataclasses import dataclass

_LONGEST_WAIT_FOR_MODES, _LONGEST_WAIT_FOR_FOLLOWER = 8192, 1024


@dataclass
class Schedule:
    """Steps at which things are due, counted from `epoch`, the start of the present dynamics.

    Fits of modes draw on `credit`, which each step tops up, so constant change cannot stall a loop.
    """

    n: int
    p: int
    epoch: int = 0
    modes_due: int = 0
    follower_due: int = 0
    seek_until: int = 0
    credit: float = 1e9
    credited_at: int = 0

    @property
    def shortest(self) -> int:
        """The fewest samples that modes are fitted to."""
        return max(6, math.ceil((2 * self.p + 4) / self.n) + 1)

    @property
    def longest_probing(self) -> int:
        return max(60, 6 * self.shortest)

    @property
    def capacity(self) -> int:
        """Samples kept."""
        return max(2 * self.longest_probing, 8192 // max(self.n, 2))

    @property
    def window(self) -> int:
        """The most samples that modes are fitted to."""
        return max(self.longest_probing, min(2000 // self.n, 400_000 // (self.n * self.p)))

    @property
    def budget(self) -> float:
        """Work for one fit of modes; see `Search`."""
        return 600.0 + 65 * self.p

    def young(self, now: int) -> bool:
        """Whether the dynamics changed a short while ago."""
        return self.epoch > 0 and now < self.epoch + 3 * self.shortest

    def window_holds_probes(self, now: int) -> bool:
        probed = self.epoch == 0 or self.seek_until > self.epoch
        return probed and now - self.epoch <= self.window

    def restart(self, epoch: int, now: int) -> None:
        """Changes in quick succession are one change, or nothing would ever be refitted."""
        if self.epoch == 0 or epoch - self.epoch > 8:
            self.epoch, self.modes_due = epoch, epoch + self.shortest + 2
        self.follower_due = min(max(self.follower_due, now), now + 3)

    def plan_start(self, now: int) -> None:
        self.modes_due = now + min(max(2, round(0.35 * now)), self.longest_probing)

    def plan_modes(self, now: int) -> None:
        age = now - self.epoch
        wait = age // 2 if age < self.longest_probing else min(2 * age, _LONGEST_WAIT_FOR_MODES)
        self.modes_due = now + max(wait, 2)

    def plan_follower(self, now: int) -> None:
        self.follower_due = now + max(2, min((now - self.epoch) // 4, _LONGEST_WAIT_FOR_FOLLOWER))

    def afford_fit(self, now: int) -> bool:
        """Take the work of one fit from the credit, if it is there."""
        earned = (now - self.credited_at) * self.budget / 400
        self.credit, self.credited_at = min(self.credit + earned, 8 * self.budget), now
        if self.credit < self.budget:
            return False
        self.credit -= self.budget
        return True
