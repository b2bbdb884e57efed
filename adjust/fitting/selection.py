"""Choose the observations and the stations that take part, and give each station its role in the datum."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from adjust.base.arrays import Array, Index, Mask, places_of, taken
from adjust.base.errors import InputError
from adjust.base.messages import UNUSED, Message, Notice, Sentences
from adjust.base.runtime import require_stations
from adjust.core.graph import connected_parts
from adjust.fitting.corrections import corrected
from adjust.fitting.datums import Datum, choose_datum
from adjust.fitting.in_use import (
    at_ends_of,
    baselines_in_use,
    measurements_in_use,
    weightless_baselines,
    weightless_notices,
)
from adjust.fitting.known_stations import chosen_control, doubts_of, known_rows, unused_control
from adjust.fitting.left_out import left_out_notices
from adjust.fitting.one_frame import in_one_frame
from adjust.fitting.outline import Givens, Outline, outline_of
from adjust.fitting.partial_control import PartialControl, chosen_partial, partial_control
from adjust.fitting.stations import Stations
from adjust.geodesy.coordinates import Ellipsoid, to_geodetic
from adjust.geodesy.frames import Frame
from adjust.model.lookup import station_named
from adjust.model.measurements import Measurements
from adjust.model.network import Network
from adjust.model.options import Options


@dataclass(frozen=True)
class Selection(Stations):
    """The stations, and the baselines and measurements between them that are used."""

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
    used_measurements: Index
    partial: PartialControl
    by_name: bool = False
    """The stations and baselines are in the order of the names, and not in that of the files."""
    outline: Outline | None = None
    """None where there are only baselines and whole control, which is a linear problem."""
    left_out: Mask | bool = False
    """Of the network's stations: those that the measurements reach, and do not fix."""

    @cached_property
    def measured(self) -> Measurements:
        """Those that are used, between the stations as they are numbered here."""
        return self.network.measurements.subset(self.used_measurements, self.place)

    @cached_property
    def links(self) -> tuple[Index, Index]:
        """The two ends of every baseline and line of sight."""
        start, end = self.measured.links
        return np.r_[self.start, start], np.r_[self.end, end]

    @cached_property
    def determined(self) -> Mask:
        """(stations, 2): whether the observations fix each in plan, and in height."""
        outline = self.outline
        return np.c_[outline.in_plan, outline.in_height] if outline else np.ones((len(self.names), 2), bool)

    @cached_property
    def is_whole(self) -> Mask:
        """The stations that they fix in both."""
        return self.determined[:, 0] & self.determined[:, 1]

    @cached_property
    def tied_axes(self) -> Mask:
        """(stations, 3): the east, north and up in which control holds or weights each."""
        axes, partial = np.zeros((len(self.names), 3), bool), self.partial
        axes[self.control] = not self.datum.free
        np.logical_or.at(axes, partial.station, partial.axes & partial.ties[:, None])
        return axes

    @cached_property
    def shown_roles(self) -> Array:
        """With the partial control, which the rest of the work counts among the new marks."""
        roles, partial = self.role.astype("U15"), self.partial
        for k in np.flatnonzero(partial.ties):
            is_whole = self.tied_axes[station := partial.station[k]].all()
            roles[station] = partial.role[k] + (
                "" if is_whole else "_plan" if partial.is_plan[k] else "_height"
            )
        return roles

    @property
    def has_weighted_control(self) -> bool:
        return super().has_weighted_control or bool((self.partial.role == "weighted").any())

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

    def whole_stations(self, names: Sequence[str]) -> Index:
        """As `stations_named`, where all three coordinates of each are needed."""
        stations = self.stations_named(names)
        if partly := self.named(stations[~self.is_whole[stations]]):
            raise InputError(
                Message("These marks are fixed only in part, so they have no MVC: {names}.", names=partly)
            )
        return stations


def select(
    network: Network, options: Options, removed: tuple[int, ...] = (), by_name: bool = False
) -> Selection:
    """`removed` are the numbers of baselines to leave out, besides those that the options exclude."""
    weightless = weightless_baselines(network, options)
    used = baselines_in_use(network, options, (*removed, *(weightless + 1).tolist()))
    network, measured = corrected(network, options), measurements_in_use(network, options)
    selection = _selected(network, options, used, measured, by_name)
    selection.notices.extend(weightless_notices(network, weightless))
    if network.is_mixed:
        selection = _outlined(network, selection, options)
    _require_ties(selection, chosen_control(network, options), weightless)
    selection.notices.extend(selection.datum.check(selection))
    return selection


def _outlined(network: Network, whole: Selection, options: Options) -> Selection:
    """Leave out the marks that the measurements do not fix, with all that was measured to them."""
    selection, outline = whole, _outline(whole)
    while outline and not outline.is_whole:
        used = selection.used[outline.usable_baselines]
        measured = selection.used_measurements[outline.usable_measurements]
        if not len(used) and not len(measured):
            break
        selection = _selected(network, options, used, measured, whole.by_name)
        outline = _outline(selection)
    if outline is None:
        return _without_a_place(network, whole, options)
    kept = (selection.place >= 0) & outline.is_whole
    kept |= np.isin(whole.place, whole.control)
    lost = (whole.place >= 0) & ~kept
    notices = left_out_notices(
        network, np.flatnonzero(lost), kept, whole.used_measurements, selection.used_measurements
    )
    if not outline.is_whole:
        nothing = Message(
            "The measurements fix no mark. They need two control stations, or one and a baseline, to give "
            "them a position and an orientation."
        )
        raise InputError(
            network.whole_fault(Sentences(nothing, *(n.message for n in whole.notices + notices)))
        )
    earlier = [notice for notice in whole.notices if notice.code == "no_variance" and selection is not whole]
    outline = outline if len(selection.measured) or len(selection.partial) else None
    return replace(selection, outline=outline, left_out=lost, notices=selection.notices + earlier + notices)


