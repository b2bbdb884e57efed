"""Put a suspicion into words, with what would mend it."""

from dataclasses import replace

import numpy as np

from adjust.advice.findings import Changes, Finding, Remedy
from adjust.advice.measurements.hypotheses import OF_EVERY_DISTANCE
from adjust.advice.measurements.slips import Slip, Suspicion, is_needed
from adjust.base import words
from adjust.base.messages import Message, Sentences, distance
from adjust.core.terrestrial import SLOPE
from adjust.fitting.fit import Fit
from adjust.fitting.iteration import size_in_words

PROVEN = 0.001
"""The chance that a sound network is accused."""
LEAST_SIGMAS, ANY_SIZE = 5.0, 10.0
"""Sigmas. Real errors have heavy tails, so a fault must pass the first, or the second if it is small."""
SMALLEST_SLIP, SMALLEST_OF_GNSS = 0.003, 0.03
"""Metres. Centring does the first. A bad day of GNSS, or published control, does the second."""
MOST_REMEDIES = 4
_CAUSES = {
    "measurement": "measurement",
    "leg": "measurement",
    "level_sign": "level_sign",
    "target_height": "target_height",
    "instrument_height": "instrument_height",
    "target": "wrong_target",
    "set_up": "wrong_set_up",
    "prism": "distances",
    "scale": "distances",
    "baseline": "blunder",
    "antenna": "antenna_height",
    "control": "control",
}
_ONLY_THE_FILE = ("instrument_height", "set_up", "antenna", *OF_EVERY_DISTANCE)
"""To leave these out would lose too much."""


def is_worth_telling(suspicion: Suspicion) -> bool:
    """A thousand distances show a prism constant of a millimetre, which no one would correct."""
    best = suspicion.slips[0]
    return best.kind != "prism" or best.metres > SMALLEST_SLIP


def finding_of(fit: Fit, suspicion: Suspicion) -> Finding:
    slips = _distinct(suspicion.slips)
    return replace(
        _judged(fit, slips, _is_proven(suspicion)),
        measurements=sorted({number for slip in slips for number in slip.measurements}),
        baselines=sorted({number for slip in slips for number in slip.baselines}),
        stations=list(dict.fromkeys(slip.station for slip in slips if slip.station)),
    )


def _judged(fit: Fit, slips: list[Slip], is_proven: bool) -> Finding:
    if is_proven and (one := _as_one(slips)):
        changes = _mending(fit, one)
        return Finding(
            _cause(fit, one), _told(fit, one), _remedies(fit, [one]), size=one.metres, certain=changes
        )
    size, every = _size(fit, slips[0]), (_place(fit, slip) for slip in slips)
    places = list({str(place): place for place in every}.values())  # two set-ups on a mark read alike
    if not is_proven:
        doubt = Message(
            "Something stands out from the noise of the rest, by about {size}: {places}. That proves no "
            "fault. If the work is critical, measure there again.",
            size=size,
            places=places,
        )
        return Finding("marginal", doubt, size=slips[0].metres)
    unclear = Message(
        "There is an error of about {size}, and the network cannot tell in which of these: {places}. Check "
        "them against the field notes, or measure one again.",
        size=size,
        places=places,
    )
    if len(places) == 1:
        unclear = _error_in(places[0], size)
    return Finding(
        "unclear", unclear, _remedies(fit, slips) if len(slips) <= MOST_REMEDIES else [], size=slips[0].metres
    )


def _remedies(fit: Fit, slips: list[Slip]) -> list[Remedy]:
    distinct = {str(changes): changes for slip in slips if (changes := _mending(fit, slip))}
    return [Remedy.making(_label(changes), fit.options, changes) for changes in distinct.values()]


def _is_proven(suspicion: Suspicion) -> bool:
    best = suspicion.slips[0]
    least = SMALLEST_OF_GNSS if best.kind in ("baseline", "antenna", "control") else SMALLEST_SLIP
    is_large = suspicion.in_sigmas > (LEAST_SIGMAS if best.metres > least else ANY_SIZE)
    return suspicion.chance < PROVEN and is_large


def _distinct(slips: list[Slip]) -> list[Slip]:
    return list({(s.kind, s.station, *s.measurements, *s.baselines): s for s in reversed(slips)}.values())[
        ::-1
    ]


def _as_one(slips: list[Slip]) -> Slip | None:
    """A zenith angle and its target's height cannot be told apart on a level sight, and need not be."""
    height = next((slip for slip in slips if slip.kind == "target_height"), None)
    if height and all(s.measurements and set(s.measurements) <= set(height.measurements) for s in slips):
        return height
    return slips[0] if len(slips) == 1 else None


def _cause(fit: Fit, slip: Slip) -> str:
    return "backsight" if slip.kind == "target" and _is_backsight(fit, slip) else _CAUSES[slip.kind]


