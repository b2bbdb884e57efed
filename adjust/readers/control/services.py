"""The reports of CSRS-PPP and OPUS, and the coordinate lists of SIRGAS."""

import re

import numpy as np

from adjust.base.arrays import from_correlations
from adjust.base.messages import Message
from adjust.model.known import Mark, StatedFrame
from adjust.readers.batch import DAMAGED, Batch, Published
from adjust.readers.control import common
from adjust.readers.control.common import AT_95, NUMBER, USUAL_FLOOR, found, numbers
from adjust.readers.labels import year_of

CSRS_SIGNATURE = r"(?m)^POS +CRD +SYST|^HDR GRP CANADIAN"
OPUS_SIGNATURE = r"NGS OPUS(-RS)? SOLUTION REPORT"
LIST_SIGNATURE = r"(?m)^LOCAL GEODETIC DATUM:"
_OPUS_FRAME = r"(\S+?) *\(EPOCH: *([\d.]+)\)"
RANGE_OF_THREE = 1.693
"""Sigmas in the mean range of three values. OPUS's peak to peak is the range of three solutions."""


def read_csrs(batch: Batch, text: str) -> None:
    name = found(batch, text, r"^MKR[ \t]*(\S*)", "MKR")[1] or common.file_stem(batch)
    common.require_static(batch, found(batch, text, r"^MOD +(\w+)", "MOD")[1].upper() == "STATIC")
    columns = found(batch, text, r"^POS +CRD .*ESTIMATED.*SIG.*", "POS CRD")[0].split()
    last_sigma = max(k for k, column in enumerate(columns) if "SIG" in column)
    rows = [found(batch, text, rf"^POS +{axis} .*(?=\n)", f"POS {axis}")[0].split() for axis in "XYZ"]
    if "ESTIMATED" not in columns or any(
        len(row) <= max(last_sigma, 3) + k + 1 for k, row in enumerate(rows)
    ):
        raise batch.refusal(0, DAMAGED)
    xyz = numbers(batch, *(row[columns.index("ESTIMATED")] for row in rows))
    deviations = numbers(batch, *(row[last_sigma] for row in rows)) / AT_95
    correlations = numbers(batch, rows[1][last_sigma + 1], *rows[2][last_sigma + 1 :][:2])
    axes = common.axes_at(batch, name, xyz)
    covariance = common.floored(axes, from_correlations(deviations, correlations), USUAL_FLOOR)
    frame = StatedFrame("NAD83(CSRS)" if rows[0][2] == "NAD83" else rows[0][2], common.epoch_of(rows[0][3]))
    if re.search(r"(?im)^(ANT|PCO)\b.*(NOT FOUND|UNKNOWN)|^ANT( +NONE)* *$", text):
        common.report_unknown_antenna(batch, "CSRS-PPP", name)
    mark = Mark(name, xyz, "control", covariance=covariance, frame=frame)
    batch.published = Published([mark], floor=USUAL_FLOOR, is_ppp=True)
    batch.notes += [Message("CSRS-PPP result for {name}", name=name), USUAL_FLOOR.note()]


def read_opus(batch: Batch, text: str) -> None:
    """Two frames stand side by side. The first is taken, unless the option `frame` names the second."""
    name, guess = _opus_names(batch, text)
    found(batch, text, rf"REF FRAME: *{_OPUS_FRAME}", "REF FRAME")
    labels = re.findall(_OPUS_FRAME, found(batch, text, r"REF FRAME:(.*)", "REF FRAME")[1])
    frames = [StatedFrame(frame.replace("_", ""), year_of(epoch)) for frame, epoch in labels]
    value = rf"({NUMBER})\(m\)"
    rows = [found(batch, text, rf"^ *{a}: *{value}(?: +\S+\(m\) +{value})?", f"{a}:") for a in "XYZ"]
    xyz, also = numbers(batch, *(row[1] for row in rows)), None
    if len(frames) > 1 and all(row[2] for row in rows):
        also = frames[1], numbers(batch, *(row[2] for row in rows))
    errors = [
        found(batch, text, rf"^ *{label}: *{position} +{value}", label)[1]
        for label, position in (("E LON", r"\S+ +\S+ +\S+"), ("LAT", r"\S+ +\S+ +\S+"), ("EL HGT", r"\S+"))
    ]
    deviations = numbers(batch, *errors) / (1 if "OPUS-RS SOLUTION" in text else RANGE_OF_THREE)
    covariance = common.from_local(common.axes_at(batch, name, xyz), deviations, USUAL_FLOOR)
    if re.search(r"ANT NAME: *(NONE|UNKNOWN)\b", text):
        common.report_unknown_antenna(batch, "OPUS", name)
    mark = Mark(name, xyz, "control", covariance=covariance, frame=frames[0], also=also)
    batch.published = Published([mark], floor=USUAL_FLOOR, guess=(name, guess) if guess else None)
    called = Message("OPUS result, called {name} after its file", name=name)
    batch.notes += [
        Message("OPUS result for the RINEX file {name}", name=guess) if guess else called,
        USUAL_FLOOR.note(),
    ]


def _opus_names(batch: Batch, text: str) -> tuple[str, str | None]:
    """A report has no name for its station. The first in a file takes the file's, and where there are
    several, each may go by the four letters with which its RINEX file begins."""
    rinex = re.search(r"RINEX FILE: *(\w{1,4})", text) if batch.part else None
    guess = rinex[1].rstrip("_").upper() if rinex else None
    return guess if guess and batch.part > 1 else common.file_stem(batch), guess


def read_list(batch: Batch, text: str) -> None:
    """A Bernese CRD file. It has no sigmas, and a station with no flag was not estimated."""
    head = found(batch, text, r"^LOCAL GEODETIC DATUM: *(.*?) +EPOCH: *(\S+)", "LOCAL GEODETIC DATUM")
    frame = StatedFrame(head[1], year_of(head[2]))
    heading_row = text.count("\n", 0, head.start()) + 1
    flagged: list[Mark] = []
    unflagged: list[Mark] = []
    for row, line in enumerate(text.split("\n"), 1):
        if not re.match(r" *\d+ +\S", line) or row <= heading_row:
            continue
        match = re.fullmatch(r" *\d+ +(\S+).*?" + r" +(-?\d+\.\d{4,})" * 3 + r"(?: +(\w+))?.*", line[:200])
        if not match:
            raise batch.refusal(row, DAMAGED)
        xyz = batch.numbers(list(match.groups()[1:4]), 3, row)
        if xyz.any():
            covariance = common.from_local(common.axes_at(batch, match[1], xyz), np.zeros(3), USUAL_FLOOR)
            (flagged if match[5] else unflagged).append(
                Mark(match[1], xyz, "control", row, covariance, frame=frame)
            )
    if marks := flagged or unflagged:
        batch.published = Published(marks, is_list=True, floor=USUAL_FLOOR)
        batch.notes += [Message("coordinate list, stations: {count}", count=len(marks)), USUAL_FLOOR.note()]
