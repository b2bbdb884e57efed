"""The perimeter: its area, its sides, and the files that carry it."""

import csv
import io
import json
from fractions import Fraction
from itertools import combinations
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pyproj
import pytest
from openpyxl import load_workbook

import adjust
from adjust.core.polygon import first_crossing
from app.tasks import TASKS
from tests.readers.other_formats import gvx
from tests.rtk.field import (
    OFF,
    OTHER_OFF,
    TRUTH,
    VERTICES,
    at,
    block,
    control,
    emlid,
    files,
    geodetic,
    job,
    point_list,
    ppp,
    row,
    static,
    utm,
)
from tests.support import EXAMPLES, adjusted, assert_same_adjustment, by_name, example, random, refusal

FARM = point_list(*block()), ppp()


def area_by_proj(xyz):
    centre = "+X_0={} +Y_0={} +Z_0={}".format(*xyz.mean(axis=0))
    east, north, _ = pyproj.Transformer.from_pipeline(f"+proj=topocentric +ellps=GRS80 {centre}").transform(
        *xyz.T
    )
    return abs(east @ np.roll(north, -1) - north @ np.roll(east, -1)) / 2


def written(*texts, **options):
    task, chosen = TASKS["adjust"], adjust.Options(**options)
    writers = task.run(task.read([files(*texts)], chosen), chosen).writers
    return lambda name: writers[name]("en")


def sigef_rows(content):
    return list(load_workbook(io.BytesIO(content)).active.iter_rows(min_row=12, values_only=True))


def test_the_area_the_azimuths_and_the_distances():
    parcel = job(*FARM, perimeter="V1..V4")["perimeter"]
    assert parcel["area"] == pytest.approx(area_by_proj(np.array([TRUTH[n] for n in VERTICES])), abs=0.2)
    assert parcel["area"] == pytest.approx(663_750, rel=1e-5)  # half the cross product of its diagonals
    (lat1, lon1, _), (lat2, lon2, _) = geodetic(TRUTH["V4"]), geodetic(TRUTH["V1"])
    azimuth = pyproj.Geod(ellps="GRS80").inv(lon1, lat1, lon2, lat2)[0] % 360
    last = {"from": "V4", "to": "V1", "azimuth": azimuth, "distance": np.hypot(50, 800)}
    assert parcel["sides"][-1] == pytest.approx(last, abs=2e-4)
    assert parcel["length"] == pytest.approx(sum(side["distance"] for side in parcel["sides"]))


@pytest.mark.parametrize(
    "options",
    [{}, {"datum": "free"}, {"datum": "reproducing", "control_sigma": 0.02}, {"precision": "prior"}],
)
def test_the_sigma_of_the_area_is_that_of_the_full_mvc(options):
    """The vertices of a static network are correlated in every way. The derivatives are numerical."""
    names = ["1", "3", "2", "4", "6"]
    result = adjust.adjust(example("ghilani"), perimeter=names, **options)
    xyz = np.array([by_name(result.to_dict()["stations"])[name]["xyz"] for name in names])
    steps = 0.5 * np.eye(15).reshape(15, 5, 3)
    gradient = np.array([area_by_proj(xyz + step) - area_by_proj(xyz - step) for step in steps])
    expected = np.sqrt(gradient @ result.covariance(names) @ gradient)
    assert result.to_dict()["perimeter"]["sigma_area"] == pytest.approx(expected, rel=1e-3)


def test_the_error_of_the_base_adds_nothing_to_the_area():
    tight, loose = (job(*FARM, perimeter=VERTICES, control_error_mm=mm)["perimeter"] for mm in (0, 2000))
    assert loose["sigma_area"] == pytest.approx(tight["sigma_area"], rel=1e-6)


def test_an_area_between_bases_that_nothing_joins_has_no_sigma():
    text = point_list(*block(), *block("B2", ["V5"], OTHER_OFF))
    assert job(text, perimeter="V1,V5,V3")["perimeter"]["sigma_area"] is None
    assert b"perimeter" in written(text, perimeter="V1,V5,V3")("network.geojson")


