"""The everyday rural job, with known truth and planted faults: a base on long ties, and RTK from it."""

from dataclasses import dataclass, field, replace

import numpy as np

from adjust import Network
from adjust.base.arrays import lengths
from adjust.geodesy.coordinates import local_rotations, local_stretch
from benchmarks.campaigns import CONTROL, on_the_ground
from benchmarks.networks import Random

BASE = CONTROL


@dataclass
class RuralJob:
    """Three reference stations 40 to 300 km away, a base, and 10 to 40 marks within 3 km of it.

    The ties share one session, and are good to 5 mm + 0.04 to 0.15 ppm in plan, stated 4 to 10 times too
    small. RTK is good to 8 to 15 mm, stated up to twice too small. A quarter of the marks are shot again on
    another day. Height is 2.2 times worse than plan, and each set-up adds 3 mm, and 5 mm in height.
    """

    rng: Random
    expected: dict = field(default_factory=dict)

    def __post_init__(self) -> None:
        rng, marks = self.rng, BASE + 1 + np.arange(self.rng.integers(10, 41))
        site = np.array([rng.uniform(-28, -5), rng.uniform(-58, -42), rng.uniform(100, 900)])
        far = rng.uniform(40e3, 300e3, CONTROL) * np.exp(2j * np.pi * rng.random(CONTROL))
        near = rng.uniform(-1, 1, (len(marks), 3)) * [2100, 2100, 30]
        self.axes = local_rotations(site)
        self.truth = on_the_ground(
            site, np.r_[np.c_[far.real, far.imag, np.zeros(CONTROL)], [[0, 0, 0]], near]
        )
        shots = np.r_[marks, marks[::4]]
        self.start = np.r_[np.arange(CONTROL), np.full(len(shots), BASE)]
        self.end = np.r_[np.full(CONTROL, BASE), shots]
        self.session = np.repeat([0, 1, 2], [CONTROL, len(marks), len(marks[::4])])

        true, is_tie = self.truth[self.end] - self.truth[self.start], self.session == 0
        plan = np.where(
            is_tie, 0.005 + rng.uniform(0.04e-6, 0.15e-6) * lengths(true), rng.uniform(0.008, 0.015)
        )
        stated = plan / np.where(is_tie, rng.uniform(4, 10), rng.uniform(1, 2))
        self.covariances = stated[:, None, None] ** 2 * local_stretch(self.axes, 1, 1, 2**2)
        set_ups = rng.normal(0, [0.003, 0.003, 0.005], (3, len(self.truth), 3))
        errors = rng.standard_normal(true.shape) * plan[:, None] * [1, 1, 2.2]
        errors += set_ups[self.session, self.end] - set_ups[self.session, self.start]
        self.vectors = true + errors @ self.axes
        self.sound_vectors = self.vectors.copy()

    def network(self) -> Network:
        names = [f"M{k}" for k in range(len(self.truth))]
        network = Network.from_arrays(
            [(names[a], names[b]) for a, b in zip(self.start, self.end, strict=True)],
            self.vectors,
            self.covariances,
            control=dict(zip(names, self.truth[:CONTROL], strict=False)),
            sessions=[str(number + 1) for number in self.session],
        )
        groups = ["RTK" if number else "static" for number in self.session]
        return replace(network, baselines=replace(network.baselines, groups=groups))

    def bad_tie(self) -> None:
        row, direction = int(self.rng.integers(CONTROL)), self.rng.standard_normal(3)
        self.vectors[row] += self.rng.uniform(0.25, 1.0) * direction / lengths(direction)
        self.expected = {"causes": {"blunder"}, "baselines": {row + 1}}

    def base_height(self) -> None:
        """In the session of the ties, where nothing can see it."""
        self.vectors[:CONTROL] += self.rng.uniform(0.1, 1.5) * self.axes[2]
