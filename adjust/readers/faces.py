"""Sort out a total station's readings: its two faces, and the rounds that it reads."""

import math
from bisect import bisect_right
from itertools import pairwise

from adjust.base.messages import Message
from adjust.core.terrestrial import ANGLE, DIRECTION, ZENITH
from adjust.model.measurements import Measured, readings_of
from adjust.readers.batch import Batch

SAME_TARGET = math.radians(0.5)
"""Two readings of one target are within this, or within this of half a turn apart."""


def in_face_left(measurements: list[Measured]) -> list[Measured]:
    """A zenith over 180° tells of face right. Without one, so does a reading half a turn from the first."""
    readings = readings_of([m.row for m in measurements], [m.kind for m in measurements])
    numbered = list(zip(readings.tolist(), measurements, strict=True))
    is_right = {reading: m.value % math.tau > math.pi for reading, m in numbered if m.kind == ZENITH}
    first: dict[tuple[int, str], float] = {}
    turned = []
    for reading, measured in numbered:
        value = measured.value % math.tau if measured.kind in (DIRECTION, ANGLE, ZENITH) else measured.value
        if measured.kind == ZENITH:
            value = min(value, math.tau - value)
        elif measured.kind == DIRECTION:
            value = (value + math.pi * is_right.get(reading, False)) % math.tau
            earlier = first.setdefault((measured.set_up, measured.end), value)
            if reading not in is_right and abs(abs(value - earlier) - math.pi) < SAME_TARGET:
                value = (value + math.pi) % math.tau
        turned.append(measured if value == measured.value else measured._replace(value=value))
    return turned


def in_sets(batch: Batch, measurements: list[Measured]) -> list[Measured]:
    """Begin a new set where the circle was plainly turned: two targets in a row are read again, both alike
    far from their last readings. One alone may be a blunder."""
    directions = [measured for measured in measurements if measured.kind == DIRECTION]
    last: dict[tuple[int, str], float] = {}
    rows = set()
    for one, following in pairwise(directions):
        turn, next_turn = (m.value - last.get((m.set_up, m.end), math.nan) for m in (one, following))
        is_alike = abs(math.remainder(turn - next_turn, math.tau)) < SAME_TARGET
        if (
            is_alike
            and abs(math.remainder(turn, math.tau)) > SAME_TARGET
            and one.end != following.end
            and one.set_up == following.set_up
        ):
            rows.add(one.row)
            last.clear()
        last[one.set_up, one.end] = one.value
    if not rows:
        return measurements
    turned = Message(
        "The circle was turned at these rows, so each begins a new set: {rows}.", rows=sorted(rows)
    )
    batch.warn("new_sets", turned)
    starts = sorted(rows)
    return [m._replace(set_up=m.set_up + bisect_right(starts, m.row)) for m in measurements]
