"""The list of set-ups that the user checks against the field book, and gives back corrected."""

import csv
import io
import re
from itertools import combinations

import numpy as np

from adjust.base.errors import Fault, InputError
from adjust.base.formula_guard import unguarded
from adjust.base.messages import Message
from adjust.model.names import clean_name
from adjust.readers.batch import Batch
from adjust.readers.text import decode
from adjust.report.exports.spreadsheets import csv_rows
from adjust.rinex.antennas import antenna_name
from adjust.rinex.headers import clock
from adjust.rinex.setups import SetUp, Slant, clash

TALLEST = 30.0
WIDEST = 0.3
"""Metres of radius, or of a rim's height. A choke ring's radius is 0.19: more is a diameter, or cm."""
_HEADINGS = ("file", "station", "antenna", "height", "start", "end", "doubts", "occupation", "radius", "rim")
Row = dict[str, str]


def as_sheet(setups: list[SetUp], lang: str) -> bytes:
    rows = []
    for setup in setups:
        height, radius, rim = setup.slant or (float(setup.offset[2]), None, None)
        found = [clock(setup.start), clock(setup.end), " ".join(setup.doubts), setup.number]
        rows.append([setup.file, setup.station, setup.antenna, height, *found, radius, rim])
    return csv_rows([_HEADINGS, *rows], lang)


def corrections_in(name: str, content: bytes) -> list[Row]:
    """The rows of a `setups.csv`, as a spreadsheet may have saved it."""
    text = decode(Batch(name), content, None)
    text = re.sub(r"(?i)\Asep=.\r?\n", "", text)
    delimiter = max(";,\t", key=text.partition("\n")[0].count)
    try:
        table = csv.DictReader(io.StringIO(text), delimiter=delimiter, restval="", skipinitialspace=True)
        rows = [
            {key.strip().lower(): unguarded(cell.strip()) for key, cell in row.items() if key}
            for row in table
        ]
    except csv.Error:
        rows = []
    if not rows or "file" not in rows[0]:
        raise InputError(
            Fault(Message("This is not a list of set-ups. Start from the setups.csv that was written."), name)
        )
    return rows


def correct(setups: list[SetUp], rows: list[Row], source: str | None) -> None:
    """`source` is the file that the rows come from, if any."""
    given = [(number, row) for number, row in enumerate(rows, 2) if any(row.values())]
    meant = [_meant(setups, row, source, number) for number, row in given]
    for (number, row), own in zip(given, meant, strict=True):
        for setup in own:
            if wrong := _apply(setup, row):
                raise InputError(Fault(wrong, *((source, number) if source else (setup.label, None))))
    for a, b in combinations(setups, 2):
        if clash(a, b):
            twice = Message(
                "{first} and {second} are both called “{name}”, but were at two places or observed at once.",
                first=a.label,
                second=b.label,
                name=a.station,
            )
            raise InputError(Fault(twice, source))


def _meant(setups: list[SetUp], row: Row, source: str | None, number: int) -> list[SetUp]:
    """A row with no occupation speaks of the file's first, and of any that only a gap parts from it."""
    in_file = [setup for setup in setups if setup.file == row["file"]]
    if not in_file:
        lacking = Message("There is no observation file “{name}”.", name=row["file"])
    elif not (wanted := row.get("occupation", "").strip()):
        first = in_file[0]
        return [s for s in in_file if s.station == first.station and (s.offset == first.offset).all()]
    elif found := [setup for setup in in_file if setup.number == _metres(wanted)]:
        return found
    else:
        lacking = Message(
            "“{name}” has no occupation {number}. List the set-ups again, with all the files.",
            name=row["file"],
            number=wanted,
        )
    raise InputError(Fault(lacking, source, number if source else None))


def _metres(text: str) -> float:
    """NaN if it is not a number."""
    text = text.strip().replace(",", ".").removesuffix("m").strip()
    return float(text) if re.fullmatch(r"-?(\d*\.?\d+|\d+\.)", text) else np.nan


def _apply(setup: SetUp, row: Row) -> Message | None:
    """Return what is wrong with the row, if anything."""
    station = clean_name(row.get("station", setup.station))
    height = _metres(row["height"]) if "height" in row else float(setup.offset[2])
    radius, rim = (_metres(row.get(name, "").strip() or "0") for name in ("radius", "rim"))
    if not station or not abs(height) <= TALLEST:
        return Message("A set-up needs a station's name, and an antenna height in metres.")
    if not (0 <= radius <= WIDEST and abs(rim) <= WIDEST):
        return Message(
            "The antenna's radius and the height of its rim are in metres, and at most {most:g}.", most=WIDEST
        )
    if (radius or rim) and height <= radius:
        return Message("A slant height must be longer than the antenna's radius.")
    setup.naming = setup.naming if station == setup.station else None
    setup.station, setup.antenna = station, antenna_name(row.get("antenna", setup.antenna))
    setup.is_confirmed = True
    setup.slant = Slant(height, radius, rim) if radius or rim else None
    setup.offset = np.r_[setup.offset[:2], setup.slant.vertical if setup.slant else height]
    return None