@pytest.mark.parametrize(
    ("typed", "order"),
    [("V4..V1", "4321"), ("v2, V3 .. V4, V1, V2", "2341"), ("V1\r\nV2\r\n\r\nV3\r\n", "123")],
)
def test_the_ways_to_list_the_vertices(typed, order):
    assert job(*FARM, perimeter=typed)["perimeter"]["vertices"] == [f"V{k}" for k in order]


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("V1,V2,V4,V3", "crosses itself: the side V2 → V4 meets the side V3 → V1"),
        ("V1,V2,V1", "three vertices"),
        ("V1,V2,V3,V2,V4", "twice: V2"),
        ("V1,V2,V33", "Did you mean “V3”?"),
        ("V1,TWIN,V2,V3", "V1 → TWIN of the perimeter has no length"),
        ("V1,V2,MID", "crosses itself"),
    ],
)
def test_a_perimeter_that_encloses_nothing_is_refused(typed, said):
    more = row("TWIN", TRUTH["V1"] + OFF), row("MID", (TRUTH["V1"] + TRUTH["V2"]) / 2 + OFF)
    assert said in str(refusal(job, point_list(*block(), *more), ppp(), perimeter=typed))


def meets_exactly(corners):
    """By solving for the common points of each pair of sides, in whole numbers."""
    sides = list(zip(corners, corners[1:] + corners[:1], strict=True))
    for (i, (a, b)), (j, (c, d)) in combinations(enumerate(sides), 2):
        u, v, w = b - a, d - c, c - a
        are_neighbours = j - i in (1, len(sides) - 1)
        if across := int((u.conjugate() * v).imag):
            shares = [Fraction(int((w.conjugate() * other).imag), across) for other in (v, u)]
            if not are_neighbours and all(0 <= share <= 1 for share in shares):
                return True
        elif not (u.conjugate() * w).imag:
            low, high = sorted((u.conjugate() * end).real for end in (w, w + v))
            overlap = min(high, (u.conjugate() * u).real) - max(low, 0)
            if overlap > 0 or (overlap == 0 and not are_neighbours):
                return True
    return False


def test_crossings_on_a_small_grid_where_sides_often_touch():
    rng, seen = random(5), set()
    for _ in range(1500):
        corners = np.column_stack(np.divmod(rng.choice(16, rng.integers(3, 7), replace=False), 4))
        expected = meets_exactly([complex(*corner) for corner in corners.tolist()])
        assert (first_crossing(corners.astype(float), 1e-6) is not None) == expected, corners
        seen.add(expected)
    assert seen == {True, False}


def test_sigef_gets_the_vertices_in_order_each_with_its_method():
    network = emlid("B2", ["V5"], off=0.0, mount="VRS")
    rapid = static("B1", "FAR").replace("sz\n", "sz,solution\n").replace(".005\n", ".005,rapid static\n")
    texts = point_list(*block()), network, static("B1", "V1"), rapid, ppp()
    rows = sigef_rows(written(*texts, perimeter="V1,V5,FAR,V3,B1")("sigef.xlsx"))
    methods = [("V1", "PG1"), ("V5", "PG7"), ("FAR", "PG2"), ("V3", "PG6"), ("B1", "PG9")]
    assert [(cells[0], cells[7]) for cells in rows] == methods
    assert rows[-1][1:6:2] == ("47 15 00,000 W", "22 30 00,000 S", "640,00")


@pytest.mark.parametrize(
    ("kind", "minutes", "method"),
    [
        ("Single-baseRTK", 5, "PG6"),
        ("NetworkRTK", 5, "PG7"),
        ("Post-processed", 5, "PG2"),
        ("Post-processed", 40, "PG1"),
    ],
)
def test_a_processor_s_file_tells_the_method(kind, minutes, method):
    times = f"<OBSERVATION_TIME><START>2026-03-09T10:00:00</START><END>2026-03-09T10:{minutes:02d}:00</END>"
    text = gvx(
        session=f"<SURVEY_SETUP><ID>S</ID><SOLUTION_TYPE>{kind}</SOLUTION_TYPE></SURVEY_SETUP>"
    ).replace("<ECEF_DELTAS>", f"<SURVEY_SETUP_ID>S</SURVEY_SETUP_ID>{times}</OBSERVATION_TIME><ECEF_DELTAS>")
    assert sigef_rows(written(text, control="UFPR00BRA")("sigef.xlsx"))[0][::7] == ("0759", method)