def _is_backsight(fit: Fit, slip: Slip) -> bool:
    """The backsight of an angle, or the first target of a set-up."""
    read, first = fit.selection.network.measurements, slip.measurements[0] - 1
    opening = int(np.flatnonzero(read.set_up == read.set_up[first])[0])
    mark = fit.selection.network.index[slip.station]
    return mark in (
        read.backsight[opening],
        read.backsight[first] if read.backsight[first] != read.end[first] else -1,
    )


def _mending(fit: Fit, slip: Slip) -> Changes:
    if slip.kind in _ONLY_THE_FILE or (slip.kind == "control" and is_needed(fit, slip)):
        return {}
    if slip.kind == "target_height":  # a distance that is nearly level does not feel the height
        read = fit.selection.network.measurements
        rows = np.array(slip.measurements) - 1
        steepest = np.abs(np.cos(read.value[rows[read.kind[rows] != SLOPE]])).max()
        if slip.metres * steepest < SMALLEST_SLIP:
            return slip._replace(measurements=(rows[read.kind[rows] != SLOPE] + 1).tolist()).leaving_out
    return slip.leaving_out


def _label(changes: Changes) -> Message:
    ((name, value),) = changes.items()
    if name == "check":
        return Message("Release {names} from the control", names=value)
    each = words.baseline if name == "exclude" else words.measurement
    return Message("Leave out {places}", places=list(map(each, value)))


def _size(fit: Fit, slip: Slip) -> Message:
    if slip.kind != "measurement":
        return distance(slip.metres)
    return size_in_words(fit.selection.network.measurements.kind[slip.measurements[0] - 1], slip.error)


def _instrument(fit: Fit, slip: Slip) -> str:
    network = fit.selection.network
    return network.names[network.measurements.start[slip.measurements[0] - 1]]


def _place(fit: Fit, slip: Slip) -> Message:
    network, name = fit.selection.network, slip.station
    if slip.kind in ("measurement", "level_sign"):
        label = network.measurements.label(slip.measurements[0] - 1, network.names)
        return words.measurement(label)
    if slip.kind == "baseline":
        return words.baseline(slip.baselines[0])
    at = _instrument(fit, slip) if slip.measurements else ""
    if slip.kind == "leg":
        other = network.names[network.measurements.end[slip.measurements[0] - 1]]
        return Message("the distances between {station} and {name}", station=at, name=other)
    return {
        "target_height": Message("the target's height at {name}, seen from {station}", name=name, station=at),
        "instrument_height": Message("the instrument's height at {name}", name=name),
        "target": Message("the sight from {station} to {name}", name=name, station=at),
        "set_up": Message("the instrument's place at {name}", name=name),
        "prism": Message("the prism constant"),
        "scale": Message("the scale of the distances"),
        "antenna": Message("the antenna's height at {name}", name=name),
        "control": Message("the known coordinates of {name}", name=name),
    }[slip.kind]


def _error_in(place: Message, size: Message) -> Message:
    return Message("There is an error of about {size} in {place}.", size=size, place=place)


def _told(fit: Fit, slip: Slip) -> Message:
    place, size = _place(fit, slip), _size(fit, slip)
    lead = _error_in(place, size)
    if slip.kind == "level_sign":
        return Message(
            "The sign is wrong in {place}: it fits the other way round. Correct it in the file.", place=place
        )
    if slip.other_mark:
        return Message(
            "A mark was mistaken in {place}: the readings fit {other}, and not {name}. Correct the name in "
            "the file.",
            place=place, other=slip.other_mark, name=slip.station,
        )  # fmt: skip
    if slip.kind in ("target_height", "instrument_height"):
        typed = float(getattr(fit.selection.network.measurements, slip.kind)[slip.measurements[0] - 1])
        fits = Message(
            "The file has {typed:.3f} m, and {fitting:.3f} m would fit.",
            typed=typed,
            fitting=typed + slip.error,
        )
        either = Message("A misread zenith angle would look the same, and so may the instrument's height.")
        return Sentences(
            lead, fits, either if slip.kind == "target_height" else Message("Correct it in the file.")
        )
    if slip.kind == "prism":
        return Message(
            "All the distances are off by about {error:+.0f} mm, as with a wrong prism constant. Correct "
            "them in the file.",
            error=1e3 * slip.error,
        )
    if slip.kind == "scale":
        return Message(
            "All the distances are off by about {error:+.0f} ppm. Give them as measured on the ground, with "
            "no grid factor, and check the instrument's temperature and pressure.",
            error=1e6 * slip.error,
        )
    hints = {
        "target": Message("The prism may have stood on another mark, or off this one."),
        "set_up": Message("It may have stood on another mark, or off this one."),
        "antenna": Message("Its baselines agree with one another, and not with the measurements."),
    }
    return Sentences(lead, hints.get(slip.kind))
