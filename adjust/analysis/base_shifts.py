"""How far each RTK base, and with it every point that was shot from it, has moved from its field position."""

from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, lengths, times
from adjust.base.messages import BASE_IN_DOUBT, UNRESOLVED, Message, Notice, Sentences, distance
from adjust.fitting.fit import Fit
from adjust.geodesy.coordinates import local_rotations, to_geodetic
from adjust.model.bases import ELSEWHERE, NEAR, Base
from adjust.model.options import field_of


class Shift(NamedTuple):
    base: Base
    local: Array
    """East, north and up, from where the file had the base's mark to where the result has it."""


def base_shifts(fit: Fit) -> list[Shift]:
    network, place = fit.selection.network, fit.selection.place
    bases = [base for base in network.bases if place[network.index[base.mark]] >= 0]
    if not bases:
        return []
    positions = np.array([base.position for base in bases])
    marks = fit.xyz[place[[network.index[base.mark] for base in bases]]]
    local = times(local_rotations(to_geodetic(positions)), marks - positions)
    local[:, 2] += [base.height or 0.0 for base in bases]
    return list(map(Shift, bases, local))


def shift_notices(fit: Fit) -> list[Notice]:
    notices = [_notice(shift) for shift in base_shifts(fit) if not shift.base.is_kept]
    typed, bases = fit.options.base_height, fit.selection.network.bases
    if bases and isinstance(typed, float) and all(base.height != typed for base in bases):
        late = Message(
            "{field} was given after the files were read, and was not used.", field=field_of("base_height")
        )
        notices.append(Notice("unused_option", late, UNRESOLVED))
    return notices


def _notice(shift: Shift) -> Notice:
    (east, north, up), size = shift.local.tolist(), float(lengths(shift.local))
    label, mark = shift.base.label, shift.base.mark
    called = label if label.partition("/")[0] == mark else f"{label} ({mark})"
    moved = Message(
        "In the field, the base {base} was {size} off. Its points were shifted by {east:+.3f} m in east, "
        "{north:+.3f} m in north and {up:+.3f} m in height.",
        base=called,
        size=distance(size),
        east=east,
        north=north,
        up=up,
    )
    if lengths(shift.local[:2]) <= NEAR and size <= ELSEWHERE:
        return Notice("base_shifted", moved)
    far = Message(
        "A receiver's own position is seldom so far off. Check that the base stood on that mark, and check "
        "the zone and the frame of the files."
    )
    return Notice("base_shifted", Sentences(moved, far), UNRESOLVED if size > ELSEWHERE else BASE_IN_DOUBT)
