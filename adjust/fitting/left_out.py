"""Say which marks the measurements do not fix, or fix only in part, and what each lacks."""

from collections import defaultdict

import numpy as np

from adjust.base.arrays import Index, Mask
from adjust.base.messages import UNUSED, Message, Notice, Sentences
from adjust.core.terrestrial import ANGLE, DIRECTION, HORIZONTAL, SLOPE
from adjust.model.measurements import Measurements
from adjust.model.network import Network


def left_out_notices(network: Network, lost: Index, kept: Mask, offered: Index, used: Index) -> list[Notice]:
    """`lost` and `kept` are of the network's stations. Of the `offered` measurements, some were `used`."""
    read = network.measurements
    unused = np.setdiff1d(offered, used)
    notices = []
    if len(lost):
        by_lack = defaultdict(list)
        for station, lack in zip(lost.tolist(), _lacks(read.subset(offered), lost, kept), strict=True):
            by_lack[lack].append(network.names[station])
        lead = Message(
            "The measurements do not fix these marks, so they were left out ({count}).", count=len(lost)
        )
        said = [_what_is_missing(lack, names) for lack, names in by_lack.items()]
        notices.append(Notice("undetermined", Sentences(lead, *said), UNUSED))
    if len(idle := unused[kept[read.stations[:, unused]].all(axis=0)]):
        lacking = Message(
            "These measurements were left out, as they need a position or a height that their marks lack: "
            "{numbers}.",
            numbers=[read.label(position, network.names) for position in idle.tolist()],
        )
        if np.isin(read.kind[idle], (DIRECTION, ANGLE)).any():
            lacking = Sentences(
                lacking, Message("A set-up needs a sight to another placed mark, to be oriented.")
            )
        notices.append(Notice("measurements_unused", lacking, UNUSED))
    return notices


def _what_is_missing(lack: str, names: list[str]) -> Message:
    return {
        "bearing": Message(
            "{names}: there is a distance, but no bearing. Add a direction from a set-up that also sights "
            "another placed mark. If two distances leave two solutions, give approximate coordinates.",
            names=names,
        ),
        "distance": Message(
            "{names}: there is a direction, but no distance. Add one, or a direction from a second station.",
            names=names,
        ),
        "height": Message(
            "{names}: a slope distance needs a zenith angle or a levelled difference too. If the distances "
            "are horizontal, say so in the heading.",
            names=names,
        ),
        "geometry": Message(
            "{names}: the sights to placed marks are too few, or have no orientation.", names=names
        ),
        "tie": Message(
            "{names}: no measurement leads there from a mark that is placed. Check the spelling, or give "
            "coordinates to two of them.",
            names=names,
        ),
    }[lack]


def _lacks(measured: Measurements, lost: Index, kept: Mask) -> list[str]:
    def has(*kinds: int) -> Mask:
        """Such a measurement joins the mark to one that is placed."""
        stations = measured.stations[:, np.isin(measured.kind, kinds or measured.kind)]
        return np.isin(lost, stations[:, kept[stations].any(axis=0)])

    angular, slope, horizontal = has(DIRECTION, ANGLE), has(SLOPE), has(HORIZONTAL)
    with_height = np.isin(
        lost, measured.stations[:, ~np.isin(measured.kind, (DIRECTION, ANGLE, SLOPE, HORIZONTAL))]
    )
    is_station = np.isin(lost, measured.start[np.isin(measured.kind, (DIRECTION, ANGLE))])
    cases = {
        "tie": ~has(),
        "bearing": (slope | horizontal) & ~angular,
        "height": slope & ~horizontal & ~with_height,
        "distance": angular & ~slope & ~horizontal & ~is_station,
    }
    return np.select(list(cases.values()), list(cases), "geometry").tolist()
