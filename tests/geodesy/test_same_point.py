"""Every coordinate that we write, read with the label beside it, is the same point on the Earth.

The oracle is PROJ with its own plate model, and IBGE's four parameters typed here.
"""

import csv
import io
import json
import re
from functools import cache
from typing import NamedTuple

import ezdxf
import numpy as np
import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pyproj import CRS, Transformer

import adjust
from app.tasks import TASKS
from tests.support import adjusted, codes, read_text, refusal

GEOCENTRIC = {
    "SIRGAS 2000": 4988, "ITRF2020": 9988, "IGb20": 9988, "ITRF2014": 7789, "ITRF2008": 5332,
    "NAD83(2011)": 6317, "GDA2020": 7842,
}  # fmt: skip
SURVEYED = 2024.5
VECTORS = "from,to,dx,dy,dz,sx,sy,sz\nA,B,600,400,100,.003,.003,.003\nA,B,600.002,400,100,.003,.003,.003\n"


@cache
def way(source, target):
    return Transformer.from_crs(source, target, always_xy=True, allow_ballpark=False)


@cache
def pipeline(text):
    return Transformer.from_pipeline(text)


def cartesian(lon, lat, height):
    return np.array(pipeline("+proj=cart +ellps=GRS80").transform(lon, lat, height))


def angular(xyz):
    return pipeline("+inv +proj=cart +ellps=GRS80").transform(*xyz)


def in_itrf2020(xyz, frame, epoch):
    """At the day of the survey. Off South America, only a label at that day, or a frozen one, can be read."""
    if frame == "GDA2020":
        assert epoch == 2020
        return np.array(way(7842, 9988).transform(*xyz, SURVEYED)[:3])
    if frame == "SIRGAS 2000":
        xyz = (np.array(xyz) - [-0.0045, -0.0016, -0.0072]) / (1 + 0.78e-9)
    else:
        xyz = way(GEOCENTRIC[frame], 9988).transform(*xyz, epoch)[:3]
    if abs(epoch - SURVEYED) < 0.01:
        return np.array(xyz)
    if xyz[0] < 0 and xyz[1] > 0:  # Australia's plate is that of the operation to GDA2020
        return in_itrf2020(way(9988, 7842).transform(*xyz, epoch)[:3], "GDA2020", 2020)
    assert xyz[0] > 0, "a change of epoch is claimed where no velocity is known"
    return np.array(pipeline(f"+init=ITRF2014:SOAM +t_epoch={epoch}").transform(*xyz, SURVEYED)[:3])


def labelled(truth, frame, epoch):
    xyz = truth
    for _ in range(2):
        xyz = xyz + truth - in_itrf2020(xyz, frame, epoch)
    return xyz


class Place(NamedTuple):
    truth: np.ndarray
    labels: list
    frames: list
    systems: list


BRAZIL = Place(
    cartesian(-49.2, -25.4, 900),
    [("SIRGAS 2000", 2000.4), ("SIRGAS 2000", SURVEYED), ("ITRF2014", SURVEYED), ("IGb20", 2019.0)],
    ["SIRGAS2000", "ITRF2020", "ITRF2008", "SAD69"],
    ["31982", "4989", "7789"],
)
CALIFORNIA = Place(
    cartesian(-121.6, 38.8, 20),
    [("ITRF2014", SURVEYED), ("NAD83(2011)", SURVEYED)],
    ["NAD83(2011)", "ITRF2020", "SIRGAS2000"],
    ["6339", "6317", "7789"],
)
AUSTRALIA = Place(
    cartesian(146.7, -36.5, 230),
    [("ITRF2014", SURVEYED), ("GDA2020", 2020.0)],
    ["GDA2020", "ITRF2014"],
    ["7855", "7789"],
)


@st.composite
def jobs(draw):
    place = draw(st.sampled_from([BRAZIL, BRAZIL, CALIFORNIA, AUSTRALIA]))
    frame, epoch = draw(st.sampled_from(place.labels))
    options = {
        "frame": draw(st.none() | st.sampled_from(place.frames)),
        "epoch": draw(st.sampled_from([None, 2000.4, 2010.0, SURVEYED])),
        "crs": draw(st.none() | st.sampled_from(place.systems)),
    }
    # What the file leaves out, the options must say.
    said_by = draw(st.sampled_from(["file", "file", "options", "both"]))
    if said_by != "file":
        options |= {"frame": frame} | ({"epoch": epoch} if said_by == "options" else {})
    return place, (frame, epoch), said_by, draw(st.sampled_from(["xyz", "angles"])), options


