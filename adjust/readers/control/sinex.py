"""SINEX solutions: positions with their joint covariance."""

import re
from collections import Counter
from itertools import combinations
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array
from adjust.base.messages import UNUSED, Message
from adjust.base.runtime import require_resources, require_time
from adjust.geodesy.sirgas import itrf_code
from adjust.model.known import Mark, StatedFrame
from adjust.readers.batch import DAMAGED, Batch, Link, Published, Vector
from adjust.readers.control.common import epoch_of

SIGNATURE = r"\A\s*%=SNX"
MOST_IN_A_SESSION = 500
"""Stations. Their vectors are all correlated, so the work grows with the cube."""
Lines = list[tuple[int, str]]


class _Estimate(NamedTuple):
    parameter: int
    value: float
    sigma: float
    epoch: float | None
    row: int


def read(batch: Batch, text: str) -> None:
    blocks = _blocks(batch, text)
    solutions, count = _estimates(batch, blocks.get("SOLUTION/ESTIMATE", []))
    if not solutions:
        return
    estimates = [solution[axis] for solution in solutions.values() for axis in "XYZ"]
    require_resources(24 * max(count, len(estimates)) ** 2, 0)
    joint = np.diag([estimate.sigma**2 for estimate in estimates])
    for title, lines in blocks.items():
        if title.startswith("SOLUTION/MATRIX_ESTIMATE") and lines:
            kept = [estimate.parameter for estimate in estimates]
            joint = _matrix(batch, title, lines, count)[np.ix_(kept, kept)]
    frame = _likely_frame(text)
    if any(line[7:10] == "VEL" for _, line in blocks["SOLUTION/ESTIMATE"]):
        moving = Message("Its velocities were not used, so each position is that of its own epoch.")
        batch.warn("ignored_records", moving, UNUSED)
    marks = []
    for k, (name, solution) in enumerate(solutions.items()):
        xyz, own = (
            np.array([solution[axis].value for axis in "XYZ"]),
            joint[3 * k : 3 * k + 3, 3 * k : 3 * k + 3],
        )
        stated = StatedFrame(frame, solution["X"].epoch, "assumed")
        marks.append(Mark(name, xyz, "control", solution["X"].row, own if own.any() else None, frame=stated))
    batch.published = Published(marks, is_list=True, joint=joint)
    batch.notes.append(Message("SINEX solution, stations: {count}", count=len(marks)))


def _blocks(batch: Batch, text: str) -> dict[str, Lines]:
    blocks: dict[str, Lines] = {}
    title, row = None, 0
    for row, line in enumerate(text.split("\n"), 1):
        if line.startswith("+"):
            title = " ".join(line[1:].upper().split())
        elif line.startswith("-"):
            title = None
        elif title and title.startswith("SOLUTION/") and line.strip() and line[0] != "*":
            blocks.setdefault(title, []).append((row, line))
    if title:
        raise batch.refusal(row, DAMAGED)
    return blocks


def _estimates(batch: Batch, lines: Lines) -> tuple[dict[str, dict[str, _Estimate]], int]:
    """Each station's latest solution, and the number of parameters of all kinds."""
    every: dict[tuple[str, str, int], dict[str, _Estimate]] = {}
    for row, line in lines:
        if line[7:11] in ("STAX", "STAY", "STAZ"):
            number, value, sigma = batch.numbers([line[:6], *line[46:].replace("D", "E").split()], 3, row)
            if not 1 <= number <= len(lines) or line[40:44].strip() != "m":
                raise batch.refusal(row, DAMAGED)
            solution = int(line[22:26]) if line[22:26].strip().isdecimal() else 0
            estimate = _Estimate(int(number) - 1, value, sigma, epoch_of(line[27:39]), row)
            every.setdefault((line[14:18].strip(), line[19:21].strip(), solution), {})[line[10]] = estimate
    monuments = Counter(code for code, _ in {key[:2] for key in every})
    latest = {}
    for (code, point, _), axes in sorted(every.items(), key=lambda item: item[0][2]):
        if len(axes) < 3:
            raise batch.refusal(next(iter(axes.values())).row, DAMAGED)
        latest[code if monuments[code] == 1 else f"{code} {point}"] = axes
    return latest, len(lines)


def _matrix(batch: Batch, title: str, lines: Lines, count: int) -> Array:
    """Either triangle, of covariances, of correlations with sigmas on the diagonal, or of the inverse."""
    matrix: Array = np.zeros((count, count))
    for row, line in lines:
        try:
            first, second, *values = line.replace("D", "E").split()
            i, j, terms = int(first) - 1, int(second) - 1, [float(value) for value in values]
            if min(i, j) < 0 or j + len(terms) > count:
                raise IndexError
            matrix[i, j : j + len(terms)] = matrix[j : j + len(terms), i] = terms
        except (ValueError, IndexError):
            raise batch.refusal(row, DAMAGED) from None
        if row % 10_000 == 0:
            require_time()
    if not (np.abs(matrix) < 1e30).all():
        raise batch.refusal(lines[0][0], DAMAGED)
    if title.endswith("CORR"):
        deviations = matrix.diagonal().copy()
        np.fill_diagonal(matrix, 1)
        return matrix * np.outer(deviations, deviations)
    if title.endswith("INFO"):
        try:
            matrix = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            raise batch.refusal(lines[0][0], DAMAGED) from None
    return (matrix + matrix.T) / 2


def _likely_frame(text: str) -> str:
    """No field names the frame. The comments or the antenna model usually do, and ITRFs differ by little."""
    named = (
        name for name in re.findall(r"\b(?:ITRF(?:20)?\d\d|IG[Sbc]\d\d)", text[:500_000]) if itrf_code(name)
    )
    return next(named, "ITRF2020")


def as_session(batch: Batch) -> None:
    """Turn the positions into vectors from the first station, which rids them of the solution's datum."""
    assert batch.published and batch.published.joint is not None
    marks, joint = batch.published.marks, batch.published.joint
    if len(marks) > MOST_IN_A_SESSION:
        raise batch.refusal(
            0, Message("A SINEX file may have {limit} stations to be a session.", limit=MOST_IN_A_SESSION)
        )
    blocks = joint.reshape(len(marks), 3, len(marks), 3).swapaxes(1, 2)
    differences = blocks[1:, 1:] - blocks[1:, :1] - blocks[:1, 1:] + blocks[0, 0]
    batch.set_vectors(
        [
            Vector(
                marks[0].name,
                mark.name,
                mark.xyz - marks[0].xyz,
                differences[k, k],
                mark.row,
                session=batch.file,
            )
            for k, mark in enumerate(marks[1:])
        ]
    )
    batch.links = [Link(a, b, differences[a, b]) for a, b in combinations(range(len(marks) - 1), 2)]
    batch.marks = [mark._replace(role="approximate", covariance=None) for mark in marks]
    batch.published = None
    batch.notes.append(Message("one session of correlated vectors from {name}", name=marks[0].name))
