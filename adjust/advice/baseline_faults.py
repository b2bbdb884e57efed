"""Put a name, and words, to a fault that is or may be in the baselines."""

from collections.abc import Iterable

import numpy as np

from adjust.advice.findings import Finding, Remedy
from adjust.advice.search.faults import Candidate, Fault
from adjust.base import words
from adjust.base.arrays import Array, lengths
from adjust.base.messages import Message, Sentences, distance
from adjust.fitting.fit import Fit
from adjust.fitting.set_ups import SetUps
from adjust.model.option_values import Relabel

NEARLY_ALL = 0.95
"""An error with this share of its size along one axis is said to lie along it."""
SLIP_REACH = 6.0
"""Sigmas within which a baseline must fit, once a slip of the pen is undone."""
SLIP_CONTRAST = 5.0
"""And the error must be this many times that reach, or such a fit could be chance."""


def describe(fit: Fit, set_ups: SetUps, fault: Fault, xyz: Array) -> Finding:
    """`xyz` are the stations with the faults taken out."""
    if slip := slip_in(fit, fault, xyz):
        return slip
    first = fault.likeliest
    if len(fault.candidates) == 1:
        return _blunder(fit, first) if first.kind == "baseline" else _antenna(fit, set_ups, first)
    if first.kind == "antenna" and all(_at_station(fit, set_ups, first, c) for c in fault.candidates):
        return _antenna_in_some_session(fit, set_ups, fault)
    return _shots_disagree(fit, fault) or _unclear(fit, set_ups, fault)


def slip_in(fit: Fit, fault: Fault, xyz: Array) -> Finding | None:
    """A slip of the pen leaves a signature that picks one out of otherwise equal rivals."""
    slips = [slip for c in fault.candidates if c.kind == "baseline" and (slip := _slip(fit, c, xyz))]
    return slips[0] if len(slips) == 1 else None


def _baseline(fit: Fit, row: int) -> dict:
    names, selection = fit.selection.names, fit.selection
    return {"number": fit.number(row), "start": names[selection.start[row]], "end": names[selection.end[row]]}


def excluding(
    fit: Fit, cause: str, message: Message, rows: Iterable[int], size: float, stations: list[str]
) -> Finding:
    numbers = sorted(map(fit.number, rows))
    label = Message("Exclude baseline {number}", number=numbers[0])
    if len(numbers) > 1:
        label = Message("Exclude baselines {numbers}", numbers=numbers)
    changes = {"exclude": tuple(numbers)}
    remedy = Remedy.making(label, fit.options, changes)
    return Finding(cause, message, [remedy], numbers, stations, size, changes)


def components(local: Array) -> Message | None:
    if not np.isfinite(local).all():
        return None
    east, north, up = (1e3 * local).tolist()
    return Message(
        "In east, north and up that is {east:.0f}, {north:.0f} and {up:.0f} mm.",
        east=east,
        north=north,
        up=up,
    )


def is_vertical(candidate: Candidate) -> bool:
    return bool(abs(candidate.local[2]) > NEARLY_ALL * candidate.size)


def evidence_of(candidate: Candidate) -> Message:
    return Message("Noise would explain only about {noise}.", noise=distance(max(2 * candidate.sigma, 1e-3)))


def _blunder(fit: Fit, candidate: Candidate, detail: Message | None = None) -> Finding:
    message = Message(
        "Baseline {number} ({start} → {end}) has a blunder of about {size}.",
        size=distance(candidate.size),
        **_baseline(fit, candidate.subject),
    )
    axis = int(np.abs(candidate.error).argmax())
    off_axis = lengths(np.delete(candidate.error, axis))
    if detail is None and off_axis < min(3 * candidate.sigma, (1 - NEARLY_ALL**2) ** 0.5 * candidate.size):
        detail = Message("Nearly all of it is in {axis}: check that cell.", axis="d" + "XYZ"[axis])
    elif detail is None and is_vertical(candidate):
        detail = Message("It is almost purely vertical: check the antenna heights at both ends.")
    said = Sentences(message, detail or components(candidate.local), evidence_of(candidate))
    return excluding(fit, "blunder", said, candidate.rows, candidate.size, [])


