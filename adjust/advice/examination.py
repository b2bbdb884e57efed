"""Find a network's faults, and word them. The diagnosis and the recommended procedure both start here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adjust.advice import baseline_faults, control_faults, imprecision, joining, units
from adjust.advice.axes import local_axes
from adjust.advice.findings import Finding
from adjust.advice.misfit import Misfit, misfit_without
from adjust.advice.search.faults import Candidate, Fault, Verdict, errors_of
from adjust.advice.search.patches import find_faults
from adjust.advice.search.ties import Ties
from adjust.advice.twins import find_twins
from adjust.base.arrays import Array
from adjust.core.distributions import chi2_critical
from adjust.fitting.fit import Fit, fit_network, without_errors
from adjust.quality.closures import Checks
from adjust.quality.control import Twins
from adjust.quality.sessions import Surplus, unmodelled_surplus

SMALL_DOF = 18
FALSE_ALARM = 0.001


def examine(fit: Fit, twins: Twins, checks: Checks | None = None, thorough: bool = False) -> "Examination":
    wrong_axes = local_axes(fit)
    ties = Ties.of(fit, local_axes=wrong_axes is not None)
    verdict = find_faults(fit, ties, checks, thorough)
    if fit.has_windows:
        _trust_the_sigmas(twins.tied, verdict)
    if not verdict.whole:  # a patch does not see how imprecise the control is as a whole
        verdict.doubts += [fault for fault in verdict.faults if _may_be_imprecision(fit, fault)]
        verdict.faults = [fault for fault in verdict.faults if not _may_be_imprecision(fit, fault)]
    faults = [fault for fault in verdict.faults if not _merely_imprecise(fit, fault)]
    faults.sort(key=lambda fault: (len(fault.candidates) > 1, -fault.likeliest.size))
    return Examination(fit, twins, ties, verdict, faults, wrong_axes)


def _trust_the_sigmas(tied: Fit, verdict: Verdict) -> None:
    """The search distrusts a processor's sigmas. Those of windows are ours, and measured: a float solution
    that is as far off as it says it may be is no fault."""

    def is_beyond_them(fault: Fault) -> bool:
        if any(c.kind == "control" and tied.selection.role[c.subject] == "check" for c in fault.candidates):
            return True  # no residual shows a check point's error
        explained = (tied.chi2 - misfit_without(tied, [fault]).chi2) * max(*tied.scale, 1)
        return explained > chi2_critical(FALSE_ALARM, 3)

    verdict.faults = list(filter(is_beyond_them, verdict.faults))
    verdict.doubts = list(filter(is_beyond_them, verdict.doubts))
    if tied.chi2 * max(*tied.scale, 1) < chi2_critical(FALSE_ALARM, max(tied.dof, 1)):
        verdict.broken = None


def _may_be_imprecision(fit: Fit, fault: Fault) -> bool:
    """Whether a fault that cannot be placed is no more than known stations are often off."""
    stations = [c for c in fault.candidates if c.kind == "control"]
    if len(fault.candidates) == 1 or not stations:
        return False
    size, among_several = max(c.size for c in stations), (fit.selection.role != "new").sum() > 2
    return not imprecision.beyond_imprecision(fit, [c.subject for c in stations], size, among_several)


def _merely_imprecise(fit: Fit, fault: Fault) -> bool:
    return not any(c.is_in_baselines for c in fault.candidates) and _may_be_imprecision(fit, fault)


@dataclass(frozen=True, eq=False)
class Examination:
    fit: Fit
    twins: Twins
    ties: Ties
    verdict: Verdict
    faults: list[Fault]
    """Those that the data single out come first."""
    wrong_axes: Finding | None

    @cached_property
    def free(self) -> Misfit:
        return misfit_without(self.twins.free, self.faults)

    @cached_property
    def tied(self) -> Misfit:
        return (
            self.free if self.twins.tied is self.twins.free else misfit_without(self.twins.tied, self.faults)
        )

    @cached_property
    def surplus(self) -> Surplus:
        return unmodelled_surplus(self.fit, self.ties.set_ups)

    @cached_property
    def wrong_stations(self) -> set[int]:
        """The known stations that the data single out, be they control or check points."""
        found: set[int] = set()
        for fault in self.faults:
            alone = len(fault.candidates) == 1 and fault.likeliest.kind == "control"
            found.update(
                control_faults.in_sad69(self.fit, fault) or ([fault.likeliest.subject] if alone else [])
            )
            if tie := control_faults.lone_tie(self.fit, fault):
                found.add(tie[0])
        return found

    @cached_property
    def findings(self) -> list[Finding]:
        """Of the faults that still bear on the result. A wrong check point does not."""
        described: list[tuple[Fault, Finding]] = []
        dropped: list[str] = []
        for fault in self.faults:
            if finding := self._finding(fault, dropped):
                described.append((fault, finding))
                dropped += finding.certain.get("check", ())
        findings = joining.by_station(self.fit, self.ties.set_ups, described)
        findings = joining.by_overlap(findings)
        misplaced = np.zeros(len(self.ties.xyz) + 1, bool)
        for rows in (c.rows for fault in self.faults for c in fault.candidates if len(fault.candidates) > 1):
            misplaced[self.ties.start[rows]] = misplaced[self.ties.end[rows]] = True
        own = self.free if self.fit is self.twins.free else self.tied
        twins = [] if self.wrong_axes else find_twins(self.fit, own.xyz, own.factor or 1.0, misplaced)
        return [*([self.wrong_axes] if self.wrong_axes else []), *findings, *twins]

    @cached_property
    def doubts(self) -> list[Finding]:
        """Errors that bear on the result, and may be faults or bad luck. The largest come first."""
        doubts = [
            d for d in self.verdict.doubts if self._bears_on_result(d) and not _merely_imprecise(self.fit, d)
        ]
        doubts.sort(key=lambda doubt: -doubt.likeliest.size)
        return [baseline_faults.doubt(self.fit, self.ties.set_ups, doubt) for doubt in doubts]

    def _bears_on_result(self, fault: Fault) -> bool:
        """A wrong check point does not, nor does a baseline that leads to nothing else."""
        selection = self.fit.selection

        def bears(candidate: Candidate) -> bool:
            if candidate.kind == "control":
                return bool(selection.role[candidate.subject] != "check")
            if candidate.kind == "frame":
                return selection.datum.name != "helmert"
            ends = np.r_[selection.start[candidate.rows], selection.end[candidate.rows]]
            checks = ends[selection.role[ends] == "check"]
            return not any(
                ((selection.start == k) | (selection.end == k)).sum()
                == len(candidate.rows)
                == (ends == k).sum()
                for k in checks
            )

        return any(map(bears, fault.candidates))

    def _finding(self, fault: Fault, dropped: list[str]) -> Finding | None:
        fit, selection, first = self.fit, self.fit.selection, fault.likeliest
        if stations := control_faults.in_sad69(fit, fault):
            held = selection.named(np.intersect1d(stations, selection.control))
            size = next(c.size for c in fault.candidates if c.kind == "control")
            return control_faults.sad69(fit, held, size, dropped) if held else None
        kinds = {candidate.kind for candidate in fault.candidates}
        if not self._bears_on_result(fault):
            return None
        if kinds == {"frame"}:
            return control_faults.old_frame(fit, first)
        if lone := control_faults.station_or_its_tie(fit, fault, dropped):
            return baseline_faults.slip_in(fit, fault, self.tied.xyz) or lone
        if kinds != {"control"}:
            xyz = (self.free if self.wrong_axes else self.tied).xyz
            return baseline_faults.describe(fit, self.ties.set_ups, fault, xyz)
        if len(fault.candidates) == 1:
            return control_faults.bad_control(fit, first, dropped)
        return control_faults.disagreeing(
            fit, [c.subject for c in fault.candidates], first.size, dropped, first
        )

    @cached_property
    def baseline_errors(self) -> Array:
        return errors_of(self.fit, [fault for fault in self.faults if fault.likeliest.is_in_baselines])

    @cached_property
    def mended_free(self) -> Fit:
        """The free network, with the errors that were found in its baselines taken out."""
        free = self.twins.free
        if not self.baseline_errors.any():
            return free
        return fit_network(without_errors(free.selection, self.baseline_errors), free.options, free.scale)

    def doubts_control(self, findings: list[Finding]) -> bool:
        """Whether any of these findings puts a fault in the control, or may."""
        control = set(self.fit.selection.named(self.fit.selection.control))
        return any(f.is_of_control or (f.cause == "unclear" and control & set(f.stations)) for f in findings)

    def wrong_unit(self, factor: float, dof: int) -> Finding | None:
        """In a small network, one doubtful error can make the whole variance `factor`."""
        return None if self.verdict.doubts and dof < SMALL_DOF else units.wrong_unit(self.fit, factor, dof)
