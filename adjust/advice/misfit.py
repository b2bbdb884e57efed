"""What is left of an adjustment's misfit once the faults that were found are taken out."""

from typing import NamedTuple

import numpy as np

from adjust.advice.search.faults import Fault, errors_of
from adjust.base.arrays import Array
from adjust.core.graph import in_some_loop
from adjust.core.solution import has_misfit, weighted_square
from adjust.fitting.fit import Fit


class Misfit(NamedTuple):
    chi2: float
    dof: int
    xyz: Array

    @property
    def factor(self) -> float | None:
        """The variance factor, if there is anything to estimate it from."""
        return self.chi2 / self.dof if self.dof > 0 and self.chi2 > 0 else None


def misfit_without(fit: Fit, faults: list[Fault]) -> Misfit:
    """Each fault is put in its likeliest place. Its rivals would leave the same misfit."""
    if not faults:
        xyz = fit.selection.datum.centred(fit.selection, fit.solution.xyz[:-1])
        return Misfit(0.0 if fit.exact else fit.chi2, fit.dof, xyz)
    lost = _dof_lost(fit, faults)
    xyz, residuals = fit.solution.mended(errors_of(fit, faults))
    measured = has_misfit(residuals, fit.dof - lost)
    chi2 = weighted_square(residuals, fit.observations.weigh(residuals)) if measured else 0.0
    return Misfit(chi2, fit.dof - lost, fit.selection.datum.centred(fit.selection, xyz[:-1]))


def _dof_lost(fit: Fit, faults: list[Fault]) -> int:
    """What estimating the faults took from this fit: nothing for one that it cannot see."""
    observations, held = fit.observations, np.append(fit.selection.role == "fixed", True)
    node = np.where(held, len(held) - 1, np.arange(len(held)))  # loops may pass through the fixed stations
    checked = in_some_loop(len(held), node[observations.start], node[observations.end])
    seen = [fault.likeliest for fault in faults if checked[fault.likeliest.entering(fit)[0]].any()]
    return sum(1 if candidate.kind == "antenna" else 3 for candidate in seen)