def _slip(fit: Fit, candidate: Candidate, xyz: Array) -> Finding | None:
    """Recognise a baseline that fits once it is reversed, a sign is changed, or an end is another station."""
    reach = max(SLIP_REACH * candidate.sigma, 1e-4 * candidate.size)
    if candidate.size < SLIP_CONTRAST * reach:
        return None
    vector = fit.observations.vectors[candidate.subject]
    if (miss := float(lengths(candidate.error - 2 * vector))) < reach:
        return _reversed(fit, candidate, miss)
    for axis, flipped in zip("XYZ", np.diag(vector), strict=True):
        if lengths(candidate.error - 2 * flipped) < SLIP_REACH * candidate.sigma:
            sign = Message(
                "The sign of {axis} is wrong: with it changed, the baseline fits.", axis="d" + axis
            )
            return _blunder(fit, candidate, sign)
    start, end = fit.selection.start[candidate.subject], fit.selection.end[candidate.subject]
    for side, typed, landing in (("to", end, xyz[start] + vector), ("from", start, xyz[end] - vector)):
        near = np.flatnonzero(np.abs(xyz[:, 0] - landing[0]) < reach)
        near = near[(near != start) & (near != end)]
        misses = lengths(xyz[near] - landing)
        if (misses < reach).any():
            names = fit.selection.names
            return _misnamed(
                fit, candidate, side, names[typed], names[near[misses.argmin()]], float(misses.min())
            )
    return None


def _reversed(fit: Fit, candidate: Candidate, miss: float) -> Finding:
    number = fit.number(candidate.subject)
    message = Message(
        "Baseline {number} ({start} → {end}) was entered backwards: turned round, it fits the rest of "
        "the network to {miss}.",
        miss=distance(miss),
        **_baseline(fit, candidate.subject),
    )
    toggled = tuple(sorted(set(fit.options.reverse) ^ {number}))
    remedy = Remedy.setting(Message("Reverse baseline {number}", number=number), reverse=toggled)
    certain = {} if number in fit.options.reverse else {"reverse": (number,)}
    return Finding("reversed", message, [remedy], [number], size=candidate.size, certain=certain)


def _misnamed(fit: Fit, candidate: Candidate, side: str, typed: str, meant: str, miss: float) -> Finding:
    number = fit.number(candidate.subject)
    message = Message(
        "Baseline {number} ({start} → {end}) has a mistyped station name: with {meant} in place of "
        "{typed}, it fits the rest of the network to {miss}.",
        typed=typed,
        meant=meant,
        miss=distance(miss),
        **_baseline(fit, candidate.subject),
    )
    change = relabelling(fit, number, side, meant)
    remedy = renaming(fit, typed, meant, [change])
    certain = {"relabel": (change,)}
    return Finding("station_name", message, [remedy], [number], [typed, meant], candidate.size, certain)


def renaming(fit: Fit, typed: str, meant: str, changes: list[Relabel]) -> Remedy:
    label = Message("Change {typed} to {meant}", typed=typed, meant=meant)
    return Remedy.making(label, fit.options, {"relabel": tuple(changes)})


def relabelling(fit: Fit, number: int, side: str, name: str) -> Relabel:
    """Corrections of names apply to a baseline as it was read, before it is reversed."""
    return Relabel(
        number, {"from": "to", "to": "from"}[side] if number in fit.options.reverse else side, name
    )


def renamed_ends(fit: Fit, new_names: dict[int, str]) -> list[Relabel]:
    """The corrections that give these stations another name in every baseline that uses them."""
    return [
        relabelling(fit, fit.number(row), side, new_names[ends[row]])
        for side, ends in (("from", fit.selection.start), ("to", fit.selection.end))
        for row in np.flatnonzero(np.isin(ends, list(new_names)))
    ]


def _antenna(fit: Fit, set_ups: SetUps, candidate: Candidate) -> Finding:
    name = fit.selection.names[set_ups.station[candidate.subject]]
    message = Message(
        "The antenna height of {name} in session {session} looks wrong: baselines {numbers} all put it "
        "{size} {direction}. Correct the height and process them again.",
        name=name,
        session=set_ups.labels[set_ups.session[candidate.subject]],
        numbers=sorted(map(fit.number, candidate.rows)),
        size=distance(candidate.size),
        direction=words.TOO_HIGH if candidate.local[2] > 0 else words.TOO_LOW,
    )
    return excluding(
        fit,
        "antenna_height",
        Sentences(message, evidence_of(candidate)),
        candidate.rows,
        candidate.size,
        [name],
    )


