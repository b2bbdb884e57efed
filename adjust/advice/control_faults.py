"""Put a name, and words, to control that does not fit: one station, two, or its frame."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from adjust.advice.baseline_faults import NEARLY_ALL, components, evidence_of, is_vertical
from adjust.advice.findings import Changes, Finding, Remedy
from adjust.advice.search.faults import Candidate, Fault
from adjust.base.arrays import lengths
from adjust.base.messages import Message, Sentences, distance
from adjust.core.datum import ARCSECONDS, collinear
from adjust.fitting.fit import Fit

MOST_CONTROL_LISTED = 40
"""Past this, a remedy names the check points instead of the control, to keep its link short."""
SAD69_MINUS_SIRGAS = np.array([67.35, -3.88, 38.22])
"""Metres, in X, Y and Z (IBGE resolution 1/2005)."""
SAD69_REACH = 12.0
"""Metres in plan: the old triangulation is distorted by up to about this much."""
SAD69_EXACTLY = 1.0
"""Metres in 3-D. No chance error comes this near to the official shift."""
SOUTH_AMERICA = (-56.0, 13.0), (-82.0, -28.0)
"""Latitudes, and longitudes."""
PLATE_MOTION = 0.012
"""Metres a year, northward, in Brazil."""
OLDEST_EPOCH = 40
"""Years: GNSS coordinates are no older."""
GEOID_FROM = 0.5
"""Metres. A smaller error of height is more likely the antenna's than the geoid's."""


def _in_south_america(fit: Fit, station: int) -> bool:
    (south, north), (west, east) = SOUTH_AMERICA
    lat, lon, _ = fit.geodetic[station]
    return bool(south < lat < north and west < lon < east)


def in_sad69(fit: Fit, fault: Fault) -> list[int]:
    """The known stations that are in SAD69, if that is what the fault is. Its sign tells which."""
    if fit.selection.frame.name.startswith("SAD69"):
        return []
    stations = [c for c in fault.candidates if c.kind == "control"]

    def shifted(candidate: Candidate, sign: int) -> bool:
        miss = sign * candidate.error - SAD69_MINUS_SIRGAS
        # Typed as latitude and longitude, only the horizontal part of the shift shows.
        in_plan = lengths(fit.rotations[candidate.subject, :2] @ miss)
        roughly = in_plan < SAD69_REACH and _in_south_america(fit, candidate.subject)
        return bool(roughly or lengths(miss) < SAD69_EXACTLY)

    if len(found := [c.subject for c in stations if shifted(c, 1)]) == 1:
        return found
    if len(stations) == 1 and shifted(stations[0], -1):  # it alone is in SIRGAS 2000
        selection, odd = fit.selection, stations[0].subject
        others = (selection.role != "new") & (selection.part == selection.part[odd]) & (fit.stations != odd)
        return np.flatnonzero(others).tolist()
    return []


def _without(fit: Fit, label: Message, dropped: list[str]) -> list[Remedy]:
    """Make these stations check points. If they are all the control, the other known ones take over."""
    selection = fit.selection
    kept = tuple(name for name in selection.named(selection.control) if name not in dropped)
    if len(kept) > MOST_CONTROL_LISTED:
        return [Remedy.making(label, fit.options, {"check": tuple(dropped)})]
    changes: Changes = {"control": kept}
    if not kept:
        others = tuple(name for name in selection.named(selection.role == "check") if name not in dropped)
        changes = {"control": others} | ({"check": ()} if fit.options.check else {})
    if selection.datum.name == "helmert" and len(changes["control"]) < 3:
        changes["datum"] = "given"
    return [Remedy.setting(label, **changes)] if changes["control"] else []


def _demoting(fit: Fit, message: Message, stations: list[str], size: float, dropped: list[str]) -> Finding:
    label = Message("Make {name} a check point", name=stations[0])
    if len(stations) > 1:
        label = Message("Make {names} check points", names=stations)
    remedies = _without(fit, label, [*dropped, *stations])
    return Finding("control", message, remedies, [], stations, size, {"check": tuple(stations)})


def sad69(fit: Fit, stations: list[str], size: float, dropped: list[str]) -> Finding:
    message = Message(
        "The coordinates of {names} seem to be in SAD69: they are {size} from where the baselines and the "
        "other control put them, in the direction of the shift from SIRGAS 2000. Convert them, or do "
        "without them.",
        names=stations,
        size=distance(size),
    )
    return _demoting(fit, message, stations, size, dropped)


def _signature(fit: Fit, candidate: Candidate) -> Message | None:
    size, north = candidate.size, abs(candidate.local[1])
    if is_vertical(candidate) and size > GEOID_FROM:
        return Message(
            "It is almost purely vertical, as when a height above sea level is typed as ellipsoidal. Check "
            "the kind of height, and the antenna height."
        )
    if is_vertical(candidate):
        return Message("It is almost purely vertical: check the published height, and the antenna height.")
    drifted = NEARLY_ALL**2 * size < north < OLDEST_EPOCH * PLATE_MOTION
    if drifted and _in_south_america(fit, candidate.subject):
        return Message(
            "It is nearly north–south, as much as Brazil moves in {years:.0f} years: check the epoch of the "
            "coordinates.",
            years=float(north / PLATE_MOTION),
        )
    return None


def bad_control(fit: Fit, candidate: Candidate, dropped: list[str]) -> Finding:
    name = fit.selection.names[candidate.subject]
    message = Message(
        "Control station {name} does not fit: its given coordinates are {size} from where the baselines "
        "and the other control put it.",
        name=name,
        size=distance(candidate.size),
    )
    detail = _signature(fit, candidate) or components(candidate.local)
    alone = _demoting(
        fit, Sentences(message, detail, evidence_of(candidate)), [name], candidate.size, dropped
    )
    control = fit.selection.control
    held = control[fit.selection.part[control] == fit.selection.part[candidate.subject]]
    if len(held) != 2:
        return alone
    # It took a check point to tell the two apart, and the user has not vouched for those as control.
    both = disagreeing(fit, held.tolist(), candidate.size, dropped)
    siding = Message("The check points, however, speak against {name}.", name=name)
    return replace(
        both, message=Sentences(both.message, siding, detail), remedies=alone.remedies, certain=alone.certain
    )


def lone_tie(fit: Fit, fault: Fault) -> tuple[int, int] | None:
    """The known station and the only baseline that reaches it, if the fault is in one of those two."""
    selection, subjects = fit.selection, {c.kind: c.subject for c in fault.candidates}
    if len(fault.candidates) != 2 or subjects.keys() != {"control", "baseline"}:
        return None
    station, row = subjects["control"], subjects["baseline"]
    reaching = np.flatnonzero((selection.start == station) | (selection.end == station))
    return (station, row) if reaching.tolist() == [row] else None


def station_or_its_tie(fit: Fit, fault: Fault, dropped: list[str]) -> Finding | None:
    """Nothing tells those two apart, but one remedy does without both."""
    if not (tie := lone_tie(fit, fault)):
        return None
    selection, (station, row) = fit.selection, tie
    name, number, size = selection.names[station], fit.number(row), fault.likeliest.size
    message = Message(
        "Control station {name} or baseline {number}, the only one that reaches it, is wrong by about "
        "{size}. The data cannot tell which. Check both, observe that tie again, or do without the "
        "station.",
        name=name,
        number=number,
        size=distance(size),
    )
    detail = _signature(fit, next(c for c in fault.candidates if c.kind == "control"))
    remedies = _demoting(fit, message, [name], size, dropped).remedies
    return Finding("unclear", Sentences(message, detail), remedies, [number], [name], size)


def disagreeing(
    fit: Fit, stations: Sequence[int], size: float, dropped: list[str], candidate: Candidate | None = None
) -> Finding:
    selection = fit.selection
    stations = sorted(stations, key=selection.known_row.__getitem__)
    named = [selection.names[station] for station in stations]
    if len(named) > 2:
        several = Message(
            "Control stations {names} disagree by about {size}, and the data cannot tell which is wrong. "
            "Check their coordinates, or tie in another.",
            names=named,
            size=distance(size),
        )
        return Finding("control_disagrees", several, stations=named, size=size)
    message = Message(
        "Control stations {first} and {second} disagree by {size}. Between two, neither can be blamed: "
        "check their coordinates, or tie in a third. Holding one alone hides the disagreement, and does "
        "not settle it.",
        first=named[0],
        second=named[1],
        size=distance(size),
    )
    remedies = [
        remedy
        for kept, other in (named, named[::-1])
        if np.isin(stations, selection.control).all()
        for remedy in _without(
            fit, Message("Hold {kept}, check {other}", kept=kept, other=other), [*dropped, other]
        )
    ]
    said = Sentences(message, _signature(fit, candidate) if candidate else None)
    return Finding("control_disagrees", said, remedies, stations=named, size=size)


def old_frame(fit: Fit, candidate: Candidate) -> Finding:
    selection = fit.selection
    known = selection.known_xyz[selection.role != "new"]
    scale, turn, _ = candidate.error
    message = Message(
        "The control seems to be in an old or local frame: its scale differs from the baselines' by "
        "{ppm:.1f} ppm, and it is turned by {seconds:.1f}″. Use coordinates in a modern frame if there are "
        "any. To stay in this one, fit the network to it with a Helmert transformation.",
        ppm=1e6 * scale,
        seconds=abs(turn) * ARCSECONDS,
    )
    size = float(np.hypot(scale, turn) * lengths(known - known.mean(axis=0)).max())
    control = selection.known_xyz[selection.control]
    if selection.parts > 1 or len(control) < 3 or collinear(control):
        return Finding("control_frame", message, size=size)
    remedy = Remedy.setting(Message("Fit with a Helmert transformation"), datum="helmert")
    return Finding("control_frame", message, [remedy], size=size, certain={"datum": "helmert"})
