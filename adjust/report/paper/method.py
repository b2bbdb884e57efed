"""How the adjustment was made, in plain words: the datum, the weights, the tests and what was left out."""

import math
from collections.abc import Iterator

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.messages import Message, Sentences
from adjust.base.version import VERSION
from adjust.core.terrestrial import KINDS, ZENITH
from adjust.fitting.fit import Fit
from adjust.model.options import SIGMA_UNITS, TESTS, Options
from adjust.quality.measurements import KIND_TITLES
from adjust.report import measurements
from adjust.report.paper.blocks import Block, Items, Text
from adjust.report.parts import Column, Table, millimetres

A_PRIORI = Message("The precision is a priori: it follows from the sigmas in use alone.")
_OF_DATUMS = {
    "free": Message(
        "The network was adjusted free: its shape comes from the baselines alone, and no station was held."
    ),
    "helmert": Message(
        "The network was adjusted free, and then fitted to the control by a Helmert transformation."
    ),
    "minimal": Message("Only as much control was held as it takes to place the network."),
    "reproducing": Message("Afterwards the control was put back on its published coordinates."),
}
_WHY_LEFT_OUT = {
    "procedure": words.BY_THE_PROCEDURE,
    "snooping": Message("it failed the outlier test"),
    "weightless": Message("its file gives it no variance"),
    "chosen": words.BY_CHOICE,
}


def method(analysis: Analysis) -> Iterator[Block]:
    fit = analysis.fit
    overview = Message(
        "The GNSS baselines were adjusted together by least squares, in geocentric X, Y and Z, with "
        "ajustgnss {version}.",
        version=VERSION,
    )
    if count := len(fit.selection.measured):
        overview = Message(
            "The total-station and level measurements ({count}), and any GNSS baselines, were adjusted "
            "together by least squares, in geocentric X, Y and Z, with ajustgnss {version}.",
            count=count,
            version=VERSION,
        )
    yield Text(Sentences(overview, size(fit), *datum(fit)))
    yield Text(Sentences(*(weights(fit) if len(fit.selection.used) else ()), *_of_measurements(fit)))
    yield Text(Sentences(_tests(fit), _precision(fit)))
    yield from corrections(analysis.options)
    yield from left_out(analysis) if len(analysis.network.baselines) else ()
    yield from measurements.left_out_table(analysis) if len(analysis.network.measurements) else ()
    if procedure := analysis.procedure:
        yield Text(
            Message("The recommended procedure was followed. These were its steps, and their reasons:")
        )
        yield Items(procedure.listed(), numbered=True)


def size(fit: Fit) -> Message:
    return Message(
        "Baselines used: {baselines}. Stations: {stations}. Degrees of freedom: {dof}.",
        baselines=len(fit.selection.used),
        stations=len(fit.stations),
        dof=fit.dof,
    )


def datum(fit: Fit) -> Iterator[Message | None]:
    selection = fit.selection
    held, weighted, checks = (
        selection.named(selection.role == role) for role in ("fixed", "weighted", "check")
    )
    if held:
        yield Message("Held fixed at the supplied coordinates: {names}.", names=held)
    if weighted:
        yield Message("Weighted control, which may move a little: {names}.", names=weighted)
    if in_plan := selection.named(selection.partial.tying(in_plan=True)):
        yield words.control_in_plan(in_plan)
    if in_height := selection.named(selection.partial.tying(in_plan=False)):
        yield words.control_in_height(in_height)
    yield _OF_DATUMS.get(selection.datum.name)
    if checks:
        yield Message(
            "Adjusted as unknown, and only compared with the supplied coordinates: {names}.", names=checks
        )


