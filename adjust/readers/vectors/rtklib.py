"""RTKLIB solution files (.pos): one static solution is one baseline."""

import re
from collections import defaultdict

import numpy as np

from adjust.base.arrays import Array, lengths, positive_definite, symmetric
from adjust.base.errors import Fault
from adjust.base.messages import OF_HEIGHTS, UNUSED, Message
from adjust.geodesy.coordinates import local_rotations, on_earth, to_geodetic
from adjust.model.known import Mark
from adjust.readers.batch import DAMAGED, Batch, Vector, impossible_position, span_of
from adjust.readers.vectors.rinex_names import observed_stations

SIGNATURE = r"(?m)^%[ \t]+(program\s*:|inp file\s*:|ref pos\s*:|(GPST|UTC|JST)\b)"
MOVES_BEYOND = 0.3
"""Metres from the last epoch, on top of ten sigmas, at which an epoch is somewhere else."""
FIXED, FLOAT = "1", "2"
MOST_EPOCHS = 500
"""Enough of a long track to tell whether it moves."""
LOST_FIX = 0.8
"""A fix is doubted when it ends before this share of the session."""
FEWEST_TO_TELL, JUMPS, STAYS = 8, 0.1, 0.8
"""With no mode in the header, a track of so many epochs is kinematic if it still jumps by this share of its
sigma in its second half, and the sigma keeps this share of its size. A static one shrinks to 0.6."""
Header = dict[str, list[tuple[int, str]]]
Epoch = tuple[int, list[str]]
_LAYOUTS = {"x-ecef": "ecef", "latitude(d'": "dms", "latitude(deg": "degrees", "e-baseline": "local"}


