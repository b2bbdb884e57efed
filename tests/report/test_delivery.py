"""What a surveyor hands on: angles, factors, distances, the verdict on precision, and the files."""

import io

import numpy as np
import openpyxl
import pyogrio.raw
import pytest
from numpy.testing import assert_allclose
from pyproj import Transformer

import adjust
from adjust.geodesy import angles
from adjust.geodesy.coordinates import GRS80, about_the_mean, to_geocentric
from app.tasks import TASKS
from tests.analysis.test_heights import FARM
from tests.support import adjusted, by_name, column, example, read_text, refusal

STRADDLING = "from,to,dx,dy,dz,sx,sy,sz,control,lat,lon,h\nA,B,1500,1400,0,.01,.01,.01,A,-16,-48.01,900"


def outcome(network, **options):
    return TASKS["adjust"].run([network], adjust.Options(**options))


def test_the_example_passes_at_the_first_try():
    result = adjusted(adjust.read(*FARM), incra="artificial", required_mm=20)
    assert (result["summary"]["verdict"], result["summary"]["standing"], result["warnings"]) == (
        "pass",
        "sound",
        [],
    )
    assert all(station["meets"] for station in result["stations"])


def test_nothing_meets_a_limit_while_unresolved_or_past_it():
    assert {s["meets"] for s in adjusted(example("curitiba"), incra="inaccessible")["stations"]} == {False}
    assert {s["meets"] for s in adjusted(adjust.read(*FARM), required_height_mm=1)["stations"]} == {False}
    assert {s["meets"] for s in adjusted(adjust.read(*FARM))["stations"]} == {None}


def test_seconds_carry_into_minutes():
    assert angles.latitude_text(-(25 + 59 / 60 + 59.999999 / 3600), "pt") == "26°00′00,00000″ S"
    assert angles.longitude_text(-0.5, "en") == "0°30′00.00000″ W"


def test_local_coordinates_match_the_worked_example_of_incra_s_system():
    corners = np.array(
        [[-27.5, -48.5, 100], [-27.5, -48.49, 120], [-27.51, -48.49, 150], [-27.51, -48.5, 130]]
    )
    assert_allclose(about_the_mean(to_geocentric(corners), GRS80)[0], [-494.0692, 554.0676, -25.0], atol=1e-4)


def test_the_distances_and_azimuths_agree_with_the_chord_and_the_grid():
    result = adjusted(adjust.read(*FARM))
    stations = by_name(result["stations"])
    for pair in result["relative"]:
        a, b = stations[pair["from"]]["utm"], stations[pair["to"]]["utm"]
        east, north = b["east"] - a["east"], b["north"] - a["north"]
        assert pair["grid_distance"] == pytest.approx(np.hypot(east, north))
        assert pair["ground_distance"] == pytest.approx(
            np.sqrt(pair["length"] ** 2 - pair["height_difference"] ** 2), abs=2e-3
        )
        assert pair["ground_distance"] * (a["combined"] + b["combined"]) / 2 == pytest.approx(
            pair["grid_distance"], abs=1e-3
        )
        bearing = np.degrees(np.arctan2(east, north)) % 360
        assert pair["azimuth"] - a["convergence"] == pytest.approx(bearing, abs=1e-3)  # the arc bends by 3″


def test_a_network_across_two_zones_is_offered_one():
    network = read_text(STRADDLING)
    offers = next(part.offers for part in outcome(network).report.sections if part.key == "coordinates")
    assert [offer.changes for offer in offers] == [{"utm_zone": "23S"}, {"utm_zone": "22S"}]
    result = adjusted(network, utm_zone="22S")
    b = result["stations"][1]
    assert (b["utm"]["east"], b["utm"]["north"]) == pytest.approx(
        Transformer.from_crs(4674, 31982).transform(b["lat"], b["lon"])
    )
    assert adjusted(network)["relative"][0]["grid_distance"] == pytest.approx(
        result["relative"][0]["grid_distance"]
    )
    assert "too far" in str(refusal(adjusted, network, utm_zone="10N"))


@pytest.mark.parametrize(("options", "code"), [({}, 31983), ({"crs": "5880"}, 5880)])
def test_gdal_reads_the_drawing_at_the_right_coordinates(tmp_path, options, code):
    network = adjust.read(*FARM, rename="RN-1:Açude ^1")
    (path := tmp_path / "network.dxf").write_bytes(outcome(network, **options).writers["network.dxf"]("pt"))
    meta, _, shapes, fields = pyogrio.raw.read(path)
    layers, texts = (fields[list(meta["fields"]).index(name)] for name in ("Layer", "Text"))
    points = [np.frombuffer(shape[5:], "<f8") for shape in shapes[np.isin(layers, ["CONTROL", "STATIONS"])]]
    stations = adjusted(network)["stations"]
    grid = Transformer.from_crs(4674, code).transform(column(stations, "lat"), column(stations, "lon"))
    assert_allclose(points, np.c_[*grid, column(stations, "physical_height")], rtol=0, atol=1e-6)
    assert list(texts[layers == "NAMES"]) == [station["name"] for station in stations]


def test_the_sigef_rows_are_text_from_row_12_and_read_back():
    network = adjust.read(*FARM, rename="BASE-01:=0001")
    sheet = openpyxl.load_workbook(io.BytesIO(outcome(network).writers["sigef.xlsx"]("en")))["perimetro_1"]
    rows = list(sheet.iter_rows(min_row=11, values_only=True))
    assert (rows[1][0], rows[1][2], rows[1][7], sheet["A12"].data_type) == ("=0001", "0,01", "PG1", "s")
    again = read_text("\n".join(map(";".join, rows))).known
    stations = sorted(adjusted(network)["stations"], key=lambda station: station["name"])
    assert np.abs(again.xyz - column(stations, "xyz")).max() < 0.02  # 0.001″ is 3 cm
    assert "sigef.xlsx" not in outcome(example("ghilani")).writers


def test_the_title_and_the_author_stay_text():
    writers = outcome(adjust.read(*FARM), title="<b>Sítio</b>", author="A & B").writers
    for name in ("report.html", "monographs.html"):
        page = writers[name]("pt").decode()
        assert "&lt;b&gt;Sítio" in page
        assert "A &amp; B" in page
        assert "SIRGAS 2000, época 2000,4" in page


def test_the_exported_sheet_keeps_the_benchmarks():
    network = adjust.read(*FARM)
    again = read_text(outcome(network).writers["network.csv"]("en"))
    assert again.benchmarks == network.benchmarks
    assert adjusted(again)["heights"]["offset"] == pytest.approx(adjusted(network)["heights"]["offset"])
