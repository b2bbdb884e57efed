"""An invented constellation in circular orbits, and what receivers under it would record, as RINEX."""

from datetime import datetime, timedelta

import numpy as np

from tests.oracle import east_north_up

LIGHT, GM, SPIN, RADIUS, TILT = 299_792_458.0, 3.986005e14, 7.2921151467e-5, 26_560e3, np.radians(55)
SUNDAY, WEEK, NOON = datetime(2024, 3, 3), 2304, 43_200.0
NODES = np.radians(np.arange(30) // 5 * 60.0)
PHASES = np.radians(np.arange(30) % 5 * 72.0 + np.arange(30) // 5 * 13.0)
WAVELENGTHS = {"1": LIGHT / 1575.42e6, "2": LIGHT / 1227.6e6, "5": LIGHT / 1176.45e6}


def _header(*lines):
    return "".join(f"{text:60}{label}\n" for text, label in (*lines, ("", "END OF HEADER")))


def navigation(day=0, version="3.04", error=0.0):
    """`error` is the sigma of each satellite's place along its orbit, in metres."""
    phases = PHASES + np.random.default_rng(0).normal(0, error / RADIUS, 30)
    text = _header((f"{version:>9}           N: GNSS NAV DATA    G: GPS", "RINEX VERSION / TYPE"))
    toe = NOON + 86_400 * day
    for k, (node, phase) in enumerate(zip(NODES, phases, strict=True)):
        rows = [
            [1, 0, 0, phase],
            [0, 0, 0, RADIUS**0.5],
            [toe, 0, node, 0],
            [TILT, 0, 0, 0],
            [0, 1, WEEK, 0],
            [2, 0, 0, 1],
            [toe, 4],
        ]
        text += f"> EPH G{k + 1:02} LNAV\n" * (version[0] == "4")
        text += f"G{k + 1:02} {SUNDAY + timedelta(seconds=toe):%Y %m %d %H %M %S}" + f"{0:19.12E}" * 3 + "\n"
        text += "".join("    " + "".join(f"{value:19.12E}" for value in row) + "\n" for row in rows)
    return text.encode()


def _satellites(time, travel=0.0):
    along, node = PHASES + np.sqrt(GM / RADIUS**3) * (time - travel - NOON), NODES - SPIN * time
    x, y = RADIUS * np.cos(along), RADIUS * np.sin(along)
    flat = y * np.cos(TILT)
    return np.c_[
        x * np.cos(node) - flat * np.sin(node), x * np.sin(node) + flat * np.cos(node), y * np.sin(TILT)
    ]


def _lines_of_sight(antenna, time):
    travel = np.full(30, 0.075)
    for _ in range(3):
        sight = _satellites(time, travel) - antenna
        travel = np.linalg.norm(sight, axis=1) / LIGHT
    return sight


def highest(xyz):
    """Which satellite is, at noon."""
    return np.linalg.norm(_lines_of_sight(xyz, NOON), axis=1).argmin()


def precise_orbits(day=0):
    """As SP3-c, of the true orbits."""
    names = "".join(f"G{k + 1:02}" for k in range(30)).ljust(255, " ")
    lines = [f"#cP{SUNDAY + timedelta(day):%Y %m %d}  0  0  0.00000000      96 ORBIT IGS20 FIT  TST"]
    lines += [f"## {WEEK}      0.00000000   900.00000000 60372 0.0000000000000"]
    lines += [("+   30   " if k == 0 else "+        ") + names[51 * k : 51 * k + 51] for k in range(5)]
    lines += ["++       " + "  2" * 17] * 5 + ["%c G  cc GPS ccc"] * 2 + ["%f  1.2500000  1.025000000"] * 2
    lines += ["%i    0"] * 2 + ["/* invented"] * 4
    for time in 86_400 * day + 900.0 * np.arange(96):
        lines.append(f"*  {SUNDAY + timedelta(seconds=time):%Y %m %d %H %M}  0.00000000")
        for k, xyz in enumerate(_satellites(time) / 1e3):
            lines.append(f"PG{k + 1:02}" + "".join(f"{value:14.6f}" for value in (*xyz, 1e-6)))
    return "\n".join([*lines, "EOF\n"]).encode()


def event(flag, marker=None, height=None):
    """Its flag, and the header lines that follow it."""
    lines = [f"{marker:60}MARKER NAME\n"] if marker else []
    lines += [f"{height:14.4f}{0:14.4f}{0:14.4f}".ljust(60) + "ANTENNA: DELTA H/E/N\n"] if height else []
    return flag, lines


def observations(
    marker,
    xyz,
    minutes=(0, 20),
    height=1.5,
    stated=None,
    antenna="TRM1 NONE",
    noise=0.002,
    version="3.04",
    away=lambda minute: (0, 0, 0),
    logs=lambda minute: True,
    events=(),
    slips=(),
    signals=("1C", "2W"),
    restless=0.0,
    interval=30.0,
    on_two=range(30),
    code_error=lambda minute: np.zeros(30),
    phase_error=lambda minute: np.zeros(30),
):
    """`minutes` count from noon, and `stated` is the height in the header if it is not the true one.

    `away` gives the antenna's east, north and up from where it should be. `events` and `slips` are by minute:
    a slip is unflagged, in cycles for each satellite and signal. Of two signals on L2, a satellite has one.
    `restless` is the sigma of the ionosphere's step on L1 from one epoch to the next. Only the satellites
    `on_two` have a second band. The two errors are in metres, for each satellite.
    """
    rng, axes = np.random.default_rng(int(abs(xyz[0]) + minutes[0])), east_north_up(xyz)
    is_old = version[0] == "2"
    kinds = [kind + signal[: 1 if is_old else 2] for signal in signals for kind in "CL"]
    text = _header(
        (f"{version:>9}           OBSERVATION DATA    G", "RINEX VERSION / TYPE"),
        (marker, "MARKER NAME"),
        (f"{'1':20}{antenna}", "ANT # / TYPE"),
        (f"{height if stated is None else stated:14.4f}{0:14.4f}{0:14.4f}", "ANTENNA: DELTA H/E/N"),
        (f"{len(kinds):6}" + "".join(f"{kind:>6}" for kind in kinds), "# / TYPES OF OBSERV")
        if is_old
        else (f"G{len(kinds):5} {' '.join(kinds)}", "SYS / # / OBS TYPES"),
    )
    wavelengths = np.array([WAVELENGTHS[signal[0]] for signal in signals])
    cycles, ionosphere = rng.integers(-99, 99, (30, len(signals))), np.zeros(30)
    for since in np.arange(60 * minutes[0], 60 * minutes[1], interval):
        minute = since / 60
        if minute in events:
            flag, lines = events[minute]
            text += f"{'' if is_old else '>':{28 if is_old else 31}}{flag}{len(lines):3}\n" + "".join(lines)
        cycles += dict(slips).get(minute, 0)
        ionosphere += rng.normal(0, restless, 30) if restless else 0
        if not logs(minute):
            continue
        sight = _lines_of_sight(xyz + height * axes[2] + np.array(away(minute)) @ axes, NOON + since)
        ranges = np.linalg.norm(sight, axis=1)
        sines = sight @ axes[2] / ranges
        seen, when = np.flatnonzero(sines > 0.2), SUNDAY + timedelta(seconds=round(NOON + since))
        names = [f"G{k + 1:02}" for k in seen]
        opening = f" %m %d %H %M %S.0000000  0{len(seen):3}"
        text += f" {when:%y{opening}}{''.join(names)}\n" if is_old else f"> {when:%Y{opening}}\n"
        in_code, in_phase = code_error(minute), phase_error(minute)
        for k, name in zip(seen, names, strict=True):
            delayed, lag = ranges[k] + 2.3 / sines[k], ionosphere[k] * (wavelengths / wavelengths[0]) ** 2
            codes = delayed + in_code[k] + lag + rng.normal(0, 0.3, len(signals))
            phases = (
                delayed + in_phase[k] - lag + rng.normal(0, noise, len(signals))
            ) / wavelengths + cycles[k]
            fields = [f"{code:14.3f}  {phase:14.3f}  " for code, phase in zip(codes, phases, strict=True)]
            if len(signals) == 3:
                fields[1 + k % 2] = " " * 32
            fields = fields if k in on_two else fields[:1]
            text += name * (not is_old) + "".join(fields) + "\n"
    return text.encode()
