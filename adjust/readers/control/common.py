"""What the readers of published positions share."""

import calendar
import re
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, positive_definite, sigmas
from adjust.base.messages import OF_HEIGHTS, Message, distance
from adjust.geodesy.coordinates import (
    from_local_sigmas,
    local_rotations,
    local_stretch,
    on_earth,
    to_geodetic,
)
from adjust.readers.batch import Batch, impossible_position

AT_95 = 1.96
"""Sigmas in a figure that is stated at 95 %."""
NUMBER = r"[-+]?\d+(?:[.,]\d+)?"


class Floor(NamedTuple):
    """The least sigmas that are believed, in metres. Formal ones leave out the errors of the frame."""

    plan: float
    height: float

    def note(self) -> Message:
        return Message(
            "weighted at one sigma, with a floor of {plan} in east and north and {height} in height",
            plan=distance(self.plan),
            height=distance(self.height),
        )


USUAL_FLOOR = Floor(0.005, 0.010)
"""How well a day's solution repeats."""


def found(batch: Batch, text: str, pattern: str, what: str) -> re.Match[str]:
    """`what` is the label of the line, as the file prints it."""
    if match := re.search(pattern, text, re.MULTILINE):
        return match
    raise batch.refusal(
        0, Message("The line {label} is missing or damaged. Download the file again.", label=what)
    )


def numbers(batch: Batch, *texts: str) -> Array:
    return batch.numbers([text.replace(",", ".") for text in texts], len(texts), 0)


def degrees(batch: Batch, parts: list[str]) -> float:
    """The sign comes from the text, since the degrees can be -0."""
    size = float(np.abs(numbers(batch, *parts)) @ [1, 1 / 60, 1 / 3600])
    return -size if parts[0].startswith("-") else size


def axes_at(batch: Batch, name: str, xyz: Array) -> Array:
    if not on_earth(geodetic := to_geodetic(xyz)):
        raise batch.refusal(0, impossible_position(name))
    return local_rotations(geodetic)


def from_local(axes: Array, deviations: Array, floor: Floor) -> Array:
    """The geocentric covariance of uncorrelated east, north and up sigmas."""
    return from_local_sigmas(axes, np.maximum(deviations, [floor.plan, floor.plan, floor.height]))


def floored(axes: Array, covariance: Array, floor: Floor) -> Array:
    """Raise the east, north and up sigmas to the floor, and keep their correlations."""
    deviations = sigmas(axes @ covariance @ axes.T)
    if not positive_definite(covariance):  # rounding can print a zero
        return from_local(axes, np.nan_to_num(deviations), floor)
    stretch = local_stretch(
        axes, *np.maximum(np.array([floor.plan, floor.plan, floor.height]) / deviations, 1)
    )
    return stretch @ covariance @ stretch.T


def epoch_of(text: str) -> float | None:
    """Read YY:DDD:SSSSS. All zeros mean that there is none."""
    match = re.fullmatch(r"(\d\d|\d{4}):(\d{3}):(\d{5})", text)
    if not match or not int(match[2]):
        return None
    year = int(match[1]) + (0 if len(match[1]) == 4 else 2000 if int(match[1]) <= 50 else 1900)
    return round(year + (int(match[2]) - 1 + int(match[3]) / 86_400) / (365 + calendar.isleap(year)), 4)


def require_static(batch: Batch, static: bool) -> None:
    if not static:
        raise batch.refusal(0, Message("This is a kinematic solution, and control needs a static one."))


def report_unknown_antenna(batch: Batch, service: str, name: str) -> None:
    unknown = Message(
        "{service} did not know the antenna at “{name}”, so its height may be off.",
        service=service,
        name=name,
    )
    batch.warn("no_antenna_model", unknown, OF_HEIGHTS)


def file_stem(batch: Batch) -> str:
    return batch.file.rpartition("/")[2].partition(".")[0].partition(" [")[0]