def control(place, label, said_by, form):
    xyz = labelled(place.truth, *label)
    headings, values = ("x,y,z", xyz) if form == "xyz" else ("lon,lat,h", angular(xyz))
    stated = {"file": label, "both": ("", label[1]), "options": ("", "")}[said_by]
    return f"station,{headings},frame,epoch\nA,{','.join(map(str, [*values, *stated]))}\n"


def of_system(code, values):
    """X, Y and Z from coordinates in the order of a system's axes. With no height, that of the truth."""
    system = CRS.from_user_input(code)
    if system.is_geocentric:
        return np.array(values)
    if system.is_projected:
        return (*way(code, system.geodetic_crs.to_epsg()).transform(*values[:2]), None)
    return cartesian(values[1], values[0], values[2])


def label_in(text):
    name, epoch = re.search(
        r"(SIRGAS 2000|ITRF\d+|IGb20|NAD83\(2011\)|GDA2020), epoch (\d+\.?\d*)", text
    ).groups()
    return name, float(epoch)


def sexagesimal(text):
    parts = [float(part) for part in re.findall(r"[\d.]+", text.replace(",", "."))]
    return np.dot(parts, [1, 1 / 60, 1 / 3600]) * (-1 if text[-1] in "SW" else 1)


def written(outcome):
    """Yield each export's name, its position for A, its label, and its rounding in metres."""

    def export(name):
        return outcome.writers[name]("en")

    def rows(name):
        lines = [
            line for line in export(name).decode("utf-8-sig").splitlines() if not line.startswith(("#", '"#'))
        ]
        return list(csv.DictReader(lines))

    result = json.loads(export("result.json"))
    station, label = result["stations"][0], (result["summary"]["frame"], result["summary"]["epoch"])
    zone = (32700 if station["utm"]["zone"][-1] == "S" else 32600) + int(station["utm"]["zone"][:-1])
    yield "json", station["xyz"], label, 0
    yield "json angles", cartesian(station["lon"], station["lat"], station["h"]), label, 0
    yield "json utm", of_system(zone, [station["utm"]["east"], station["utm"]["north"]]), label, 0
    row = rows("coordinates.csv")[0]
    yield (
        "csv",
        [float(row[f"Geocentric {axis} (m)"]) for axis in "XYZ"],
        (row["Frame"], float(row["Epoch"])),
        0,
    )
    row = rows("network.csv")[0]
    yield "sheet", [float(row[axis]) for axis in "xyz"], (row["frame"], float(row["epoch"])), 0
    found = json.loads(export("network.geojson"))["features"][0]["properties"]
    yield "geojson", [found[axis] for axis in "xyz"], (found["frame"], found["epoch"]), 0
    found = dict(
        re.findall(r"(\w+): ([^&<]+)", re.search("<description>.*?</", export("network.kml").decode())[0])
    )
    yield "kml", [float(found[axis]) for axis in "xyz"], (found["frame"], float(found["epoch"])), 0
    page = export("monographs.html").decode()
    angles = [sexagesimal(text) for text in re.findall(r"\d+°\d+′[\d.]+″ [NSEW]", page)[:2]]
    yield "monograph", (angles[1], angles[0], None), label_in(page), 0.0004
    drawing = ezdxf.read(io.StringIO(export("network.dxf").decode("cp1252"), newline=None)).modelspace()
    note = next(text.dxf.text for text in drawing.query("TEXT") if "Z is" in text.dxf.text)
    code = re.search(r"EPSG:\d+", note)
    yield (
        "dxf",
        of_system(code[0] if code else zone, list(drawing.query("POINT")[0].dxf.location)),
        label_in(note),
        0,
    )
    if moved := result["transformation"]:
        frame = CRS.from_user_input(moved["crs"]).geodetic_crs.name
        yield "crs", of_system(moved["crs"], moved["stations"][0]["coordinates"]), (frame, moved["epoch"]), 0
        _, *values, _, epoch = rows("transformed.csv")[0].values()
        yield "crs csv", of_system(moved["crs"], [float(value) for value in values]), (frame, float(epoch)), 0
    if "sigef.xlsx" in outcome.writers:
        cells = [cell.value for cell in openpyxl.load_workbook(io.BytesIO(export("sigef.xlsx"))).active[12]]
        position = cartesian(sexagesimal(cells[1]), sexagesimal(cells[3]), float(cells[5].replace(",", ".")))
        yield "sigef", position, ("SIRGAS 2000", 2000.4), 0.022


