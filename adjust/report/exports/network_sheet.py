"""The network as it was adjusted, as a sheet that reads back to the same result."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from adjust.advice.findings import HARMLESS
from adjust.analysis.outcome import Analysis
from adjust.analysis.standing import open_doubts
from adjust.base.arrays import Index, upper_terms
from adjust.base.messages import CARRIED, UNRESOLVED, Message, Sentences
from adjust.core.observations import Observations
from adjust.fitting.weighting import observations_of
from adjust.model.baselines import Baselines
from adjust.model.options import as_flags, as_texts, option_names
from adjust.readers.job import OPTIONS_LINE
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.book_headings import COLUMNS
from adjust.report.exports.book_sheet import book_rows, partial_rows
from adjust.report.exports.spreadsheets import csv_rows

_NOT_IN_THE_ROWS = (
    "precision", "test", "alpha", "alpha0", "power", "confidence", "tolerance_mm", "tolerance_ppm",
    "crs", "epoch", "utm_zone", "geoid_sigma", "skip_benchmarks", "perimeter", "refraction", "deflection_sec",
)  # fmt: skip
_WRITTEN_INTO_THE_ROWS = option_names("datum.*", "weights.*", "baselines.*", "exclude_measurements")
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


def _options(analysis: Analysis) -> dict[str, str]:
    """Those that go in the first line. Weights, corrections, roles and frames are written into the rows."""
    texts = as_texts(analysis.options)
    names = _NOT_IN_THE_ROWS + (() if _holds_set_ups(analysis) else ("set_up_mm", "set_up_height_mm"))
    names += ("control_error_mm",) if analysis.fit.helmert else ()
    datum = {} if analysis.selection.datum.follows_from_roles else {"datum": analysis.selection.datum.name}
    return datum | {name: text for name, text in texts.items() if name in names}


def _needs_grid(analysis: Analysis) -> Message | None:
    if (equations := analysis.fit.equations) and equations.grid:
        return Message(
            "The measurements and the physical heights need the grid {grid}, which a sheet cannot hold. Give "
            "it again.",
            grid=equations.grid.name,
        )
    if not (analysis.heights and analysis.heights.model):
        return None
    return Message(
        "The physical heights need the grid {grid}, which a sheet cannot hold. Give it again.",
        grid=analysis.heights.model,
    )


def limits(analysis: Analysis) -> Message | None:
    """What the sheet cannot hold, if anything."""
    selection = analysis.selection
    dropped = len(analysis.network.baselines) - len(selection.used)
    renumbered = Message(
        "Baselines that were not used ({count}) are left out, and the rest numbered anew.", count=dropped
    )
    apart = Message(
        "Known coordinates in another frame are left out: {names}.",
        names=selection.named(selection.unconverted),
    )
    unused = len(analysis.network.measurements) - len(selection.measured)
    others = Message(
        "Measurements that were not used ({count}) are left out, and the rest numbered anew.", count=unused
    )
    said = Sentences(
        _needs_grid(analysis),
        renumbered if dropped else None,
        others if unused else None,
        apart if selection.unconverted.any() else None,
    )
    return said if said.parts else None


def _carried(analysis: Analysis, lang: str) -> list[list[Any]]:
    """The same rows give the same findings again. Rows that the options have changed may hide them."""
    standing = analysis.standing
    doubts = [(found.code, found.message) for found in standing.reservations if found.code in CARRIED]
    unseen = open_doubts(analysis.fit)
    if analysis.procedure or as_texts(analysis.options).keys() & set(_WRITTEN_INTO_THE_ROWS):
        unseen += [finding.message for finding in analysis.findings if finding.cause not in HARMLESS]
    doubts += [(UNRESOLVED, message) for message in unseen[:1]]
    return [[f"{code}: {message.text(lang)}"] for code, message in doubts]


def _solutions(read: Baselines, used: Index) -> list[list[Any]]:
    floating, methods = set(read.unfixed), read.methods or [""] * len(read)
    return [[f"{methods[row]} {'float' * (row in floating)}".strip() or None] for row in used.tolist()]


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
    is_known = (selection.known_row >= 0) & ~selection.unconverted
    is_known[selection.partial.station] = False
    others = np.flatnonzero(is_known & ~np.isin(analysis.fit.stations, selection.control))
    for k in others[selection.role[others] == "check"].tolist():  # its sigmas decide whether it fits
        if np.isfinite(own := selection.network.known.covariances[selection.known_row[k]]).all():
            weighted[k] = upper_terms(own).tolist()
    # Measurements may need any rough position, to choose between two that they allow.
    orthometric = selection.orthometric[others] & (not selection.outline)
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
    known += partial_rows(analysis)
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
        _with_the_book(
            ("from", "to", *h.COMPONENTS, *h.COVARIANCES, "session"), baselines, book_rows(analysis)
        ),
        with_descriptions(
            ("control", *h.XYZ, "role", *h.CONTROL_COVARIANCES, *["physical_height"] * bool(levelled)),
            known,
            selection.network.descriptions,
        ),
        (("variance",), [[analysis.variance_prior]]),
        *([((*h.BASELINE_LINK, *h.CONTROL_LINK, *h.CROSS_TERMS), links)] if links else []),
    ]
    groups = [selection.network.baselines.groups[row] for row in selection.used]
    if len(set(groups)) > 1:
        lists.append((("group",), [[group] for group in groups]))
    if (frame := selection.frame).source != "assumed" or frame.code:
        lists.append((("frame", "epoch"), [[frame.name, frame.epoch]]))
    elif frame.epoch != frame.usual_epoch:
        lists.append((("epoch",), [[frame.epoch]]))
    read = selection.network.baselines
    if any(read.windows):
        lists.append((("window",), [[read.windows[row]] for row in selection.used]))
    if read.start_sessions:
        lists.append((("from_setup",), [[read.start_sessions.get(row)] for row in selection.used.tolist()]))
    if read.uncalibrated:
        doubtful = set(read.uncalibrated)
        lists.append(
            (("antennas",), [[h.UNCALIBRATED if row in doubtful else None] for row in selection.used])
        )
    if read.unfixed or read.methods:
        lists.append((("solution",), _solutions(read, selection.used)))
    if read.reweighted or as_texts(analysis.options).keys() & set(option_names("weights.*")) - {"variance"}:
        lists.append((("weighting",), [[h.COMPUTED]]))
    if carried := _carried(analysis, lang):
        lists.append((("reservation",), carried))
    title = [[f"{OPTIONS_LINE}{as_flags(options)}"]] if (options := _options(analysis)) else []
    title += [[f"# {said.text(lang)}"]] if (said := limits(analysis)) else []
    return csv_rows([*title, *side_by_side(lists)], "en")


def _with_the_book(
    header: tuple[str, ...], baselines: list[list[Any]], book: list[dict[str, Any]]
) -> tuple[tuple[str, ...], list[list[Any]]]:
    """The measurements come under the baselines, and share their from and to."""
    own = [name for name in COLUMNS if any(row[name] is not None for row in book)]
    header = (*(header if baselines else header[:2]), *own)
    return header, [[*row, *[None] * len(own)] for row in baselines] + [
        list(map(row.get, header)) for row in book
    ]


def with_descriptions(
    header: tuple[str, ...], known: list[list[Any]], descriptions: Sequence[tuple[str, str]]
) -> tuple[tuple[str, ...], list[list[Any]]]:
    """A list of stations, and under it a row for each description."""
    if not descriptions:
        return header, known
    described = [[name, *[None] * (len(header) - 1), text] for name, text in descriptions]
    return (*header, "description"), [[*row, None] for row in known] + described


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