def _outline(selection: Selection) -> Outline | None:
    """None if nothing says where on Earth the network is, and how high."""
    known, partial = to_geodetic(selection.known_xyz, selection.ellipsoid), selection.partial
    known[partial.station[np.isnan(partial.height)], 2] = np.nan
    known[partial.station[~partial.is_plan], 2] = partial.height[~partial.is_plan]
    if not np.isfinite(known).any(axis=0).all() or np.isnan(known[selection.control]).any():
        return None
    vectors = selection.network.baselines.vectors[selection.used]
    control = selection.control[:0] if selection.datum.free else selection.control
    return outline_of(
        Givens(
            selection.start, selection.end, vectors, selection.measured, selection.part, known, control,
            partial, selection.ellipsoid, selection.datum.free,
        )
    )  # fmt: skip


def _without_a_place(network: Network, whole: Selection, options: Options) -> Selection:
    """Baselines keep their shape anywhere. A total station needs to know which way is up."""
    nowhere = Message(
        "Measurements, and control in plan or in height alone, need the network's place on Earth. Give the "
        "latitude, longitude and ellipsoidal height of one mark, even roughly: 6 m of height changes the "
        "scale by 1 ppm."
    )
    if not len(whole.used) or len(whole.partial.tying(True)) or len(whole.partial.tying(False)):
        raise InputError(network.whole_fault(nowhere))
    alone = replace(network, baselines_only=True)
    selection = _selected(alone, options, whole.used, whole.used_measurements[:0], whole.by_name)
    unused = Sentences(Message("Only the baselines were adjusted."), nowhere)
    selection.notices.append(Notice("measurements_unused", unused, UNUSED))
    return selection


def _selected(network: Network, options: Options, used: Index, measured: Index, by_name: bool) -> Selection:
    observed = at_ends_of(network, used)
    sights = network.measurements.subset(measured)
    observed[sights.stations] = True
    stations = np.flatnonzero(observed)
    require_stations(len(stations))
    if by_name:
        stations, used = _in_order_of_names(network, stations, used)
    place = places_of(stations, len(network.names))
    start, end = place[network.baselines.start[used]], place[network.baselines.end[used]]
    part = connected_parts(
        len(stations), np.r_[start, place[sights.links[0]]], np.r_[end, place[sights.links[1]]]
    )

    chosen = chosen_control(network, options)
    has_control = len(chosen) > 0 or bool(chosen_partial(network, options).any())
    datum, datum_notices = choose_datum(options.datum, has_control)
    control = datum.keeps(place[chosen[observed[chosen]]], part)
    known_row = places_of(network.known.station, len(network.names))[stations]
    partial = partial_control(network, options, datum, place, part, control)
    placing = known_row[
        np.r_[control, partial.station[partial.ties & (partial.is_plan | partial.by_position)]]
    ]
    network, frame, unconverted, frame_notices = in_one_frame(
        network, options, placing, known_row[known_row >= 0]
    )
    ellipsoid = frame.ellipsoid
    known_xyz = taken(network.known.xyz_on(ellipsoid), known_row, np.nan)
    idle = [network.index[m.name] for m in network.partial if network.is_mixed and m.role == "control"]
    return Selection(
        names=[network.names[station] for station in stations.tolist()],
        part=part,
        role=_roles(network, options, datum, control, known_row),
        control=control,
        known_row=known_row,
        known_xyz=known_xyz,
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
            *unused_control(network, np.r_[chosen, np.array(idle, np.intp)], observed),
            *datum_notices,
            *frame_notices,
            *doubts_of(network, placing),
        ],
        used_measurements=measured,
        partial=partial.with_heights(known_xyz, ellipsoid),
        by_name=by_name,
    )


def _in_order_of_names(network: Network, stations: Index, used: Index) -> tuple[Index, Index]:
    stations = np.array(sorted(stations.tolist(), key=network.names.__getitem__), np.intp)
    rank, baselines = places_of(stations, len(network.names)), network.baselines
    return stations, used[
        np.lexsort((*baselines.vectors[used].T, rank[baselines.end[used]], rank[baselines.start[used]]))
    ]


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
    in_file = at_ends_of(network, usable)
    # A point that only RTK shot is dropped with its shots, as one drops it on the controller.
    cut_off = at_ends_of(network, usable[~baselines.by_rtk[usable]]) & ~observed
    cut_off[control] = False
    # What the measurements reach is kept by them, or else it has been named as left out.
    read = network.measurements
    cut_off[read.stations] = False
    cut_off &= np.logical_not(selection.left_out)
    if selection.datum.needs_control:
        partial = selection.partial.station[selection.partial.ties]
        control = np.r_[control, np.flatnonzero(np.isin(selection.place, partial))]
        if not len(control):
            lacking = Message(
                "This datum needs control, and there is none. Add control, or adjust the network free."
            )
            raise InputError(network.whole_fault(lacking))
        start, end = read.links if network.is_mixed else (usable[:0],) * 2
        whole_part = connected_parts(
            count, np.r_[baselines.start[usable], start], np.r_[baselines.end[usable], end]
        )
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
        is_tied = np.isin(selection.part, selection.part[np.r_[selection.control, partial]])
        cut_off[observed] |= ~is_tied[selection.place[observed]]
    if cut_off.any():
        raise InputError(
            Message(
                "The excluded baselines cut these stations off: {names}. Put one of their baselines back.",
                names=[network.names[station] for station in np.flatnonzero(cut_off)],
            )
        )
