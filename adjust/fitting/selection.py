"""Choose the baselines and the stations that take part, and give each station its role in the datum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adjust.base.arrays import Array, Index, Mask, places_of, taken
from adjust.base.errors import InputError
from adjust.base.messages import UNUSED, Message, Notice, Sentences
from adjust.base.runtime import require_stations
from adjust.core.graph import connected_parts
from adjust.fitting.corrections import corrected
from adjust.fitting.datums import Datum, choose_datum
from adjust.fitting.known_stations import chosen_control, doubts_of, known_rows, unused_control
from adjust.fitting.one_frame import in_one_frame
from adjust.fitting.stations import Stations
from adjust.geodesy.coordinates import Ellipsoid
from adjust.geodesy.frames import Frame
from adjust.model.baselines import require_baselines
from adjust.model.lookup import station_named
from adjust.model.network import Network
from adjust.model.options import Options, field_of


@dataclass(frozen=True)
class Selection(Stations):
    """The stations, and the baselines between them that are used."""

    network: Network
    """With the corrections applied."""
    datum: Datum
    frame: Frame
    ellipsoid: Ellipsoid
    used: Index
    """Positions among the network's baselines."""
    place: Index
    """The new number of each of the network's stations, or -1."""
    start: Index
    end: Index
    unconverted: Mask
    """The station's known coordinates are in another frame than the result."""
    notices: list[Notice]
    by_name: bool = False
    """The stations and baselines are in the order of the names, and not in that of the files."""

    @property
    def unused(self) -> Index:
        """The positions of the network's other baselines."""
        return np.delete(np.arange(len(self.network.baselines)), self.used)

    @property
    def dropped_control(self) -> Index:
        """The stations that the files give as control, and the options make check points."""
        checks = np.flatnonzero(self.role == "check")
        return checks[self.network.known.role[self.known_row[checks]] == "control"]

    def stations_named(self, names: Sequence[str]) -> Index:
        names = [names] if isinstance(names, str) else list(names)
        stations = self.place[np.array([station_named(self.network, str(name)) for name in names], np.intp)]
        if not names or (stations < 0).any():
            missing = [names[k] for k in np.flatnonzero(stations < 0)]
            raise InputError(
                Message("Name stations that were adjusted. These were not: {names}.", names=missing or "–")
            )
        return stations


def select(
    network: Network, options: Options, removed: tuple[int, ...] = (), by_name: bool = False
) -> Selection:
    """`removed` are the numbers of baselines to leave out, besides those that the options exclude."""
    weightless = _weightless(network, options)
    used = _used_baselines(network, options, (*removed, *(weightless + 1).tolist()))
    network = corrected(network, options)
    observed = _observed(network, used)
    stations = np.flatnonzero(observed)
    require_stations(len(stations))
    if by_name:
        stations, used = _in_order_of_names(network, stations, used)
    place = places_of(stations, len(network.names))
    start, end = place[network.baselines.start[used]], place[network.baselines.end[used]]
    part = connected_parts(len(stations), start, end)

    chosen = chosen_control(network, options)
    datum, datum_notices = choose_datum(options.datum, has_control=len(chosen) > 0)
    control = datum.keeps(place[chosen[observed[chosen]]], part)
    known_row = places_of(network.known.station, len(network.names))[stations]
    network, frame, unconverted, frame_notices = in_one_frame(
        network, options, known_row[control], known_row[known_row >= 0]
    )
    ellipsoid = frame.ellipsoid
    selection = Selection(
        names=[network.names[station] for station in stations.tolist()],
        part=part,
        role=_roles(network, options, datum, control, known_row),
        control=control,
        known_row=known_row,
        known_xyz=taken(network.known.xyz_on(ellipsoid), known_row, np.nan),
        orthometric=taken(network.known.orthometric, known_row, False),
        network=network,
        datum=datum,
        frame=frame,
        ellipsoid=ellipsoid,
        used=used,
        place=place,
        start=start,
        end=end,
        unconverted=taken(unconverted, known_row, False),
        notices=[
            *unused_control(network, chosen, observed),
            *datum_notices,
            *frame_notices,
            *doubts_of(network, known_row[control]),
            *_weightless_notices(network, weightless),
        ],
        by_name=by_name,
    )
    _require_ties(selection, chosen, weightless)
    selection.notices.extend(datum.check(selection))
    return selection