def weights(fit: Fit) -> Iterator[Message]:
    options, scale = fit.options, fit.scale
    if options.weights == "length":
        yield Message(
            "Each baseline was weighted by its length, with a sigma of {mm:g} mm + {ppm:g} ppm.",
            mm=options.sigma_mm or 0.0,
            ppm=options.sigma_ppm or 0.0,
        )
    elif options.weights == "diagonal":
        yield Message("Each baseline was weighted by the sigmas in its file, without their correlations.")
    else:
        yield Message("Each baseline was weighted by the sigmas, and any correlations, in its file.")
    if options.sigma_unit != "m" and options.weights != "length":
        yield Message("The columns of sigmas were read as: {unit}.", unit=SIGMA_UNITS[options.sigma_unit])
    if scale != (1, 1):
        yield Message(
            "Those sigmas were multiplied by {plan:.2f} horizontally and {height:.2f} vertically.",
            plan=math.sqrt(scale.horizontal),
            height=math.sqrt(scale.vertical),
        )
    if factors := _factors(options, of_kinds=False):
        yield Message("Each group's sigmas had a factor of their own: {factors}.", factors=factors)
    if options.centring_mm or options.height_mm:
        yield Message(
            "At each end of a baseline, {plan:g} mm were added for centring and {height:g} mm for the "
            "antenna height.",
            plan=options.centring_mm,
            height=options.height_mm,
        )
    if options.has_set_ups:
        yield Message(
            "Each set-up was allowed an error of {plan:g} mm horizontally and {height:g} mm vertically, "
            "shared by its baselines.",
            plan=options.set_up_mm,
            height=options.set_up_height_mm,
        )
    if fit.weights_estimated:
        yield Message("The scale of the sigmas was estimated from the residuals of this survey.")


def _factors(options: Options, of_kinds: bool) -> list[Message]:
    return [
        Message(
            "{group} × {ratio:.2f}", group=KIND_TITLES[group] if of_kinds else group, ratio=math.sqrt(factor)
        )
        for group, factor in options.group_scale
        if (group in KINDS) == of_kinds
    ]


def _of_measurements(fit: Fit) -> Iterator[Message]:
    measured, options = fit.selection.measured, fit.options
    if not len(measured):
        return
    yield Message("The annex of measurements gives the sigma that each was weighted by.")
    if factors := _factors(options, of_kinds=True):
        yield Message("Each kind's sigmas had a factor of their own: {factors}.", factors=factors)
    if (measured.kind == ZENITH).any():
        yield Message("The coefficient of refraction was {refraction:g}.", refraction=options.refraction)
    if options.deflection_sec:
        yield Message(
            "The deflection of the vertical was estimated, with a sigma of {sigma:g}″ beforehand.",
            sigma=options.deflection_sec,
        )
    else:
        yield Message("The deflection of the vertical was not estimated.")


def _tests(fit: Fit) -> Message:
    if not fit.dof:
        return Message("With no degrees of freedom, nothing could be tested.")
    return Message(
        "The network was tested as a whole by chi-square, at a significance of {alpha:g} %, and each "
        "observation for a blunder ({test}).",
        alpha=100 * fit.options.alpha,
        test=TESTS[fit.options.test],
    )


def _precision(fit: Fit) -> Message:
    if fit.a_posteriori:
        return Message("The precision is a posteriori: it is scaled by the variance factor that was found.")
    return A_PRIORI


def corrections(options: Options) -> Iterator[Block]:
    if options.reverse:
        yield Text(
            Message(
                "Baselines that were turned round, as their ends were swapped: {numbers}.",
                numbers=options.reverse,
            )
        )
    for change in options.relabel:
        yield Text(
            Message(
                "One end of baseline {number} was corrected to {name}.",
                number=change.number,
                name=change.name,
            )
        )


def left_out(analysis: Analysis, key: str = "left-out") -> Iterator[Block]:
    network = analysis.selection.network
    rows, misfits = analysis.left_out
    if not len(rows):
        yield Text(Message("No baseline was left out."))
        return
    names, read = np.array(network.names, object), network.baselines
    columns = [
        Column(words.NUMBER, rows + 1, "d"),
        Column(words.FROM, names[read.start[rows]]),
        Column(words.TO, names[read.end[rows]]),
        millimetres(words.FROM_THE_RESULT, misfits),
        Column(
            words.REASON,
            [_why_left_out(analysis, row + 1) for row in rows.tolist()],
            words=_WHY_LEFT_OUT,
        ),
    ]
    yield Table(key, Message("Baselines that were left out"), columns)


def _why_left_out(analysis: Analysis, number: int) -> str:
    if number in analysis.asked.exclude:
        return "chosen"
    if number in analysis.options.exclude:
        return "procedure"
    return "snooping" if number in analysis.removed else "weightless"
