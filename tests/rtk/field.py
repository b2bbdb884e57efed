"""An invented farm, and the files that controllers would write of it. Every conversion here is PROJ's."""

import numpy as np
import pyproj

import adjust
from tests.support import adjusted, by_name

_GEOCENTRIC = pyproj.Transformer.from_crs(4989, 4988, always_xy=True)
_UTM = pyproj.Transformer.from_crs(4674, 31983, always_xy=True)
LON, LAT, HEIGHT = -47.25, -22.5, 640.0
_LOCAL = pyproj.Transformer.from_pipeline(
    f"+proj=topocentric +ellps=GRS80 +lon_0={LON} +lat_0={LAT} +h_0={HEIGHT}"
)


def at(east, north, up=0.0):
    return np.array(_LOCAL.transform(east, north, up, direction="INVERSE"))


def geodetic(xyz):
    lon, lat, height = _GEOCENTRIC.transform(*xyz, direction="INVERSE")
    return lat, lon, height


def raised(xyz, by):
    lat, lon, height = geodetic(xyz)
    return np.array(_GEOCENTRIC.transform(lon, lat, height + by))


def utm(xyz):
    lat, lon, height = geodetic(xyz)
    east, north = _UTM.transform(lon, lat)
    return north, east, height


def error(east, north, up):
    """Of a base that found its own position."""
    return at(east, north, up) - at(0, 0)


TRUTH = {
    "B1": at(0, 0),
    "B2": at(2500, 900, 25),
    "V1": at(-300, 400, 5),
    "V2": at(500, 450, -8),
    "V3": at(600, -350, 12),
    "V4": at(-250, -400, 3),
    "V5": at(2700, 1200, 30),
    "FAR": at(30_000, -20_000, -40),
}
VERTICES = ["V1", "V2", "V3", "V4"]
OFF, OTHER_OFF = error(1.5, -2.0, 3.5), error(-2.5, 1.0, -4.0)
LIST = "Ponto;Norte;Leste;h;Fuso;Sigma N;Sigma E;Sigma h;Solução"


def row(name, xyz, solution="Fixo", sigmas="0.010;0.010;0.020"):
    return "{};{:.4f};{:.4f};{:.4f};23S;{};{}".format(name, *utm(xyz), sigmas, solution)


def block(base="B1", shots=VERTICES, off=OFF, called=None):
    """The rows of one set-up."""
    first = row(called or base, TRUTH[base] + off, "Base", "0;0;0")
    return [first, *(row(name, TRUTH[name] + off) for name in shots)]


def point_list(*rows, header=LIST):
    return "\n".join([header, *rows]) + "\n"


def control(*names, **others):
    marks = {name: TRUTH[name] for name in names} | others
    return "station,x,y,z\n" + "".join(
        "{},{:.4f},{:.4f},{:.4f}\n".format(n, *xyz) for n, xyz in marks.items()
    )


def ppp(name="B1"):
    """IBGE-PPP's summary, for B1."""
    return (
        f"MARCO  {name}\nINICIO 2026/03/09 09:00:00,00\nMODO   ESTATICO\nDATUM  SIRGAS2000, época 2000.4\n"
        "LAT    -22 30 00,0000\nLON    -47 15 00,0000\nHGEO   640,00 m\n"
        "SLAT   0,004 m\nSLON   0,006 m\nSHGEO  0,012 m\n"
    )


EMLID = (
    "Name,Code,Description,Longitude,Latitude,Ellipsoidal height,Origin,Easting RMS,Northing RMS,"
    "Elevation RMS,Lateral RMS,Antenna height,Antenna height units,Solution status,Averaging start,"
    "Base longitude,Base latitude,Base ellipsoidal height,Mount point,CS name"
)


def emlid_rows(base, shots, tripod=1.9, off=OFF, mount="", system="Global CS", unit=1.0, status="FIX"):
    """`base` and the values of `shots` are true marks."""
    base_lat, base_lon, base_height = geodetic(raised(base, tripod) + off)
    rms = ",".join(f"{value / unit:.4f}" for value in (0.010, 0.011, 0.014, 0.015))
    rows = []
    for name, xyz in shots.items():
        lat, lon, height = geodetic(xyz + off)
        rows.append(
            f"{name},,,{lon:.10f},{lat:.10f},{height / unit:.4f},Global,{rms},2.134,m,{status},"
            f"2026-03-09 10:00:00.0 UTC-03:00,{base_lon:.10f},{base_lat:.10f},{base_height / unit:.4f},"
            f"{mount},{system}"
        )
    return rows


def emlid(base="B1", shots=VERTICES, **how):
    return point_list(*emlid_rows(TRUTH[base], {name: TRUTH[name] for name in shots}, **how), header=EMLID)


def static(start, end):
    return "from,to,dx,dy,dz,sx,sy,sz\n{},{},{:.4f},{:.4f},{:.4f},.005,.005,.005\n".format(
        start, end, *(TRUTH[end] - TRUTH[start])
    )


def files(*texts):
    return [(f"file{k}.txt", text.encode("cp1252")) for k, text in enumerate(texts, 1)]


def job(*texts, **options):
    of_reading = ("base", "base_height", "rename", "columns", "control_crs")
    reading = {name: options.pop(name) for name in of_reading if name in options}
    return adjusted(adjust.read(*files(*texts), **reading), **{"precision": "prior"} | options)


def assert_true(result, names=VERTICES, off=0.0, within=0.001):
    stations = by_name(result["stations"])
    for name in names:
        np.testing.assert_allclose(
            stations[name]["xyz"], TRUTH[name] + off, rtol=0, atol=within, err_msg=name
        )
