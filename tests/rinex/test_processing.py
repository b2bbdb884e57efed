"""RINEX to coordinates, with the real engine."""

import gzip
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

from adjust.geodesy.coordinates import to_geocentric
from adjust.rinex import corrections, engine, results, unpacking
from adjust.rinex.campaign import gather
from adjust.rinex.processing import process
from tests.oracle import east_north_up
from tests.rinex.jobs import MARKS, SAMPLES, adjustment, needs_engine, recorded, solved, warnings
from tests.rinex.sky import navigation
from tests.support import (
    HEED_CTRL_C,
    ROOT,
    by_name,
    codes,
    needs_shared,
    refusal,
)

pytestmark = needs_engine


@pytest.mark.parametrize("program", ["pyrtklib5", "rnx2rtkp"])
def test_the_marks_come_back_through_either_engine(tmp_path, monkeypatch, program):
    if program == "rnx2rtkp":
        found = shutil.which(program) or pytest.skip("rnx2rtkp is not on the PATH")
        monkeypatch.setattr(engine, "engine_command", lambda: [found])
    b = b"\xef\xbb\xbf" + recorded("B", height=2.0, version="4.00")
    campaign, baselines = solved(
        tmp_path, a=recorded("A"), b=b, c=gzip.compress(recorded("C")), nav=navigation(version="4.00")
    )
    assert [(line.base.station, line.rover.station, line.fix) for line in baselines] == [
        ("A", "B", "fixed"),
        ("A", "C", "fixed"),
    ]
    for station in adjustment(campaign, baselines)["stations"]:
        assert_allclose(station["xyz"], MARKS[station["name"]], rtol=0, atol=0.005)


def test_windows_give_redundancy_but_no_second_occupation(tmp_path):
    result = adjustment(
        *solved(tmp_path, a=recorded("A", minutes=(-90, 90)), b=recorded("B", minutes=(-90, 90)))
    )
    assert (result["summary"]["baselines"], result["stations"][1]["checked"]) == (3, False)
    assert codes(result).keys() == {"occupied_once"}
    assert result["summary"]["standing"] == "unchecked"


def test_a_mark_that_is_occupied_twice_under_one_base_is_checked(tmp_path):
    twice = {"b1": recorded("B", minutes=(0, 15)), "b2": recorded("B", minutes=(40, 55), height=1.7)}
    result = adjustment(*solved(tmp_path, a=recorded("A", minutes=(0, 60)), **twice))
    assert (result["summary"]["dof"], result["stations"][1]["checked"], result["warnings"]) == (3, True, [])


def test_unlike_antennas_leave_the_height_loose_however_many_windows(tmp_path):
    long = {"minutes": (-90, 90)}
    result = adjustment(*solved(tmp_path, a=recorded("A", **long), b=recorded("B", antenna="OTHER", **long)))
    assert "A → B" in codes(result)["no_antenna_model"]
    assert result["summary"]["variance_factor"] < 0.1
    assert result["stations"][1]["sigma_enu"][2] > 0.1


def test_names_and_heights_are_marked_and_corrected(tmp_path):
    files = {
        "a.obs": recorded("A", "SEPT"),
        "b.obs": recorded("B", "SEPT", stated=0.0),
        "c.obs": recorded("C", ""),
    }
    listed = corrections.corrections_in(
        "", corrections.as_sheet(gather(files.items(), tmp_path).setups, "pt")
    )
    assert [row["doubts"].split()[:-1] for row in listed] == [
        ["name_clash"],
        ["name_clash", "antenna_height_zero"],
        ["blank_name"],
    ]
    mended = [row | {"station": row["station"].upper(), "height": "1,5"} for row in listed]
    stations = by_name(adjustment(*solved(tmp_path, mended, **files))["stations"])
    assert_allclose(stations["B"]["xyz"], MARKS["B"], rtol=0, atol=0.005)


@pytest.mark.parametrize(
    ("code", "bad"),
    [
        ("no_overlap", lambda: recorded("C", minutes=(60, 80))),
        ("no_navigation", lambda: recorded("C", minutes=(600, 620))),
        ("not_static", lambda: recorded("C", away=lambda minute: (60 * minute, 0, 0))),
        ("cut_file", lambda: recorded("C")[:-5000]),
        ("file_left_out", lambda: gzip.compress(recorded("C"))[:-5000]),
        ("not_fixed", lambda: recorded("C", minutes=(0, 3), noise=0.07)),
    ],
)
def test_one_bad_file_is_named_and_costs_no_other_baseline(tmp_path, code, bad):
    campaign, baselines = solved(tmp_path, a=recorded("A"), b=recorded("B"), bad=bad())
    assert "bad" in warnings(campaign)[code]
    result = adjustment(campaign, baselines)
    assert_allclose(by_name(result["stations"])["B"]["xyz"], MARKS["B"], rtol=0, atol=0.005)
    assert ("not_fixed" in codes(result)) == (code == "not_fixed")


