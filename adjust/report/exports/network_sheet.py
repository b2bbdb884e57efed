"""The network as it was adjusted, as a sheet that reads back to the same result."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base.arrays import upper_terms
from adjust.base.messages import Message, Sentences, Verbatim
from adjust.core.observations import Observations
from adjust.fitting.weighting import observations_of
from adjust.model.options import as_flags, as_texts
from adjust.readers.sheets import headings as h
from adjust.report.exports.spreadsheets import csv_rows

_NOT_IN_A_SHEET = (
    "precision",
    "test",
    "alpha",
    "alpha0",
    "power",
    "confidence",
    "tolerance_mm",
    "tolerance_ppm",
    "frame",
    "crs",
    "epoch",
    "utm_zone",
    "geoid",
    "geoid_sigma",
    "skip_benchmarks",
)
MOST_SHARING_PAIRS = 20_000
"""Each pair of baselines that share a set-up takes a row, and n from one base make n²/2 pairs."""


def _holds_set_ups(analysis: Analysis) -> bool:
    shared = analysis.fit.observations.shared
    return not shared or shared.pair_count <= MOST_SHARING_PAIRS


def _written_observations(analysis: Analysis) -> Observations:
    fit = analysis.fit
    if _holds_set_ups(analysis):
        return fit.observations.spelled_out()
    without = replace(fit.options, set_up_mm=0.0, set_up_height_mm=0.0)
    return observations_of(fit.selection, without, fit.scale, fit.solved_xyz)


def limits(analysis: Analysis) -> Message | None:
    """What the sheet cannot hold, if anything. Weights, corrections and roles are written into it."""
    left_over = _NOT_IN_A_SHEET + (() if _holds_set_ups(analysis) else ("set_up_mm", "set_up_height_mm"))
    needed = {name: text for name, text in as_texts(analysis.options).items() if name in left_over}
    if not analysis.selection.datum.follows_from_roles:
        needed = {"datum": analysis.selection.datum.name} | needed
    if analysis.fit.helmert and analysis.options.control_error_mm:
        needed["control_error_mm"] = as_texts(analysis.options)["control_error_mm"]
    dropped = len(analysis.network.baselines) - len(analysis.selection.used)
    said = Sentences(
        Message(
            "A sheet cannot hold these options, so give them again: {flags}.",
            flags=Verbatim(as_flags(needed)),
        )
        if needed
        else None,
        Message(
            "Baselines that were not used ({count}) are left out, and the rest numbered anew.", count=dropped
        )
        if dropped
        else None,
    )
    return said if said.parts else None


def to_sheet(analysis: Analysis, lang: str) -> bytes:
    selection, observations = analysis.selection, _written_observations(analysis)
    names, used = selection.names, len(selection.used)
    sessions = selection.network.baselines.sessions
    terms = np.c_[observations.vectors, upper_terms(observations.covariances)].tolist()
    baselines = [
        [names[start], names[end], *terms[k], sessions[selection.used[k]]]
        for k, (start, end) in enumerate(zip(selection.start, selection.end, strict=True))
    ]
    weighted = {int(observations.end[k]): terms[k][3:] for k in range(used, len(observations))}
    others = np.flatnonzero((selection.known_row >= 0) & ~np.isin(analysis.fit.stations, selection.control))
    orthometric = selection.orthometric[others]
    roles = {"new": "approximate", "check": "check"}
    known = [
        [
            names[k],
            *selection.known_xyz[k].tolist(),
            roles.get(selection.role[k], "control"),
            *weighted.get(k, [None] * 6),
        ]
        for k in np.r_[
            selection.control,
            others if orthometric.all() and not len(selection.control) else others[~orthometric],
        ].tolist()
    ]
    levelled = [[name, *[None] * 10, height] for name, height in selection.network.benchmarks]
    known = [[*row, None] for row in known] + levelled if levelled else known
    cross = observations.cross
    links = [
        [
            *(
                [a + 1, b + 1, None, None]
                if a < used
                else [None, None, *(names[observations.end[k]] for k in (a, b))]
            ),
            *block,
        ]
        for a, b, block in zip(
            cross.first.tolist(), cross.second.tolist(), cross.blocks.reshape(-1, 9).tolist(), strict=True
        )
    ]
    lists: list[tuple[tuple[str, ...], list[list[Any]]]] = [
        (("from", "to", *h.COMPONENTS, *h.COVARIANCES, "session"), baselines),
        (("control", *h.XYZ, "role", *h.CONTROL_COVARIANCES, *["physical_height"] * bool(levelled)), known),
        (("variance",), [[analysis.variance_prior]]),
        *([((*h.BASELINE_LINK, *h.CONTROL_LINK, *h.CROSS_TERMS), links)] if links else []),
    ]
    groups = [selection.network.baselines.groups[row] for row in selection.used]
    if len(set(groups)) > 1:
        lists.append((("group",), [[group] for group in groups]))
    if (frame := selection.frame).source != "assumed" or frame.code:
        lists.append((("frame", "epoch"), [[frame.name, frame.epoch]]))
    read = selection.network.baselines
    if any(read.windows):
        lists.append((("window",), [[read.windows[row]] for row in selection.used]))
    if read.uncalibrated:
        doubtful = set(read.uncalibrated)
        lists.append(
            (("antennas",), [[h.UNCALIBRATED if row in doubtful else None] for row in selection.used])
        )
    if read.unfixed:
        floating = set(read.unfixed)
        lists.append((("solution",), [["float" if row in floating else None] for row in selection.used]))
    title = [[f"# {said.text(lang)}"]] if (said := limits(analysis)) else []
    return csv_rows([*title, *side_by_side(lists)], "en")


def side_by_side(lists: Sequence[tuple[tuple[str, ...], list[list[Any]]]]) -> list[list[Any]]:
    """A header and rows, from lists of any lengths that each have their own headings."""
    rows = [
        [
            cell
            for (header, _), part in zip(lists, parts, strict=True)
            for cell in part or [None] * len(header)
        ]
        for parts in zip_longest(*(entries for _, entries in lists))
    ]
    return [[name for header, _ in lists for name in header], *rows]
