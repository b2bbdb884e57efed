"""The warnings that only a network with measurements or partial control can have."""

from adjust.base import words
from adjust.base.messages import Message, Notice, Sentences
from adjust.fitting.fit import Fit
from adjust.fitting.instruments import instrument_notices
from adjust.fitting.sites import site_notices


def measurement_notices(fit: Fit) -> list[Notice]:
    selection, equations = fit.selection, fit.equations
    notices = instrument_notices(selection.measured, fit.options)
    if not equations:
        return notices
    notices += site_notices(selection.measured, equations.site, fit.xyz, equations.grid is not None)
    in_plan, in_height = (selection.named(selection.partial.tying(axis)) for axis in (True, False))
    held = Sentences(
        words.control_in_plan(in_plan) if in_plan else None,
        words.control_in_height(in_height) if in_height else None,
    )
    if held.parts:
        notices.append(Notice("partial_control", held))
    if fit.options.snoop and len(selection.measured):
        only = Message(
            "Snooping takes out only baselines. The recommended procedure takes out measurements too."
        )
        notices.append(Notice("unused_option", only))
    return notices