def test_the_wrong_day_an_oversized_file_and_no_engine_are_explained(tmp_path, monkeypatch):
    wrong_day = solved(tmp_path, a=recorded("A"), b=recorded("B"), nav=navigation(day=2))
    assert "a: No navigation file covers 2024-03-03" in str(refusal(results.as_sheet, *wrong_day))
    monkeypatch.setattr(engine, "engine_command", lambda: None)
    assert "ajustgnss[rinex]" in str(refusal(solved, tmp_path, a=recorded("A")))
    monkeypatch.setattr(unpacking, "LARGEST_FILE", 1000)
    assert "big: The file unpacks" in str(refusal(solved, tmp_path, big=gzip.compress(recorded("A"))))


def command(tmp_path, *arguments):
    (scratch := tmp_path / "scratch").mkdir()
    call = [sys.executable, "-m", "app", "process", *arguments, "--out", tmp_path / "out", "--json", "-"]
    variables = os.environ | {"TMPDIR": str(scratch)}
    return subprocess.Popen(
        call, cwd=ROOT, env=variables, stdout=subprocess.PIPE, start_new_session=True, preexec_fn=HEED_CTRL_C
    )


@pytest.mark.skipif(os.name == "nt", reason="it sends a POSIX signal")
def test_ctrl_c_leaves_no_process_and_no_temporary_file(tmp_path):
    (folder := tmp_path / "in").mkdir()
    (folder / "nav").write_bytes(navigation())
    for name in MARKS:
        (folder / name).write_bytes(recorded(name, minutes=(-90, 90)))
    with command(tmp_path, folder) as running:
        while running.poll() is None and not any(
            files and "0.conf" in files for _, _, files in os.walk(tmp_path)
        ):
            time.sleep(0.005)
        running.send_signal(signal.SIGINT)
        assert running.wait() == 130
    assert not list((tmp_path / "scratch").iterdir())
    with pytest.raises(ProcessLookupError):
        os.killpg(running.pid, 0)


@needs_shared
def test_paris_agrees_with_the_published_coordinates(tmp_path):
    header, *rows = (SAMPLES / "paris-published.csv").read_text().splitlines()
    published = {row[:4]: np.array(row.split(",")[1:], float) for row in rows}
    (control := tmp_path / "control.csv").write_text(
        "{}\nIGNF,{},{},{}".format(header, *published.pop("IGNF"))
    )
    running = command(tmp_path, SAMPLES / "paris", control, "--antex", SAMPLES / "antennas.atx")
    stations = by_name(json.loads(running.communicate()[0])["adjustment"]["stations"])
    squares = np.mean(
        [(east_north_up(xyz) @ (stations[name]["xyz"] - xyz)) ** 2 for name, xyz in published.items()], axis=0
    )
    assert np.sqrt(squares[:2].sum()) < 0.015
    assert np.sqrt(squares[2]) < 0.025


@needs_shared
def test_nagoya_agrees_with_its_survey(tmp_path):
    (line,) = json.loads(command(tmp_path, SAMPLES / "nagoya").communicate()[0])["baselines"]
    base, rover = to_geocentric(
        np.array([[35.134707705, 136.977577939, 104.853], [35.13469901, 136.97757549, 104.8626]])
    )
    assert np.linalg.norm(line["vector"] - (rover - base)) < 0.005


@needs_shared
@pytest.mark.parametrize("name", ["false-fix", "galileo-file-first", "stray-epochs", "off-grid-epochs"])
def test_real_field_files_come_out_inside_their_ellipsoids(tmp_path, name):
    (job,) = [job for job in json.loads((SAMPLES / "field/truth.json").read_bytes()) if job["name"] == name]
    files = [*(SAMPLES / "field" / name).iterdir(), SAMPLES / "antennas.atx"]
    campaign, baselines = gather([(file.name, file.read_bytes()) for file in files], tmp_path), []
    list(process(campaign, baselines))
    ((rover, truth),) = job["truth"].items()
    station = by_name(adjustment(campaign, baselines)["stations"])[rover]
    error = np.subtract(station["xyz"], truth)
    assert error @ np.linalg.solve(station["covariance"] + 0.01**2 * np.eye(3), error) < 7.81
    assert np.linalg.norm(error) < 0.08


@needs_shared
def test_glonass_serves_a_line_that_is_left_float(tmp_path, monkeypatch):
    """Nagoya's metre is called long, as no real long line with GLONASS is at hand."""
    monkeypatch.setattr("adjust.rinex.models.LONG", 0.0)
    runs, track = [], engine.Engine.tracks
    monkeypatch.setattr(engine.Engine, "tracks", lambda self, given: runs.extend(given) or track(self, given))
    campaign = gather(
        [(file.name, file.read_bytes()) for file in sorted((SAMPLES / "nagoya").iterdir())], tmp_path
    )
    list(process(campaign, baselines := []))
    assert (baselines[0].systems, baselines[0].model, runs[0].settings["pos1-elmask"]) == (
        "GREJC",
        "iono-free",
        10,
    )
    only = [re.sub(rb"(?m)^[GEJC]\d\d\d.*", lambda row: row[0][:3], file) for file in runs[0].files[:2]]
    with engine.Engine(tmp_path) as running:
        (alone,) = running.tracks([runs[0]._replace(files=[*only, runs[0].files[2]])])
    assert np.linalg.norm(alone.xyz[-1] - baselines[0].origin - baselines[0].delta) < 1.0
