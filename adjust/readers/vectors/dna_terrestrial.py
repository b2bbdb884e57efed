"""The total-station and levelling records of a DNA measurement file."""

import math
from collections.abc import Iterator

from adjust.base.messages import Message
from adjust.core.datum import ARCSECONDS
from adjust.core.terrestrial import ANGLE, DIRECTION, LEVELLED, SLOPE, ZENITH
from adjust.model.measurements import Measured
from adjust.readers.batch import DAMAGED, Batch

TERRESTRIAL = {"A": ANGLE, "D": DIRECTION, "V": ZENITH, "Z": ZENITH, "S": SLOPE, "L": LEVELLED}
"""Z is a vertical angle, counted from the horizon."""
FIRST, SECOND, THIRD = slice(2, 22), slice(22, 42), slice(42, 62)
LENGTH, DEGREES, SIGMA = slice(62, 76), slice(76, 90), slice(90, 99)
HEIGHTS = slice(99, 106), slice(106, 113)


def read_terrestrial(
    batch: Batch,
    row: int,
    line: str,
    following: Iterator[tuple[int, str]],
    set_ups: dict[tuple[str, float], int],
) -> int:
    """Read the record that begins with this line. Return how many of its measurements are switched off."""
    kind, station = TERRESTRIAL[line[0]], line[FIRST].strip()
    targets = [(row, line, line[THIRD if kind == ANGLE else SECOND].strip())]
    for _ in range(int(batch.floats([line[THIRD]], 1, row)[0]) if kind == DIRECTION else 0):
        at, further = next(following, (row, ""))
        if further[:1] != "D" or further[FIRST].strip():
            raise batch.refusal(at, DAMAGED)
        targets.append((at, further, further[THIRD].strip()))
    in_use = [target for target in targets if "*" not in (line[1:2], target[1][1:2])]
    for at, text, target in in_use:
        backsight = text[SECOND].strip() if kind == ANGLE else ""
        if not (station and target) or (kind == ANGLE and backsight in ("", target)):
            raise batch.refusal(at, DAMAGED)
        value, sigma = _value(batch, at, text), batch.floats([text[SIGMA]], 1, at)[0]
        if sigma <= 0:
            raise batch.refusal(at, Message("The sigma of this measurement must be greater than zero."))
        heights = [text[own].strip() if kind in (ZENITH, SLOPE) else "" for own in HEIGHTS]
        instrument, reflector = batch.floats([height or "0" for height in heights], 2, at)
        sigma /= 1 if kind in (SLOPE, LEVELLED) else ARCSECONDS
        # The records come sorted by type, so only the instrument's height tells one set-up from another.
        set_up = row if kind == DIRECTION else set_ups.setdefault((station, instrument), row)
        batch.measurements.append(
            Measured(kind, station, target, value, at, set_up, sigma, backsight, instrument, reflector)
        )
    return len(targets) - len(in_use)


def _value(batch: Batch, row: int, line: str) -> float:
    if line[0] in "SL":
        (length,) = batch.floats([line[LENGTH]], 1, row)
        if line[0] == "S" and length <= 0:
            raise batch.refusal(row, DAMAGED)
        return length
    degrees, minutes, seconds = batch.floats(line[DEGREES].split(), 3, row)
    if not (abs(degrees) <= 360 and 0 <= minutes < 60 and 0 <= seconds <= 60):
        raise batch.refusal(row, DAMAGED)
    angle = math.copysign(abs(degrees) + minutes / 60 + seconds / 3600, degrees)  # -0 keeps its sign
    zenith = (90 - angle if line[0] == "Z" else angle) % 360
    return math.radians(min(zenith, 360 - zenith) if line[0] in "VZ" else angle % 360)
