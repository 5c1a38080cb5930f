"""The F-test, and the level of significance that the checks share."""

from scipy.special import fdtrc

FALSE_ALARM = 1e-5  # the chance that one test warns of a sound log


def f_test(*, part: float, part_freedom: int, total: float, total_freedom: int) -> float:
    """The chance that so many degrees of freedom hold this `part` of a sum of squares, or more."""
    rest_freedom = total_freedom - part_freedom
    if part_freedom == 0 or rest_freedom < 3:
        return 1.0
    ratio = (part / part_freedom) / (max(total - part, 1e-300) / rest_freedom)
    return float(fdtrc(part_freedom, rest_freedom, ratio))
