"""What processing gives: an ordinary sheet, and an account of each set-up and baseline."""

from typing import Any

import numpy as np

from adjust.base import words
from adjust.base.arrays import upper_terms
from adjust.base.errors import InputError
from adjust.base.messages import Message
from adjust.geodesy.frames import named_frame
from adjust.model.known import StatedFrame
from adjust.readers.sheets import headings as h
from adjust.report.exports.network_sheet import side_by_side, with_descriptions
from adjust.report.exports.spreadsheets import csv_rows
from adjust.report.parts import YES_NO, Column, Table
from adjust.rinex.baselines import Baseline
from adjust.rinex.campaign import Campaign
from adjust.rinex.headers import clock
from adjust.rinex.models import LABELS
from adjust.rinex.weights import covariances, linked_groups

FIXES = {
    "fixed": Message("fixed solution"),
    "float": Message("float solution"),
    "failed": Message("no solution"),
}


def as_sheet(campaign: Campaign, baselines: list[Baseline], lang: str = "en") -> bytes:
    """One row a window. What the rows share is in the covariances between them."""
    solved = [baseline for baseline in baselines if baseline.windows]
    if not solved:
        none = Message("No baseline could be solved.")
        minor = ("antenna_height_zero", "no_control")
        raise InputError(none, *(notice.message for notice in campaign.notices if notice.code not in minor))
    rows: list[list[Any]] = []
    links: list[list[Any]] = []
    sessions: list[list[Any]] = []
    for group in linked_groups(solved, campaign.known(to_hold=True)):
        members, first = [solved[k] for k in group], len(rows) + 1
        blocks = covariances(members)
        for k, (baseline, window) in enumerate((b, window) for b in members for window in b.windows):
            ends, terms = (baseline.base.station, baseline.rover.station), upper_terms(blocks[k, k]).tolist()
            remarks = (
                "fixed" if window.fixed else "float",
                h.UNCALIBRATED if baseline.height_in_doubt else None,
            )
            rows.append(
                [
                    *ends,
                    *window.delta.round(4).tolist(),
                    *terms,
                    baseline.session,
                    clock(window.start),
                    *remarks,
                ]
            )
            sessions.append([baseline.from_session or None])
        for a, b in np.argwhere(np.triu(blocks.any(axis=(2, 3)), 1)).tolist():
            links.append([first + a, first + b, *blocks[a, b].ravel().tolist()])
    carried = [[f"{n.reservation}: {n.message.text(lang)}"] for n in campaign.notices if n.reservation]
    lists = [
        (("from", "to", *h.COMPONENTS, *h.COVARIANCES, "session", "window", "solution", "antennas"), rows),
        with_descriptions(
            ("control", *h.XYZ, "role", *h.CONTROL_COVARIANCES, "frame", "epoch", "physical_height"),
            _known(campaign, baselines),
            campaign.control.descriptions if campaign.control else (),
        ),
        *([((*h.BASELINE_LINK, *h.CROSS_TERMS), links)] if links else []),
        (("weighting",), [[h.COMPUTED]]),
        *([(("from_setup",), sessions)] if any(label for (label,) in sessions) else []),
        *([(("reservation",), carried)] if carried else []),
    ]
    return csv_rows(side_by_side(lists), "en")


def about_rows(baselines: list[Baseline]) -> Message | None:
    """Why the sheet has more rows than there are baselines."""
    counts = [len(baseline.windows) for baseline in baselines if baseline.windows]
    return words.rows_are_windows(len(counts), sum(counts)) if sum(counts) > len(counts) else None


def _known(campaign: Campaign, baselines: list[Baseline]) -> list[list[Any]]:
    """The control that was observed. With none, rough positions tell the adjustment which way is up."""
    solved = [baseline for baseline in baselines if baseline.windows]
    observed = {setup.station for baseline in solved for setup in (baseline.base, baseline.rover)}
    rows: list[list[Any]] = []
    if network := campaign.control:
        known = network.known
        for k, frame in enumerate(known.frames):
            if (name := network.names[known.station[k]]) in observed and not known.orthometric[k]:
                terms = [
                    None if np.isnan(term) else term for term in upper_terms(known.covariances[k]).tolist()
                ]
                xyz = (
                    known.xyz_on(named_frame(frame.name).ellipsoid)[k]
                    if frame and frame.name
                    else known.xyz[k]
                )
                rows.append(
                    [
                        name,
                        *xyz.tolist(),
                        str(known.role[k]),
                        *terms,
                        *_label(frame, any(known.frames)),
                        None,
                    ]
                )
    if not rows:
        origins = {baseline.base.station: baseline.origin.round(4).tolist() for baseline in solved}
        rows = [[name, *xyz, "approximate", *[None] * 9] for name, xyz in origins.items()]
    return rows + [[name, *[None] * 12, height] for name, height in (network.benchmarks if network else ())]


