"""What someone who signs a result must know, though nothing in it is proven wrong."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from adjust.advice.findings import Finding
from adjust.base import words
from adjust.base.arrays import Index, lengths, sums_by
from adjust.base.messages import (
    CARRIED,
    FLOAT,
    OF_HEIGHTS,
    UNRESOLVED,
    UNUSED,
    Message,
    Notice,
    Sentences,
    distance,
)
from adjust.fitting.fit import Fit
from adjust.model.options import field_of
from adjust.quality.confirmation import Confirmation

SHRUNK = 0.95
"""Of the control's sigmas. A smaller change does not show in a sigma of two digits."""
MOST_TOLD = 4
"""Warnings that one reservation repeats."""


class Reservation(NamedTuple):
    code: str
    """Programs match on it, so it never changes."""
    message: Message
    stations: list[str]


def reservations_of(
    fit: Fit, findings: list[Finding], confirmed: Confirmation, warned: list[Notice]
) -> list[Reservation]:
    """`warned` are the warnings about the files and the frames."""
    found = [
        *_of_datum(fit),
        *_of_dropped_control(fit),
        *_partly_determined(fit),
        *_of_control_sigmas(fit),
        *_of_shot_sigmas(fit),
        *_unchecked_marks(fit, confirmed),
        *_stands_out(fit, findings),
        *_of_data(fit, warned),
    ]
    lacking = [code for code in CARRIED if code not in (UNRESOLVED, *(other.code for other in found))]
    return found + [Reservation(code, said, []) for code in lacking if (said := _said(warned, code))]


def _of_datum(fit: Fit) -> Iterator[Reservation]:
    selection = fit.selection
    if not selection.datum.needs_control:
        free = Message(
            "The network is not tied to control. The accuracy is that of its shape, and says nothing of "
            "its position."
        )
        yield Reservation("no_control", free, [])
        return
    if fit.helmert:  # which takes three control stations
        return
    tied = selection.tied_axes[:, 1:]
    in_part = sums_by(selection.part, tied, selection.parts)[selection.part]
    untied = ((in_part == 0) & selection.determined).any(axis=0)
    if untied.any():
        plan = Message(
            "No control gives the position in plan, so it is only approximate, and so is its accuracy."
        )
        height = Message(
            "No control gives an ellipsoidal height. The heights hang on one approximate value, and may all "
            "be metres off. Their accuracy is only that of their differences."
        )
        yield Reservation(
            "no_control", Sentences(plan if untied[0] else None, height if untied[1] else None), []
        )
    in_order = np.array(
        list(dict.fromkeys([*selection.control.tolist(), *selection.partial.station.tolist()]))
    )
    is_lone = (tied & (in_part == 1) & selection.determined.any(axis=0))[in_order]
    if len(alone := in_order[is_lone.any(axis=1)]):
        names = selection.named(alone)
        lone = Message(
            "A single control station gives the position: {names}. Any error in it shifts every mark.",
            names=names,
        )
        if not is_lone[:, 0].any():
            lone = Message(
                "A single control station gives the height: {names}. Any error in it shifts every mark.",
                names=names,
            )
        left_out = Message("The accuracy does not include that error.")
        is_held = (selection.role[alone] == "fixed").any() or not selection.has_weighted_control
        yield Reservation("one_control", Sentences(lone, left_out if is_held else None), names)
    elif len(
        pair := np.flatnonzero(
            tied[:, 0] & (in_part[:, 0] == 2) & ~np.isin(selection.part, selection.part[selection.start])
        )
    ):
        turned = Message(
            "Two control stations give the orientation, and nothing checks it: {names}. An error across "
            "their line turns every mark.",
            names=selection.named(pair),
        )
        yield Reservation("one_control", turned, selection.named(pair))


