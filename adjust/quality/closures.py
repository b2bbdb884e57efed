"""Checks that need no adjustment: loops, repeated baselines, and baselines between known stations."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from adjust.arrays import Array, Index, Mask, lengths, sums_by, times
from adjust.core.graph import connected_parts, pair_keys
from adjust.messages import Message, Notice
from adjust.options import Options
from adjust.quality.loops import short_loops
from adjust.selection import Selection

FGCS_ORDERS = {"AA": 0.01, "A": 0.1, "B": 1, "C-1": 10, "C-2-I": 20, "C-2-II": 50, "C-3": 100}


@dataclass(frozen=True)
class Closures:
    """Entry k has the baselines and the stations from `starts[k]` to `starts[k + 1]`."""

    starts: Index
    numbers: Index
    stations: Index
    length: Array
    xyz: Array
    enu: Array
    mm: Array
    ppm: Array
    order: Array
    """The best FGCS order met, or None."""
    tolerance_mm: Array
    within: Mask

    def __len__(self) -> int:
        return len(self.length)


@dataclass(frozen=True)
class Checks:
    loops: Closures
    repeats: Closures
    control_baselines: Closures
    """Each entry names its one baseline twice, so that it has as many baselines as stations."""

    @classmethod
    def of(cls, selection: Selection, rotations: Array, options: Options) -> "Checks":
        start, end, count = selection.start, selection.end, len(selection.names)
        vectors = selection.network.baselines.vectors[selection.used]
        length = lengths(vectors)
        keys, first, pair = np.unique(pair_keys(count, start, end), return_index=True, return_inverse=True)

        def closures(sizes: Index, rows: Index, stations: Index, xyz: Array, spans: Array) -> Closures:
            starts, mm = np.r_[0, np.cumsum(sizes)], 1e3 * lengths(xyz)
            ppm = 1e3 * mm / np.where(spans > 0, spans, np.nan)
            orders = np.array([*FGCS_ORDERS, None], object)[np.searchsorted(list(FGCS_ORDERS.values()), ppm)]
            tolerance = options.tolerance_mm + options.tolerance_ppm * spans / 1e3
            enu = times(rotations[stations[starts[:-1]]], xyz)
            return Closures(
                starts,
                selection.used[rows] + 1,
                stations,
                spans,
                xyz,
                enu,
                mm,
                ppm,
                orders,
                tolerance,
                mm <= tolerance,
            )

        def along(rows: Index, origin: Index) -> Array:
            return np.where((start[rows] == origin)[:, None], vectors[rows], -vectors[rows])

        loops = short_loops(selection.part, start[first], end[first], length[first])
        sizes = np.fromiter(map(len, loops), np.intp, len(loops))
        stations = np.fromiter(chain.from_iterable(loops), np.intp, sizes.sum())
        following = np.arange(1, len(stations) + 1)
        following[np.cumsum(sizes) - 1] -= sizes
        legs = first[np.searchsorted(keys, pair_keys(count, stations, stations[following]))]
        loop_of = np.repeat(np.arange(len(loops)), sizes)
        misclosures, perimeters = (
            sums_by(loop_of, terms, len(loops)) for terms in (along(legs, stations), length[legs])
        )

        again = np.flatnonzero(first[pair] != np.arange(len(pair)))
        once = first[pair[again]]
        known = selection.role != "new"
        tied = np.flatnonzero(known[start] & known[end])
        published = selection.known_xyz[end[tied]] - selection.known_xyz[start[tied]]
        return cls(
            loops=closures(sizes, legs, stations, misclosures, perimeters),
            repeats=closures(
                np.full(len(again), 2), np.c_[once, again].ravel(), np.c_[start[once], end[once]].ravel(),
                along(again, start[once]) - vectors[once], length[once],
            ),
            control_baselines=closures(
                np.full(len(tied), 2), np.repeat(tied, 2), np.c_[start[tied], end[tied]].ravel(),
                vectors[tied] - published, length[tied],
            ),
        )  # fmt: skip

    def notices(self, options: Options) -> list[Notice]:
        every = (self.loops, self.repeats, self.control_baselines)
        failed = sum(int((~closures.within).sum()) for closures in every)
        beyond = Message(
            "Closures beyond the tolerance of {mm} mm + {ppm} ppm: {failed} of {count}.",
            mm=options.tolerance_mm,
            ppm=options.tolerance_ppm,
            failed=failed,
            count=sum(map(len, every)),
        )
        return [Notice("closure_tolerance", beyond)] if failed else []


def session_codes(selection: Selection) -> tuple[list[str], Index]:
    """Return the sessions' labels, and each used baseline's position among them, or -1."""
    given = selection.network.baselines.sessions
    labels = [label for label in dict.fromkeys(given) if label]
    if not labels:
        return labels, np.full(len(selection.used), -1)
    code = {"": -1} | {label: k for k, label in enumerate(labels)}
    return labels, np.array([code[label] for label in given])[selection.used]


def session_notices(selection: Selection) -> list[Notice]:
    """r receivers give only r − 1 independent baselines, so a session's baselines may close no loop."""
    labels, session = session_codes(selection)
    labelled = session >= 0
    if not labelled.any():
        return []
    count, session = len(selection.names), session[labelled]
    ends = np.r_[selection.start[labelled], selection.end[labelled]]
    occupations, node = np.unique(np.tile(session, 2) * count + ends, return_inverse=True)
    part = connected_parts(len(occupations), node[: len(session)], node[len(session) :])
    of_node, of_part = occupations // count, (occupations // count)[np.unique(part, return_index=True)[1]]
    baselines, nodes, parts = (
        np.bincount(codes, minlength=len(labels)) for codes in (session, of_node, of_part)
    )
    surplus = baselines - nodes + parts
    if not surplus.any():
        return []
    dependent = Message(
        "The baselines of these observing sessions are not independent: {sessions}. With r receivers only "
        "r − 1 are. The surplus ({count} in all) makes the precision look better than it is.",
        sessions=[labels[k] for k in np.flatnonzero(surplus)],
        count=int(surplus.sum()),
    )
    return [Notice("dependent_baselines", dependent)]
