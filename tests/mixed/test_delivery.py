"""The page, the exports and the studies, with measurements and marks that are fixed in part."""

import io
import json

import numpy as np
import pytest

import adjust
from adjust.analysis import working
from adjust.model.options import Options
from adjust.readers.job import Job, packed
from app.tasks import TASKS
from benchmarks.traverses import street
from tests.mixed.sites import by_name, in_height, in_plan, site_of, whole


def patchy():
    """With partial control, a mark in height alone, one in plan alone, and one that is not fixed."""
    site = street(1, 4, "angle zenith slope_distance")
    for name, place in {"RN": (50, 90, 603), "TOWER": (300, 300, 660), "LOST": (0, 50, 600)}.items():
        site.mark(name, *place)
    site.level(["G2", "RN", "E1"])
    site.set_up("G2", ["G1", "TOWER"], "direction")
    site.set_up("G3", ["G4", "TOWER", "LOST"], "direction")
    site.control = [
        whole(site, "BASE"),
        in_plan(site, "G4", control_se=0.01, control_sn=0.02),
        in_height(site, "RN"),
    ]
    return site


def without_baselines():
    site = site_of("ABCPQR", "ABC", noise=1)
    site.traverse(list("CAPQBC"))
    site.level(list("ARB"))
    return site


def outcome_of(site, **options):
    task, chosen = TASKS["adjust"], Options(**options)
    return task.run(task.read([site.files()], chosen), chosen)


@pytest.mark.parametrize("make", [patchy, without_baselines])
def test_every_export_is_written_and_no_assumed_coordinate_gets_out(make):
    outcome = outcome_of(make(), required_mm=50, incra="artificial")
    written = {name: write("pt") for name, write in outcome.writers.items() if not name.endswith(".svg")}
    assert not [
        name
        for name, content in written.items()
        if name.endswith((".csv", ".kml", ".dxf")) and b"nan" in content
    ]
    only_levelled = "RN" if make is patchy else "R"
    points = {line.split(",")[0]: line.split(",") for line in written["point-list.csv"].decode().splitlines()}
    features = {
        f["properties"]["name"]: f
        for f in json.loads(written["network.geojson"])["features"]
        if f["properties"]["kind"] == "station"
    }
    assert only_levelled not in points and only_levelled not in features
    if make is patchy:
        assert points["TOWER"][3] == "" and len(features["TOWER"]["geometry"]["coordinates"]) == 2
    assert "Estação total e nivelamento" in written["report.html"].decode()
    assert "measurements.csv" in written


@pytest.mark.parametrize("make", [patchy, without_baselines])
@pytest.mark.parametrize(
    "options", [{}, {"exclude_measurements": "2", "group_scale": "zenith:3", "refraction": 0.5}]
)
def test_the_sheet_and_the_job_give_the_same_result_again(make, options):
    site = make()
    outcome = outcome_of(site, **options)
    first = adjust.adjust(adjust.read(*site.files()), **options).to_dict()
    job = packed(Job("adjust", [site.files()], {name: str(value) for name, value in options.items()}))
    for file in (("network.csv", outcome.writers["network.csv"]("en")), ("job.zip", job)):
        again = adjust.adjust(adjust.read(file)).to_dict()
        assert again["summary"]["dof"] == first["summary"]["dof"]
        assert again["summary"]["chi2"] == pytest.approx(first["summary"]["chi2"], rel=1e-5)
        for name, station in by_name(first).items():
            twin = by_name(again)[name]
            assert (twin["role"], twin["determined"]) == (station["role"], station["determined"])
            assert twin["h"] == pytest.approx(station["h"], abs=1e-6) and twin["lat"] == pytest.approx(
                station["lat"], abs=1e-11
            )


@pytest.mark.parametrize("make", [patchy, without_baselines])
def test_the_working_gives_the_solver_s_residuals_and_covariances(make):
    analysis = outcome_of(make()).analysis
    matrices, fit = working.working(analysis), analysis.fit
    residuals = fit.selection.measured.in_typed_units(analysis.measurement_tests.residual)
    own = matrices["V"].values[3 * len(fit.observations) :][: len(residuals), 0]
    np.testing.assert_allclose(own, residuals, atol=2e-3 * np.abs(residuals).max())
    name = "E1" if make is patchy else "P"
    k = matrices["MVC_X"].rows.index(f"X {name}")
    np.testing.assert_allclose(
        matrices["MVC_X"].values[k : k + 3, k : k + 3],
        fit.station_covariances[fit.selection.names.index(name)],
        rtol=5e-3,
    )


def test_a_study_says_that_it_left_the_measurements_out():
    site = street(1)
    site.hold("G4")
    network = adjust.read(*site.files())
    for study in (
        adjust.study_control(network),
        adjust.compare(network, network),
        adjust.plan(*site.files()),
    ):
        assert "measurements_unused" in {warning["code"] for warning in study["warnings"]}
    with pytest.raises(adjust.InputError, match="only the baselines"):
        adjust.study_control(adjust.read(*without_baselines().files()))


def upload(client, site, **options):
    files = [(io.BytesIO(content), name) for name, content in site.files()]
    return client.post("/adjust", data={"file": files, **options}).headers["Location"]


@pytest.mark.parametrize("make", [patchy, without_baselines])
def test_the_pages_show_the_measurements(client, make):
    address = upload(client, make())
    page = client.get(address).text
    assert "Residuals of the measurements" in page and 'name="exclude_measurements"' in page
    assert "Measurement 2" in client.get(f"{address}/measurement/2").text
    assert "Measurements" in client.get(f"{address}/station/{3 if make is patchy else 1}").text
    assert "Starting values" in client.get(f"{address}/working").text
    drawn = client.get(f"{address}/map.json").json
    assert "sighted" in drawn["states"] and drawn["marks"].count("unplaced") == 1


def test_the_13_column_sheet_shows_nothing_of_them(client):
    for address in ("/adjust", "/results/example-ghilani"):
        assert "otal station" not in client.get(address).text


def test_an_excluded_measurement_follows_its_row_through_an_edit(client):
    site = street(1)
    address = upload(client, site)
    del site.book[2]  # a side shot, with the measurements 7 to 9
    text = dict(site.files())["book.csv"].decode()
    moved = client.post(f"{address}/edit", data={"file-0.1": text, "exclude_measurements": "2,12"})
    assert moved.headers["Location"].endswith("exclude_measurements=2,9")


def test_both_faces_of_one_row_reach_the_sheet():
    site = site_of("ABP", "AB", noise=1)
    site.set_up("A", list("BP"))
    for row in site.book:
        row |= {"direction FR": (row["direction"] + 180.001) % 360, "zenith FR": 360.001 - row["zenith"]}
    first = adjust.read(*site.files()).measurements
    again = adjust.read(("network.csv", outcome_of(site).writers["network.csv"]("en"))).measurements
    assert len(first) == 10
    np.testing.assert_allclose(again.value, first.value, rtol=0, atol=1e-9)
