"""Put a name, and words, to the faults that the search found."""

from dataclasses import replace

import numpy as np

from adjust.advice.findings import Finding, Remedy
from adjust.advice.search import Search, Suspect
from adjust.base import words
from adjust.base.arrays import Array, lengths
from adjust.base.messages import Message, Sentences, distance
from adjust.fitting.fit import Fit
from adjust.model.option_values import Relabel
from adjust.quality.hypotheses import Hypothesis, Tested

MOST_CONTROL_LISTED = 40
"""Past this, a remedy names the check points instead of the control, to keep its link short."""


def describe_faults(fit: Fit, search: Search) -> list[Finding]:
    findings: list[Finding] = []
    if search.suspects:
        biases = search.remainder.joint_biases([suspect.tested.hypothesis for suspect in search.suspects])
        for suspect, bias in zip(search.suspects, biases, strict=True):
            dropped = [finding.stations[0] for finding in findings if finding.cause == "control"]
            findings.append(_describe(fit, search, suspect, suspect.tested._replace(bias=bias), dropped))
    return findings


def _describe(fit: Fit, search: Search, suspect: Suspect, tested: Tested, dropped: list[str]) -> Finding:
    every = [tested, *suspect.rivals]
    # A slip of the pen leaves a signature that picks one out of otherwise equal rivals.
    slips = [
        slip for rival in every if rival.hypothesis.kind == "baseline" and (slip := _slip(fit, search, rival))
    ]
    if len(slips) == 1:
        return slips[0]
    if suspect.rivals:
        if len(every) == 2 and all(rival.hypothesis.kind == "control" for rival in every):
            return _two_disagree(fit, every, dropped)
        if tested.hypothesis.kind == "antenna" and all(
            _at_same_station(fit, tested, rival) for rival in suspect.rivals
        ):
            return _antenna_in_some_session(fit, tested, suspect.rivals)
        return unclear(fit, suspect, or_sigmas=suspect.after.dof < 6)
    share = min(99.0, 100 * tested.statistic / suspect.chi2_before)
    evidence = Message("It alone accounts for {share:.2g} % of χ².", share=share)
    if suspect is not search.suspects[0]:
        evidence = Message("It accounts for {share:.2g} % of the χ² that remains.", share=share)
    if tested.hypothesis.kind == "control":
        finding = _bad_control(fit, tested, dropped)
    else:
        finding = _blunder(fit, tested) if tested.hypothesis.kind == "baseline" else _antenna(fit, tested)
    return replace(finding, message=Sentences(finding.message, evidence))


def _baseline(fit: Fit, row: int) -> dict:
    names, selection = fit.selection.names, fit.selection
    return {"number": fit.number(row), "start": names[selection.start[row]], "end": names[selection.end[row]]}


def _exclusion(fit: Fit, numbers: list[int]) -> list[Remedy]:
    label = Message("Exclude baseline {number}", number=numbers[0])
    if len(numbers) > 1:
        label = Message("Exclude baselines {numbers}", numbers=numbers)
    return [Remedy.adding(label, fit.options, "exclude", *numbers)]


def _components(local: Array) -> Message | None:
    if not np.isfinite(local).all():
        return None
    east, north, up = (1e3 * local).tolist()
    return Message(
        "In east, north and up that is {east:.0f}, {north:.0f} and {up:.0f} mm.",
        east=east,
        north=north,
        up=up,
    )


def _blunder(fit: Fit, tested: Tested) -> Finding:
    row, size = tested.hypothesis.subject, float(lengths(tested.bias))
    local = fit.observation_rotations[row] @ tested.bias
    message = Message(
        "Baseline {number} ({start} → {end}) has a blunder of about {size}.",
        size=distance(size),
        **_baseline(fit, row),
    )
    detail = _components(local)
    if np.abs(tested.bias).max() > 0.98 * size:
        detail = Message(
            "Nearly all of it is in {axis}: check that cell.", axis="d" + "XYZ"[np.abs(tested.bias).argmax()]
        )
    elif abs(local[2]) > 0.95 * size:
        detail = Message("It is almost purely vertical: check the antenna heights at both ends.")
    return Finding(
        "blunder",
        Sentences(message, detail),
        _exclusion(fit, [fit.number(row)]),
        [fit.number(row)],
        size=size,
    )


