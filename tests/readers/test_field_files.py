"""Files as they come from the field: each is read right, or says what is doubtful."""

import re
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import adjust
from adjust.base.errors import TooLarge, UnknownColumns
from adjust.base.runtime import within
from app.settings import Settings
from tests.readers import other_formats as files
from tests.readers.writers import geodetic
from tests.reference import reference_cases, reference_faults
from tests.support import SHARED, adjusted, by_name, codes, edited, needs_shared, read_text, refusal

VECTOR = "from,to,dx,dy,dz,sx,sy,sz\nA,B,133.448,116.213,437.265,0.003,0.004,0.002\n"
STARNET = ".GPS WEIGHT COVARIANCE\nG1 A-B 1 2 3\nG2 1e-6 1e-6 1e-6\nG3 0 0 0\n"
GFILE = (
    "B2009 525 0 02009 5252359 1 page5 v1404.11IGS     227 1 2 27NGS   2014 422IFDDFX\n"
    "C00060014  290273917    5 -131766042   13  -14853434   10 W1449AABYSC1449ADSVW\n"
)


def warned(*texts, **options):
    return codes(adjusted(read_text(*texts, **options)))


@needs_shared
@pytest.mark.parametrize("case", reference_cases("files"), ids=lambda case: case["name"])
def test_reference_case(case):
    assert not reference_faults(case)


@needs_shared
@pytest.mark.parametrize(
    ("path", "moves"),
    [
        ("cases/files/kinematic.pos", True),
        *((f"samples/rtklib/{n}.pos", False) for n in ("ecef", "llh", "enu")),
    ],
)
def test_a_real_track_shows_its_mode_without_the_header(path, moves):
    lines = [line for line in (SHARED / path).read_text().splitlines() if "pos mode" not in line]
    for count in (len(lines), 40, 30) if not moves else (len(lines),):
        assert ("not_static" in warned("\n".join(lines[:count]))) == moves


@pytest.mark.parametrize(
    ("file", "station"),
    [
        ("GNSS0001.obs", "GNSS0001"),
        ("GNSS0001.24o", "GNSS0001"),
        ("P1.2.obs.gz", "P1.2"),
        ("m0120361.24D", "M012"),
    ],
)
def test_only_a_standard_rinex_name_is_shortened(file, station):
    assert station in read_text(files.rtklib().replace("07590710.21o", file)).names


def test_only_the_antenna_at_zero_is_named():
    antennas = "% antenna1  : TRM ( 0.0000  0.0000  1.5000)\n% antenna2  : TRM ( 0.0100  0.0000  0.0000)\n"
    assert "zero at UFPR00BRA." in warned(antennas + files.rtklib())["antenna_height_zero"]


def test_a_solution_with_no_epoch_is_left_out_aloud():
    empty = files.rtklib().partition("2021/03/12 10:00:00.000")[0]
    assert "no_solution" in warned(files.rtklib(), empty)
    assert "no epoch" in str(refusal(read_text, empty))


@pytest.mark.parametrize(
    ("text", "fixed", "floating"),
    [
        (files.TRIMBLE.replace("E:Static", "E:Static:Static:Fixed"), "Fixed", "Float"),
        (files.gvx(), "Fixed", "Float"),
        (GFILE, "IFDDFX", "IFDDFL"),
        ("G0 'V1 Fixed\n" + STARNET, "Fixed", "Float"),
        (VECTOR.replace("sz", "sz,Tipo de solução").replace("0.002", "0.002,Fixa"), "Fixa", "Flutuante"),
    ],
)
def test_float_vectors_are_reported_in_each_format(text, fixed, floating):
    assert "not_fixed" not in warned(text)
    assert "not_fixed" in warned(text.replace(fixed, floating))


def test_rename_acts_at_once_on_baselines_and_control():
    network = read_text(VECTOR, "station,x,y,z\nA,1,2,3", rename="a:B,B:12:30")
    assert network.names == ("B", "12:30")
    assert network.known.station.tolist() == [0]
    assert "“C”" in warned(VECTOR, rename={"C": "D"})["unused_option"]
    assert "two new names" in str(refusal(read_text, VECTOR, rename="A:C,A:D"))


def test_a_leica_reference_at_two_positions_holds_the_first():
    result = adjusted(read_text(files.LEICA + files.LEICA.replace("3763751.6810", "3763753.6810")))
    assert by_name(result["stations"])["UFPR00BRA"]["xyz"] == files.BASE.tolist()
    assert "2.00 m apart" in codes(result)["reference_moved"]


@pytest.mark.parametrize(
    ("held", "values", "role"),
    [
        ("CCF XYZ", files.BASE, "new"),
        ("CCC LLH", [-25.2654127, -49.1351437, 925.8], "fixed_plan"),
        ("ccc utm", [677878.5, 7184223.3, 925.8], "fixed_plan"),
    ],
)
def test_a_dna_station_that_cannot_be_held_places_the_network(held, values, role):
    result = adjusted(read_text(files.dna_measurements(), files.dna_stations(held, values) + " 22"))
    assert "UFPR00BRA" in codes(result)["not_held"]
    assert result["stations"][0]["role"] == role
    assert_allclose(result["stations"][0]["xyz"], files.BASE, rtol=0, atol=0.1)


