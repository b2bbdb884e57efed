"""Bring a total station's face-right readings to face left."""

import math

from adjust.core.terrestrial import ANGLE, DIRECTION, ZENITH
from adjust.model.measurements import Measured

SAME_TARGET = math.radians(0.5)
"""How far from half a turn the two faces' readings of one target may be."""


def in_face_left(measurements: list[Measured]) -> list[Measured]:
    """A zenith over 180° tells of face right. Without one, so does a reading half a turn from the first."""
    is_right = {m.row: m.value % math.tau > math.pi for m in measurements if m.kind == ZENITH}
    first: dict[tuple[int, str], float] = {}
    turned = []
    for measured in measurements:
        value = measured.value % math.tau if measured.kind in (DIRECTION, ANGLE, ZENITH) else measured.value
        if measured.kind == ZENITH:
            value = min(value, math.tau - value)
        elif measured.kind == DIRECTION:
            value = (value + math.pi * is_right.get(measured.row, False)) % math.tau
            earlier = first.setdefault((measured.set_up, measured.end), value)
            if measured.row not in is_right and abs(abs(value - earlier) - math.pi) < SAME_TARGET:
                value = (value + math.pi) % math.tau
        turned.append(measured._replace(value=value))
    return turned
