"""One set of known coordinates for each station, from all the records of it."""

import numpy as np

from adjust.arrays import Array
from adjust.errors import Fault
from adjust.messages import Message, Notice
from adjust.network import Known
from adjust.readers.batch import Batch, Mark

SAME_COORDINATES = 1.1e-4
"""Metres: what writing one position with four decimals can change."""
_STANDING = {"approximate": 0, "check": 1, "control": 2}


def settled_marks(batches: list[Batch], notices: list[Notice]) -> list[tuple[Batch, Mark]]:
    """A processor's `reference` stations are control only when no file gives real control."""
    marks = [(batch, mark) for batch in batches for mark in batch.marks]
    references = list(dict.fromkeys(mark.name for _, mark in marks if mark.role == "reference"))
    role = "approximate" if any(mark.role == "control" for _, mark in marks) else "control"
    if references and role == "control":
        taken = Message("The reference stations were taken as control: {names}.", names=references)
        notices.append(Notice("references_as_control", taken))
    return [(batch, mark._replace(role=role) if mark.role == "reference" else mark) for batch, mark in marks]


def conflicting_control(first: Mark, second: Mark, first_file: str) -> Message | None:
    """Say so if two records of one control station disagree."""
    values = {"name": second.name, "file": first_file, "row": first.row}
    if np.abs(first.xyz - second.xyz).max() > SAME_COORDINATES:
        return Message(
            "Control station “{name}” is given twice with different coordinates, {distance:.4f} m apart "
            "(first in {file}, row {row}). Keep one.",
            distance=float(np.linalg.norm(first.xyz - second.xyz)),
            **values,
        )
    if first.covariance is None or second.covariance is None:
        return None
    if not np.allclose(first.covariance, second.covariance, rtol=1e-6, atol=0):
        return Message(
            "Control station “{name}” is given twice with different sigmas "
            "(first in {file}, row {row}). Keep one.",
            **values,
        )
    return None


def best_marks(marks: list[tuple[Batch, Mark]], station_of: dict[str, int]) -> tuple[Known, list[Fault]]:
    """Keep the best record of each station: control over approximate, ellipsoidal over orthometric."""

    def standing(mark: Mark) -> tuple[int, bool, bool]:
        return _STANDING[mark.role], not mark.orthometric, mark.covariance is not None

    best: dict[int, tuple[Batch, Mark]] = {}
    faults = []
    for batch, mark in marks:
        station = station_of[mark.name]
        earlier_batch, earlier = best.setdefault(station, (batch, mark))
        if earlier is mark:
            continue
        if "approximate" not in (mark.role, earlier.role):
            conflict = conflicting_control(earlier, mark, earlier_batch.file)
            if conflict:
                faults.append(Fault(conflict, batch.file, mark.row or None, mark.column))
        if standing(mark) > standing(earlier):
            if earlier.role == "approximate":
                del best[station]  # so that control keeps the order in which it was given
            best[station] = batch, mark
    kept = [mark for _, mark in best.values()]

    def stacked(values: list[Array | None], *shape: int) -> Array:
        missing = np.full(shape, np.nan)
        return np.array([missing if value is None else value for value in values]).reshape(-1, *shape)

    known = Known(
        station=np.array(list(best), np.intp),
        xyz=stacked([mark.xyz for mark in kept], 3),
        covariances=stacked([mark.covariance for mark in kept], 3, 3),
        role=np.array([mark.role for mark in kept], "U11"),
        geodetic=stacked([mark.geodetic for mark in kept], 3),
        orthometric=np.array([mark.orthometric for mark in kept], bool),
    )
    return known, faults
