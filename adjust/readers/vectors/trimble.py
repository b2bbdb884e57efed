"""Trimble Data Exchange Format."""

from collections import Counter

import numpy as np

from adjust.base.arrays import symmetric
from adjust.base.messages import Message
from adjust.geodesy.register import registered
from adjust.model.known import StatedFrame
from adjust.readers.batch import Batch, Vector, span_of
from adjust.readers.labels import method_of
from adjust.readers.vectors.trimble_points import Point, marks_of, point_of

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
    points: dict[str, list[Point]] = {"LLCoord": [], "GridCoord": [], "Station": []}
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
            missing = settings["MissingValue"]
            if key == "Vector":
                if len(fields) > 23 and fields[23] not in ("E", missing):
                    disabled += 1
                else:
                    if len(fields) > 26 and fields[26].lower() not in ("fixed", "", missing):
                        unfixed.append(len(vectors))
                    vectors.append(_vector(batch, fields, row, missing))
                    batch.methods.append(method_of("".join(fields[15:16])))
            elif key in ("LLCoord", "GridCoord") and fields[10:11] == ["D"]:
                disabled += 1
            elif key in points and len(fields) > 5:
                points[key].append(point_of(batch, fields, row, missing))
            else:
                ignored[key[:30]] += 1
    batch.set_vectors(vectors)
    batch.marks = marks_of(batch, points, ignored)
    # The system is named after a country and its frame, as in Australia/GDA2020, or else after a projection.
    if name := registered(settings.get("ProjCoordinateSystem", "").rpartition("/")[2].strip()):
        batch.marks = [mark._replace(frame=StatedFrame(name)) for mark in batch.marks]
    batch.report_unfixed(unfixed)
    batch.report_ignored(ignored)
    batch.report_disabled(disabled)
    batch.notes.append(Message("Trimble Data Exchange, vectors: {count}", count=len(vectors)))


def _vector(batch: Batch, fields: list[str], row: int, missing: str) -> Vector:
    delta, terms = batch.numbers(fields[4:7] if len(fields) > 13 else [], 3, row), fields[7:13]
    covariance = np.full((3, 3), np.nan) if missing in terms else symmetric(batch.numbers(terms, 6, row))
    began, ended = (" ".join(fields[k : k + 2]).partition(".")[0] for k in (19, 21))
    return Vector(fields[2], fields[3], delta, covariance, row, span_of(began, ended, "%d %m %Y %H %M %S"))
