"""Gather the lines of an RW5 file into its points, each with the settings that held when it was stored."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from adjust.base.messages import Message
from adjust.geodesy.coordinates import FOOT
from adjust.readers.batch import DAMAGED, Batch
from adjust.readers.rtk.rw5_sights import RECORDS, Fields, Sights

METRES_A_UNIT = {"0": FOOT, "1": 1.0, "2": 1200 / 3937}
"""By `UN` of the `MO` record. It is the unit of the pole and the grid; the receiver's figures are metres."""
_OF_A_POINT = ("G0", "G1", "G2", "G3", "G4", "--GS")
_TELLING_NOTES = ("--GS,", "--MO,", "--DT", "--RTK Method", "--Entered", "--Deleted")
_DAY = re.compile(r"DT(\d\d)-(\d\d)-(\d{4})")


@dataclass
class Point:
    """A `BP` or a `GPS` record, with all that follows it."""

    kind: str
    row: int
    name: str
    fields: Fields
    description: str
    pole: float | None
    is_network: bool
    day: str
    more: dict[str, Fields] = field(default_factory=dict)
    notes: str = ""
    is_deleted: bool = False


def numbers(batch: Batch, fields: Fields, keys: list[str], row: int) -> list[float]:
    return batch.floats([fields[key] for key in keys if key in fields], len(keys), row)


def points_in(batch: Batch, text: str) -> tuple[list[Point], float]:
    """With the job's unit, in metres. What a total station measured goes into the batch."""
    sights, deleted_sights = Sights(batch), []
    points: list[Point] = []
    ignored: Counter[str] = Counter()
    last: Point | None = None
    pole, metres_a_unit, day = None, 1.0, ""
    is_network = is_height_of_base = False
    for row, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or (line.startswith("--") and not line.startswith(_TELLING_NOTES)):
            if last:
                last.notes += line + "\n"
            continue
        record, _, description = line[2:].partition("--")
        kind, *parts = (line[:2] + record).split(",")
        fields = {part[:2]: part[2:].strip() for part in parts}
        if kind in ("BP", "GPS"):
            last = Point(kind, row, fields.get("PN", ""), fields, description.strip(), pole, is_network, day)
            points.append(last)
            is_height_of_base = False
        elif kind in _OF_A_POINT:
            if last and fields.get("PN", last.name) == last.name:
                last.more.setdefault(kind, fields)
                sights.forget_position(last.name)
        elif kind == "JB" or kind.startswith("--DT"):
            day = f"{date[3]}-{date[1]}-{date[2]}" if (date := _DAY.search(line)) else day
        elif kind == "MO" or (kind == "--MO" and "\nMO," not in f"\n{text}"):  # an editor made it a note
            if not (metres_a_unit := METRES_A_UNIT.get(fields.get("UN", "1"), 0.0)):
                raise batch.refusal(row, DAMAGED)
            sights.metres_a_unit, sights.in_gons = metres_a_unit, fields.get("AU") == "1"
        elif kind == "LS":
            sights.take_heights(fields)
            if "HI" not in fields and not is_height_of_base:  # HI is a total station's
                pole = metres_a_unit * numbers(batch, fields, ["HR"], row)[0]
            is_height_of_base = False
        elif kind.startswith("--RTK Method"):
            is_network = "Network:" in line
        elif kind.startswith("--Entered"):
            is_height_of_base = kind.startswith("--Entered Base")
        elif deleted := re.match(r"--Deleted Point ID\(s\): (.*) from the", line):
            is_listed = _listed_in(deleted[1])
            for point in points:
                point.is_deleted |= point.kind == "GPS" and is_listed(point.name)
            deleted_sights += sights.delete(is_listed)
        elif not kind.startswith("--"):
            if kind == "SP":
                sights.note_position(fields.get("PN", ""), fields)
            if kind not in RECORDS or not sights.take(kind, fields, row, description.strip()):
                ignored[kind[:8]] += 1
            last = None
    kept = [point for point in points if not point.is_deleted]
    sights.finish({p.name: p.more.get("--GS", {}) for p in kept if p.kind == "GPS"})
    batch.report_ignored(ignored)
    if names := [point.name for point in points if point.is_deleted] + deleted_sights:
        gone = Message("These shots were deleted on the controller, and left out: {names}.", names=names)
        batch.warn("disabled_records", gone)
    return kept, metres_a_unit


def _listed_in(listed: str) -> Callable[[str], bool]:
    """`listed` has names, and runs of numbers such as 10-14."""
    names = {name.strip() for name in listed.split(",")}
    runs = [run for name in names if (run := re.fullmatch(r"(\d{1,9})-(\d{1,9})", name))]

    def is_listed(name: str) -> bool:
        number = int(name) if runs and re.fullmatch(r"\d{1,9}", name) else -1
        return name in names or any(int(run[1]) <= number <= int(run[2]) for run in runs)

    return is_listed