def _of_dropped_control(fit: Fit) -> Iterator[Reservation]:
    selection, dropped, partial = fit.selection, fit.selection.dropped_control, fit.selection.partial
    sizes = lengths(fit.discrepancies(dropped)[0])
    sizes = np.r_[sizes, lengths(np.nan_to_num(fit.partial_discrepancies[partial.is_dropped]))]
    if len(sizes):
        names = list(dict.fromkeys(selection.named(np.r_[dropped, partial.station[partial.is_dropped]])))
        unused = Message(
            "Control that was not used: {names}. Its published coordinates differ from this result by up "
            "to {size}.",
            names=names,
            size=distance(float(sizes.max())),
        )
        yield Reservation("control_dropped", unused, names)


def _partly_determined(fit: Fit) -> Iterator[Reservation]:
    selection = fit.selection
    no_plan, no_height = (selection.named(~axis) for axis in selection.determined.T)
    in_height = Message(
        "These marks are fixed only in height, and have no position: {names}. The geoid's slope up to them "
        "is unknown, and may add 5 cm a kilometre to their ellipsoidal heights.",
        names=no_plan,
    )
    in_plan = Message(
        "These marks are fixed only in plan, and have no height: {names}. Add zenith angles or levelling.",
        names=no_height,
    )
    if no_plan or no_height:
        said = Sentences(in_height if no_plan else None, in_plan if no_height else None)
        yield Reservation("partly_determined", said, no_plan + no_height)


def _of_control_sigmas(fit: Fit) -> Iterator[Reservation]:
    selection, options = fit.selection, fit.options
    weighted = np.flatnonzero(selection.role == "weighted")
    if not len(weighted):
        return
    unstated = np.isnan(selection.network.known.covariances[selection.known_row[weighted], 0, 0])
    plan = math.hypot((options.control_sigma or 0.0) * unstated.any(), options.control_error_mm / 1e3)
    if height := math.hypot(plan, options.control_height_error_mm / 1e3):
        is_all = options.control_error_mm or options.control_height_error_mm
        names = selection.named(weighted if is_all else weighted[unstated])
        loosened = Message(
            "The control ({names}) was given a sigma of {plan} horizontally and {height} vertically, beyond "
            "what the files state.",
            names=names,
            plan=distance(plan),
            height=distance(height),
        )
        yield Reservation("control_loosened", loosened, names)
    if (ratio := math.sqrt(fit.covariance_scale)) < SHRUNK:
        shrunk = Message(
            "The variance factor has multiplied the control's share of the sigmas by {ratio:.2f}, though no "
            "baseline can make the control better than it was given. The true accuracy is worse than "
            "shown: choose “the larger of the two” in {field}.",
            field=field_of("precision"),
            ratio=ratio,
        )
        yield Reservation("control_shrunk", shrunk, selection.named(weighted))


def _of_shot_sigmas(fit: Fit) -> Iterator[Reservation]:
    """With weighted control, the reservation on its sigmas has said as much."""
    selection, ratio = fit.selection, math.sqrt(fit.covariance_scale)
    rows = np.flatnonzero(selection.network.baselines.by_rtk[selection.used])
    if len(rows) and ratio < SHRUNK and not (selection.role == "weighted").any():
        shrunk = Message(
            "The variance factor has multiplied the receiver's sigmas by {ratio:.2f}. Shots that follow one "
            "another share most of their error, so the true accuracy is worse than shown: choose “the larger "
            "of the two” in {field}.",
            field=field_of("precision"),
            ratio=ratio,
        )
        yield Reservation("shots_shrunk", shrunk, _ends(fit, rows))


def _unchecked_marks(fit: Fit, confirmed: Confirmation) -> Iterator[Reservation]:
    selection = fit.selection
    if not (names := selection.named(~confirmed.checked & (selection.role == "new"))):
        return
    if len(selection.measured):
        unseen = Message(
            "Nothing confirms these marks, so a wrong height, backsight or reading could have moved them: "
            "{names}. To check one, measure it from another station.",
            names=names,
        )
        yield Reservation("unchecked_marks", unseen, names)
        return
    unchecked = Message(
        "Nothing confirms these marks, so a wrong antenna height, centring or baseline could have moved "
        "them: {names}.",
        names=names,
    )
    yield Reservation("unchecked_marks", Sentences(unchecked, _fieldwork(fit, confirmed)), names)