def test_with_no_perimeter_sigef_follows_the_page():
    texts = [(EXAMPLES / f"farm-{part}.csv").read_text("utf-8") for part in ("baselines", "control")]
    names = [cells[0] for cells in sigef_rows(written(*texts)("sigef.xlsx"))]
    assert names == sorted(names)


@pytest.mark.parametrize(
    ("boundary", "sigma_plan", "passing"),
    [
        ("artificial", 0.9, ""),
        ("natural", 0.9, "PVX"),
        ("inaccessible", 4, "VX"),
        ("inaccessible", 0.49, "MPVX"),
    ],
)
def test_the_limit_goes_by_the_type_of_vertex(boundary, sigma_plan, passing):
    sigmas = f"{sigma_plan / 2**0.5};" * 2 + "1"
    rows = [row(f"ABCD-{kind}-0001", at(100 * k, 50), sigmas=sigmas) for k, kind in enumerate("MPVX")]
    result = job(point_list(*block(shots=[], off=0.0), *rows), control("B1"), incra=boundary)
    assert "".join(s["name"][5] for s in result["stations"][1:] if s["meets"]) == passing


def test_the_drawings_and_the_report_show_the_parcel():
    write = written(*FARM, perimeter=VERTICES)
    (outline,) = ezdxf.read(io.StringIO(write("network.dxf").decode("cp1252"), None)).query("LWPOLYLINE")
    assert (outline.closed, outline.dxf.layer) == (True, "PERIMETER")
    corners = [utm(TRUTH[name])[1::-1] for name in VERTICES]
    np.testing.assert_allclose(outline.get_points("xy"), corners, rtol=0, atol=0.001)
    feature = json.loads(write("network.geojson"))["features"][-1]
    ring = [geodetic(TRUTH[name])[1::-1] for name in ("V1", "V4", "V3", "V2", "V1")]  # anticlockwise
    np.testing.assert_allclose(feature["geometry"]["coordinates"], [ring], rtol=0, atol=1e-8)
    folder = ElementTree.fromstring(write("network.kml")).findall(".//{*}Folder")[-1]
    assert len(folder.findtext(".//{*}LinearRing/{*}coordinates").split()) == 5
    assert "The parcel has 66.3750 ha" in write("report.html").decode()
    assert write("perimeter.csv").decode().count("\n") == 5


def test_the_point_list_goes_back_to_a_controller():
    text = point_list(
        *(line + ';"Marco, ação"' for line in block()), header=FARM[0].split("\n")[0] + ";Descrição"
    )
    rows = list(csv.reader(written(text, ppp())("point-list.csv").decode().splitlines()))
    assert [cells[0] for cells in rows] == ["B1", *VERTICES]
    assert [float(cell) for cell in rows[2][1:4]] == pytest.approx(utm(TRUTH["V2"]), abs=0.001)
    assert rows[2][4] == "Marco, ação"


def test_the_exported_sheet_and_the_saved_options_give_the_same_parcel():
    rows = [*block(), row("V1", TRUTH["V1"] + OFF + 0.01), row("V5", TRUTH["V5"] + OFF, "Float")]
    options = {"perimeter": "V1,V5,V3,V4", "precision": "prior"}
    first, sheet = (
        job(point_list(*rows), ppp(), **options),
        written(point_list(*rows), ppp(), **options)("network.csv"),
    )
    again = adjusted(adjust.read(("network.csv", sheet)))
    assert_same_adjustment(again, first)
    assert again["perimeter"]["sigma_area"] == pytest.approx(first["perimeter"]["sigma_area"])
    methods = [cells[7] for cells in sigef_rows(written(sheet.decode("utf-8-sig"), **options)("sigef.xlsx"))]
    assert methods == ["PG6"] * 4
