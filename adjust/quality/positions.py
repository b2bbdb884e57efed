"""Whether the adjusted stations are anywhere that a survey could have been."""

from adjust.base.messages import Message, Notice
from adjust.fitting.fit import Fit
from adjust.geodesy.coordinates import on_earth

LOWEST_GROUND, HIGHEST_GROUND = -1000.0, 9000.0
"""Metres: a little past the Dead Sea and Everest."""


def position_notices(fit: Fit) -> list[Notice]:
    if (elsewhere := ~on_earth(fit.geodetic)).any():
        off_surface = Message(
            "These stations are not near the Earth's surface, so they have no latitude, longitude or "
            "ellipse: {names}. Control must be geocentric X, Y, Z in metres, not UTM.",
            names=fit.selection.named(elsewhere),
        )
        return [Notice("off_surface", off_surface)]
    heights = fit.geodetic[:, 2]
    if (odd := (heights < LOWEST_GROUND) | (heights > HIGHEST_GROUND)).any():
        odd_height = Message(
            "These stations come out far above or below any ground: {names}. "
            "Check the digits of the control.",
            names=fit.selection.named(odd),
        )
        return [Notice("odd_height", odd_height)]
    return []
