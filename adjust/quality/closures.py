"""Checks that need no adjustment: loops, repeated baselines, and baselines between known stations."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from adjust.base import words
from adjust.base.arrays import Array, Index, Mask, lengths, sums_by, times
from adjust.base.messages import Message, Notice
from adjust.base.runtime import progress
from adjust.core.graph import connected_parts, pair_keys
from adjust.fitting.selection import Selection
from adjust.model.options import Options
from adjust.quality.loops import short_loops

FGCS_ORDERS = {"AA": 0.01, "A": 0.1, "B": 1, "C-1": 10, "C-2-I": 20, "C-2-II": 50, "C-3": 100}


Loops = tuple[Index, Index]
"""How many stations each has, and all of those, one loop after the other."""


def loops_of(selection: Selection) -> Loops:
    start, end = selection.start, selection.end
    first = np.unique(pair_keys(len(selection.names), start, end), return_index=True)[1]
    length = lengths(selection.network.baselines.vectors[selection.used[first]])
    loops = short_loops(connected_parts(len(selection.names), start, end), start[first], end[first], length)
    sizes = np.fromiter(map(len, loops), np.intp, len(loops))
    return sizes, np.fromiter(chain.from_iterable(loops), np.intp, sizes.sum())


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
    def of(
        cls, selection: Selection, rotations: Array, options: Options, loops: Loops | None = None
    ) -> "Checks":
        progress(words.CLOSING_LOOPS)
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

        sizes, stations = loops or loops_of(selection)
        following = np.arange(1, len(stations) + 1)
        following[np.cumsum(sizes) - 1] -= sizes
        legs = first[np.searchsorted(keys, pair_keys(count, stations, stations[following]))]
        loop_of = np.repeat(np.arange(len(sizes)), sizes)
        misclosures, perimeters = (
            sums_by(loop_of, terms, len(sizes)) for terms in (along(legs, stations), length[legs])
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

    @property
    def count(self) -> int:
        return len(self.loops) + len(self.repeats) + len(self.control_baselines)

    @property
    def failed(self) -> int:
        return sum(int((~kind.within).sum()) for kind in (self.loops, self.repeats, self.control_baselines))

    def notices(self, options: Options) -> list[Notice]:
        beyond = Message(
            "Closures beyond the tolerance of {mm} mm + {ppm} ppm: {failed} of {count}.",
            mm=options.tolerance_mm,
            ppm=options.tolerance_ppm,
            failed=self.failed,
            count=self.count,
        )
        return [Notice("closure_tolerance", beyond)] if self.failed else []