def _label(frame: StatedFrame | None, others_have_one: bool) -> list[Any]:
    """A blank would take the frame or the epoch of another row, and a dash does not."""
    nothing = "-" if others_have_one else None
    return [frame.name or nothing, frame.epoch or nothing] if frame else [nothing, nothing]


def as_json(campaign: Campaign, baselines: list[Baseline], lang: str) -> dict[str, Any]:
    setups = [
        {
            "file": setup.file,
            "station": setup.station,
            "start": clock(setup.start),
            "end": clock(setup.end),
            "antenna": setup.antenna or None,
            "height": float(setup.offset[2]),
            "doubts": setup.doubts,
            "occupation": setup.number,
        }
        for setup in campaign.setups
    ]
    lines = [
        {
            "from": baseline.base.station,
            "to": baseline.rover.station,
            "session": baseline.session,
            "length": baseline.length,
            "duration": baseline.duration,
            "fix": baseline.fix,
            "model": baseline.model,
            "windows": len(baseline.windows),
            "calibrated": baseline.calibrated,
            "vector": baseline.delta.tolist() if baseline.windows else None,
            "reason": baseline.reason.text(lang) if baseline.reason else None,
            "systems": baseline.systems,
            "orbits": "precise" if baseline.precise else "broadcast",
        }
        for baseline in baselines
    ]
    return {
        "setups": setups,
        "baselines": lines,
        "warnings": [notice.as_json(lang) for notice in campaign.notices],
    }


def setup_table(campaign: Campaign) -> Table:
    setups = campaign.setups
    first, span = setups[0].start, max(setup.end for setup in setups) - setups[0].start
    moments = first + span * (np.arange(24) + 0.5) / 24
    bars = [
        "".join("#" if s.start - span / 48 <= t <= s.end + span / 48 else "." for t in moments)
        for s in setups
    ]
    columns = [
        Column(Message("File"), [setup.label for setup in setups]),
        Column(words.STATION, [setup.station for setup in setups]),
        Column(Message("Antenna"), [setup.antenna for setup in setups]),
        Column(Message("Antenna height"), [float(setup.offset[2]) for setup in setups], ".3f", "m"),
        Column(Message("Start (GPS time)"), [clock(setup.start)[:16] for setup in setups]),
        Column(words.DURATION, [(setup.end - setup.start) / 60 for setup in setups], ".0f", "min"),
        Column(Message("Timeline"), bars),
    ]
    return Table("setups", Message("Set-ups"), columns)


def baseline_table(baselines: list[Baseline]) -> Table:
    columns = [
        Column(words.FROM, [baseline.base.station for baseline in baselines]),
        Column(words.TO, [baseline.rover.station for baseline in baselines]),
        Column(words.LENGTH, [baseline.length / 1e3 for baseline in baselines], ".3f", "km"),
        Column(words.DURATION, [baseline.duration / 60 for baseline in baselines], ".0f", "min"),
        Column(words.STATUS, [baseline.fix for baseline in baselines], words=FIXES),
        Column(
            Message("Windows used"), [f"{len(b.windows)}/{b.tried}" if b.windows else "" for b in baselines]
        ),
        Column(Message("Model"), [baseline.model for baseline in baselines], words=LABELS),
        Column(Message("Antennas calibrated"), [baseline.calibrated for baseline in baselines], words=YES_NO),
    ]
    if any(baseline.precise for baseline in baselines):
        columns.append(
            Column(Message("SP3 orbits"), [baseline.precise for baseline in baselines], words=YES_NO)
        )
    return Table(
        "processed", words.BASELINES, columns, alerts=np.array([b.fix != "fixed" for b in baselines])
    )
