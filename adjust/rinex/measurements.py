"""The numbers on a RINEX file's lines: each satellite's code and phase, on up to three bands."""

from contextlib import suppress

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from adjust.base.arrays import Array, Index
from adjust.rinex.headers import SYSTEMS, Header

BANDS = {"G": "125", "R": "12", "E": "175", "J": "125", "C": "275"}
"""As RINEX numbers them, in the order of RTKLIB's three frequencies."""
PREFERRED = "CPWYDLSXQIB"
"""Among the signals of one band. Each satellite gives the first that it has, so codes may be mixed."""
LOST_LOCK, HALF_CYCLE = 1, 2
"""The bits of the flag after a phase."""
ROW = np.dtype(
    [
        ("satellite", "i2"),
        ("code", "f8", 3),
        ("phase", "f8", 3),
        ("flags", "u1", 3),
        ("signal", "u1", 3),
        ("arc", "u2", 3),
    ]
)
"""A code is in metres and a phase in cycles, or NaN. `arc` changes whenever the phase may have slipped."""
WIDTH, DIGITS, POINT = 16, 14, 10
"""Of a field: a number with three decimals, the flag, and the signal's strength."""
PLACE_VALUES = np.r_[10.0 ** np.arange(12, 2, -1), 0, 100, 10, 1]
"""In thousandths."""
BLANK, ZERO = ord(" "), ord("0")


class Lines:
    """A text whose columns are read from many lines at once: a day's file has millions."""

    def __init__(self, text: bytes) -> None:
        self._bytes = np.frombuffer(text + b" " * WIDTH, np.uint8)
        self.ends = np.flatnonzero(self._bytes == ord("\n"))
        self.starts = np.r_[0, self.ends[:-1] + 1]

    def columns(self, lines: Index, first: int | Index, width: int) -> np.ndarray:
        """Blank past the end of a line."""
        ends = self.ends[lines]
        starts = np.minimum(self.starts[lines] + first, ends)
        found = sliding_window_view(self._bytes, width)[starts]
        found[(np.arange(width) >= (ends - starts)[:, None]) | (found == ord("\r"))] = BLANK
        return found


def _digits(text: np.ndarray) -> np.ndarray:
    digits = text - np.uint8(ZERO)
    return digits * (digits < 10)


def satellites_in(names: np.ndarray) -> Index:
    """From three bytes each. -1 for a system that is not used. Version 2 may leave GPS's letter out."""
    system = np.full(256, -1)
    system[list(b" " + SYSTEMS.encode())] = [0, *range(len(SYSTEMS))]
    prn = _digits(names[:, 1:]) @ np.array([10, 1])
    return np.where((system[names[:, 0]] >= 0) & (prn > 0), 100 * system[names[:, 0]] + prn, -1)


def _numbers(fields: np.ndarray) -> Array:
    text = fields[:, :DIGITS]
    values = (_digits(text) * PLACE_VALUES).sum(axis=1) / 1000
    values[(text == ord("-")).any(axis=1)] *= -1
    for k in np.flatnonzero((text[:, POINT] != ord(".")) & (values != 0)).tolist():  # out of line
        values[k] = 0
        with suppress(ValueError):
            values[k] = float(text[k].tobytes())
    return np.where((values != 0) & (np.abs(values) < 1e10), values, np.nan)


def _candidates(observables: list[str], kinds: str, band: str) -> list[int]:
    def rank(k: int) -> int:
        name = observables[k]
        if len(name) == 2:  # C1 before P1, but P2 before C2, which only the newer satellites send
            return int(name in ("P1", "C2"))
        order = PREFERRED if band != "2" else PREFERRED.replace("C", "") + "C"
        return order.find(name[2]) % (len(order) + 1)

    listed = [k for k, name in enumerate(observables) if name[0] in kinds and name[1:2] == band]
    return sorted(listed, key=rank)


def read_rows(text: Lines, header: Header, lines: Index, satellites: Index) -> np.ndarray:
    """`lines` are the first of each satellite's record."""
    rows = np.zeros(len(lines), ROW)
    rows["satellite"], rows["code"], rows["phase"] = satellites, np.nan, np.nan

    def fields(among: Index, k: int) -> np.ndarray:
        if header.version < 3:
            return text.columns(lines[among] + k // 5, WIDTH * (k % 5), WIDTH)
        return text.columns(lines[among], 3 + WIDTH * k, WIDTH)

    for system, observables in header.observables().items():
        own = np.flatnonzero(satellites // 100 == SYSTEMS.index(system))
        for place, band in enumerate(BANDS[system] if len(own) else ""):
            code, phase = rows["code"][:, place], rows["phase"][:, place]
            for k in _candidates(observables, "CP", band):
                lacking = own[np.isnan(code[own])]
                code[lacking] = _numbers(fields(lacking, k))
            for k in _candidates(observables, "L", band):
                lacking = own[np.isnan(phase[own])]
                found = fields(lacking, k)
                phase[lacking] = _numbers(found)
                rows["flags"][lacking, place] = _digits(found[:, DIGITS]) & (LOST_LOCK | HALF_CYCLE)
                rows["signal"][lacking, place] = ord(observables[k][-1])
    return rows


def number_arcs(rows: np.ndarray) -> None:
    """So that a loss of lock still shows when the epoch that flags it is thinned out. `rows` are by time."""
    by_satellite = np.argsort(rows["satellite"], kind="stable")
    for place in range(3):
        lost = rows["flags"][by_satellite, place] & LOST_LOCK > 0
        tracked = np.flatnonzero(~np.isnan(rows["phase"][by_satellite, place]))
        signal = rows["signal"][by_satellite[tracked], place]
        lost[tracked[1:][signal[1:] != signal[:-1]]] = True
        rows["arc"][by_satellite, place] = np.cumsum(lost)