@settings(max_examples=120, deadline=None, derandomize=True)
@given(jobs())
@example((BRAZIL, BRAZIL.labels[0], "file", "angles", {"epoch": 2026, "crs": "31982"}))
@example((BRAZIL, BRAZIL.labels[2], "file", "xyz", {"epoch": 2000.4, "crs": "31982"}))
@example((AUSTRALIA, AUSTRALIA.labels[0], "file", "xyz", {"crs": "7855"}))
def test_every_export_holds_the_same_point(job):
    place, label, said_by, form, options = job
    network = read_text(VECTORS, control(place, label, said_by, form))
    try:
        outcome = TASKS["adjust"].run([network], adjust.Options(**options))
    except adjust.InputError as error:
        # On the South American plate everything has a way, but for the old datum.
        assert place is not BRAZIL or options["frame"] == "SAD69", error
        assert options["frame"] or options["epoch"], error
        return
    for name, position, (frame, epoch), rounding in written(outcome):
        if position[2] is None:
            position = cartesian(*position[:2], angular(labelled(place.truth, frame, epoch))[2])
        miss = np.linalg.norm(in_itrf2020(position, frame, epoch) - place.truth)
        assert miss < 0.001 + rounding, (name, frame, epoch)


def sheet(place, frame, epoch):
    return control(place, (frame, epoch), "file", "xyz")


def summary_of(*texts, **options):
    summary = adjusted(read_text(VECTORS, *texts), **options)["summary"]
    return summary["frame"], summary["epoch"]


def test_a_change_of_epoch_with_no_velocity_is_refused():
    network = read_text(VECTORS, sheet(CALIFORNIA, "ITRF2014", SURVEYED))
    assert "velocity" in str(refusal(adjusted, network, frame="NAD83(2011)", epoch=2010))
    assert "velocity" in str(refusal(adjusted, network, epoch=2010))
    assert "2024.50" in codes(adjusted(network, frame="NAD83(2011)"))["epoch_kept"]
    assert "2024.50" in codes(adjusted(network, crs="6339"))["epoch_kept"]


def test_a_frozen_frame_keeps_its_own_epoch():
    surveyed = sheet(AUSTRALIA, "GDA2020", 2020.0).replace(",2020.0", ",18/02/2015")
    assert summary_of(surveyed) == ("GDA2020", 2020.0)
    assert summary_of(sheet(AUSTRALIA, "ITRF2014", SURVEYED), frame="GDA2020") == ("GDA2020", 2020.0)
    assert "unused_option" in codes(adjusted(read_text(VECTORS, surveyed), epoch=2015))


def test_the_legal_epoch_in_the_options_is_not_taken_for_that_of_an_itrf_file():
    undated = sheet(BRAZIL, "ITRF2014", SURVEYED).replace(",2024.5", ",")
    assert "Give the epoch" in str(refusal(summary_of, undated, frame="SIRGAS2000", epoch=2000.4))


def test_the_option_names_a_frame_that_a_file_leaves_vague():
    vague = sheet(BRAZIL, "SIRGAS 2000", 2000.4).replace("SIRGAS 2000,2000.4", "WGS84,")
    result = adjusted(read_text(VECTORS, vague), frame="SIRGAS2000")
    assert result["summary"]["frame"] == "SIRGAS 2000"
    assert "WGS 84" in codes(result)["frame_overridden"]


@pytest.mark.parametrize(
    ("lat", "lon", "frame"),
    [
        (32.3, -106.8, "unknown"),  # Las Cruces
        (29.4, -98.5, "unknown"),  # San Antonio
        (32.7, -117.1, "unknown"),  # San Diego
        (18.4, -66.1, "unknown"),  # San Juan
        (28.6, -106.1, "SIRGAS 2000"),  # Chihuahua
        (2.8, -60.7, "SIRGAS 2000"),  # Boa Vista
    ],
)
def test_sirgas_is_assumed_only_in_latin_america(lat, lon, frame):
    assert summary_of(f"station,lat,lon,h\nA,{lat},{lon},100")[0] == frame


def test_vectors_in_another_frame_than_the_option_are_reported():
    stated = VECTORS.replace("sz\n", "sz,frame\n").replace(".003\n", ".003,IGS14\n")
    known = control(CALIFORNIA, CALIFORNIA.labels[1], "options", "xyz")
    assert "IGS14" in codes(adjusted(read_text(stated, known), frame="NAD83(2011)"))["mixed_frames"]
    assert "mixed_frames" not in codes(adjusted(read_text(stated, known), frame="ITRF2014"))
    long = adjusted(read_text(stated.replace("600", "60000"), known), frame="NAD83(2011)")
    assert "data_unused" in [found["code"] for found in long["summary"]["reservations"]]


def test_an_igs_frame_has_the_operations_of_its_itrf():
    stated = sheet(AUSTRALIA, "ITRF2020", SURVEYED).replace("ITRF2020", "IGS20")
    held = adjusted(read_text(VECTORS, stated), frame="GDA2020")["stations"][0]["xyz"]
    assert held == pytest.approx(labelled(AUSTRALIA.truth, "GDA2020", 2020), abs=1e-3)
