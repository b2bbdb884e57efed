"""The sigmas of the measurements: as the files state them, as the options do, or as is usual."""

import math

import numpy as np

from adjust.base.arrays import Array
from adjust.base.errors import InputError
from adjust.base.messages import SIGMAS_ASSUMED, Message, Notice
from adjust.core.datum import ARCSECONDS
from adjust.core.terrestrial import ANGLE, DIRECTION, HORIZONTAL, KINDS, LEVELLED, SLOPE, ZENITH
from adjust.model.measurements import Measurements
from adjust.model.options import Options, field_of

USUAL_DIRECTION, USUAL_ZENITH = 5.0, 10.0
"""Seconds, of one reading with an ordinary total station."""
USUAL_CENTRING, USUAL_HEIGHTS = 0.002, 0.003
"""Metres, of the instrument and the target together. On a sight of 20 m they outweigh the circle."""
USUAL_MM, USUAL_PPM, USUAL_LEVEL_MM = 3.0, 2.0, 4.0
SHORTEST_LINE = 50.0
"""Metres. Even a single set-up of a level is no better than a line this long."""
UNKNOWN_LINE = 1000.0
"""Metres: the length taken for a line to a mark that has no position."""
_OPTIONS = {
    "direction_sec": (DIRECTION, ANGLE),
    "zenith_sec": (ZENITH,),
    "distance_mm": (SLOPE, HORIZONTAL),
    "distance_ppm": (SLOPE, HORIZONTAL),
    "level_mm": (LEVELLED,),
}
"""The kinds that each option gives a sigma to."""


def measurement_sigmas(measured: Measurements, options: Options, reach: Array, back_reach: Array) -> Array:
    """`reach` is the length of each sight, and `back_reach` that to an angle's backsight. NaN if unknown."""

    def of_pointing(given: float | None, usual: float, setting_up: float, length: Array) -> Array:
        return np.hypot((given or usual) / ARCSECONDS, 0 if given else setting_up / np.maximum(length, 1))

    forward, back = (
        of_pointing(options.direction_sec, USUAL_DIRECTION, USUAL_CENTRING, length)
        for length in (reach, back_reach)
    )
    mm = USUAL_MM if options.distance_mm is None else options.distance_mm
    ppm = USUAL_PPM if options.distance_ppm is None else options.distance_ppm
    if not mm and not ppm:
        raise InputError(
            Message("{field} cannot be zero with no ppm beside it.", field=field_of("distance_mm"))
        )
    of_distance = np.hypot(mm / 1e3, ppm / 1e6 * measured.value)
    line = np.nan_to_num(np.maximum(reach, SHORTEST_LINE), nan=UNKNOWN_LINE)
    line = np.where(np.isnan(measured.line_length), line, measured.line_length)
    by_kind = {
        DIRECTION: forward,
        ANGLE: np.hypot(forward, back),
        ZENITH: of_pointing(options.zenith_sec, USUAL_ZENITH, USUAL_HEIGHTS, reach),
        SLOPE: of_distance,
        HORIZONTAL: of_distance,
        LEVELLED: (options.level_mm or USUAL_LEVEL_MM) / 1e3 * np.sqrt(line / 1e3),
    }
    unstated = np.choose(measured.kind, [by_kind[kind] for kind in range(len(KINDS))])
    factors = np.array([math.sqrt(dict(options.group_scale).get(kind, 1.0)) for kind in KINDS])
    return np.where(np.isnan(measured.sigma), unstated, measured.sigma) * factors[measured.kind]


def instrument_notices(measured: Measurements, options: Options) -> list[Notice]:
    unstated = set(measured.kind[np.isnan(measured.sigma)].tolist())
    rescaled = {KINDS.index(group) for group, _ in options.group_scale if group in KINDS}
    lacking = [
        field_of(name)
        for name, kinds in _OPTIONS.items()
        if getattr(options, name) is None and name != "distance_ppm" and (unstated - rescaled) & set(kinds)
    ]
    idle = [
        field_of(name)
        for name, kinds in _OPTIONS.items()
        if getattr(options, name) and not unstated & set(kinds)
    ]
    assumed = Message(
        "Some measurements state no sigma, so that of ordinary field work was assumed. Give your "
        "instrument's in {fields}.",
        fields=lacking,
    )
    unused = Message(
        "These options are for measurements with no sigma, and there are none: {names}.", names=idle
    )
    return [
        *([Notice("sigmas_assumed", assumed, SIGMAS_ASSUMED)] if lacking else []),
        *([Notice("unused_option", unused)] if idle else []),
    ]
