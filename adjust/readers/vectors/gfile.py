"""NGS G-files (Blue Book, annex N), with the correlations between the vectors of a session."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from adjust.base.arrays import Array
from adjust.base.messages import Message
from adjust.model.known import StatedFrame
from adjust.readers.batch import DAMAGED, Batch, Link, Vector

SIGNATURE = r"(?m)^B[ \d]{12}.*\n(?:[GHI].*\n)*[CF][ \d]{8}[ \d.+-]{48}"
MOST_VECTORS = 333
"""In one session: a correlation's row has three digits."""
_COMPONENT_WIDTH = {"C": 11, "F": 13}
_TERMS = {"D": (9, 7), "E": (12, 8)}
"""The width and the implied decimals of a correlation, and of a covariance."""
_FRAMES = {
    2: "WGS 84", 4: "WGS 84", 12: "ITRF93", 15: "ITRF94", 18: "ITRF96", 19: "ITRF97", 21: "ITRF2000",
    25: "ITRF2005", 26: "IGS05", 27: "IGS08", 28: "IGb08", 29: "ITRF2008", 30: "WGS 84 (G1674)",
    31: "WGS 84 (G1762)", 32: "ITRF2014", 33: "IGS14", 34: "NAD83(2011)", 35: "NAD83(PA11)",
    36: "NAD83(MA11)", 37: "IGb14",
}  # fmt: skip
"""By the codes that NGS's program ADJUST names."""


@dataclass
class _Record:
    """A vector, between two serial numbers."""

    ends: tuple[int, int]
    delta: Array
    sigmas: Array
    rejected: bool
    row: int


@dataclass
class _Session:
    row: int
    header: str
    records: list[_Record] = field(default_factory=list)
    terms: dict[tuple[int, int], float] = field(default_factory=dict)
    """Covariances, by the positions from 0 of two components."""


def read(batch: Batch, text: str) -> None:
    sessions: list[_Session] = []
    identifiers: dict[int, str] = {}
    ignored: Counter[str] = Counter()
    for row, line in enumerate(text.split("\n"), 1):
        kind = line[:1]
        if kind == "B":
            sessions.append(_Session(row, line))
        elif kind in ("C", "D", "E", "F") and not sessions:
            raise batch.refusal(row, DAMAGED)
        elif kind in _COMPONENT_WIDTH:
            sessions[-1].records.append(record := _vector(batch, row, line))
            if kind == "C" and len(line.rstrip()) > 68:  # an F record has no room for the names
                for serial, name in zip(record.ends, (line[64:68], line[74:78]), strict=True):
                    identifiers[serial] = identifiers.get(serial) or name.strip()
        elif kind in _TERMS:
            _read_terms(batch, sessions[-1], row, line)
        elif line.strip() and kind not in "AI":  # the project's title, and the models used
            ignored[kind] += 1

    names = _names(sessions, identifiers)
    vectors: list[Vector] = []
    unfixed: list[int] = []
    for number, session in enumerate(sessions, 1):
        first = len(vectors)
        _add_session(batch, session, f"{batch.file}: {number}", names, vectors)
        if session.header[78:80] == "FL":
            unfixed += range(first, len(vectors))
    batch.set_vectors(vectors)
    batch.report_unfixed(unfixed)
    batch.report_disabled(sum(record.rejected for session in sessions for record in session.records))
    batch.report_ignored(ignored)
    batch.notes.append(
        Message(
            "NGS G-file, vectors: {count}, sessions: {sessions}", count=len(vectors), sessions=len(sessions)
        )
    )


def _number(batch: Batch, row: int, text: str, decimals: int = 0) -> float:
    """Read as Fortran does: the decimal point is implied unless it is written."""
    value = float(batch.numbers([text], 1, row)[0])
    return value if "." in text else value / 10**decimals


def _vector(batch: Batch, row: int, line: str) -> _Record:
    width = _COMPONENT_WIDTH[line[0]]
    starts = [9 + k * (width + 5) for k in range(4)]
    if len(line) < starts[3]:
        raise batch.refusal(row, DAMAGED)
    delta = [_number(batch, row, line[at : at + width], 4) for at in starts[:3]]
    sigmas = [_number(batch, row, line[at + width : at + width + 5], 4) for at in starts[:3]]
    if min(sigmas) < 0:
        raise batch.refusal(row, DAMAGED)
    ends = int(_number(batch, row, line[1:5])), int(_number(batch, row, line[5:9]))
    return _Record(ends, np.array(delta), np.array(sigmas), line[starts[3] :][:1] in ("R", "O", "F"), row)


def _read_terms(batch: Batch, session: _Session, row: int, line: str) -> None:
    width, decimals = _TERMS[line[0]]
    line, size = line[:80].rstrip(), 3 * len(session.records)
    for at in range(1, min(len(line), 80 - width - 5), width + 6):
        entry = line[at : at + width + 6]
        if not entry.strip(" 0"):
            continue
        first, second = sorted(int(_number(batch, row, entry[k : k + 3])) - 1 for k in (0, 3))
        if len(entry) < width + 6 or first < 0 or second >= size:
            raise batch.refusal(row, DAMAGED)
        value = _number(batch, row, entry[6:], decimals)
        if line[0] == "D":
            value *= np.prod([session.records[k // 3].sigmas[k % 3] for k in (first, second)])
        if first != second:
            session.terms[first, second] = value


def _names(sessions: list[_Session], identifiers: dict[int, str]) -> dict[int, str]:
    """The serial number tells the stations apart. It joins a name that two of them share."""
    bearers = Counter(identifiers.values())
    names = {}
    for serial in {end for session in sessions for record in session.records for end in record.ends}:
        name = identifiers.get(serial, "")
        names[serial] = name if name and bearers[name] == 1 else f"{name} {serial:04d}".strip()
    return names


def _add_session(
    batch: Batch, session: _Session, label: str, names: dict[int, str], vectors: list[Vector]
) -> None:
    records, announced, code = session.records, session.header[25:27].strip(), session.header[51:53].strip()
    if (announced.isdecimal() and int(announced) not in (0, len(records))) or len(records) > MOST_VECTORS:
        miscounted = Message(
            "The session announces {announced} vectors and holds {count}. Export the file again.",
            announced=announced,
            count=len(records),
        )
        raise batch.refusal(session.row, miscounted)
    if code.isdecimal() and int(code):
        batch.frames.add(StatedFrame(_FRAMES.get(int(code), f"NGS {code}")))
    covariance = np.diag(np.ravel([record.sigmas for record in records]) ** 2)
    for (first, second), value in session.terms.items():
        covariance[first, second] = covariance[second, first] = value
    if 0 < len(session.terms) < len(covariance) * (len(covariance) - 1) // 2:
        batch.report_incomplete(label)

    def block(a: int, b: int) -> Array:
        return covariance[3 * a : 3 * a + 3, 3 * b : 3 * b + 3]

    place = {}
    for k, record in enumerate(records):
        if not record.rejected:
            place[k] = len(vectors)
            start, end = (names[serial] for serial in record.ends)
            vectors.append(Vector(start, end, record.delta, block(k, k), record.row, session=label))
    batch.links += [
        Link(place[a], place[b], block(a, b), session.row)
        for a, b in combinations(place, 2)
        if block(a, b).any()
    ]
