"""Small GNSS campaigns as they come from the field, with known truth and planted faults."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np

from adjust import Network
from adjust.base.arrays import Array, lengths
from adjust.core.graph import connected_parts, in_some_loop
from adjust.geodesy.coordinates import local_rotations, local_stretch, to_geocentric
from benchmarks.networks import Random

CONTROL = 3
MULTIPATH_SHARE, MULTIPATH_FACTOR = 0.06, 3.0


def on_the_ground(site: Array, offsets: Array) -> Array:
    """Geocentric positions, from metres east, north and up of a latitude, longitude and height."""
    per_degree = 111_200 * np.array([1, np.cos(np.radians(site[0]))])
    return to_geocentric(site + np.c_[offsets[:, [1, 0]] / per_degree, offsets[:, 2]])


class Work(NamedTuple):
    """A kind of network. Lengths are in metres, and each pair is a range."""

    across: tuple[float, float] = 2e3, 30e3
    constant: tuple[float, float] = 0.002, 0.005
    proportional: tuple[float, float] = 0.2e-6, 0.6e-6
    set_up: float = 1.0
    """Times 1.5 mm of centring and 2 mm of height."""
    blunders: tuple[float, float] = 0.08, 1.0


ORDINARY = Work()
DAM = Work((400.0, 1500.0), (0.0005, 0.001), (0.0, 0.2e-6), 0.2, (0.012, 0.03))
REGIONAL = Work((300e3, 1200e3), (0.003, 0.006), (0.01e-6, 0.03e-6), 1.5, (0.2, 0.8))


@dataclass
class Campaign:
    """6 to 14 marks somewhere in Brazil, 2 to 30 km across. The first three are control.

    Each mark is occupied three times, by three or four receivers at once. A baseline's true sigma is
    2 to 5 mm + 0.2 to 0.6 ppm in plan, and 2 to 3.2 times that in height. It varies by a third between
    sessions, and is tripled in 6 % of baselines. Each set-up adds 1.5 mm of centring and 2 mm of height.
    The stated sigmas are 3 to 20 times too small, take height as 1.8 times plan, and are off by a further
    third in each baseline. Those figures are for ordinary `work`.
    """

    rng: Random
    every_pair: bool = False
    work: Work = ORDINARY
    expected: dict = field(default_factory=dict)
    """What the first finding must say of the fault that was planted."""

    def __post_init__(self) -> None:
        rng, count = self.rng, int(self.rng.integers(6, 15))
        site = np.array([rng.uniform(-31, 2), rng.uniform(-60, -37), rng.uniform(0, 1000)])
        self.axes = local_rotations(site)
        across = np.exp(rng.uniform(*np.log(self.work.across)))
        self.truth = on_the_ground(site, (rng.random((count, 3)) - 0.5) * [across, across, 80])
        self.control = self.truth[:CONTROL].copy()
        self.control_sigma = 0.0
        self._plan_sessions(count)
        self._observe(count)

    def _plan_sessions(self, count: int) -> None:
        while True:
            receivers = int(self.rng.integers(3, 5))
            visits = np.concatenate([self.rng.permutation(count) for _ in range(3)]).tolist()
            sessions = [
                list(dict.fromkeys(visits[k : k + receivers])) for k in range(0, len(visits), receivers)
            ]
            lines = [
                (start, end, number)
                for number, (base, *rovers) in enumerate(sessions)
                for start, end in (
                    combinations([base, *rovers], 2) if self.every_pair else ((base, r) for r in rovers)
                )
            ]
            self.start, self.end, self.session = np.array(lines).T
            if (
                in_some_loop(count, self.start, self.end).all()
                and not connected_parts(count, self.start, self.end).any()
            ):
                return

    def _observe(self, count: int) -> None:
        rng, sessions = self.rng, self.session.max() + 1
        true = self.truth[self.end] - self.truth[self.start]
        plan = np.hypot(
            rng.uniform(*self.work.constant), rng.uniform(*self.work.proportional) * lengths(true)
        )
        stated = plan / np.exp(rng.uniform(np.log(3), np.log(20))) * rng.lognormal(0, 0.3, len(plan))
        self.covariances = stated[:, None, None] ** 2 * local_stretch(self.axes, 1, 1, 1.8**2)
        plan *= rng.lognormal(0, 0.3, sessions)[self.session]
        plan *= np.where(rng.random(len(plan)) < MULTIPATH_SHARE, MULTIPATH_FACTOR, 1)

        def at_ends(values: Array) -> Array:
            return values[self.session, self.end] - values[self.session, self.start]

        # What each receiver sees is shared by its baselines; nearly all of it, if every pair is processed.
        shared = 0.9 if self.every_pair else 0.5
        draw = np.sqrt(shared / 2) * at_ends(rng.standard_normal((sessions, count, 3)))
        draw += np.sqrt(1 - shared) * rng.standard_normal(draw.shape)
        errors = draw * plan[:, None] * [1, 1, rng.uniform(2, 3.2)]
        errors += self.work.set_up * at_ends(rng.normal(0, [0.0015, 0.0015, 0.002], (sessions, count, 3)))
        self.vectors = true + errors @ self.axes
        self.sound_vectors = self.vectors.copy()

    def network(self) -> Network:
        names = [f"M{k}" for k in range(len(self.truth))]
        weighted = dict.fromkeys(names[:CONTROL], self.control_sigma**2 * np.eye(3))
        return Network.from_arrays(
            [(names[a], names[b]) for a, b in zip(self.start, self.end, strict=True)],
            self.vectors,
            self.covariances,
            control=dict(zip(names, self.control, strict=False)),
            control_covariances=weighted if self.control_sigma else None,
            sessions=[str(number + 1) for number in self.session],
        )

    def _size(self) -> float:
        return float(np.exp(self.rng.uniform(*np.log(self.work.blunders))))

    def _direction(self) -> Array:
        direction = self.rng.standard_normal(3)
        return direction / lengths(direction)

    def blunder(self) -> None:
        row = int(self.rng.integers(len(self.vectors)))
        self.vectors[row] += self._size() * self._direction()
        self.expected = {"causes": {"blunder"}, "baselines": {row + 1, *self.expected.get("baselines", ())}}

    def two_blunders(self) -> None:
        self.blunder()
        self.blunder()

    def backwards(self) -> None:
        row = int(self.rng.integers(len(self.vectors)))
        self.vectors[row] *= -1
        self.expected = {"causes": {"reversed"}, "baselines": {row + 1}}

    def antenna_height(self) -> None:
        row = self.rng.integers(len(self.vectors))
        station, together = (
            self.rng.choice([self.start[row], self.end[row]]),
            self.session == self.session[row],
        )
        signs = together * ((self.end == station).astype(float) - (self.start == station))
        self.vectors += signs[:, None] * self.rng.choice([-1, 1]) * self._size() * self.axes[2]
        self.expected = {"causes": {"antenna_height", "blunder"}, "baselines": {*(np.flatnonzero(signs) + 1)}}

    def _move_control(self, shift: Array) -> None:
        station = int(self.rng.integers(CONTROL))
        self.control[station] += shift
        self.expected = {"causes": {"control"}, "stations": {f"M{station}"}}

    def moved_control(self) -> None:
        self.control_sigma = 0.008
        self.control += self.rng.normal(0, self.control_sigma, self.control.shape)
        self._move_control(self.rng.uniform(0.15, 1.0) * self._direction())

    def physical_height(self) -> None:
        self._move_control(self.rng.uniform(-20, 20) * self.axes[2])

    def sad69(self) -> None:
        self._move_control(np.array([67.35, -3.88, 38.22]))

    def imprecise_control(self) -> None:
        self.control += self.rng.normal(0, self.rng.uniform(0.008, 0.02), self.control.shape)
        self.expected = {"causes": {"control_imprecise"}}

    def local_axes(self) -> None:
        self.vectors = self.sound_vectors = self.vectors @ self.axes.T
        self.expected = {"causes": {"local_axes"}}