def _slip(fit: Fit, search: Search, tested: Tested) -> Finding | None:
    """Recognise a baseline that fits once it is reversed, or once one of its ends is another station."""
    row, remainder = tested.hypothesis.subject, search.remainder
    noise = max(remainder.chi2 / remainder.dof, 1.0) if remainder.dof else 1.0
    size = float(lengths(tested.bias))
    reach = max(6 * np.sqrt(noise / np.linalg.eigvalsh(tested.weight)[0]), 1e-4 * size)
    if size < 5 * reach:
        return None
    named = _baseline(fit, row)
    if (miss := float(lengths(tested.bias - 2 * fit.observations.vectors[row]))) < reach:
        message = Message(
            "Baseline {number} ({start} → {end}) was entered backwards: turned round, it fits the rest of "
            "the network to {miss}.",
            miss=distance(miss),
            **named,
        )
        label = Message("Reverse baseline {number}", number=named["number"])
        toggled = tuple(sorted(set(fit.options.reverse) ^ {named["number"]}))
        return Finding(
            "reversed", message, [Remedy.setting(label, reverse=toggled)], [named["number"]], size=size
        )
    ends = {"from": fit.selection.start[row], "to": fit.selection.end[row]}
    for side, sign in (("to", 1), ("from", -1)):
        misses = lengths(remainder.xyz[:-1] - (remainder.xyz[ends[side]] + sign * tested.bias))
        if misses.min() < reach and misses.argmin() not in ends.values():
            typed, meant = fit.selection.names[ends[side]], fit.selection.names[misses.argmin()]
            message = Message(
                "Baseline {number} ({start} → {end}) has a mistyped station name: with {meant} in place of "
                "{typed}, it fits the rest of the network to {miss}.",
                typed=typed,
                meant=meant,
                miss=distance(float(misses.min())),
                **named,
            )
            remedy = renaming(fit, typed, meant, [relabelling(fit, named["number"], side, meant)])
            return Finding("station_name", message, [remedy], [named["number"]], [typed, meant], size)
    return None


def renaming(fit: Fit, typed: str, meant: str, changes: list[Relabel]) -> Remedy:
    label = Message("Change {typed} to {meant}", typed=typed, meant=meant)
    return Remedy.adding(label, fit.options, "relabel", *changes)


def relabelling(fit: Fit, number: int, side: str, name: str) -> Relabel:
    """Corrections of names apply to a baseline as it was read, before it is reversed."""
    return Relabel(
        number, {"from": "to", "to": "from"}[side] if number in fit.options.reverse else side, name
    )


def _antenna(fit: Fit, tested: Tested) -> Finding:
    hypothesis, error = tested.hypothesis, float(tested.bias[0])
    name, numbers = fit.selection.names[hypothesis.subject], [fit.number(row) for row in hypothesis.rows]
    message = Message(
        "The antenna height of {name} in session {session} looks wrong: baselines {numbers} all put it "
        "{size} {direction}. Correct the height and process them again.",
        name=name,
        session=hypothesis.session,
        numbers=numbers,
        size=distance(abs(error)),
        direction=words.TOO_HIGH if error > 0 else words.TOO_LOW,
    )
    return Finding("antenna_height", message, _exclusion(fit, numbers), numbers, [name], abs(error))


def _at_same_station(fit: Fit, antenna: Tested, rival: Tested) -> bool:
    station, other = antenna.hypothesis.subject, rival.hypothesis
    if other.kind == "baseline":
        return station in (fit.selection.start[other.subject], fit.selection.end[other.subject])
    return other.kind == "antenna" and other.subject == station


