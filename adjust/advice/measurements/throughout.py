"""Faults that run through a whole field book. Taken one by one, they would get sound measurements blamed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from adjust.advice.findings import Finding
from adjust.advice.measurements.gross import refit
from adjust.advice.measurements.search import Search
from adjust.advice.measurements.slips import in_metres
from adjust.base.arrays import Array, Mask
from adjust.base.messages import Message
from adjust.core.terrestrial import ANGLE, DIRECTION, HORIZONTAL, KINDS, LEVELLED, SLOPE, ZENITH
from adjust.fitting.fit import Fit
from adjust.geodesy.coordinates import FOOT
from adjust.model.measurements import Measurements

FAR_BETTER = 4.0
"""Another reading of the book is tried if the best single slip leaves this variance factor, and is
believed if it leaves this many times less than that slip does."""
FEWEST_MISREAD = 3
NO_INSTRUMENT, FAR_BEYOND_STATED = 0.05, 25.0
"""A typical error of so many metres, at so many times the variance in use, is no instrument's noise."""
FEW_SLIPS, DOF_A_SLIP = 5, 6
"""More slips than the first, with less redundancy for each than the second, would explain anything."""


def misread_book(search: Search) -> Finding | None:
    """If a column that is taken another way makes it all fit."""
    fit, network = search.fit, search.fit.selection.network
    if not fit.variance_factor > FAR_BETTER:
        return None
    left = fit.chi2 - max((tested.statistic for tested in search.weigh()), default=0.0)
    if fit.has_settled and left < FAR_BETTER * fit.dof:
        return None
    for message, changed, other in _other_readings(network.measurements):
        if changed.sum() < FEWEST_MISREAD:
            continue
        mended = refit(fit, network=replace(network, measurements=other))
        if mended and mended.has_settled and mended.dof == fit.dof and mended.chi2 < left / FAR_BETTER:
            return Finding("field_book", message, measurements=(np.flatnonzero(changed) + 1).tolist())
    return None


def _other_readings(read: Measurements) -> Iterator[tuple[Message, Mask, Measurements]]:
    """Each with the measurements that it changes."""
    of_circle, levelled = np.isin(read.kind, (DIRECTION, ANGLE)), read.kind == LEVELLED
    slope, horizontal = read.kind == SLOPE, read.kind == HORIZONTAL
    yield (
        Message(
            "The heights of the instrument and of the target fit the other way round. Swap the headings."
        ),
        (read.kind == ZENITH) & (read.instrument_height != read.target_height),
        replace(read, instrument_height=read.target_height, target_height=read.instrument_height),
    )
    yield (
        Message("The slope distances fit as horizontal ones. Head their column horizontal_distance."),
        slope,
        replace(read, kind=np.where(slope, HORIZONTAL, read.kind)),
    )
    yield (
        Message("The horizontal distances fit as slope distances. Head their column slope_distance."),
        horizontal,
        replace(read, kind=np.where(horizontal, SLOPE, read.kind)),
    )
    yield (
        Message("The distances fit as feet. Give them, and the heights, in metres."),
        slope | horizontal,
        replace(read, value=np.where(slope | horizontal, FOOT * read.value, read.value)),
    )
    yield (
        Message("The levelled differences all fit with the other sign. Give each as “to” minus “from”."),
        levelled,
        replace(read, value=np.where(levelled, -read.value, read.value)),
    )
    yield (
        Message("The horizontal angles fit if they run anticlockwise. Take each from 360°."),
        of_circle,
        replace(read, value=np.where(of_circle, -read.value % (2 * np.pi), read.value)),
    )


def broken_book(fit: Fit, factors: Array, slips: int) -> Finding | None:
    """If the residuals ask for `factors` that no noise could need, or for too many `slips`."""
    measured = fit.selection.measured
    typical = in_metres(
        fit, measured, np.sqrt(factors[measured.kind] / fit.solution.row_weights[: len(measured)])
    )
    is_wild = any(
        factors[kind] > FAR_BEYOND_STATED and np.median(typical[measured.kind == kind]) > NO_INSTRUMENT
        for kind in range(len(KINDS))
        if kind in measured.kind
    )
    if not len(measured) or not (is_wild or slips > max(FEW_SLIPS, fit.dof / DOF_A_SLIP)):
        return None
    message = Message(
        "The measurements disagree throughout, and no few of them explain it. Rescaling would only hide "
        "that. Check how the columns were read: the unit and the notation of the angles, the kind of "
        "distance, and the two heights."
    )
    return Finding("unclear", message, measurements=(fit.selection.used_measurements + 1).tolist())
