"""An invented constellation in circular orbits, and what receivers under it would record, as RINEX."""

from datetime import datetime, timedelta

import numpy as np

from tests.oracle import east_north_up

LIGHT, GM, SPIN, RADIUS, TILT = 299_792_458.0, 3.986005e14, 7.2921151467e-5, 26_560e3, np.radians(55)
SUNDAY, WEEK, NOON = datetime(2024, 3, 3), 2304, 43_200.0
NODES = np.radians(np.arange(30) // 5 * 60.0)
PHASES = np.radians(np.arange(30) % 5 * 72.0 + np.arange(30) // 5 * 13.0)
WAVELENGTHS = LIGHT / np.array([1575.42e6, 1227.6e6])


def _header(*lines):
    return "".join(f"{text:60}{label}\n" for text, label in (*lines, ("", "END OF HEADER")))


def navigation(day=0, version="3.04"):
    text = _header((f"{version:>9}           N: GNSS NAV DATA    G: GPS", "RINEX VERSION / TYPE"))
    toe = NOON + 86_400 * day
    for k, (node, phase) in enumerate(zip(NODES, PHASES, strict=True)):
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


def _lines_of_sight(antenna, time):
    travel = np.full(30, 0.075)
    for _ in range(3):
        along, node = PHASES + np.sqrt(GM / RADIUS**3) * (time - travel - NOON), NODES - SPIN * time
        x, y = RADIUS * np.cos(along), RADIUS * np.sin(along)
        flat = y * np.cos(TILT)
        sight = (
            np.c_[
                x * np.cos(node) - flat * np.sin(node),
                x * np.sin(node) + flat * np.cos(node),
                y * np.sin(TILT),
            ]
            - antenna
        )
        travel = np.linalg.norm(sight, axis=1) / LIGHT
    return sight


def observations(
    marker,
    xyz,
    minutes=(0, 20),
    height=1.5,
    stated=None,
    antenna="TRM1 NONE",
    speed=0.0,
    noise=0.002,
    version="3.04",
):
    """`minutes` count from noon, and `stated` is the height in the header if it is not the true one."""
    rng, axes = np.random.default_rng(int(abs(xyz[0])) + minutes[0]), east_north_up(xyz)
    text = _header(
        (f"{version:>9}           OBSERVATION DATA    G", "RINEX VERSION / TYPE"),
        (marker, "MARKER NAME"),
        (f"{'1':20}{antenna}", "ANT # / TYPE"),
        (f"{height if stated is None else stated:14.4f}{0:14.4f}{0:14.4f}", "ANTENNA: DELTA H/E/N"),
        ("G    4 C1C L1C C2W L2W", "SYS / # / OBS TYPES"),
    )
    cycles = rng.integers(-99, 99, (30, 2))
    for since in np.arange(60 * minutes[0], 60 * minutes[1], 30.0):
        sight = _lines_of_sight(xyz + height * axes[2] + speed * since * axes[0], NOON + since)
        ranges = np.linalg.norm(sight, axis=1)
        sines = sight @ axes[2] / ranges
        seen = np.flatnonzero(sines > 0.2)
        text += f"> {SUNDAY + timedelta(seconds=NOON + since):%Y %m %d %H %M %S}.0000000  0{len(seen):3}\n"
        for k in seen:
            delayed = ranges[k] + 2.3 / sines[k]
            codes, phases = (
                delayed + rng.normal(0, 0.3, 2),
                (delayed + rng.normal(0, noise, 2)) / WAVELENGTHS + cycles[k],
            )
            text += (
                f"G{k + 1:02}" + "".join(f"{value:14.3f}  " for value in np.c_[codes, phases].ravel()) + "\n"
            )
    return text.encode()
