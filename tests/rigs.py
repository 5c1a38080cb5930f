"""Rigs that several of the tracker's tests use."""

from problems.problem import Rig


class Lagging(Rig):
    """Each step, it leaves the share `lag` of the way to the ask."""

    def __init__(self, problem, lag):
        super().__init__(problem)
        self.lag = lag

    def reach(self, x, step):
        return self.lag * self.points[-1] + (1 - self.lag) * x if step else x


class DeadFromTheStart(Rig):
    """The first of its two variables stays at 0, whatever the `asks`."""

    def __init__(self, problem):
        super().__init__(problem)
        self.asks = []

    def reach(self, x, step):
        self.asks.append(x)
        return x * [0, 1]
