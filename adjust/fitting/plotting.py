"""Plot the marks on the sheet, outwards from those that are known."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator

from adjust.base.runtime import require_time
from adjust.fitting.intersections import intersect
from adjust.fitting.sightings import Bundle, Points, Sightings

Island = Callable[[int, complex], Points]
"""Given a station's point, those of the stations that baselines join to it."""
ANY_LENGTH = 100.0
"""Metres: the first side of a figure that has only angles."""


class Plot:
    """Without `island` it is a figure on a sheet of its own, which may be turned any way."""

    def __init__(
        self,
        sightings: Sightings,
        island: Island | None = None,
        rough: Points | None = None,
        to_scale: bool = True,
    ) -> None:
        self.sightings, self._island, self._rough, self._to_scale = sightings, island, rough or {}, to_scale
        self.placed: Points = {}
        self._rays: dict[int, Points] = defaultdict(dict)
        self._oriented: set[int] = set()
        self._new: deque[int] = deque()
        self._to_intersect: dict[int, None] = {}

    def put(self, points: Points) -> None:
        for station, point in points.items():
            if station not in self.placed:
                joined = {station: point} | (self._island(station, point) if self._island else {})
                self.take({k: points.get(k, z) for k, z in joined.items() if k not in self.placed})

    def take(self, points: Points) -> None:
        """As `put`, where no baseline leads any further."""
        self.placed |= points
        self._new.extend(points)

    def grow(self) -> Iterator[int]:
        """Yield each mark once it is placed. A bearing with its distance comes before any intersection."""
        while self._new or self._to_intersect:
            if self._new:
                yield (station := self._new.popleft())
                self._look_round(station)
                continue
            station = self._to_intersect.popitem()[0]
            if station not in self.placed:
                require_time()
                rays, rough = self._rays[station], self._rough.get(station)
                point = intersect(station, self.sightings, self.placed, rays, self._to_scale, rough)
                self.put({} if point is None else {station: point})

    def _look_round(self, station: int) -> None:
        for bundle in self.sightings.bundles[station]:
            self._orient(station, bundle)
        for other, bundle in self.sightings.seen_from[station].items():
            if other in self.placed:
                self._orient(other, bundle)
        self._to_intersect |= dict.fromkeys(
            k for k in self.sightings.neighbours(station) if k not in self.placed
        )

    def _orient(self, station: int, bundle: Bundle) -> None:
        """By its farthest backsight, and then plot what it sees."""
        if id(bundle) in self._oriented:
            return
        here = self.placed[station]
        lines = {target: self.placed[target] - here for target in bundle if target in self.placed}
        if not any(lines.values()):
            return
        self._oriented.add(id(bundle))
        backsight = max(lines, key=lambda target: abs(lines[target]))
        turn = lines[backsight] / abs(lines[backsight]) / bundle[backsight]
        distances = self.sightings.distances[station] if self._to_scale else {}
        for target, reading in bundle.items():
            if target in distances:
                self.put({target: here + distances[target] * reading * turn})
            elif target not in self.placed:
                self._rays[target][station] = reading * turn
                self._to_intersect[target] = None

    def complete(self, islands: list[int]) -> None:
        """Grow as far as possible. What has no orientation from here, such as a traverse with no backsight,
        is plotted apart and fitted on. `islands` has one station of each group of baselines."""
        count = -1
        while count < len(self.placed):
            deque(self.grow(), maxlen=0)
            count, tried = len(self.placed), set[int]()
            for figure in self._figures(islands, tried):
                self._fit_on(figure)
                tried |= figure.placed.keys()
                deque(self.grow(), maxlen=0)

    def _figures(self, islands: list[int], tried: set[int]) -> Iterator["Plot"]:
        for station in islands:
            if station not in self.placed and station not in tried:
                figure = Plot(self.sightings, self._island)
                figure.put({station: self._rough.get(station, next(iter(self.placed.values()), 0j))})
                figure.complete([])
                yield figure
        for to_scale in (True, False):
            tried.clear()
            for station in self._frontier():
                distances = self.sightings.distances[station]
                targets = [k for bundle in self.sightings.bundles[station] if len(bundle) > 1 for k in bundle]
                target = next((k for k in targets if k in distances or not to_scale), None)
                if target is not None and station not in self.placed and station not in tried:
                    figure = Plot(self.sightings, to_scale=to_scale)
                    figure.take({station: 0j, target: distances[target] if to_scale else ANY_LENGTH})
                    yield figure

    def _frontier(self) -> list[int]:
        """The stations that are not placed, and sight or are sighted from one that is."""
        waiting = [station for station in self.sightings.bundles if station not in self.placed]
        return [k for k in waiting if not self.placed.keys().isdisjoint(self.sightings.neighbours(k))]

    def _fit_on(self, figure: "Plot") -> None:
        """One shared mark places a figure that baselines orient. Any other grows until it has two."""
        shared = [station for station in figure.placed if station in self.placed]
        if figure._island and shared:
            shift = self.placed[shared[0]] - figure.placed[shared[0]]
            self.put({station: point + shift for station, point in figure.placed.items()})
        first = None
        for station in (k for k in figure.grow() if k in self.placed):
            first = station if first is None else first
            if side := figure.placed[station] - figure.placed[first]:
                factor = (self.placed[station] - self.placed[first]) / side
                origin = self.placed[first] - factor * figure.placed[first]
                self.put({other: origin + factor * point for other, point in figure.placed.items()})
                return