def _fieldwork(fit: Fit, confirmed: Confirmation) -> Message:
    """The least that would check the most."""
    if not (link := confirmed.weak_link):
        return Message("To check one, observe it again in another session, with both antennas set up anew.")
    numbers = [fit.number(row) for row in link.rows]
    if link.station is None:
        first = Message(
            "Of these, {count} rest on baseline {number}. Start by observing it again, in another session.",
            count=link.marks,
            number=numbers[0],
        )
    else:
        first = Message(
            "Of these, {count} rest on the set-up at {name} in session {session}. Start by setting up there "
            "anew, and repeating one of its baselines ({numbers}).",
            count=link.marks,
            name=fit.selection.names[link.station],
            session=link.session,
            numbers=numbers,
        )
    once = int((confirmed.occupied_once & (fit.selection.role == "new")).sum())
    rest = Message("Each mark that was occupied only once ({count}) needs a second visit too.", count=once)
    return Sentences(first, rest if once else None)


def _ends(fit: Fit, rows: Index) -> list[str]:
    return fit.selection.named(np.unique(np.r_[fit.selection.start[rows], fit.selection.end[rows]]))


def _stands_out(fit: Fit, findings: list[Finding]) -> Iterator[Reservation]:
    doubts = [found for found in findings if found.cause == "marginal" and found.places]
    if not doubts:
        return
    numbers = sorted({number for doubt in doubts for number in doubt.baselines})
    named = list(dict.fromkeys(name for doubt in doubts for name in doubt.stations))
    sights = sorted({number for doubt in doubts for number in doubt.measurements})
    message = Message(
        "Errors of up to {size} stand out from the noise, and were kept since none is proven to be a fault. "
        "They may be in: {places}.",
        size=distance(max(doubt.size or 0.0 for doubt in doubts)),
        places=[*named, *map(words.baseline, numbers), *map(words.measurement, sights)],
    )
    ends = _ends(fit, np.flatnonzero(np.isin(fit.selection.used + 1, numbers)))
    network = fit.selection.network
    ends += [
        network.names[k] for k in np.unique(network.measurements.stations[:, np.array(sights, np.intp) - 1])
    ]
    yield Reservation("stands_out", message, list(dict.fromkeys([*named, *ends])))


def _of_data(fit: Fit, warned: list[Notice]) -> Iterator[Reservation]:
    selection = fit.selection
    baselines, used = selection.network.baselines, selection.used
    rows = np.flatnonzero(np.isin(used, baselines.unfixed))
    floating = Message(
        "Baselines whose ambiguities are not fixed were used, and they may be decimetres off: {numbers}.",
        numbers=(used[rows] + 1).tolist(),
    )
    if (said := _said(warned, FLOAT)) or len(rows):
        # A float control station moves every mark, and not only its neighbours.
        stations = selection.names if said else _ends(fit, rows)
        yield Reservation(FLOAT, Sentences(floating if len(rows) else None, said), stations)
    rows = np.flatnonzero(np.isin(used, baselines.uncalibrated))
    leads = {
        OF_HEIGHTS: Message("The heights may have an error that no test here can see."),
        UNUSED: Message("Part of what the files hold took no part in this result."),
    }
    for code, lead in leads.items():
        if said := _said(warned, code):
            is_whole = all(n.code == "carried_reservation" for n in warned if n.reservation == code)
            stations = _ends(fit, rows) if code == OF_HEIGHTS else []
            yield Reservation(code, Sentences(None if is_whole else lead, said), stations)


def _said(warned: list[Notice], reservation: str) -> Message | None:
    said = [notice.message for notice in warned if notice.reservation == reservation]
    more = Message("The warnings have more such cases.") if len(said) > MOST_TOLD else None
    return Sentences(*said[:MOST_TOLD], more) if said else None
