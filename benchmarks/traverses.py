"""Simulated surveys of GNSS, total station and levelling, with their truth.

The measurements are made with the plumb line's own frame, and owe nothing to the product's equations.
"""

import csv
import io
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from adjust.base.arrays import Array
from adjust.geodesy.coordinates import local_rotations, radii, to_geocentric

Row = dict[str, Any]
SIGMAS = {
    "direction": 5.0,
    "angle": 7.0,
    "zenith": 8.0,
    "slope_distance": 0.003,
    "horizontal_distance": 0.003,
    "levelled": 0.002,
}
OF_GNSS = np.array([0.004, 0.004, 0.008])
REFRACTION, EARTH_RADIUS = 0.13, 6_371_000.0
ANGLES = ("direction", "angle", "zenith")


@dataclass
class Site:
    """Marks are given in metres east and north of the origin, with their ellipsoidal heights."""

    random: np.random.Generator
    origin: tuple[float, float] = (-23.3, -51.2)
    deflection: tuple[float, float] = (0.0, 0.0)
    """ξ and η, in seconds."""
    noise: float = 1.0
    marks: dict[str, Array] = field(default_factory=dict)
    baselines: list[Row] = field(default_factory=list)
    book: list[Row] = field(default_factory=list)
    control: list[Row] = field(default_factory=list)

    def mark(self, name: str, east: float, north: float, height: float) -> str:
        self.marks[name] = np.array([east, north, height], float)
        return name

    def geodetic(self, name: str, above: float = 0.0) -> Array:
        (east, north, height), (lat, lon) = self.marks[name], self.origin
        meridian, normal = radii(np.array(lat))
        across = normal * np.cos(np.radians(lat))
        return np.array([lat + np.degrees(north / meridian), lon + np.degrees(east / across), height + above])

    def xyz(self, name: str, above: float = 0.0) -> Array:
        return to_geocentric(self.geodetic(name, above))

    def hold(self, *names: str) -> None:
        self.control += [
            {"station": name} | dict(zip("xyz", self.xyz(name).tolist(), strict=True)) for name in names
        ]

    def baseline(self, start: str, end: str) -> None:
        frame = local_rotations(self.geodetic(start))
        vector = self.xyz(end) - self.xyz(start) + self.noise * self.random.normal(0, OF_GNSS) @ frame
        terms = (frame.T * OF_GNSS**2 @ frame)[np.triu_indices(3)]
        names = ("dx", "dy", "dz", "cxx", "cxy", "cxz", "cyy", "cyz", "czz")
        self.baselines.append(
            {"from": start, "to": end} | dict(zip(names, np.r_[vector, terms].tolist(), strict=True))
        )

    def seen(self, start: str, end: str, instrument: float, target: float) -> Array:
        (lat, lon, _), (xi, eta) = self.geodetic(start), np.divide(self.deflection, 3600)
        plumb = local_rotations(np.array([lat + xi, lon + eta / np.cos(np.radians(lat))]))
        return plumb @ (self.xyz(end, target) - self.xyz(start, instrument))

    def _add(self, row: Row, values: dict[str, float]) -> None:
        for kind, value in values.items():
            error = self.noise * self.random.normal(0, SIGMAS[kind])
            row |= {
                kind: (value + error / 3600) % 360 if kind in ANGLES else value + error,
                f"s_{kind}": SIGMAS[kind],
            }
        self.book.append(row)

    def set_up(
        self, station: str, targets: list[str], kinds: str = "direction zenith slope_distance"
    ) -> None:
        """With `angle` among the kinds, the first target is the backsight."""
        instrument, circle = round(self.random.uniform(1.4, 1.7), 3), self.random.uniform(0, 360)
        first = len(self.book)
        back = np.degrees(np.arctan2(*self.seen(station, targets[0], instrument, 0)[:2]))
        for k, name in enumerate(targets):
            target = round(self.random.uniform(1.4, 2.0), 3)
            east, north, up = self.seen(station, name, instrument, target)
            level, azimuth = np.hypot(east, north), np.degrees(np.arctan2(east, north))
            values = {
                "direction": azimuth - circle,
                "angle": azimuth - back,
                "zenith": np.degrees(np.arctan2(level, up) - REFRACTION * level / (2 * EARTH_RADIUS)),
                "slope_distance": np.hypot(level, up),
                "horizontal_distance": level,
            }
            row = {
                "from": station,
                "to": name,
                "instrument_height": instrument,
                "target_height": target,
                "set": first,
            }
            row |= {"backsight": targets[0]} if k and "angle" in kinds.split() else {}
            self._add(row, {kind: float(values[kind]) for kind in kinds.split() if k or kind != "angle"})

    def traverse(
        self, route: list[str], kinds: str = "direction zenith slope_distance", shots: int = 0
    ) -> None:
        """Each mark but the two ends is occupied. The first `shots` of those have a side shot."""
        for k, (back, station, forward) in enumerate(zip(route, route[1:], route[2:], strict=False)):
            aside = (
                [self.mark(f"{station}-V", *self.marks[station] + self.random.normal(0, [35, 35, 2]))]
                if k < shots
                else []
            )
            self.set_up(station, [back, forward, *aside], kinds)

    def rise(self, start: str, end: str) -> float:
        """The geoid is a plane, which falls towards where the plumb line leans."""
        lean = np.r_[np.radians(np.divide(self.deflection[::-1], 3600)), 1]
        return float(lean @ (self.marks[end] - self.marks[start]))

    def level(self, route: list[str]) -> None:
        for start, end in pairwise(route):
            self._add({"from": start, "to": end}, {"levelled": self.rise(start, end)})

    def between(self, start: str, end: str, count: int, stem: str) -> list[str]:
        """New marks that wander from one to the other."""
        first, last = self.marks[start], self.marks[end]
        wander = np.array([0.2, 0.2, 0.02]) * np.linalg.norm(last - first) / (count + 1)
        steps = np.linspace(first, last, count + 2)[1:-1] + self.random.normal(0, wander, (count, 3))
        return [self.mark(f"{stem}{k}", *step) for k, step in enumerate(steps, 1)]

    def files(self) -> list[tuple[str, bytes]]:
        lists = {"baselines.csv": self.baselines, "book.csv": self.book, "control.csv": self.control}
        return [(name, as_sheet(rows)) for name, rows in lists.items() if rows]


