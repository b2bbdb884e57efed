"""RTKLIB solution files (.pos): one static solution is one baseline."""

import re
from collections import defaultdict

import numpy as np

from adjust.base.arrays import Array, lengths, positive_definite, symmetric
from adjust.base.errors import Fault
from adjust.base.messages import Message
from adjust.geodesy.coordinates import local_rotations, on_earth, to_geodetic
from adjust.model.known import Mark
from adjust.readers.batch import DAMAGED, Batch, Vector, impossible_position, span_of

SIGNATURE = r"(?m)^%\s+(program\s*:|inp file\s*:|ref pos\s*:|(GPST|UTC|JST)\b)"
MOVES_BEYOND = 0.3
"""Metres from the last epoch, on top of ten sigmas, at which an epoch is somewhere else."""
_LAYOUTS = {"x-ecef": "ecef", "latitude(d'": "dms", "latitude(deg": "degrees", "e-baseline": "local"}


def read(batch: Batch, text: str) -> None:
    header: dict[str, list[tuple[int, str]]] = defaultdict(list)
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
    if len(header["ref pos"]) != 1 or len(header["inp file"]) < 2 or not layout or not epochs:
        raise batch.refusal(
            0,
            Message(
                "This is not one relative solution with its header. It needs the rover's and the base's "
                "“inp file”, one “ref pos”, the column headings and an epoch."
            ),
        )
    rover, base = (_marker(batch, path) for _, path in header["inp file"][:2])
    base_row, base_text = header["ref pos"][0]
    base_xyz = _position(batch, _fields(base_text), base_row, base, layout == "ecef")
    if not on_earth(to_geodetic(base_xyz)):
        raise batch.refusal(base_row, impossible_position(base))

    width = 7 if layout == "dms" else 3
    sampled = epochs[:: max(1, len(epochs) // 500)][:-1] + epochs[-1:]
    deltas, rests = [], []
    for row, fields in sampled:
        rests.append(batch.numbers(fields[width : width + 8], 8, row))
        if layout == "local":
            deltas.append(batch.numbers(fields[:3], 3, row) @ local_rotations(to_geodetic(base_xyz)))
        else:
            deltas.append(_position(batch, fields[:width], row, rover, layout == "ecef") - base_xyz)
    row, last = epochs[-1][0], rests[-1]
    if len(epochs[-1][1]) < max(
        width + 8, len(epochs[0][1])
    ):  # cut inside its last sigma, it would still parse
        raise batch.refusal(row, DAMAGED)
    _judge(batch, np.array(deltas), np.array(rests), row)

    covariance = _covariance(
        batch, last[2:], layout, base_xyz + (0 if layout == "local" else deltas[-1]), row
    )
    began, ended = [header[key][0][1][:19] if header[key] else "" for key in ("obs start", "obs end")]
    batch.set_vectors(
        [Vector(base, rover, deltas[-1], covariance, row, span_of(began, ended, "%Y/%m/%d %H:%M:%S"))]
    )
    batch.marks.append(Mark(base, base_xyz, "approximate", base_row))
    batch.notes.append(
        Message(
            "RTKLIB solution from {base} to {rover}, last of {count} epochs",
            base=base,
            rover=rover,
            count=len(epochs),
        )
    )


def _fields(line: str) -> list[str]:
    return line.replace(",", " ").replace(";", " ").split()


def _marker(batch: Batch, path: str) -> str:
    name = re.split(r"[/\\]", path)[-1]
    if match := re.match(r"(\w{4}\d\d[A-Za-z]{3})_[RSU]_\d{11}|(\w{4})\d{3}[0-9A-Xa-x](?:\d\d)?\.", name):
        return (match[1] or match[2]).upper()
    stem = name.partition(".")[0]
    odd = Message("“{file}” is not a RINEX name, so the station is called “{name}”.", file=name, name=stem)
    batch.warn("station_from_file_name", odd)
    return stem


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
