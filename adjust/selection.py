"""Apply the user's corrections and exclusions, and decide each station's role in the datum."""

import difflib
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from adjust.arrays import Array, Index, Mask, first_of_each
from adjust.core.graph import connected_parts
from adjust.errors import InputError
from adjust.frames import ellipsoid_of
from adjust.geodesy import Ellipsoid
from adjust.messages import Message, Notice, Sentences
from adjust.network import Network, require_baselines
from adjust.options import Options
from adjust.runtime import require_stations

FREE_DATUMS = ("free", "helmert")
ROLES = {
    "fixed": Message("fixed"),
    "weighted": Message("weighted"),
    "reference": Message("reference"),
    "check": Message("check point"),
    "new": Message("new"),
}


@dataclass(frozen=True)
class Selection:
    """The stations and baselines that take part. Stations are numbered anew, from 0."""

    network: Network
    """With the corrections applied."""
    datum: str
    ellipsoid: Ellipsoid
    names: list[str]
    used: Index
    """Positions among the network's baselines."""
    place: Index
    """The new number of each of the network's stations, or -1."""
    start: Index
    end: Index
    part: Index
    role: Array
    """One of `ROLES`. A `reference` station places a free network without constraining it."""
    control: Index
    """In the order given."""
    known_row: Index
    """Each station's position in `network.known`, or -1."""
    known_xyz: Array
    """NaN where there are none."""
    notices: list[Notice]

    def named(self, stations: Index | Mask) -> list[str]:
        return [self.names[station] for station in np.arange(len(self.names))[stations]]

    def stations_named(self, names: Sequence[str]) -> Index:
        names = [names] if isinstance(names, str) else list(names)
        stations = self.place[np.array([station_named(self.network, str(name)) for name in names], np.intp)]
        if not names or (stations < 0).any():
            missing = [names[k] for k in np.flatnonzero(stations < 0)]
            raise InputError(
                Message("Name stations that were adjusted. These were not: {names}.", names=missing or "–")
            )
        return stations


def select(network: Network, options: Options, removed: tuple[int, ...] = ()) -> Selection:
    baselines = network.baselines
    if not len(baselines):
        raise InputError(
            network.whole_fault(
                Message("There are no baselines. Add the file that holds them, or fill them in.")
            )
        )
    numbers = (*options.exclude, *options.reverse, *(change.number for change in options.relabel))
    require_baselines(numbers, len(baselines))
    network = _corrected(network, options)
    baselines, known = network.baselines, network.known
    used = np.delete(np.arange(len(baselines)), np.array((*options.exclude, *removed), np.intp) - 1)
    if not len(used):
        raise InputError(Message("Every baseline is excluded. Put some back."))
    count = len(network.names)
    observed = np.bincount(np.r_[baselines.start[used], baselines.end[used]], minlength=count) > 0
    require_stations(int(observed.sum()))
    place = np.where(observed, np.cumsum(observed) - 1, -1)
    start, end = place[baselines.start[used]], place[baselines.end[used]]
    part = connected_parts(int(observed.sum()), start, end)

    chosen = _chosen_control(network, options)
    notices = _unused_control(network, known.station[chosen], observed)
    control = place[known.station[chosen]]
    control = control[control >= 0]
    known_row = np.full(count, -1)
    known_row[known.station] = np.arange(len(known))
    known_row = known_row[observed]
    ellipsoid = ellipsoid_of(options.frame)
    known_xyz = np.r_[known.xyz_on(ellipsoid), [[np.nan] * 3]]

    datum = options.datum
    if datum == "given" and not len(chosen):
        datum = "free"
        free = Message(
            "There is no control, so the network was adjusted free. Its shape is right, but its position "
            "is only approximate. Add control, or name a station to hold."
        )
        notices.append(Notice("no_control", free))
    if datum == "minimal":
        control = control[np.sort(first_of_each(part[control]))]
    role = np.full(len(part), "new", "U9")
    role[np.r_[known.role != "approximate", False][known_row]] = "check"
    role[np.isin(known_row, _known_rows(network, options.check))] = "check"
    has_sigmas = np.isfinite(known.covariances[known_row[control], 0, 0]) | (
        options.control_sigma is not None
    )
    weighted = has_sigmas & (datum in ("given", "weighted", "reproducing"))
    role[control] = "reference" if datum in FREE_DATUMS else np.where(weighted, "weighted", "fixed")

    names = [network.names[station] for station in np.flatnonzero(observed)]
    selection = Selection(
        network, datum, ellipsoid, names, used, place, start, end, part, role, control,
        known_row, known_xyz[known_row], notices,
    )  # fmt: skip
    _require_ties(selection, known.station[chosen])
    if datum in ("weighted", "reproducing") and not weighted.any():
        raise InputError(
            Message(
                "Weighted control needs sigmas, and these stations have none: {names}. Fill in the columns "
                "control_sx, control_sy and control_sz, or give a control sigma.",
                names=selection.named(control),
            )
        )
    if datum in ("weighted", "reproducing") and not weighted.all():
        mixed = Message(
            "These control stations have no sigmas, so they were held fixed: {names}.",
            names=selection.named(control[~weighted]),
        )
        notices.append(Notice("control_without_sigmas", mixed))
    return selection


