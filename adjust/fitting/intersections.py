"""Place one mark from those already placed: by intersection, resection, or any mixture of the two.

Each measurement puts it on a line or a circle. Where two of those cross is a candidate, and the one that
fits all the measurements is taken, unless another fits as well.
"""

import cmath
import math
from collections.abc import Callable
from itertools import combinations, islice, pairwise
from typing import NamedTuple

from adjust.fitting.sightings import Points, Sightings

FLATTEST_CUT = 0.01
"""The sine of the angle at which two loci cross. Under half a degree, they fix no point."""
MOST_LOCI = 7
ELSEWHERE = 0.02
"""Of the sights' length: a candidate this far from the best is another solution, and not noise."""
CLEARLY_WORSE, NOISE = 4.0, 2e-4
"""Another solution is ruled out if it misses by this many times more, beyond 0.2 m a kilometre."""
NEAREST_MARK = 1e-3
"""Of the sights' length. Two circles of a resection also cross at the mark that they share."""


class Locus(NamedTuple):
    """The points z with a·|z|² + Re(b̄·z) + c = 0: a circle, or a line if a is 0."""

    a: float
    b: complex
    c: float
    miss: Callable[[complex], float]
    """Of a point, in radians or as a share of a distance. It is large on the wrong half of the locus."""
    marks: tuple[complex, ...]

    def normal(self, point: complex) -> complex:
        gradient = 2 * self.a * point + self.b
        return gradient / (abs(gradient) or 1)


def _ray(origin: complex, bearing: complex) -> Locus:
    across = 1j * bearing
    offset = -(across.conjugate() * origin).real
    return Locus(0, across, offset, lambda z: abs(cmath.phase((z - origin) / bearing)), (origin,))


def _circle(centre: complex, radius: float) -> Locus:
    offset = abs(centre) ** 2 - radius**2
    return Locus(1, -2 * centre, offset, lambda z: abs(abs(z - centre) / radius - 1), (centre,))


def _arc(left: complex, right: complex, turn: complex) -> Locus:
    """From its points, `right` is seen this `turn` clockwise of `left`."""
    back = turn.conjugate()
    linear = 1j * (right * back - left * turn)
    offset = (right * left.conjugate() * back).imag

    def miss(z: complex) -> float:
        return abs(cmath.phase((right - z) * (left - z).conjugate() * back))

    return Locus(back.imag, linear, offset, miss, (left, right))


def _crossings(one: Locus, other: Locus) -> list[complex]:
    one, other = sorted((one, other), key=lambda locus: abs(locus.a) / (abs(locus.b) + abs(locus.a)))
    share = one.a / other.a if other.a else 0.0
    b, c = one.b - share * other.b, one.c - share * other.c  # the line through the crossings
    if not b:
        return []
    foot, along = -c * b / abs(b) ** 2, 1j * b / abs(b)
    linear = (other.b.conjugate() * along).real
    constant = other.a * abs(foot) ** 2 + (other.b.conjugate() * foot).real + other.c
    if (discriminant := linear**2 - 4 * other.a * constant) <= 0:
        return []
    half = -(linear + math.copysign(math.sqrt(discriminant), linear)) / 2  # no digits cancel this way
    steps = [constant / half, *([half / other.a] if abs(other.a) > 1e-12 else [])]
    points = [foot + step * along for step in steps]
    return [z for z in points if abs((one.normal(z).conjugate() * other.normal(z)).imag) > FLATTEST_CUT]


def intersect(
    station: int,
    sightings: Sightings,
    placed: Points,
    rays: Points,
    to_scale: bool,
    rough: complex | None,
) -> complex | None:
    """`rays` are its bearings from placed stations. A `rough` position chooses between two solutions."""
    # An origin nearby keeps the squares of the coordinates small.
    origin = next((placed[other] for other in sightings.neighbours(station) if other in placed), 0j)
    loci = [_ray(placed[other] - origin, bearing) for other, bearing in rays.items()]
    measured = sightings.distances[station].items() if to_scale else ()
    loci += [_circle(placed[other] - origin, length) for other, length in measured if other in placed]
    for bundle in sightings.bundles[station]:
        seen = list(islice((target for target in bundle if target in placed), MOST_LOCI))
        loci += [
            _arc(placed[left] - origin, placed[right] - origin, bundle[right] / bundle[left])
            for left, right in pairwise(seen)
            if placed[left] != placed[right]
        ]
    marks = [mark for locus in loci for mark in locus.marks]
    candidates = [
        point
        for one, other in combinations(loci[:MOST_LOCI], 2)
        for point in _crossings(one, other)
        if max(one.miss(point), other.miss(point)) < 1
        and min(gaps := [abs(point - mark) for mark in marks]) > NEAREST_MARK * max(gaps)
    ]
    if not candidates:
        return None
    misses = {point: sum(locus.miss(point) for locus in loci) for point in candidates}
    best = min(misses, key=misses.__getitem__)
    reach = ELSEWHERE * min(abs(best - mark) for mark in marks)
    as_good = [point for point, miss in misses.items() if miss < CLEARLY_WORSE * (misses[best] + NOISE)]
    if misses[best] > CLEARLY_WORSE * NOISE * len(loci) or all(abs(z - best) < reach for z in as_good):
        return origin + best  # if none fits, there is a blunder, which the adjustment will show
    return None if rough is None else origin + min(as_good, key=lambda point: abs(origin + point - rough))
