"""Whether the coordinates are fit for use. The chi-square test alone cannot say: any network passes it
once the sigmas are made large enough, or the control that disagrees is dropped."""

import math
from typing import NamedTuple

import numpy as np

from adjust.advice.findings import HARMLESS, Finding
from adjust.analysis.base_shifts import shift_notices
from adjust.analysis.reservations import Reservation
from adjust.base import words
from adjust.base.arrays import Mask, lengths, sigmas
from adjust.base.messages import UNRESOLVED, Message, Sentences, distance
from adjust.fitting.fit import Fit
from adjust.geodesy.coordinates import HIGHEST
from adjust.quality.closures import Checks
from adjust.quality.confirmation import Confirmation
from adjust.quality.outliers import UNCONTROLLED
from adjust.quality.positions import position_notices


class Accuracy(NamedTuple):
    """Metres: the largest semi-axis and height bar, at the confidence level. NaN off the Earth."""

    plan: float
    height: float


class Standing(NamedTuple):
    name: str
    """`sound`, `unresolved` or `unchecked`."""
    verdict: Message
    stated_accuracy: Message | None
    """None where the sigmas promise nothing."""
    reason: Message
    accuracy: Accuracy
    reservations: list[Reservation]
    by_files: bool = False
    """It is unresolved for a reason that only the files can mend."""
    heeds_closures: bool = True
    """False if the data passed as they were given, and nobody asked for a tolerance: a loop that is beyond
    the default one is then only noise that the sigmas allow."""

    @property
    def headline(self) -> Message:
        if not self.stated_accuracy:
            return self.verdict
        return Message("{verdict} ({accuracy})", verdict=self.verdict, accuracy=self.stated_accuracy)

    @property
    def is_reserved(self) -> bool:
        return self.name == "sound" and bool(self.reservations)

    @property
    def look(self) -> str:
        return "reserved" if self.is_reserved else self.name

    @property
    def in_full(self) -> Message:
        """The headline and its reservations, for a place that has room for one text."""
        said = Sentences(*(found.message for found in self.reservations))
        return (
            Message("{headline}. {reservations}", headline=self.headline, reservations=said)
            if said.parts
            else self.headline
        )


def standing_of(
    fit: Fit,
    verdict: str,
    findings: list[Finding],
    confirmed: Confirmation,
    checks: Checks,
    reservations: list[Reservation],
) -> Standing:
    marks = _marks(fit)
    passed = how_passed(fit) if verdict in ("pass", "low") else None
    is_rtk = fit.selection.network.baselines.by_rtk.all()  # and the default tolerance is for static work
    heeds_closures = fit.options.sets_a_tolerance or not is_rtk
    if doubts := open_doubts(fit):
        name, reason = "unresolved", doubts[0]
    elif _misplaced(fit):
        name = "unresolved"
        reason = Message("The stations come out where no survey is likely. Check the control.")
    elif any(finding.cause not in HARMLESS for finding in findings):
        still = Message("That does not settle what the diagnosis finds.")
        open_finding = Message("Something is wrong that no remedy has settled yet. The diagnosis says what.")
        name, reason = "unresolved", Sentences(passed, still) if passed else open_finding
    elif not fit.dof or fit.exact:
        claimed = None if fit.a_posteriori else Message("The accuracy is only what the given sigmas claim.")
        unseen = Message("No baseline checks another, so any error would go unseen.")
        if len(fit.selection.measured):
            unseen = Message("No observation checks another, so any error would go unseen.")
        unmeasured = Message("There are loops, but they leave no residuals to measure the precision by.")
        name, reason = (
            "unchecked",
            Sentences(unmeasured if confirmed.baselines_checked.any() else unseen, claimed),
        )
    else:
        name = "sound" if confirmed.checked[marks].any() or not marks.any() else "unchecked"
        is_plain = name == "sound" and not reservations and not passed and verdict != "high"
        heeds_closures = fit.options.sets_a_tolerance or not (is_plain or is_rtk)
        closures = _failed_closures(checks) if heeds_closures else None
        of_sessions = _windows(fit), _assumed_set_ups(fit)
        reason = Sentences(_what_is_confirmed(fit, confirmed, marks), *of_sessions, closures, passed)
    accuracy = _accuracy(fit, marks)
    verdict_in_words, stated = _verdict(fit, name, bool(reservations)), _stated_accuracy(fit, name, accuracy)
    return Standing(
        name, verdict_in_words, stated, reason, accuracy, reservations, bool(doubts), heeds_closures
    )


def open_doubts(fit: Fit) -> list[Message]:
    """What the files themselves leave unresolved, whatever the residuals say."""
    warned = (
        *fit.selection.network.notices,
        *fit.selection.notices,
        *shift_notices(fit),
        *position_notices(fit),
    )
    return [notice.message for notice in warned if notice.reservation == UNRESOLVED]


def _marks(fit: Fit) -> Mask:
    """The new marks or, if there are none, whatever else was adjusted."""
    role = fit.selection.role
    return role == "new" if (role == "new").any() else role != "fixed"