def test_a_geodetic_dna_cluster_is_in_radians():
    rows = [(-25.2654126896820, 1e-18), (-49.1351437195760, 0, 4e-18), (925.8104897, 0, 0, 9e-4)]
    cluster = f"\nY {'UFPR00BRA':<20}{'LLh':<20}1\n" + "".join(
        " " * 62 + "".join(f"{value:20.13e}" for value in row) + "\n" for row in rows
    )
    known = read_text(files.dna_measurements() + cluster).known
    slopes = np.array(
        [np.subtract(geodetic(files.BASE + step), geodetic(files.BASE - step)) / 2 for step in np.eye(3)]
    )
    to_geodetic = slopes.T * [[np.pi / 180 * 1e9], [np.pi / 180 * 1e9], [100]]
    assert_allclose(known.xyz[0], files.BASE, rtol=0, atol=1e-4)
    assert_allclose(to_geodetic @ known.covariances[0] @ to_geodetic.T, np.diag([1, 4, 9]), atol=1e-5)


def test_gfile_stations_that_share_a_name_stay_apart():
    assert read_text(GFILE.replace("DSVW", "ABYS")).names == ("ABYS 0006", "ABYS 0014")


def test_starnet_options_that_change_the_vectors_are_followed_or_refused():
    second = "G0 'V7\nG1 B-M-01 4 5 6\nG2 1e-6 1e-6 1e-6\nG3 0 0 0\n"
    assert read_text(STARNET + second).names == ("A", "B", "M-01")
    assert len(read_text(STARNET + ".GPS IGNORE 7\n" + second).baselines) == 1
    assert refusal(read_text, STARNET + ".GPS ADDHIHT 1.5 1.6").row == 5
    assert "only one way" in str(refusal(read_text, STARNET.replace("A-B", "A-1-B")))
    assert "which way is up" in str(refusal(read_text, ".GPS FACTOR 2 VERT 3\n" + STARNET))


@pytest.mark.parametrize(
    ("heading", "doubted"),
    [
        ("h", False),
        ("h (m)", False),
        ("Altitude elipsoidal", False),
        ("H", True),
        ("H [m]", True),
        ("Altitude (m)", True),
    ],
)
def test_a_height_that_may_be_physical_is_doubted(heading, doubted):
    assert ("height_assumed" in warned(VECTOR, f"station,lat,lon,{heading}\nA,-22.9,-47.06,625.4")) == doubted


@pytest.mark.parametrize("cells", ["280000,6372900,25", "7465000,288000,620"])
def test_utm_under_xyz_is_not_sound(cells):
    result = adjusted(read_text(VECTOR, f"station,x,y,z\nA,{cells}"))
    assert "looks_projected" in codes(result)
    assert result["summary"]["standing"] == "unresolved"


def test_reading_options_settle_only_what_a_file_leaves_open():
    first = [133.448, 116.213, 437.265]
    assert (
        read_text("from,to,dx,dy,dz\nA,B,133.448,116.213,437.265", decimal="comma")
        .baselines.vectors[0]
        .tolist()
        == first
    )
    assert "could be" in str(refusal(read_text, VECTOR.replace("0.002", '"0,002"'), decimal="comma"))
    assert "Sé" in read_text(VECTOR.replace("A", "Sé"), encoding="cp850").names
    strange = "p;q;u1;u2;u3\nB;C;4.5;5.5;6.5"
    headless = "A,B,133.448,0.003,116.213,0.003,437.265,0.003"
    for recognised in (VECTOR, headless):
        network = read_text(recognised, strange, columns="to,from,dz,dy,dx")
        assert network.baselines.vectors.tolist() == [first, [6.5, 5.5, 4.5]]


@pytest.mark.parametrize("columns", ["", "pair,dx,dy,dz"])
def test_grid_differences_cannot_be_named_geocentric(columns):
    error = refusal(read_text, "Nome;dN (m);dE (m);dZ (m)\nA-B;412,3;150,2;-2,1", columns=columns)
    assert not isinstance(error, UnknownColumns)
    assert "dN (m), dE (m)" in str(error)


def test_grid_differences_beside_the_geocentric_ones_are_passed_over():
    network = read_text("From,To,dN,dE,dX,dY,dZ\nA,B,9.5,9.5,1.5,2.5,3.5")
    assert network.baselines.vectors.tolist() == [[1.5, 2.5, 3.5]]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('<?xml version="1.0"?>\n<DnaXmlFormat type="Measurement File">', "DynaML"),
        ('<?xml version="1.0"?>\n<!DOCTYPE gama-local SYSTEM "gama-local.dtd">\n<gama-local>', "Gama"),
        ("<!DOCTYPE html>\n<html><table><tr><td>1.5", "HTML"),
        ("%PDF-1.7", "PDF"),
    ],
)
def test_another_format_is_named_with_what_to_export(text, name):
    assert re.search(f"{name}.*(G-file|DNA files)", str(refusal(read_text, text)))


@pytest.mark.parametrize("filler", ["\n", "\r\n", ",", " \n"])
def test_a_flood_of_empty_lines_takes_little_memory(filler):
    content = (edited() + filler * (19_000_000 // len(filler)) + "\n#").encode()
    tracemalloc.start()
    with within(Settings().budget()):
        error = refusal(adjust.read, ("flood.csv", content))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert isinstance(error, TooLarge)
    assert peak < 5 * len(content)
