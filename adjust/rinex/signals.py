"""A receiver's measurements at chosen epochs, on the two bands that are used, and as RINEX for the engine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, Mask
from adjust.rinex.headers import SYSTEMS, moment, satellite_name, system_of, written_header
from adjust.rinex.measurements import BANDS, BLANK, DIGITS, HALF_CYCLE, LOST_LOCK, POINT, WIDTH, ZERO
from adjust.rinex.navigation import Orbits
from adjust.rinex.observations import Recording
from adjust.rinex.satellites import LIGHT

MEGAHERTZ = {
    "G": (1575.42, 1227.60, 1176.45),
    "R": (1602.0, 1246.0, np.nan),
    "E": (1575.42, 1207.14, 1176.45),
    "J": (1575.42, 1227.60, 1176.45),
    "C": (1561.098, 1207.14, 1176.45),
}
CHANNEL_STEP = 0.5625 / 1602
"""Of a GLONASS frequency, from one channel to the next."""
L2, L5 = 1, 2
"""The places of the bands that can be a satellite's second."""
NEARLY_AS_MANY = 0.8
"""L5 is taken only where L2 has less than this share of its observations: antennas are calibrated for L2."""
SIGNAL_NAMES = {"G": "CWQ", "R": "CP", "E": "CQQ", "J": "CLQ", "C": "IIP"}
"""Given to the engine for each band, whatever was tracked: it takes one signal for a whole system."""


class Part(NamedTuple):
    """Some epochs of a file."""

    recording: Recording
    epochs: Index

    @property
    def times(self) -> Array:
        return self.recording.times[self.epochs]


@dataclass(frozen=True)
class Signals:
    """The large arrays are (epochs, satellites, bands)."""

    times: Array
    satellites: Index
    code: Array
    phase: Array
    """In cycles. Both are NaN where there is none."""
    slipped: Mask
    """Since the epoch before."""
    halved: Mask
    """The receiver says that the phase may be half a cycle out."""
    wavelengths: Array
    """(satellites, bands)"""
    second: Index
    """Each satellite's second band, L2 or L5."""

    def during(self, epochs: slice) -> "Signals":
        cut = {name: getattr(self, name)[epochs] for name in ("times", "code", "phase", "slipped", "halved")}
        return replace(self, **cut)

    def every_other(self) -> "Signals":
        odd = np.arange(len(self.times)) % 2 == 1
        return self.without(odd[:, None]).during(slice(None, None, 2))

    def shared_with(self, other: "Signals") -> "Signals":
        """Only the phases that both have. Else one would be free of the ionosphere, and the other not."""
        return replace(self, phase=self.phase + 0 * other.phase, slipped=self.slipped | other.slipped)

    def without(self, dropped: Mask) -> "Signals":
        """`dropped` is (epochs, satellites). A slip at such an epoch shows at the satellite's next."""
        code, phase = (np.where(dropped[..., None], np.nan, values) for values in (self.code, self.phase))
        counted = np.maximum.accumulate(np.cumsum(self.slipped, axis=0) * ~dropped[..., None])
        return replace(self, code=code, phase=phase, slipped=np.diff(counted, axis=0, prepend=0) > 0)

    def of_satellites(self, kept: Mask) -> "Signals":
        cut = {name: getattr(self, name)[:, kept] for name in ("code", "phase", "slipped", "halved")}
        return replace(
            self, **cut, **{n: getattr(self, n)[kept] for n in ("satellites", "wavelengths", "second")}
        )

    @property
    def metres(self) -> Array:
        return self.phase * self.wavelengths

    def ionosphere_free(self, on_both: Array) -> Array:
        """Of values in metres on the two bands. Where the second is missing, the first as it is."""
        gamma = (self.wavelengths[:, 1] / self.wavelengths[:, 0]) ** 2
        first, second = on_both[..., 0], on_both[..., 1]
        return np.where(np.isnan(second), first, (gamma * first - second) / (gamma - 1))


def thinned(times: Array, interval: float) -> Index:
    """The first epoch in each `interval`, counted from the first of all: a receiver may log off the grid."""
    return np.unique(np.floor((times - times[0]) / interval + 0.01), return_index=True)[1]


