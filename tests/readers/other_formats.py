"""One small baseline, written by hand in each processor's format. Every covariance term differs."""

import numpy as np

from tests.oracle import east_north_up

BASE = np.array([3763751.681, -4365113.832, -2724404.715])
BASE_GEODETIC = "-25.44836858245 -49.2309547766 925.8104897"
DELTA = np.array([-619.569, -142.034, -592.837])
COVARIANCE = np.array([[16, -4, -1], [-4, 25, 9], [-1, 9, 36]]) * 1e-6


def rtklib(layout="ecef", quality=1, drift=0.0, covariance=COVARIANCE):
    from pyproj import Transformer

    lon, lat, h = Transformer.from_pipeline("+inv +proj=cart +ellps=GRS80").transform(*(BASE + DELTA))
    minutes, seconds = divmod(np.abs([lat, lon]) % 1 * 3600, 60)
    local, north_first = east_north_up(BASE), east_north_up(BASE + DELTA)[[1, 0, 2]]
    heading, position, axes = {
        "ecef": ("x-ecef(m) y-ecef(m) z-ecef(m)", BASE + DELTA, np.eye(3)),
        "enu": ("e-baseline(m) n-baseline(m) u-baseline(m)", local @ DELTA, local),
        "degrees": ("latitude(deg) longitude(deg) height(m)", [lat, lon, h], north_first),
        "dms": (
            "latitude(d'\") longitude(d'\") height(m)",
            [int(lat), minutes[0], seconds[0], int(lon), minutes[1], seconds[1], h],
            north_first,
        ),
    }[layout]
    terms = (axes @ covariance @ axes.T)[[0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]
    roots = " ".join(map(str, np.sign(terms) * np.sqrt(np.abs(terms))))
    epochs = [
        f"2021/03/12 10:0{k}:00.000 {at} {quality} 9 {roots} 0.0 99.9"
        for k, at in enumerate(
            " ".join(map(str, np.add(position, drift * left))) for left in range(5, -1, -1)
        )
    ]
    return "\n".join(
        [
            "% program   : RTKPOST ver.2.4.3",
            r"% inp file  : C:\dados\07590710.21o",
            "% inp file  : /data/UFPR00BRA_R_20210710000_01D_15S_MO.rnx",
            "% obs start : 2021/03/12 10:00:00.0 GPST",
            "% obs end   : 2021/03/12 10:05:00.0 GPST",
            "% ref pos   : " + (" ".join(map(str, BASE)) if layout == "ecef" else BASE_GEODETIC),
            f"%  GPST {heading} Q ns sd1(m) sd2(m) sd3(m) sd12(m) sd23(m) sd31(m) age(s) ratio",
            *epochs,
        ]
    )


TRIMBLE = """[General]
GPSVectors=MarkToMark
CoordinateUnits=meters
MissingValue=?
Separator=:
[Stations]
Station=2:?:UFPR00BRA:25.44836858245S:49.2309547766W:925.8104897:?:?:?:0:0:0:?:?
[GPS]
Vector=1:?:UFPR00BRA:0759:-619.569:-142.034:-592.837:16e-6:-4e-6:-1e-6:25e-6:9e-6:36e-6:1.5:1.6:PostProcessed:?:0.01:?:12 03 2021:10 00 00.0:12 03 2021:11 00 00.0:E:Static
Vector=1:?:UFPR00BRA:0759:-1:-1:-1:1e-6:0:0:1e-6:0:1e-6:1.5:1.6:PostProcessed:?:0.01:?:12 03 2021:10 00 00.0:12 03 2021:11 00 00.0:D:Static
[Terrestrial]
TerrObs=1:?:UFPR00BRA:0759:12.3
"""  # noqa: E501

LEICA = """@%Unit:                m
@%Coordinate type:     Cartesian
@#UFPR00BRA         3763751.6810 -4365113.8320 -2724404.7150            REF   12
@+UFPR00BRA         3763751.6810 -4365113.8320 -2724404.7150
@-0759                 -619.5690     -142.0340     -592.8370
@=    0.5000   0.00006400  -0.00001600  -0.00000400   0.00010000   0.00003600   0.00014400
@:       1.5000        0.0000
@*12.03.2021 10:00:00
"""


def dna_stations(held="CCC XYZ", values=BASE):
    return f"!#=DNA 3.01 STN    12.03.2021    SIRGAS2000\n* a comment\n{'UFPR00BRA':<20}{held}" + "".join(
        f"{v:20.10f}" for v in values
    )


def dna_measurements(version="3.01", scalars=(2, 1, 1, 1), kind="G"):
    number, scalar = (20, 10) if version == "3.01" else (14, 7)
    head = (
        f"{kind:<2}{'UFPR00BRA':<20}{'0759':<40}"
        + "".join(f"{value:{scalar}.2f}" for value in scalars)
        + f"{'ITRF2014':>20}"
    )
    rows = [
        " " * 62
        + f"{DELTA[k]:{number}.4f}"
        + "".join(f"{term / 2:{number}.{number - 7}e}" for term in COVARIANCE[k, : k + 1])
        for k in range(3)
    ]
    return "\n".join(
        [
            f"!#=DNA {version} MSR    12.03.2021    SIRGAS2000",
            head,
            *rows,
            f"{'S':<2}{'UFPR00BRA':<20}{'0759':<40}  869.1",
        ]
    )


def gvx(vectors=1, session=""):
    point = (
        "<POINT><ID>{}</ID><NAME>{}</NAME><POINT_TYPE>Fixed</POINT_TYPE><COORDINATES>{}</COORDINATES></POINT>"
    )
    position = "<GEOCENTRIC_COORDINATES><X>{}</X><Y>{}</Y><Z>{}</Z></GEOCENTRIC_COORDINATES>".format(*BASE)
    vector = """<GNSS_VECTOR><ID>V{0}</ID><INITIAL_POINT_ID>1</INITIAL_POINT_ID>
<TERMINAL_POINT_ID>{1}</TERMINAL_POINT_ID>
<ECEF_DELTAS><DX>-619.569</DX><DY>-142.034</DY><DZ>-592.837</DZ></ECEF_DELTAS><CORRELATION_MATRIX><SDX>0.004</SDX>
<SDY>0.005</SDY><SDZ>0.006</SDZ><PXY>-0.2</PXY><PXZ>-0.041666666667</PXZ><PYZ>0.3</PYZ></CORRELATION_MATRIX></GNSS_VECTOR>"""
    points = (
        point.format(1, "UFPR00BRA", position) + point.format(2, "0759", "") + point.format(3, "0759", "")
    )
    body = "".join(vector.format(k + 1, k + 2) for k in range(vectors))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<GVX VERSION="1.0">{points}{body}{session}</GVX>'


GVX_SESSION = """<SESSION ID="S" TOTAL_VECTORS="2"><CROSS_CORRELATION_MATRIX ORDER="XYZ">
<CCM_BLOCK VECTOR_ID_ROW="V1" VECTOR_ID_COL="V2">
<CORRELATIONS>0.5,0.1,0,0,0.4,0,0,0,0.3</CORRELATIONS></CCM_BLOCK>
</CROSS_CORRELATION_MATRIX></SESSION>"""
