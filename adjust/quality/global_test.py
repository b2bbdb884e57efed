"""The two-sided chi-square test of the whole adjustment."""

import math
from typing import NamedTuple

from adjust.core.distributions import chi2_critical


class GlobalTest(NamedTuple):
    lower: float
    upper: float
    verdict: str


def global_test(chi2: float, dof: int, alpha: float) -> GlobalTest:
    if dof <= 0:
        return GlobalTest(math.nan, math.nan, "untestable")
    lower, upper = chi2_critical(1 - alpha / 2, dof), chi2_critical(alpha / 2, dof)
    return GlobalTest(lower, upper, "low" if chi2 < lower else "high" if chi2 > upper else "pass")