def read_signals(orbits: Orbits, *receivers: tuple[Sequence[Part], Index]) -> list[Signals]:
    """Of each receiver, at the chosen among its parts' epochs. All get the satellites that all have."""
    read = [_rows(parts, chosen) for parts, chosen in receivers]
    common = set.intersection(*(set(np.unique(rows["satellite"]).tolist()) for _, rows, _, _ in read))
    satellites = np.array(sorted(common), int)
    grids = [_on_grid(*found, satellites) for found in read]
    tracked = np.logical_and.reduce([~np.isnan(grid["phase"] + grid["code"]) for grid in grids]).sum(axis=0)
    second = np.full(len(satellites), L2)
    for system in np.unique(satellites // 100):
        own = satellites // 100 == system
        if tracked[own, L2].sum() < NEARLY_AS_MANY * tracked[own, L5].sum():
            second[own] = L5
    used = np.c_[0 * second, second]
    wavelengths = np.take_along_axis(_wavelengths(orbits, satellites, float(read[0][0][0])), used, axis=1)
    return [
        Signals(
            times,
            satellites,
            **{name: np.take_along_axis(values, used[None], axis=2) for name, values in grid.items()},
            wavelengths=wavelengths,
            second=second,
        )
        for (times, *_), grid in zip(read, grids, strict=True)
    ]


def _rows(parts: Sequence[Part], chosen: Index) -> tuple[Array, np.ndarray, Index, Mask]:
    """The times, the rows, the epoch of each row, and the epochs that open a file."""
    times, tables, owners, opens, before, taken = [], [], [], np.zeros(len(chosen), bool), 0, 0
    for part in parts:
        epochs = part.epochs[chosen[(chosen >= before) & (chosen < before + len(part.epochs))] - before]
        rows, which = part.recording.rows(epochs)
        times.append(part.recording.times[epochs])
        tables.append(rows)
        owners.append(taken + which)
        opens[taken : taken + 1] = True
        before, taken = before + len(part.epochs), taken + len(epochs)
    return np.concatenate(times), np.concatenate(tables), np.concatenate(owners), opens


def _on_grid(
    times: Array, rows: np.ndarray, epoch: Index, opens: Mask, satellites: Index
) -> dict[str, np.ndarray]:
    kept = np.isin(rows["satellite"], satellites)
    rows, at = rows[kept], (epoch[kept], np.searchsorted(satellites, rows["satellite"][kept]))
    code, phase, arc = np.full((3, len(times), len(satellites), 3), np.nan)
    flags = np.zeros(code.shape, np.uint8)
    code[at], phase[at], arc[at], flags[at] = rows["code"], rows["phase"], rows["arc"], rows["flags"]
    slipped = np.diff(arc + 0 * phase, axis=0, prepend=np.nan) != 0
    slipped[opens] = flags[opens] & LOST_LOCK > 0  # each file numbers its own arcs
    return {"code": code, "phase": phase, "slipped": slipped, "halved": flags & HALF_CYCLE > 0}


def _wavelengths(orbits: Orbits, satellites: Index, time: float) -> Array:
    hertz = 1e6 * np.array([MEGAHERTZ[system_of(satellite)] for satellite in satellites]).reshape(-1, 3)
    for k in np.flatnonzero(satellites // 100 == SYSTEMS.index("R")):
        hertz[k] *= 1 + CHANNEL_STEP * orbits.channel(int(satellites[k]), time)
    return LIGHT / hertz


def with_l5_as_l2(signals: Signals) -> Signals:
    """RTKLIB's ionosphere-free solution takes L2 only. From L1 and L5, this is the L2 that has the same
    geometry and the same ionosphere, so that its combination with L1 is exactly that of L1 and L5."""
    of_l5, wavelengths = signals.second == L5, signals.wavelengths.copy()
    wavelengths[of_l5, 1] = [LIGHT / 1e6 / MEGAHERTZ[system_of(s)][L2] for s in signals.satellites[of_l5]]
    first = wavelengths[:, 0] ** 2
    share = (wavelengths[:, 1] ** 2 - first) / (signals.wavelengths[:, 1] ** 2 - first)
    code, metres = signals.code.copy(), signals.metres
    for values in (code, metres):
        values[..., 1] = values[..., 0] + share * (values[..., 1] - values[..., 0])
    second = np.full(len(of_l5), L2)
    return replace(signals, code=code, phase=metres / wavelengths, wavelengths=wavelengths, second=second)


def as_rinex(signals: Signals) -> bytes:
    lines = [("     3.04           OBSERVATION DATA    M", "RINEX VERSION / TYPE")]
    for system, second in dict(zip(map(system_of, signals.satellites), signals.second, strict=True)).items():
        kinds = [kind + BANDS[system][k] + SIGNAL_NAMES[system][k] for k in (0, second) for kind in "CL"]
        lines.append((f"{system}    4 {' '.join(kinds)}", "SYS / # / OBS TYPES"))
    seen = ~np.isnan(signals.code[..., 0])
    flags = (LOST_LOCK * signals.slipped + HALF_CYCLE * signals.halved)[seen]
    names = np.array([list(satellite_name(s).encode()) for s in signals.satellites], np.uint8).reshape(-1, 3)
    values = np.stack([signals.code[seen], signals.phase[seen]], axis=-1)
    fields = _fields(values.ravel(), np.stack([0 * flags, flags], axis=-1).ravel())
    columns = [names[np.nonzero(seen)[1]], fields.reshape(len(flags), 4 * WIDTH)]
    text = np.hstack([*columns, np.full((len(flags), 1), ord("\n"), np.uint8)])
    pieces, counts = [written_header(*lines)], seen.sum(axis=1)
    for time, count, end in zip(
        signals.times.tolist(), counts.tolist(), counts.cumsum().tolist(), strict=True
    ):
        minutes, seconds = divmod(round(time, 7), 60)
        pieces.append(f"> {moment(60 * minutes):%Y %m %d %H %M}{seconds:11.7f}  0{count:3}\n".encode())
        pieces.append(text[end - count : end].tobytes())
    return b"".join(pieces)


def _fields(values: Array, flags: Index) -> np.ndarray:
    thousandths = np.rint(1000 * np.abs(np.nan_to_num(values))).astype(np.int64)
    fields = np.full((len(values), WIDTH), BLANK, np.uint8)
    for column in reversed(range(DIGITS)):
        if column != POINT:
            thousandths, digit = np.divmod(thousandths, 10)
            fields[:, column] = ZERO + digit
    fields[:, POINT], fields[:, DIGITS] = ord("."), ZERO + flags
    fields[values < 0, 0] = ord("-")
    fields[np.isnan(values)] = BLANK
    return fields
