"""What the reports of services and processors say beyond their first position or their usual record."""

import numpy as np
import pytest
from pyproj import Transformer

import adjust
from tests.oracle import east_north_up
from tests.readers.test_meaning import EAST, HEIGHT, LAT, LON, NORTH, PLACES, VECTORS, A
from tests.readers.writers import as_zip
from tests.support import adjusted, by_name, codes, read_text, refusal, reservations

UP = east_north_up(A)[2]


def ibge(height=HEIGHT, sigma=0.01, began="2024/07/01 09:00:00,00", name="A"):
    return (
        f"PROCES 2024/07/20 10:00:00\nMARCO  {name}\nINICIO {began}\nMODO   ESTATICO\n"
        "DATUM  SIRGAS2000, época 2000.4\nLAT    -22 30 00,0000\nLON    -47 15 00,0000\n"
        f"HGEO   {height:.3f} m\nSLAT   {sigma:.3f} m\nSLON   {sigma:.3f} m\nSHGEO  {sigma:.3f} m\n"
    )


def csrs(name, xyz, antenna="TRM115000.00 NONE"):
    rows = zip("XYZ", xyz, ["1.0", "0.0 1.0", "0.0 0.0 1.0"], strict=True)
    return (
        f"HDR GRP CANADIAN GEODETIC SURVEY\nMKR {name}\nMOD STATIC\nANT {antenna}\n"
        "POS CRD  SYST EPOCH A_PRIORI ESTIMATED DIFF SIGMA(95%) CORRELATIONS\n"
        + "".join(f"POS   {axis} IGS20 24:184:00000 {v:.4f} {v:.4f} 0.0 0.0392 {r}\n" for axis, v, r in rows)
    )


def opus(rinex, xyz, more=""):
    lines = [
        f"  {axis}: {v:.3f}(m) 0.010(m)  {v + 1:.3f}(m) 0.010(m)" for axis, v in zip("XYZ", xyz, strict=True)
    ]
    return (
        f"FILE: {rinex}\n NGS OPUS SOLUTION REPORT\nRINEX FILE: {rinex}   TIME: 12:00:00 UTC\n"
        " REF FRAME: NAD_83(2011)(EPOCH:2010.0000)    ITRF2014 (EPOCH:2021.4756)\n" + "\n".join(lines)
        + f"\n LAT: 1 2 3.0 0.01(m)\n E LON: 1 2 3.0 0.01(m)\n EL HGT: 5.2(m) 0.02(m)\n{more}"
    )  # fmt: skip


def with_files(*files, **options):
    named = [(name, text.encode() if isinstance(text, str) else text) for name, text in files]
    return adjusted(adjust.read(("v.csv", VECTORS.encode()), *named), precision="prior", **options)


def result(*texts, **options):
    return with_files(*((f"{k}.txt", text) for k, text in enumerate(texts)), **options)


@pytest.mark.parametrize("order", [1, -1])
def test_two_results_for_a_mark_give_their_weighted_mean(order):
    found = result(*[ibge(HEIGHT + 0.1, 0.196), ibge(HEIGHT, 0.098, "2024/07/02 09:00:00,00")][::order])
    assert found["stations"][0]["h"] == pytest.approx(HEIGHT + 0.1 * 0.2, abs=1e-5)
    assert found["stations"][0]["sigma_enu"][2] == pytest.approx((0.1**-2 + 0.05**-2) ** -0.5)
    assert found["summary"]["standing"] == "sound"


def test_their_mean_keeps_the_floor_that_they_share():
    assert result(ibge(), ibge(began="2024/07/02 09:00:00,00"))["stations"][0]["sigma_enu"] == pytest.approx(
        [0.02] * 3
    )


def test_results_that_disagree_leave_it_unresolved_unless_the_mark_is_not_held():
    reports = ibge(), ibge(HEIGHT + 0.3, began="2024/07/02 09:00:00,00")
    found = result(*reports)
    assert found["summary"]["standing"] == "unresolved"
    assert "0.30 m apart" in codes(found)["results_disagree"]
    assert "results_disagree" not in codes(
        result(*reports, "station,x,y,z\nB,{},{},{}".format(*PLACES["B"]), check="A")
    )


