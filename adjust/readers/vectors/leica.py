"""Leica SKI-ASCII baseline files."""

import re
from collections import Counter

import numpy as np

from adjust.base.arrays import Array, symmetric
from adjust.base.messages import Message
from adjust.model.known import Mark
from adjust.readers.batch import DAMAGED, Batch, Vector, not_cartesian_metres, span_of

SIGNATURE = r"(?m)^@%|^@\+.*\n+@-"
_NUMBER = r"[-+]?\d+\.\d*(?:[eE][-+]?\d+)?"
_POINT = re.compile(rf"(.*?)\s*(?<![\d.])({_NUMBER})\s*({_NUMBER})\s*({_NUMBER})(?![\d.])(.*)")
_EXPECTED = {"unit": ("m", "meter", "meters", "metre", "metres"), "coordinate type": ("cartesian",)}
_NO_COVARIANCE = Message("This vector has no covariance (@=). Export it with its cofactors.")
_DESCRIPTIVE = set(":;E&1234")
"""Antenna heights (already applied), error ellipses, point cofactors, codes and attributes."""


def read(batch: Batch, text: str) -> None:
    vectors: list[Vector] = []
    bases: list[Mark] = []
    ignored: Counter[str] = Counter()
    base: Mark | None = None
    rover: Mark | None = None
    in_vector = False
    lines = text.split("\n")
    for row, line in enumerate([*lines, "@#"], 1):
        prefix, rest = line[:2], line[2:]
        if base and rover and prefix in ("@+", "@-", "@#"):
            if row > len(lines):  # the file may have been cut short
                raise batch.refusal(rover.row, _NO_COVARIANCE)
            vectors.append(Vector(base.name, rover.name, rover.xyz, np.full((3, 3), np.nan), rover.row))
            base, rover, in_vector = None, None, False
        if prefix == "@%":
            key, _, value = (part.strip().lower() for part in rest.partition(":"))
            if value not in _EXPECTED.get(key, (value,)):
                raise batch.refusal(row, not_cartesian_metres(rest.strip()))
        elif prefix == "@#" and rest.strip():
            name, xyz, tail = _point(batch, rest, row)
            held = bool({"REF", "CTRL", "FIX"} & set(tail.split()))
            batch.marks.append(Mark(name, xyz, "reference" if held else "approximate", row))
            in_vector = False
        elif prefix == "@+":
            bases.append(base := Mark(*_point(batch, rest, row)[:2], "approximate", row))
        elif prefix == "@-" and base:
            rover = Mark(*_point(batch, rest, row)[:2], "approximate", row)
        elif prefix == "@=" and base and rover:
            terms = batch.numbers(re.sub(r"(?<=\d)-", " -", rest).split(), 7, row)
            vectors.append(
                Vector(base.name, rover.name, rover.xyz, terms[0] ** 2 * symmetric(terms[1:]), rover.row)
            )
            base, rover, in_vector = None, None, True
        elif prefix in ("@-", "@="):
            raise batch.refusal(row, DAMAGED)
        elif prefix == "@*" and in_vector:
            vectors[-1] = vectors[-1]._replace(span=span_of(rest, rest, "%d.%m.%Y %H:%M:%S"))
        elif line.strip() and prefix != "@#" and not (prefix[0] == "@" and prefix[1:] in _DESCRIPTIVE):
            ignored[prefix] += 1
    if base:
        raise batch.refusal(base.row, DAMAGED)
    batch.marks += bases
    batch.set_vectors(vectors)
    batch.report_ignored(ignored)
    batch.notes.append(Message("Leica SKI-ASCII, vectors: {count}", count=len(vectors)))


def _point(batch: Batch, text: str, row: int) -> tuple[str, Array, str]:
    """Split a name from three numbers. The name's field is 16 wide, and a full one touches them."""
    fixed = (
        _POINT.fullmatch(text[16:400])
        if not re.search(r"\s-?[\d.]+$", text[:16]) or text[16:17] == " "
        else None
    )
    if fixed and not fixed[1]:
        name, match = text[:16], fixed
    elif loose := _POINT.fullmatch(text[:400]):
        name, match = loose[1], loose
    else:
        raise batch.refusal(row, DAMAGED)
    return name.strip(), batch.numbers(list(match.groups()[1:4]), 3, row), match[5]
