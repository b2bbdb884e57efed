"""Recognise local components (east, north, up) that were typed as geocentric ones.

Their loops close, so no test of the baselines can see it.
"""

import numpy as np

from adjust.advice.findings import Finding
from adjust.base.arrays import Array, first_of_each, lengths, times
from adjust.base.messages import Message, Sentences
from adjust.core.graph import walk
from adjust.fitting.fit import Fit
from adjust.geodesy.coordinates import local_rotations, to_geodetic

FITS = 0.06
"""Of the distance between two control stations. It allows for the 3° between grid and true north."""
CLOSE = 1e-3
"""Of that distance: a network that fits this well is not in the wrong axes."""
BETTER = 5.0
"""How many times better the control must fit the local reading."""
STEEP, LEVEL = 0.2, 0.06
"""Slopes. Survey lines are seldom steeper than the first as a rule, and usually flatter than the second."""
FEWEST_BASELINES, SHORTEST = 3, 30.0
"""Fewer lines, or lines shorter than this many metres, may well all be steep: a facade, or a quarry."""


def local_axes(fit: Fit) -> Finding | None:
    selection = fit.selection
    known = np.flatnonzero(selection.role != "new")
    vectors = selection.network.baselines.vectors[selection.used]
    if not len(known):
        return None
    origins = known[first_of_each(selection.part[known])]
    axes = local_rotations(to_geodetic(selection.known_xyz[origins], selection.ellipsoid))
    if not np.isfinite(axes).all():
        return None
    evidence = (
        _by_control(fit, known, origins, axes) if len(known) > len(origins) else _by_slope(vectors, axes)
    )
    if not evidence:
        return None
    claim = Message(
        "The baselines seem to be local components (east, north, up), and not geocentric ΔX, ΔY, ΔZ."
    )
    remedy = Message(
        "The coordinates are then far off, however well the loops close. Export the vectors again as "
        "geocentric (ECEF)."
    )
    return Finding("local_axes", Sentences(claim, evidence, remedy))


def _by_control(fit: Fit, known: Array, origins: Array, axes: Array) -> Message | None:
    """Compare the vectors between known stations, as published and as the baselines add up."""
    selection = fit.selection
    own = np.searchsorted(selection.part[origins], selection.part[known])
    published = selection.known_xyz[known] - selection.known_xyz[origins[own]]
    solved = fit.solved_xyz[known] - fit.solved_xyz[origins[own]]
    span = lengths(published).sum()
    if lengths(fit.solution.residuals).max() + lengths(solved - published).max() < CLOSE * span / len(known):
        return None  # everything fits as it is, so spare the walk
    positions = np.full((len(selection.names), 3), np.nan)
    positions[origins] = 0
    observed = walk(
        positions, selection.start, selection.end, fit.observations.vectors[: len(selection.used)]
    )
    local = times(axes[own], published)
    as_typed, as_east_north, as_north_east = (
        lengths(observed[known] - expected).sum() for expected in (published, local, local[:, [1, 0, 2]])
    )
    as_local = min(as_east_north, as_north_east)
    if as_typed < FITS * span:
        return None
    if as_local > min(FITS * span, as_typed / BETTER):  # a control station may be wrong as well
        return _by_slope(fit.observations.vectors[: len(selection.used)], axes)
    return Message("Their lengths match the control, but their directions do only when read that way.")


def _by_slope(vectors: Array, axes: Array) -> Message | None:
    """Where the control cannot tell, only the lie of the land is left to go by."""
    length = lengths(vectors)
    vectors, length = vectors[length > SHORTEST], length[length > SHORTEST]
    if len(axes) > 1 or len(vectors) < FEWEST_BASELINES:
        return None
    as_typed, as_local = (
        float(np.abs(rise).sum() / length.sum()) for rise in (vectors @ axes[0, 2], vectors[:, 2])
    )
    if as_typed < STEEP or as_local > min(LEVEL, as_typed / BETTER):
        return None
    return Message(
        "As they stand they leave the ground at about {angle:.0f}°, while their third component is nearly "
        "level.",
        angle=float(np.degrees(np.arcsin(min(as_typed, 1)))),
    )