def _antenna_in_some_session(fit: Fit, tested: Tested, rivals: list[Tested]) -> Finding:
    """A station that was set up twice shows that its two heights disagree, but not which is wrong."""
    hypothesis, size = tested.hypothesis, abs(float(tested.bias[0]))
    name = fit.selection.names[hypothesis.subject]
    message = Message(
        "An antenna height at {name} looks wrong: its baselines disagree by "
        "{size}, and only in the vertical. "
        "The data cannot tell which of these it is: {causes}. Check the field notes.",
        name=name,
        size=distance(size),
        causes=[_short_name(fit, each.hypothesis) for each in (tested, *rivals)],
    )
    numbers = sorted({fit.number(row) for each in (tested, *rivals) for row in each.hypothesis.rows})
    return Finding("antenna_height", message, [], numbers, [name], size)


def _without_control(fit: Fit, label: Message, dropped: list[str]) -> Remedy:
    kept = tuple(name for name in fit.selection.named(fit.selection.control) if name not in dropped)
    if len(kept) > MOST_CONTROL_LISTED:
        return Remedy.adding(label, fit.options, "check", *dropped)
    return Remedy.setting(label, control=kept)


def _bad_control(fit: Fit, tested: Tested, dropped: list[str]) -> Finding:
    station, size = tested.hypothesis.subject, float(lengths(tested.bias))
    name = fit.selection.names[station]
    message = Message(
        "Control station {name} does not fit: its given coordinates are {size} from where the baselines "
        "and the other control put it.",
        name=name,
        size=distance(size),
    )
    remedy = _without_control(fit, Message("Make {name} a check point", name=name), [*dropped, name])
    local = fit.rotations[station] @ tested.bias
    detail = _components(local)
    if abs(local[2]) > 0.95 * size:
        detail = Message(
            "It is almost purely vertical: check its antenna height, and that its height is ellipsoidal."
        )
    return Finding("control", Sentences(message, detail), [remedy], stations=[name], size=size)


def _two_disagree(fit: Fit, both: list[Tested], dropped: list[str]) -> Finding:
    order = fit.selection.control.tolist()
    first, second = (
        fit.selection.names[k] for k in sorted((t.hypothesis.subject for t in both), key=order.index)
    )
    size = float(lengths(both[0].bias))
    message = Message(
        "Control stations {first} and {second} disagree by {size}. Between two, neither can be blamed: "
        "hold the one that you trust more, or tie in another.",
        first=first,
        second=second,
        size=distance(size),
    )
    remedies = [
        _without_control(
            fit, Message("Hold {kept}, check {other}", kept=kept, other=other), [*dropped, other]
        )
        for kept, other in ((first, second), (second, first))
    ]
    return Finding("control_disagrees", message, remedies, stations=[first, second], size=size)


def unclear(fit: Fit, suspect: Suspect, or_sigmas: bool) -> Finding:
    hypotheses = sorted(
        (t.hypothesis for t in (suspect.tested, *suspect.rivals)), key=lambda h: (h.kind, h.subject)
    )
    size = float(lengths(suspect.tested.bias))
    causes = [_short_name(fit, hypothesis) for hypothesis in hypotheses]
    message = Message(
        "The cause is unclear. An error of about {size} in any one of these "
        "would explain the misfit, and the "
        "data cannot tell which: {causes}. Check them, or observe another baseline there.",
        size=distance(size),
        causes=causes,
    )
    if len(causes) == 1:
        message = Message(
            "The cause is unclear. An error of about {size} in {cause} would explain the misfit.",
            size=distance(size),
            cause=causes[0],
        )
    sigmas = (
        Message("So would optimistic sigmas: there is too little redundancy to tell.") if or_sigmas else None
    )
    numbers = [fit.number(h.subject) for h in hypotheses if h.kind == "baseline"]
    names = list(dict.fromkeys(fit.selection.names[h.subject] for h in hypotheses if h.kind != "baseline"))
    return Finding("unclear", Sentences(message, sigmas), [], numbers, names, size)


def _short_name(fit: Fit, hypothesis: Hypothesis) -> Message:
    if hypothesis.kind == "baseline":
        return Message("baseline {number}", number=fit.number(hypothesis.subject))
    name = fit.selection.names[hypothesis.subject]
    if hypothesis.kind == "control":
        return Message("the coordinates of {name}", name=name)
    return Message("the antenna height of {name} in session {session}", name=name, session=hypothesis.session)