def station_named(network: Network, name: str) -> int:
    name = unicodedata.normalize("NFC", name)
    if name not in network.index:
        if len(alike := [other for other in network.names if other.casefold() == name.casefold()]) == 1:
            return network.index[alike[0]]
        unknown = Message("There is no station “{name}” in the files.", name=name)
        raise InputError(Sentences(unknown, _suggestion(name, network.names)))
    return network.index[name]


def _suggestion(name: str, names: Sequence[str]) -> Message | None:
    folded = {other.casefold(): other for other in names[:5000]}
    close = difflib.get_close_matches(name.casefold()[:40], folded, n=1)
    return Message("Did you mean “{name}”?", name=folded[close[0]]) if close else None


def _corrected(network: Network, options: Options) -> Network:
    if not options.reverse and not options.relabel:
        return network
    ends = {"from": network.baselines.start.copy(), "to": network.baselines.end.copy()}
    for change in options.relabel:
        ends[change.side][change.number - 1] = station_named(network, change.name)
    start, end = ends["from"], ends["to"]
    if (start == end).any():
        number = int((start == end).argmax()) + 1
        raise InputError(
            Message("With that correction, baseline {number} ends where it starts.", number=number)
        )
    swapped = np.array(options.reverse, np.intp) - 1
    start[swapped], end[swapped] = end[swapped], start[swapped]
    return replace(network, baselines=replace(network.baselines, start=start, end=end))


def _chosen_control(network: Network, options: Options) -> Index:
    """Return positions in `network.known`."""
    known = network.known
    rows = (
        _known_rows(network, options.control) if options.control else np.flatnonzero(known.role == "control")
    )
    return rows[~np.isin(rows, _known_rows(network, options.check))]


def _known_rows(network: Network, names: tuple[str, ...]) -> Index:
    known = network.known
    if not names:
        return np.empty(0, np.intp)
    if not set(names) <= network.index.keys():  # one name with commas in it, typed without quotes
        names = next(
            ((whole,) for glue in (",", ", ") if (whole := glue.join(names)) in network.index), names
        )
    row_of = {station: row for row, station in enumerate(known.station.tolist())}
    if strangers := [name for name in names if station_named(network, name) not in row_of]:
        raise InputError(Message("These stations have no known coordinates: {names}.", names=strangers))
    rows = np.array(list(dict.fromkeys(row_of[station_named(network, name)] for name in names)))
    if known.orthometric[rows].any():
        raise InputError(
            Message(
                "These stations have orthometric heights, so they cannot be control: {names}. Give their "
                "ellipsoidal heights, or X, Y and Z, in a control sheet.",
                names=[network.names[station] for station in known.station[rows[known.orthometric[rows]]]],
            )
        )
    return rows


def _unused_control(network: Network, control: Index, observed: Mask) -> list[Notice]:
    unused = [network.names[station] for station in control[~observed[control]]]
    if not unused:
        return []
    idle = Message("These control stations are in no baseline, so they were not used: {names}.", names=unused)
    others = [network.names[station] for station in np.setdiff1d(np.flatnonzero(observed), control)[:5000]]
    return [Notice("unused_control", Sentences(idle, _suggestion(unused[0], others)))]


def _require_ties(selection: Selection, control: Index) -> None:
    """Refuse stations that an exclusion, or the file itself, leaves without a datum."""
    network, baselines = selection.network, selection.network.baselines
    count, observed = len(network.names), selection.place >= 0
    in_file = np.bincount(np.r_[baselines.start, baselines.end], minlength=count) > 0
    cut_off = in_file & ~observed
    cut_off[control] = False
    if selection.datum != "free":
        if not len(control):
            lacking = Message(
                "This datum needs control, and there is none. Add control, or adjust the network free."
            )
            raise InputError(network.whole_fault(lacking))
        whole_part = connected_parts(count, baselines.start, baselines.end)
        adrift = in_file & ~np.isin(whole_part, whole_part[control])
        if adrift.any():
            no_path = Message(
                "These stations have no path to control: {names}. Check their spelling, tie them in with "
                "a baseline, or give one of them coordinates.",
                names=[network.names[station] for station in np.flatnonzero(adrift)],
            )
            hints = [notice.message for notice in selection.notices]
            first = int(adrift[baselines.start].argmax())
            raise InputError(network.fault_at(first, Sentences(no_path, *hints)))
        cut_off[observed] |= ~np.isin(selection.part, selection.part[selection.control])
    if cut_off.any():
        raise InputError(
            Message(
                "The excluded baselines cut these stations off: {names}. Put one of their baselines back.",
                names=[network.names[station] for station in np.flatnonzero(cut_off)],
            )
        )
