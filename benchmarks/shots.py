"""One RTK job of many shots from one base, as a list, as Emlid's CSV and as an RW5, with its control."""

import numpy as np

from adjust.base.arrays import Array
from adjust.geodesy.coordinates import GRS80
from adjust.geodesy.projections import on_grid

BASE = np.array([-22.0, -50.0, 500.0])
CONTROL = "station,lat,lon,h,control_se,control_sn,control_su\nB,-22.00001,-50.00002,497,0.02,0.02,0.02\n"


def points(count: int) -> Array:
    """Latitude, longitude and height, within two kilometres of the base."""
    return BASE + np.random.default_rng(1).uniform(-1, 1, (count, 3)) * [0.02, 0.02, 30]


def as_list(shots: Array) -> str:
    every = np.r_[[BASE], shots]
    grid = np.c_[on_grid(every, np.full(len(every), -22), GRS80), every[:, 2]].tolist()
    rows = ["B;{:.3f};{:.3f};{:.3f};22S;0;0;0;Base".format(*grid[0])]
    rows += [
        "P{};{:.3f};{:.3f};{:.3f};22S;0.008;0.007;0.019;Fixo".format(k, *at) for k, at in enumerate(grid[1:])
    ]
    return "\n".join(["Ponto;Leste;Norte;h;Fuso;Sigma E;Sigma N;Sigma h;Solução", *rows]).replace(".", ",")


def as_emlid(shots: Array) -> str:
    header = (
        "Name,Latitude,Longitude,Ellipsoidal height,Easting RMS,Northing RMS,Elevation RMS,Antenna height,"
        "Solution status,Averaging start,Base latitude,Base longitude,Base ellipsoidal height,CS name"
    )
    position = "{:.8f},{:.8f},{:.3f}"
    line = "P{}," + position + ",0.010,0.011,0.014,2.134,FIX,2026-03-09 10:00:00.0," + position + ",Global CS"
    return "\n".join([header, *(line.format(k, *shot, *BASE) for k, shot in enumerate(shots.tolist()))])


def as_rw5(shots: Array) -> str:
    def position(lat: float, lon: float, height: float) -> str:
        minutes, seconds = np.divmod(3600 * np.abs([lat, lon]), 60)
        packed = minutes // 60 + minutes % 60 / 100 + seconds / 1e4
        return f"LA-{packed[0]:.12f},LN-{packed[1]:.12f},EL{height:.4f}"

    lines = ["JB,NMJOB,DT03-09-2026", f"BP,PNB,{position(*BASE)},AG1.6,PA0.07,ATAPC,SRBASE,--", "LS,HR2.07"]
    for k, shot in enumerate(shots.tolist()):
        lines += [f"GPS,PNP{k},{position(*shot)},--", f"--GT,PNP{k},SW2409,ST1,EW2409,ET2"]
        lines += ["--HRMS:0.008, VRMS:0.014, STATUS:FIXED, SATS:21", "--DT03-09-2026", "--TM10:00:00"]
    return "\n".join(lines)
