"""Trimble Data Exchange Format."""

from collections import Counter

from adjust.base.arrays import symmetric
from adjust.base.messages import Message
from adjust.geodesy.frames import registered
from adjust.model.known import Mark, StatedFrame
from adjust.readers.batch import Batch, Vector, span_of

SIGNATURE = r"(?m)^[ \t]*\[General\][ \t]*$"
_EXPECTED = {
    "GPSVectors": ("marktomark",),
    "CoordinateUnits": ("meters", "metres"),
    "ElevationHeightUnits": ("meters", "metres"),
    "DistanceUnits": ("meters", "metres"),
}


def read(batch: Batch, text: str) -> None:
    settings = {"Separator": ":", "MissingValue": "?"}
    section = ""
    vectors: list[Vector] = []
    positions: dict[str, list[Mark]] = {"LLCoord": [], "Station": []}
    ignored: Counter[str] = Counter()
    disabled, unfixed = 0, []
    for row, line in enumerate(text.split("\n"), 1):
        key, equals, value = line.strip().partition("=")
        if key.startswith("["):
            section = key
        elif section == "[General]" and equals:
            settings[key] = value
            if key in _EXPECTED and value.lower() not in _EXPECTED[key]:
                wrong = Message(
                    "“{text}” is not supported. Export mark-to-mark vectors, in metres.", text=line.strip()
                )
                raise batch.refusal(row, wrong)
        elif key:
            fields = value.split(settings["Separator"] or "\t")
            if key == "Vector":
                if len(fields) > 23 and fields[23] not in ("E", settings["MissingValue"]):
                    disabled += 1
                else:
                    if len(fields) > 26 and fields[26].lower() not in ("fixed", "", settings["MissingValue"]):
                        unfixed.append(len(vectors))
                    vectors.append(_vector(batch, fields, row))
            elif key in positions and len(fields) > 5 and settings["MissingValue"] not in fields[3:6]:
                positions[key].append(_position(batch, fields, row))
            else:
                ignored[key[:30]] += 1
    batch.set_vectors(vectors)
    batch.marks = positions["LLCoord"] + positions["Station"]  # keyed-in coordinates come first, and so win
    # The system is named after a country and its frame, as in Australia/GDA2020, or else after a projection.
    if name := registered(settings.get("ProjCoordinateSystem", "").rpartition("/")[2].strip()):
        batch.marks = [mark._replace(frame=StatedFrame(name)) for mark in batch.marks]
    batch.report_unfixed(unfixed)
    batch.report_ignored(ignored)
    batch.report_disabled(disabled)
    batch.notes.append(Message("Trimble Data Exchange, vectors: {count}", count=len(vectors)))


def _vector(batch: Batch, fields: list[str], row: int) -> Vector:
    numbers = batch.numbers(fields[4:13] if len(fields) > 13 else [], 9, row)
    began, ended = (" ".join(fields[k : k + 2]).partition(".")[0] for k in (19, 21))
    span = span_of(began, ended, "%d %m %Y %H %M %S")
    return Vector(fields[2], fields[3], numbers[:3], symmetric(numbers[3:]), row, span)


def _position(batch: Batch, fields: list[str], row: int) -> Mark:
    texts = [("-" if text.endswith(("S", "W")) else "") + text.rstrip("NSEW") for text in fields[3:5]]
    return batch.geodetic_mark(fields[2], batch.numbers([*texts, fields[5]], 3, row), "approximate", row)
