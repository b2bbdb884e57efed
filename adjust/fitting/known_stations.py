"""Which of the known stations the options make control."""

from dataclasses import replace

import numpy as np

from adjust.base.arrays import Index, Mask
from adjust.base.errors import InputError
from adjust.base.messages import Message, Notice, Sentences, about
from adjust.model.known import UNPLACED, without_coordinates
from adjust.model.lookup import MOST_COMPARED, station_named, suggestion
from adjust.model.network import Network
from adjust.model.options import Options


def chosen_control(network: Network, options: Options) -> Index:
    """Return the stations, by their numbers in the network, in the order given."""
    known = network.known
    rows = (
        known_rows(network, options.control) if options.control else np.flatnonzero(known.role == "control")
    )
    return known.station[rows[~np.isin(rows, known_rows(network, options.check))]]


def known_rows(network: Network, names: tuple[str, ...]) -> Index:
    """Return the positions in `network.known` of these stations, but for the partial control."""
    known, partial = network.known, {mark.name for mark in network.partial}
    if partial:
        names = tuple(name for name in names if network.names[station_named(network, name)] not in partial)
    if not names:
        return np.empty(0, np.intp)
    if not set(names) <= network.index.keys():  # one name with commas in it, typed without quotes
        names = next(
            ((whole,) for glue in (",", ", ") if (whole := glue.join(names)) in network.index), names
        )
    row_of = {station: row for row, station in enumerate(known.station.tolist())}
    if strangers := [name for name in names if station_named(network, name) not in row_of]:
        unread = [notice.message for notice in network.notices if notice.code == "ignored_records"]
        raise InputError(Sentences(without_coordinates(strangers).faults[0].message, *unread[:1]))
    rows = np.array(list(dict.fromkeys(row_of[station_named(network, name)] for name in names)))
    if known.orthometric[rows].any():
        raise InputError(
            Message(
                "These stations have orthometric heights, so they cannot be control: {names}. Give their "
                "ellipsoidal heights, or X, Y and Z, in a control sheet.",
                names=[network.names[station] for station in known.station[rows[known.orthometric[rows]]]],
            )
        )
    for row in rows.tolist():
        if unplaced := [doubt for doubt in known.doubts.get(row, ()) if doubt.code == UNPLACED]:
            raise InputError(about(network.names[known.station[row]], unplaced[0].message))
    return rows


def doubts_of(network: Network, control: Index) -> list[Notice]:
    """What the files say against these rows of `network.known`. It matters only once they are control."""
    known = network.known
    return [
        replace(doubt, message=about(network.names[known.station[row]], doubt.message))
        for row in (control.tolist() if known.doubts else ())
        for doubt in known.doubts.get(row, ())
    ]


def unused_control(network: Network, control: Index, observed: Mask) -> list[Notice]:
    unused = [network.names[station] for station in control[~observed[control]]]
    if not unused:
        return []
    idle = Message("These control stations are in no baseline, so they were not used: {names}.", names=unused)
    others = [
        network.names[station] for station in np.setdiff1d(np.flatnonzero(observed), control)[:MOST_COMPARED]
    ]
    return [Notice("unused_control", Sentences(idle, suggestion(unused[0], others)))]
