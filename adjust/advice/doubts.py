"""Keep in sight what stands out without being proven, and what an earlier look found."""

import numpy as np

from adjust.advice.findings import Finding
from adjust.base import words
from adjust.base.arrays import lengths
from adjust.base.messages import Message, distance
from adjust.fitting.fit import Fit
from adjust.quality.outliers import Outliers, beyond_chance

MOST_DOUBTS = 3
"""The rest share one finding."""


def still_open(fit: Fit, earlier: list[Finding], findings: list[Finding]) -> list[Finding]:
    """Those that are neither left out nor seen any more, as when loosened control hides a station's error."""
    settled: set[int | str] = {*fit.options.exclude, *fit.selection.named(fit.selection.dropped_control)}
    settled.update(*(found.places for found in findings))
    causes = {found.cause for found in findings}
    return [f for f in earlier if not (settled & f.places if f.places else f.cause in causes)]


def what_stands_out(fit: Fit, outliers: Outliers | None, doubts: list[Finding]) -> list[Finding]:
    """The first `doubts`, and one finding for the others and for what fails the vector test."""
    shown, others = doubts[:MOST_DOUBTS], doubts[MOST_DOUBTS:]
    listed = {place for found in shown for place in found.places}
    places, sizes = {place for found in others for place in found.places}, [f.size or 0.0 for f in others]
    rows = beyond_chance(fit, outliers) if outliers else np.empty(0, np.intp)
    failing = [fit.label(row) for row in rows]
    # Where the worst is listed already, the rest may be no more than its neighbours.
    if outliers and failing and (others or failing[0] not in listed):
        unlisted = [k for k, place in enumerate(failing) if place not in listed]
        places.update(failing)
        sizes += lengths(outliers.blunder[rows[unlisted]]).tolist()
    numbers = sorted(place for place in places - listed if isinstance(place, int) and place > 0)
    sights = sorted(-place for place in places - listed if isinstance(place, int) and place < 0)
    names = sorted(place for place in places - listed if isinstance(place, str))
    if not places - listed:
        return shown
    message = Message(
        "These stand out from the noise of the rest, by up to {size}: {places}. Real errors have heavy "
        "tails, so that proves no fault. If the work is critical, observe there again.",
        size=distance(max(sizes)),
        places=[*names, *map(words.baseline, numbers), *map(words.measurement, sights)],
    )
    return [*shown, Finding("marginal", message, [], numbers, names, max(sizes), measurements=sights)]