def as_sheet(rows: list[Row]) -> bytes:
    writer = csv.DictWriter(
        out := io.StringIO(), list({name: None for row in rows for name in row}), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    return out.getvalue().encode()


def street(
    seed: int,
    legs: int = 5,
    kinds: str = "direction zenith slope_distance",
    levelled: bool = True,
    noise: float = 1.0,
) -> Site:
    """A traverse between two pairs of GNSS marks, with side shots. The deflection is about 10″ each way."""
    random = np.random.default_rng(seed)
    site = Site(
        random, (random.uniform(-33, 4), random.uniform(-70, -36)), tuple(random.normal(0, 10, 2)), noise
    )
    length, turn = 180.0 * legs, np.exp(1j * random.uniform(0, 2 * np.pi))
    places = {"BASE": -900 + 1200j, "G1": -140 + 110j, "G2": 0, "G3": length, "G4": length + 90 + 170j}
    for name, place in places.items():
        site.mark(name, (place * turn).real, (place * turn).imag, 600 + random.normal(0, 8))
    site.hold("BASE")
    for pair in ("BASE G1", "BASE G2", "BASE G3", "BASE G4", "G1 G2", "G3 G4", "G1 G4"):
        site.baseline(*pair.split())
    route = ["G1", "G2", *site.between("G2", "G3", legs - 1, "E"), "G3", "G4"]
    site.traverse(route, kinds, shots=3)
    if levelled:
        site.level(route)
    return site


def town(stations: int, seed: int = 0) -> Site:
    """A grid of GNSS marks 600 m apart, and as many marks again on traverses of five between neighbours."""
    site = Site(np.random.default_rng(seed))
    side = round((stations / 2) ** 0.5)
    cells = [(i, j) for i in range(side) for j in range(side)]
    for i, j in cells:
        site.mark(f"G{i}_{j}", *site.random.normal([600 * i, 600 * j, 600], [60, 60, 8]))
    for i, j in cells:
        for other in (f"G{i + 1}_{j}", f"G{i}_{j + 1}"):
            if other in site.marks:
                site.baseline(f"G{i}_{j}", other)
    site.hold(*(f"G{i}_{j}" for i, j in cells if i % 14 == j % 14 == 0))
    starts = [(i, j) for i, j in cells if i + 1 < side and j + 1 < side]
    for k in site.random.choice(len(starts), min((stations - len(cells)) // 5, len(starts)), replace=False):
        i, j = starts[k]
        first, last = f"G{i}_{j}", f"G{i + 1}_{j}"
        site.traverse(
            [f"G{i}_{j + 1}", first, *site.between(first, last, 5, f"E{k}_"), last, f"G{i + 1}_{j + 1}"]
        )
    return site