def test_results_of_two_services_meet_in_one_frame():
    today = Transformer.from_pipeline("+init=ITRF2014:SOAM +t_epoch=2000.4").transform(*A, 2024.5)[:3]
    found = result(csrs("A", today), ibge())
    assert (found["summary"]["frame"], found["summary"]["standing"]) == ("SIRGAS 2000", "sound")
    assert found["stations"][0]["xyz"] == pytest.approx(A, abs=0.005)


@pytest.mark.parametrize(("off", "is_reserved"), [(0.002, False), (0.25, True)])
def test_a_result_that_gives_way_to_a_sheet_is_a_reservation_if_it_differs(off, is_reserved):
    found = result(ibge(HEIGHT + off), "station,x,y,z\nA,{},{},{}".format(*A))
    assert found["stations"][0]["h"] == pytest.approx(HEIGHT, abs=1e-6)
    assert ("data_unused" in reservations(found)) == is_reserved


@pytest.mark.parametrize(
    "text",
    [
        opus("a___183a.24o", A) + opus("b___183a.24o", PLACES["B"]),
        (opus("a___183a.24o", A) + opus("b___183a.24o", PLACES["B"])).replace(" ", "\xa0"),
        csrs("A", A) + csrs("B", PLACES["B"]),
        ibge()
        + "\n"
        + ibge(name="B").replace("30 00,0000", "29 53,4975").replace("15 00,0000", "14 07,5200"),
    ],
    ids=["opus", "e-mail", "csrs", "ibge"],
)
def test_every_report_in_a_file_is_read(text):
    assert [station["role"] for station in result(text)["stations"][:3]] == ["weighted", "weighted", "new"]


def test_a_report_on_a_station_that_was_not_observed_is_a_reservation():
    assert "ZZZZ" in reservations(result(csrs("A", A) + csrs("ZZZZ", A + 5000)))["data_unused"]


def test_an_extended_opus_report_is_not_taken_for_the_g_files_that_it_quotes():
    g_file = (
        "B2021 6231225 2021 62315 5 1 page5 v2008.25IGS\nC00090001"
        + "  123456789   12" * 3
        + " X1741A    X1741ABASE\n"
    )
    found = with_files(
        (
            "A.txt",
            opus(
                "raw_174m.21o", A, "G-FILES\nAxx2021 623  21 623\n" + g_file.replace("1225 2021", "12252021")
            ),
        )
    )
    assert found["summary"]["baselines"] == 6
    assert found["stations"][0]["role"] == "weighted"


def test_the_second_frame_of_an_opus_report_is_used_when_it_is_asked_for():
    found = with_files(("A.txt", opus("raw_174m.21o", A)), frame="ITRF2014")
    assert found["summary"]["epoch"] == 2021.4756
    assert found["stations"][0]["xyz"] == pytest.approx(A + 1, abs=1e-3)


@pytest.mark.parametrize(("antenna", "is_known"), [("NOT FOUND", False), ("", False), ("LEIAR25 NONE", True)])
def test_an_unknown_antenna(antenna, is_known):
    assert ("heights_uncalibrated" not in reservations(result(csrs("A", A, antenna)))) == is_known


def test_what_a_service_sends_beside_its_result_is_harmless_and_another_document_is_not():
    sent = {
        "a1.24o.txt": ibge(),
        "a1.24o.pdf": "%PDF-1.4",
        "a1.24o.kml": "<kml>",
        "a1.24o_LEIAME.txt": "MARCO nome",
    }
    for files in (sent.items(), [("ppp.zip", as_zip(sent))]):
        assert "data_unused" not in reservations(with_files(*files))
    assert "PDF" in str(refusal(with_files, *sent.items(), ("marcos.pdf", "%PDF-1.4")))