def _at_station(fit: Fit, set_ups: SetUps, antenna: Candidate, other: Candidate) -> bool:
    station = set_ups.station[antenna.subject]
    if other.kind == "baseline":
        return station in (fit.selection.start[other.subject], fit.selection.end[other.subject])
    return other.kind == "antenna" and set_ups.station[other.subject] == station


def _antenna_in_some_session(fit: Fit, set_ups: SetUps, fault: Fault) -> Finding:
    """A station that was set up twice shows that its two heights disagree, but not which is wrong."""
    name, size = fit.selection.names[set_ups.station[fault.likeliest.subject]], fault.likeliest.size
    message = Message(
        "An antenna height at {name} looks wrong: its baselines disagree by {size}, and only in the "
        "vertical. The data cannot tell which of these it is: {causes}. Check the field notes.",
        name=name,
        size=distance(size),
        causes=_places(fit, set_ups, fault),
    )
    return Finding("antenna_height", message, [], numbers_in(fit, fault), [name], size)


def _shots_disagree(fit: Fit, fault: Fault) -> Finding | None:
    """The usual fault of an RTK job: a mark was shot twice, and either shot can be the wrong one."""
    selection, rows = fit.selection, np.concatenate([candidate.rows for candidate in fault.candidates])
    if not all(c.kind == "baseline" for c in fault.candidates) or len(set(selection.end[rows])) > 1:
        return None
    if not selection.network.baselines.by_rtk[selection.used[rows]].all():
        return None
    name, numbers = selection.names[selection.end[rows[0]]], numbers_in(fit, fault)
    message = Message(
        "The shots of {name} disagree by about {size}, and the data cannot tell which is wrong: baselines "
        "{numbers}. Check the pole's height, or shoot the mark again with a new fix.",
        name=name,
        size=distance(fault.likeliest.size),
        numbers=numbers,
    )
    return Finding("unclear", message, [], numbers, [name], fault.likeliest.size)


def _unclear(fit: Fit, set_ups: SetUps, fault: Fault) -> Finding:
    message = Message(
        "The cause is unclear. An error of about {size} in any one of these would explain the misfit, and "
        "the data cannot tell which: {causes}. Check them, or observe another baseline there.",
        size=distance(fault.likeliest.size),
        causes=_places(fit, set_ups, fault),
    )
    return _without_remedy("unclear", message, fit, set_ups, fault)


def doubt(fit: Fit, set_ups: SetUps, fault: Fault) -> Finding:
    message = Message(
        "Something stands out by about {size}, which may be a fault or may be noise: {causes}. That is no "
        "ground to leave anything out. If the work is critical, observe there again.",
        size=distance(fault.likeliest.size),
        causes=_places(fit, set_ups, fault),
    )
    return _without_remedy("marginal", message, fit, set_ups, fault)


def _without_remedy(kind: str, message: Message, fit: Fit, set_ups: SetUps, fault: Fault) -> Finding:
    """Points at every place that could hold the fault, and blames none."""
    stations = _stations_in(fit, set_ups, fault)
    return Finding(kind, message, [], numbers_in(fit, fault), stations, fault.likeliest.size)


def numbers_in(fit: Fit, fault: Fault) -> list[int]:
    return sorted({fit.number(row) for c in fault.candidates if c.is_in_baselines for row in c.rows})


def _stations_in(fit: Fit, set_ups: SetUps, fault: Fault) -> list[str]:
    stations = [
        set_ups.station[c.subject] if c.kind == "antenna" else c.subject
        for c in fault.candidates
        if c.kind in ("antenna", "control")
    ]
    return [fit.selection.names[station] for station in dict.fromkeys(stations)]


def _places(fit: Fit, set_ups: SetUps, fault: Fault) -> list[Message]:
    def place(candidate: Candidate) -> Message:
        if candidate.kind == "baseline":
            return words.baseline(fit.number(candidate.subject))
        if candidate.kind == "control":
            return Message("the coordinates of {name}", name=fit.selection.names[candidate.subject])
        if candidate.kind == "frame":
            return Message("the frame of the control")
        return Message(
            "the antenna height of {name} in session {session}",
            name=fit.selection.names[set_ups.station[candidate.subject]],
            session=set_ups.labels[set_ups.session[candidate.subject]],
        )

    def in_order(candidate: Candidate) -> tuple[str, int]:
        kind, subject = candidate.kind, candidate.subject
        return kind, fit.number(subject) if kind == "baseline" else subject

    return [place(candidate) for candidate in sorted(fault.candidates, key=in_order)]
