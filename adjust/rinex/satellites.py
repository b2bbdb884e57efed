"""Where the satellites were, from their broadcast Kepler elements (IS-GPS-200, table 20-IV).

This serves only to screen the files. The baselines are RTKLIB's, with its own orbits.
"""

import numpy as np

from adjust.base.arrays import Array, Index
from adjust.rinex.headers import BEHIND_GPS, system_of
from adjust.rinex.navigation import VALID_FOR, Orbits

LIGHT, EARTH_SPIN, WEEK = 299_792_458.0, 7.2921151467e-5, 604_800.0
GM = {"G": 3.986005e14, "J": 3.986005e14, "E": 3.986004418e14, "C": 3.986004418e14}
ECCENTRICITY, ROOT_OF_AXIS, INCLINATION, HEALTH = 8, 10, 15, 24
"""Among the numbers of a record."""
GEOSTATIONARY = 0.3
"""Radians of inclination under which BeiDou's elements are in another frame. Those are not screened."""


def elements(orbits: Orbits, satellites: Index, times: Array) -> Array:
    """(23, times, satellites): the nearest healthy record, or NaN, in the order that `positions` unpacks."""
    found = np.full((23, len(times), len(satellites)), np.nan)
    for k, satellite in enumerate(satellites.tolist()):
        if (system := system_of(satellite)) not in GM:
            continue
        late = BEHIND_GPS["BDT"] * (system == "C")
        table = np.array(
            [
                (record.time + late, late, GM[system], *record.numbers[:20])
                for record in orbits.records(satellite, times[0], times[-1])
                if not record.numbers[HEALTH]
                and 0 <= record.numbers[ECCENTRICITY] < 1
                and record.numbers[ROOT_OF_AXIS] > 0
                and record.numbers[INCLINATION] > GEOSTATIONARY
            ]
        )
        if len(table):
            nearest = table[np.searchsorted((table[1:, 0] + table[:-1, 0]) / 2, times)]
            valid = np.abs(nearest[:, 0] - times) < VALID_FOR
            found[:, valid, k] = nearest[valid].T
    return found


def positions(orbit: Array, times: Array, codes: Array) -> tuple[Array, Array]:
    """X, Y, Z when the signal left, and the clock's error in metres. `codes` are (times, satellites)."""
    seen = ~np.isnan(orbit[0] + codes)
    toc, late, gm, af0, af1, af2, _, crs, delta_n, m0, cuc, e, cus, root_a = orbit[:14, seen]
    toe, cic, node0, cis, i0, crc, perigee, node_rate, i_rate = orbit[14:, seen]
    since = (np.broadcast_to(times[:, None], seen.shape)[seen] - toc) - codes[seen] / LIGHT
    clock = af0 + since * (af1 + since * af2)
    t = since - clock + (toc - late - toe + WEEK / 2) % WEEK - WEEK / 2

    mean_anomaly = m0 + (np.sqrt(gm) / root_a**3 + delta_n) * t
    anomaly = mean_anomaly + e * np.sin(mean_anomaly)
    for _ in range(2):  # Newton's method on Kepler's equation
        anomaly -= (anomaly - e * np.sin(anomaly) - mean_anomaly) / (1 - e * np.cos(anomaly))
    sine, cosine = np.sin(anomaly), np.cos(anomaly)
    latitude = np.arctan2(np.sqrt(1 - e**2) * sine, cosine - e) + perigee
    sin2, cos2 = np.sin(2 * latitude), np.cos(2 * latitude)
    latitude += cus * sin2 + cuc * cos2
    radius = root_a**2 * (1 - e * cosine) + crs * sin2 + crc * cos2
    inclination = i0 + i_rate * t + cis * sin2 + cic * cos2
    node = node0 + (node_rate - EARTH_SPIN) * t - EARTH_SPIN * toe
    x, y = radius * np.cos(latitude), radius * np.sin(latitude)
    flat, cos_node, sin_node = y * np.cos(inclination), np.cos(node), np.sin(node)

    xyz, metres = np.full((*seen.shape, 3), np.nan), np.full(seen.shape, np.nan)
    xyz[seen] = np.c_[x * cos_node - flat * sin_node, x * sin_node + flat * cos_node, y * np.sin(inclination)]
    metres[seen] = LIGHT * clock - 2 * np.sqrt(gm) * root_a * e * sine / LIGHT  # with relativity's term
    return xyz, metres