def trimble(keyed, grid=(NORTH, EAST), variances=None):
    """The computed station lies where A is, with the geoid 6 m under the ellipsoid."""
    vectors = [
        "Vector=1:?:{}:{}:{}:{}:{}:{}:0:0:1e-5:0:1e-5:1.5:1.5:PostProcessed".format(
            *line.split(",")[:5], variance
        )
        for line, variance in zip(VECTORS.split()[1:], variances or ["1e-5"] * 6, strict=True)
    ]
    station = (
        f"Station=2:?:A:{-LAT:.9f}S:{-LON:.9f}W:{HEIGHT}:{grid[0]:.3f}:{grid[1]:.3f}:{HEIGHT + 6}:0:0:0:?:?"
    )
    return "\n".join(["[General]", "[Stations]", station, "[Keyed In Coordinates]", keyed, "[GPS]", *vectors])


@pytest.mark.parametrize("heights", ["611.0:617.0", "617.0:611.0", "617.0:?", "?:611.0", "617.0:617.0"])
def test_trimble_s_keyed_grid_position_is_the_one_held(heights):
    keyed = f"GridCoord=1:?:A:{NORTH + 1.2:.3f}:{EAST - 0.8:.3f}:{heights}:C:C:C:E"
    held = adjusted(read_text(trimble(keyed)), control="A")["stations"][0]
    assert [held["utm"]["north"], held["utm"]["east"], held["h"]] == pytest.approx(
        [NORTH + 1.2, EAST - 0.8, 611], abs=1e-3
    )


def test_a_keyed_position_on_an_unknown_grid_bars_the_computed_one():
    network = read_text(trimble("GridCoord=1:?:A:5001.2:999.2:611.0:617.0:C:C:C:E", grid=(5000, 1000)))
    assert "grid" in str(refusal(adjusted, network, control="A"))
    assert adjusted(network)["summary"]["datum"] == "free"


def test_a_keyed_elevation_is_put_on_the_ellipsoid():
    network = read_text(trimble("LLCoord=1:?:A:22.50001S:47.25W:?:617.0:C:U:C:E:W"))
    held = adjusted(network, control="A")["stations"][0]
    assert (held["lat"], held["h"]) == pytest.approx((-22.50001, 611))


@pytest.mark.parametrize("auto", [False, True])
def test_a_vector_with_no_variance_is_left_out_and_keeps_its_number(auto):
    network = read_text(trimble("", variances=["1e-5", "?", *["1e-5"] * 4]))
    found = adjusted(network, control="A", auto=auto)
    assert [baseline["used"] for baseline in found["baselines"]] == [True, False, True, True, True, True]
    assert "2 (B → C)" in reservations(found)["data_unused"]
    assert adjusted(network, weights="length", sigma_mm=5)["summary"]["baselines"] == 6


def test_a_station_that_only_such_a_vector_reaches_does_not_stop_the_rest():
    text = trimble("") + "\nVector=1:?:A:Z:10:20:30:?:?:?:?:?:?:1.5:1.5:PostProcessed"
    assert "Z" not in by_name(adjusted(read_text(text), control="A", auto=True)["stations"])


@pytest.mark.parametrize(
    ("off", "on"), [(".DA OFF", ".DA ON"), (".DATA OF", ".DATA ON"), (".dat of", ".data")]
)
def test_star_net_s_options_may_be_cut_short(off, on):
    vector = "G1 A-{} 10 20 30\nG2 4e-6 4e-6 4e-6\nG3 0 0 0\n"
    text = f".GP W C\n.GP FA 3\n{vector.format('B')}{off}\n{vector.format('C')}{on}\n{vector.format('D')}"
    network = read_text(text)
    assert network.names == ("A", "B", "D")
    assert np.diag(network.baselines.covariances[0]) == pytest.approx([36e-6] * 3)


def test_two_opus_reports_on_the_file_s_own_station_are_combined():
    found = with_files(("A.txt", opus("raw_174m.21o", A) + opus("raw_175m.21o", A + 0.004)))
    assert found["stations"][0]["xyz"] == pytest.approx(A + 0.002, abs=6e-4)
