"""Whether the coordinates are fit for use. The chi-square test alone cannot say: any network passes it
once the sigmas are made large enough, or the control that disagrees is dropped."""

from typing import NamedTuple

import numpy as np

from adjust.advice.findings import HARMLESS, Finding
from adjust.base.arrays import Mask, lengths
from adjust.base.messages import Message, Sentences, distance
from adjust.fitting.fit import Fit
from adjust.geodesy.coordinates import HIGHEST
from adjust.quality.positions import position_notices

HEADLINES = {
    "sound": Message("Sound: the coordinates are fit for use"),
    "unresolved": Message("Unresolved: do not use these coordinates yet"),
    "unchecked": Message("Unchecked: nothing confirms these coordinates"),
}


class Standing(NamedTuple):
    name: str
    """A key of `HEADLINES`."""
    reason: Message

    @property
    def headline(self) -> Message:
        return HEADLINES[self.name]


def standing_of(fit: Fit, verdict: str, findings: list[Finding], checked: Mask) -> Standing:
    passed = how_passed(fit) if verdict in ("pass", "low") else None
    if _misplaced(fit):
        return Standing(
            "unresolved", Message("The stations come out where no survey is likely. Check the control.")
        )
    if any(finding.cause not in HARMLESS for finding in findings):
        still = Message("That does not settle what the diagnosis finds.") if passed else None
        open_finding = Message("Something is wrong that no remedy has settled yet. The diagnosis says what.")
        return Standing("unresolved", Sentences(passed, still) if passed else open_finding)
    if not fit.dof or fit.exact:
        return Standing("unchecked", Message("No baseline checks another, so any error would go unseen."))
    sound = Message("No fault remains, and the misfit is within what GNSS noise does.")
    unchecked = fit.selection.named(~checked & (fit.selection.role == "new"))
    exceptions = Message("But nothing checks the set-up at {names}.", names=unchecked) if unchecked else None
    floating = Message("With no control, only the shape of the network is known, and not its position.")
    return Standing(
        "sound", Sentences(sound, exceptions, None if len(fit.selection.control) else floating, passed)
    )


def _misplaced(fit: Fit) -> bool:
    """Control near the origin is a local system, which a class exercise may well use."""
    control = fit.selection.known_xyz[fit.selection.control]
    return bool(position_notices(fit)) and bool((lengths(control) > HIGHEST).any())


def how_passed(fit: Fit) -> Message | None:
    """What was changed to make the test pass, if anything."""
    options, selection = fit.options, fit.selection
    left_out = np.delete(np.arange(len(selection.network.baselines)), selection.used) + 1
    dropped = selection.dropped_control
    loosened = np.hypot(options.control_sigma or 0.0, options.control_error_mm / 1e3)
    changes = []
    if len(left_out):
        changes.append(Message("baselines left out ({numbers})", numbers=left_out.tolist()))
    if options.weights == "length":
        changes.append(Message("weights by length"))
    if fit.scale.horizontal == fit.scale.vertical != 1 and not options.group_scale:
        changes.append(Message("the sigmas multiplied by {ratio:.1f}", ratio=fit.scale.horizontal**0.5))
    elif fit.scale != (1, 1) or options.group_scale:
        changes.append(Message("the sigmas rescaled"))
    if options.centring_mm or options.height_mm:
        changes.append(Message("set-up errors added"))
    if len(dropped):
        changes.append(Message("control dropped ({names})", names=selection.named(dropped)))
    if loosened and (selection.role == "weighted").any():
        changes.append(
            Message("{sigma} of uncertainty given to the control", sigma=distance(float(loosened)))
        )
    if fit.free and len(selection.control) > 1:
        changes.append(Message("the control left out of the test"))
    return Message("The chi-square test was made with {changes}.", changes=changes) if changes else None