def _accuracy(fit: Fit, marks: Mask) -> Accuracy:
    if not marks.any():
        return Accuracy(math.nan, math.nan)
    plan = np.fmax.reduce(fit.where_determined(fit.ellipses.major, height=False)[marks])
    height = np.fmax.reduce(fit.where_determined(sigmas(fit.local_covariances)[:, 2], plan=False)[marks])
    return Accuracy(float(plan) * fit.confidence_factor(2), float(height) * fit.confidence_factor(1))


def _verdict(fit: Fit, name: str, is_reserved: bool) -> Message:
    if name == "unresolved":
        return Message("Unresolved: do not use these coordinates yet")
    if name == "unchecked" and (not fit.dof or fit.exact):
        return Message("Unchecked: there are no residuals to test")
    if name == "unchecked":
        return Message("Unchecked: no new mark has an independent check")
    if is_reserved:
        return Message("Usable, with reservations")
    return Message("Sound: the coordinates are fit for use")


def _stated_accuracy(fit: Fit, name: str, accuracy: Accuracy) -> Message | None:
    if name == "unresolved" or not np.fmax(*accuracy) > 0 or (fit.exact and fit.a_posteriori):
        return None
    level = 100 * fit.options.confidence
    if not accuracy.height > 0:
        return Message("±{plan} horizontally, at {level:g} %", plan=distance(accuracy.plan), level=level)
    if not accuracy.plan > 0:
        return Message("±{height} vertically, at {level:g} %", height=distance(accuracy.height), level=level)
    return Message(
        "±{plan} horizontally and ±{height} vertically, at {level:g} %",
        plan=distance(accuracy.plan),
        height=distance(accuracy.height),
        level=level,
    )


def _what_is_confirmed(fit: Fit, confirmed: Confirmation, marks: Mask) -> Message:
    looped, checked = confirmed.baselines_checked, int(confirmed.checked[marks].sum())
    baselines = Message(
        "Loops check {looped} of the {count} baselines in use, and show no proven fault.",
        looped=int(looped.sum()),
        count=len(looped),
    )
    if count := len(fit.selection.measured):
        measurements = Message(
            "Other observations check {checked} of the {count} measurements in use, and show no proven "
            "fault.",
            checked=int((fit.solution.row_redundancies[:count] >= UNCONTROLLED).sum()),
            count=count,
        )
        baselines = Sentences(baselines if looped.any() else None, measurements)
    if not marks.any():
        return baselines
    if checked == marks.sum():
        return Sentences(baselines, Message("No mark rests on a single set-up or baseline."))
    some = Message(
        "They confirm {checked} of the {count} marks.",
        checked=checked,
        count=int(marks.sum()),
    )
    none = Message("They do not confirm the position of any mark.")
    return Sentences(baselines, some if checked else none)


def _windows(fit: Fit) -> Message | None:
    """Why there are more rows than baselines were observed."""
    if not fit.has_windows:
        return None
    selection, read = fit.selection, fit.selection.network.baselines
    rows = selection.used.tolist()
    lines = {(read.start[k], read.end[k], read.sessions[k]) if read.windows[k] else k for k in rows}
    return words.rows_are_windows(len(lines), len(rows)) if len(lines) < len(rows) else None


def _assumed_set_ups(fit: Fit) -> Message | None:
    assumed = Message("With no sessions given, each baseline is taken to have set-ups of its own.")
    return None if any(fit.selection.network.baselines.sessions) or not len(fit.selection.used) else assumed


def _failed_closures(checks: Checks) -> Message | None:
    raw = Message(
        "Closures beyond the tolerance before the adjustment: {failed} of {count}.",
        failed=checks.failed,
        count=checks.count,
    )
    return raw if checks.failed else None


def _misplaced(fit: Fit) -> bool:
    """Control near the origin is a local system, which a class exercise may well use."""
    control = fit.selection.known_xyz[fit.selection.control]
    return bool(position_notices(fit)) and bool((lengths(control) > HIGHEST).any())


def how_passed(fit: Fit) -> Message | None:
    """What was changed to make the test pass, if anything."""
    options, selection = fit.options, fit.selection
    left_out = selection.unused + 1
    dropped = selection.dropped_control
    loosened = options.control_sigma or options.control_error_mm or options.control_height_error_mm
    changes = []
    if len(left_out):
        one = Message("baseline {number} left out", number=int(left_out[0]))
        several = Message("baselines left out ({numbers})", numbers=left_out.tolist())
        changes.append(one if len(left_out) == 1 else several)
    if options.exclude_measurements:
        changes.append(Message("measurements left out ({numbers})", numbers=options.exclude_measurements))
    if options.weights == "length":
        changes.append(Message("weights by length"))
    if fit.scale.horizontal == fit.scale.vertical != 1 and not options.group_scale:
        changes.append(Message("the sigmas multiplied by {ratio:.1f}", ratio=fit.scale.horizontal**0.5))
    elif fit.scale != (1, 1) or options.group_scale:
        changes.append(Message("the sigmas rescaled"))
    if options.centring_mm or options.height_mm or options.has_set_ups:
        changes.append(Message("set-up errors added"))
    if len(dropped):
        changes.append(Message("control dropped ({names})", names=selection.named(dropped)))
    if loosened and (selection.role == "weighted").any():
        changes.append(Message("the control loosened"))
    if fit.free and len(selection.control) > 1:
        changes.append(Message("the control left out of the test"))
    return Message("The chi-square test was made with {changes}.", changes=changes) if changes else None