def _used_baselines(network: Network, options: Options, removed: tuple[int, ...]) -> Index:
    count = len(network.baselines)
    if not count:
        none = Message("There are no baselines. Add the file that holds them, or fill them in.")
        of_rtk = Message(
            "If the points of a list were measured by RTK, name their base in {field}.",
            field=field_of("base"),
        )
        raise InputError(network.whole_fault(Sentences(none, of_rtk if len(network.known) > 1 else None)))
    relabelled = (change.number for change in options.relabel)
    require_baselines((*options.exclude, *options.reverse, *relabelled), count)
    used = np.delete(np.arange(count), np.array((*options.exclude, *removed), np.intp) - 1)
    if not len(used):
        raise InputError(Message("Every baseline is excluded. Put some back."))
    return used


def _weightless(network: Network, options: Options) -> Index:
    """The vectors that their processor gave no variance, when the weights need one."""
    return np.array(network.baselines.weightless if options.weights != "length" else (), np.intp)


def _weightless_notices(network: Network, rows: Index) -> list[Notice]:
    if not len(rows):
        return []
    names, start, end = network.names, network.baselines.start, network.baselines.end
    left_out = Message(
        "These baselines have no variance in their file, so they were left out: {baselines}. Weights by "
        "length would use them.",
        baselines=[f"{row + 1} ({names[start[row]]} → {names[end[row]]})" for row in rows.tolist()],
    )
    return [Notice("no_variance", left_out, UNUSED)]


def _in_order_of_names(network: Network, stations: Index, used: Index) -> tuple[Index, Index]:
    stations = np.array(sorted(stations.tolist(), key=network.names.__getitem__), np.intp)
    rank, baselines = places_of(stations, len(network.names)), network.baselines
    return stations, used[
        np.lexsort((*baselines.vectors[used].T, rank[baselines.end[used]], rank[baselines.start[used]]))
    ]


def _observed(network: Network, baselines: Index) -> Mask:
    """Which of the network's stations are at an end of these baselines."""
    observed = np.zeros(len(network.names), bool)
    observed[network.baselines.start[baselines]] = observed[network.baselines.end[baselines]] = True
    return observed


def _roles(network: Network, options: Options, datum: Datum, control: Index, known_row: Index) -> Array:
    known = network.known
    published = taken(known.role != "approximate", known_row, False)
    named_as_check = np.isin(known_row, known_rows(network, options.check))
    role = np.full(len(known_row), "new", "U9")
    role[published | named_as_check] = "check"
    has_sigmas = np.isfinite(known.covariances[known_row[control], 0, 0])
    role[control] = datum.roles(has_sigmas | (options.control_sigma is not None))
    return role


def _require_ties(selection: Selection, control: Index, weightless: Index) -> None:
    """Refuse stations that an exclusion, or the file itself, leaves without a datum."""
    network, baselines = selection.network, selection.network.baselines
    count, observed = len(network.names), selection.place >= 0
    usable = np.delete(np.arange(len(baselines)), weightless)
    in_file = _observed(network, usable)
    # A point that only RTK shot is dropped with its shots, as one drops it on the controller.
    cut_off = _observed(network, usable[~baselines.by_rtk[usable]]) & ~observed
    cut_off[control] = False
    if selection.datum.needs_control:
        if not len(control):
            lacking = Message(
                "This datum needs control, and there is none. Add control, or adjust the network free."
            )
            raise InputError(network.whole_fault(lacking))
        whole_part = connected_parts(count, baselines.start[usable], baselines.end[usable])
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
        cut_off[observed] |= ~np.isin(selection.part, selection.part[selection.control])[
            selection.place[observed]
        ]
    if cut_off.any():
        raise InputError(
            Message(
                "The excluded baselines cut these stations off: {names}. Put one of their baselines back.",
                names=[network.names[station] for station in np.flatnonzero(cut_off)],
            )
        )