def read(batch: Batch, text: str) -> None:
    header, layout, epochs = _sections(batch, text)
    if layout and not epochs:
        batch.warn("no_solution", Message("The file has a header and no epoch, so it was left out."), UNUSED)
        return
    files = [path for _, path in header["inp file"]]
    stations = observed_stations(batch, files)
    if len(header["ref pos"]) != 1 or len(stations) < 2 or not layout:
        raise batch.refusal(
            0,
            Message(
                "This is not one relative solution with its header. It needs the rover's and the base's "
                "“inp file”, one “ref pos”, the column headings and an epoch."
            ),
        )
    rover, base = stations
    base_row, base_text = header["ref pos"][0]
    base_xyz = _position(batch, _fields(base_text), base_row, base, layout == "ecef")
    if not on_earth(to_geodetic(base_xyz)):
        raise batch.refusal(base_row, impossible_position(base))

    width = 7 if layout == "dms" else 3
    if len(epochs[-1][1]) < max(width + 8, len(epochs[0][1])):  # cut in its last sigma, it would still parse
        raise batch.refusal(epochs[-1][0], DAMAGED)
    usable = _up_to_the_solution(batch, epochs, width)
    deltas, rests = [], []
    for row, fields in usable[:: max(1, len(usable) // MOST_EPOCHS)][:-1] + usable[-1:]:
        rests.append(batch.numbers(fields[width : width + 8], 8, row))
        if layout == "local":
            deltas.append(batch.numbers(fields[:3], 3, row) @ local_rotations(to_geodetic(base_xyz)))
        else:
            deltas.append(_position(batch, fields[:width], row, rover, layout == "ecef") - base_xyz)
    row = usable[-1][0]
    _judge(batch, np.array(deltas), np.array(rests), row)
    _check_mode(batch, header, np.array(deltas), np.array(rests))
    _check_antennas(batch, header, rover, base)

    at = base_xyz + (0 if layout == "local" else deltas[-1])
    covariance = _covariance(batch, rests[-1][2:], layout, at, row)
    began, ended = [header[key][0][1][:19] if header[key] else "" for key in ("obs start", "obs end")]
    span = span_of(began, ended, "%Y/%m/%d %H:%M:%S")
    batch.set_vectors([Vector(base, rover, deltas[-1], covariance, row, span)])
    batch.marks.append(Mark(base, base_xyz, "approximate", base_row))
    batch.notes.append(
        Message(
            "RTKLIB solution from {base} to {rover}, row {row} of {count} epochs",
            base=base,
            rover=rover,
            row=row,
            count=len(epochs),
        )
    )


def _sections(batch: Batch, text: str) -> tuple[Header, str | None, list[Epoch]]:
    header: Header = defaultdict(list)
    epochs, layout = [], None
    for row, line in enumerate(text.split("\n"), 1):
        if line.startswith("%"):
            key, _, value = line[1:].partition(":")
            header[key.strip()].append((row, value.strip()))
            layout = next((kind for sign, kind in _LAYOUTS.items() if sign in line and "sd" in line), layout)
            if re.search(r"height=(Tokyo|\w+/geodetic)", line):
                orthometric = Message(
                    "The solution is not in WGS84 with ellipsoidal heights. Process it again with those."
                )
                raise batch.refusal(row, orthometric)
        elif line.strip():
            epochs.append((row, _fields(line)[2:]))
    return header, layout, epochs


def _fields(line: str) -> list[str]:
    for separator in ("\\t", ",", ";", "|"):  # version 2.4.3 writes a tab in the header as two characters
        line = line.replace(separator, " ")
    return line.split()


def _up_to_the_solution(batch: Batch, epochs: list[Epoch], width: int) -> list[Epoch]:
    """The carrier-phase epochs up to the last fixed one, or all of them if none is fixed.

    When the base stops first, RTKLIB goes on from the rover's code alone, metres off.
    """
    phase = [epoch for epoch in epochs if epoch[1][width : width + 1] in ([FIXED], [FLOAT])]
    fixed = [k for k, (_, fields) in enumerate(phase) if fields[width] == FIXED]
    if not fixed:
        return phase or epochs
    if fixed[-1] + 1 < LOST_FIX * len(phase):
        lost = Message(
            "The ambiguities were fixed only up to epoch {last} of {count}. That epoch was used, but a fix "
            "that does not hold may be false, and decimetres off.",
            last=fixed[-1] + 1,
            count=len(phase),
        )
        batch.warn("not_fixed", lost)
        batch.unfixed = [0]
    return phase[: fixed[-1] + 1]


def _check_mode(batch: Batch, header: Header, deltas: Array, rests: Array) -> None:
    """A static filter settles. A kinematic one starts afresh at each epoch, so its positions keep jumping."""
    if header["pos mode"]:
        static = header["pos mode"][0][1].lower() == "static"
    else:
        alike = rests[:, 0] == rests[-1, 0]
        deltas, deviations = deltas[alike], lengths(rests[alike, 2:5])
        half = len(deltas) // 2
        static = len(deltas) < FEWEST_TO_TELL or not (
            np.median(lengths(np.diff(deltas[half:], axis=0))) > JUMPS * np.median(deviations[half:])
            and np.median(deviations[half:]) > STAYS * np.median(deviations[:half])
        )
    if not static:
        single = Message(
            "This was not processed in static mode, so the baseline rests on a single epoch and may be "
            "decimetres off. Process it again as static (rnx2rtkp -p 3)."
        )
        batch.warn("not_static", single)


def _check_antennas(batch: Batch, header: Header, rover: str, base: str) -> None:
    """The header gives each antenna's offset as (east north up)."""
    at_zero = [
        name
        for name, key in ((rover, "antenna1"), (base, "antenna2"))
        if any(re.search(r"[ (]-?0\.0+\s*\)", text) for _, text in header[key])
    ]
    if at_zero:
        zero = Message(
            "The antenna height is zero at {names}. Unless the antenna sat on the mark, the height is wrong "
            "by that of the set-up. Process it again with the heights.",
            names=at_zero,
        )
        batch.warn("antenna_height_zero", zero, OF_HEIGHTS)


def _position(batch: Batch, fields: list[str], row: int, name: str, geocentric: bool) -> Array:
    if len(fields) != 7:
        values = batch.numbers(fields, 3, row)
        if geocentric or lengths(values) > 1e6:
            return values
    else:
        parts = batch.numbers(fields, 7, row)
        angles = [np.copysign(np.abs(parts[k : k + 3]) @ [1, 1 / 60, 1 / 3600], parts[k]) for k in (0, 3)]
        values = np.array([*angles, parts[6]])
    return batch.geodetic_mark(name, values, "approximate", row).xyz


def _judge(batch: Batch, deltas: Array, rests: Array, row: int) -> None:
    """Refuse a track that moves or is not carrier-phase, and warn of float ambiguities."""
    quality, deviation = rests[:, 0], lengths(rests[:, 2:5])
    elsewhere = lengths(deltas - deltas[-1]) > MOVES_BEYOND + 10 * (deviation + deviation[-1])
    settled = (quality == 1) | (np.arange(len(quality)) >= len(quality) // 2)  # a float start may wander
    if (elsewhere & settled).sum() > 0.05 * settled.sum():
        raise batch.refusal(
            row,
            Message("The rover moves along this track. Process each occupation on its own, in static mode."),
        )
    if quality[-1] != 1:
        unfixed = Message(
            "The ambiguities are not fixed (Q = {quality:.0f}), so this "
            "baseline may be decimetres off, or more.",
            quality=float(quality[-1]),
        )
        batch.warn("not_fixed", unfixed)
        batch.unfixed = [0]


def _covariance(batch: Batch, roots: Array, layout: str, at: Array, row: int) -> Array:
    """The file has signed square roots, with the pairs in the order 12, 23, 31."""
    covariance = symmetric((roots * np.abs(roots))[[0, 3, 5, 1, 4, 2]])
    if not positive_definite(covariance, 1e-9):
        rounded = Message(
            "RTKLIB rounds its sigmas to 0.1 mm, and here that leaves a zero sigma or an impossible "
            "covariance. Choose weights by length, or process the baseline with a longer interval."
        )
        batch.unweighted[0] = Fault(rounded, batch.file, row)
        if (roots[:3] <= 0).any():  # rotating would hide the zero among the other terms
            return np.full((3, 3), np.nan)
    if layout == "ecef":
        return covariance
    axes = local_rotations(to_geodetic(at))[[0, 1, 2] if layout == "local" else [1, 0, 2]]
    return axes.T @ covariance @ axes
