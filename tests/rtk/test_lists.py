"""Lists of points as RTK shots, and as control."""

import io
import re

import numpy as np
import pyproj
import pytest
from openpyxl import Workbook

import adjust
from adjust.readers.files import read_files
from tests.rtk.field import (
    EMLID,
    LIST,
    OFF,
    OTHER_OFF,
    TRUTH,
    VERTICES,
    assert_true,
    block,
    control,
    emlid,
    emlid_rows,
    error,
    files,
    geodetic,
    job,
    point_list,
    ppp,
    raised,
    row,
    static,
    utm,
)
from tests.support import EXAMPLES, adjusted, by_name, causes, codes, refusal, reservations

NAMES = ["B1", *VERTICES]


def plain_list(header, form, position, names=NAMES):
    return point_list(*(form.format(name, *position(TRUTH[name] + OFF)) for name in names), header=header)


@pytest.mark.parametrize(
    ("header", "form", "position"),
    [
        ("name,x,y,z", "{},{:.4f},{:.4f},{:.4f}", tuple),
        ("point\tlat\tlon\th", "{}\t{:.10f}\t{:.10f}\t{:.4f}", geodetic),
        ("Nome;N;E;Cota;Fuso", "{};{:.4f};{:.4f};{:.4f};23S", utm),
        ("id north east h zone", "{} {:.4f} {:.4f} {:.4f} 23S", utm),
    ],
)
@pytest.mark.parametrize("names", [NAMES, [*VERTICES, "B1"]])
def test_a_plain_list_in_any_form_is_shifted_with_the_base_that_is_named(header, form, position, names):
    result = job(plain_list(header, form, position, names), control("B1"), base="b1")
    assert_true(result)
    assert "sigmas_assumed" in reservations(result)
    assert ("heights_uncalibrated" in reservations(result)) == ("Cota" in header)


def test_a_shot_has_its_stated_sigmas_and_those_of_its_base():
    rows = [*block(shots=[]), row("V1", TRUTH["V1"] + OFF, sigmas="0.012;0.007;0.030")]
    result = job(point_list(*rows), ppp())
    expected = np.hypot([0.007, 0.012, 0.030], 0.02)  # IBGE-PPP's floor
    np.testing.assert_allclose(by_name(result["stations"])["V1"]["sigma_enu"], expected, atol=1e-5)
    assert "-1.500 m in east, +2.000 m in north and -3.500 m in height" in codes(result)["base_shifted"]


def test_a_horizontal_rms_is_shared_between_east_and_north():
    rows = [row("B1", TRUTH["B1"], "Base", ";"), row("V1", TRUTH["V1"], sigmas="0.020;0.030")]
    result = job(point_list(*rows, header="Ponto;Norte;Leste;h;Fuso;HRMS;VRMS;Status"), control("B1"))
    expected = [0.02 / 2**0.5, 0.02 / 2**0.5, 0.03]
    np.testing.assert_allclose(by_name(result["stations"])["V1"]["sigma_enu"], expected, atol=1e-5)


def test_a_list_in_sad69_gives_its_vectors_on_that_ellipsoid():
    to_grid = pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +inv +proj=cart +ellps=aust_SA +step +proj=utm +zone=23 +south +ellps=aust_SA"
    )
    to_sad69 = np.array([67.35, -3.88, 38.22])
    form, names = "{},{:.4f},{:.4f},{:.4f}", ["B1", "FAR"]
    text = plain_list("name,east,north,h", form, lambda xyz: to_grid.transform(*xyz + to_sad69), names)
    result = job(text, control("B1"), base="B1", control_crs="29193")
    assert_true(result, ["FAR"])
    assert "base_in_doubt" in reservations(result)


@pytest.mark.parametrize("note", ["-", "description"])
def test_a_list_with_no_heading_and_two_bases(note):
    def line(name, off, said="", sigmas="0.01,0.01,0.02"):
        return "{},{:.4f},{:.4f},{:.4f},{},{}".format(name, *utm(TRUTH[name] + off), said, sigmas)

    rows = [line("B1", OFF, "set_base", "0,0,0"), *(line(name, OFF) for name in VERTICES)]
    rows += [line("B2", OTHER_OFF, "set_base", "0,0,0"), line("V5", OTHER_OFF, "base")]
    columns = f"control,north,east,h,{note},control_sn,control_se,control_su"
    result = job("\n".join(rows), control("B1", "B2"), columns=columns, control_crs="31983")
    assert_true(result, [*VERTICES, "V5"])
    assert [b["session"] for b in result["baselines"]] == ["B1"] * 4 + ["B2"]


@pytest.mark.parametrize("sigmas", [False, True])
def test_a_second_base_that_looks_like_the_first_is_one(sigmas):
    rows = [line.replace("0;0;0", "1.5;1.5;3") for line in (*block(), *block("B2", ["V5"], OTHER_OFF))]
    text = point_list(*rows).replace("Solução", "Nota").replace("Sigma", "Sigma" if sigmas else "Lote")
    assert_true(job(text, control("B1", "B2"), base="B1"), [*VERTICES, "V5"])


def test_a_column_names_each_shot_s_base_whatever_the_order():
    rows = [
        row("V5", TRUTH["V5"] + OFF) + ";V2",
        row("V2", TRUTH["V2"] + OFF) + ";B1",
        block(shots=[])[0] + ";",
    ]
    result = job(point_list(*rows, header=LIST + ";Base"), control("B1"))
    assert [(b["from"], b["to"]) for b in result["baselines"]] == [("V2", "V5"), ("B1", "V2")]
    assert_true(result, ["V2", "V5"])
    assert "sigmas_assumed" not in codes(result)
    lacking = point_list(rows[0].replace(";V2", ";B7"), *rows[1:], header=LIST + ";Base")
    assert "“B7” has no row" in str(refusal(job, lacking))


def test_a_receiver_s_number_for_the_base_names_no_row():
    assert_true(job(point_list(*(line + ";0" for line in block()), header=LIST + ";Base ID"), ppp()))


def test_a_base_s_columns_in_portuguese():
    base = "{:.4f};{:.4f};{:.4f}".format(*utm(raised(TRUTH["B1"], 1.9) + OFF))
    header = LIST + ";Nome da base;Norte da base;Leste da base;h da base"
    result = job(
        point_list(*(f"{line};B1;{base}" for line in block()[1:]), header=header), ppp(), base_height=1.9
    )
    assert_true(result)
    assert "sigmas_assumed" not in codes(result)


def test_beside_an_rtk_file_the_list_that_holds_the_base_is_its_control_unless_another_is():
    other = point_list(*block(shots=["V5"], called="0"))
    assert_true(job(other, control("B1", "B2"), base="B1"), ["V5"])
    shots = plain_list("name,x,y,z", "{},{:.4f},{:.4f},{:.4f}", tuple)
    assert_true(job(other, shots, ppp(), base="B1"), [*VERTICES, "V5"])


def test_beside_rinex_files_a_list_is_control():
    assert len(read_files(files(emlid()), adjust.Options(), as_control=True).known) == 4


def test_a_list_that_was_sorted_by_name_is_not_trusted():
    rows = sorted([*block(), *block("B2", ["V5"], OTHER_OFF)])
    result = job(point_list(*rows), control("B1", "B2"))
    assert result["summary"]["standing"] == "unresolved"
    assert "order of the rows" in codes(result)["base_assumed"]


def test_a_point_that_was_typed_in_is_no_base_and_no_shot():
    rows = block()
    rows.insert(2, row("PLAN", TRUTH["V5"], "", "0;0;0"))
    result = job(point_list(*rows), control("B1"))
    assert_true(result)
    assert "PLAN" in reservations(result)["data_unused"]


@pytest.mark.parametrize(("word", "sigma"), [("Flutuante", 0.5), ("RTK Float", 0.5), ("DGPS", 3), ("?", 0.5)])
def test_a_shot_that_is_not_fixed_never_has_the_sigmas_of_one(word, sigma):
    """The other shots repeat to a millimetre, which would shrink every sigma twentyfold."""
    rows = [*block(), row("V1", TRUTH["V1"] + OFF + 0.001), row("ABCD-M-0009", TRUTH["V5"] + OFF, word)]
    result = job(point_list(*rows), control("B1"), precision="posterior", incra="natural")
    loose = by_name(result["stations"])["ABCD-M-0009"]
    np.testing.assert_allclose(loose["sigma_enu"], sigma, rtol=1e-3)
    assert (loose["meets"], "not_fixed" in codes(result)) == (False, True)
    assert "float_used" in reservations(result)


def test_a_single_solution_is_left_out():
    result = job(point_list(*block(), row("V5", TRUTH["V5"], "Autônomo")), control("B1"))
    assert "V5" not in by_name(result["stations"])
    assert "V5" in codes(result)["not_fixed"]


def test_a_fix_from_a_single_base_is_no_single_solution():
    rows = [*block(), row("V5", TRUTH["V5"] + OFF, "Fixed (single base)")]
    result = job(point_list(*rows), control("B1"))
    assert_true(result, ["V5"])
    assert "not_fixed" not in codes(result)


def test_repeats_from_one_set_up_do_not_make_the_receiver_better_in_silence():
    rows = [*block(), row("V1", TRUTH["V1"] + OFF + 0.001)]
    assert "shots_shrunk" in reservations(job(point_list(*rows), control("B1"), precision="posterior"))


def test_a_faulty_cell_of_a_shot_is_placed():
    rows = block()
    rows[2] = rows[2].replace(";23S", "x;23S")
    error = refusal(job, point_list(*rows), control("B1"))
    assert (error.row, error.column) == (4, "D")


@pytest.mark.parametrize("system", ["Global CS", "SIRGAS 2000 / UTM zone 23S + MAPGEO2015 height", "WGS 84"])
def test_emlid_is_brought_down_to_the_base_s_mark(system):
    result = job(emlid(system=system), control("B1", "B2"), base_height="1,9")
    assert_true(result)
    assert {b["session"] for b in result["baselines"]} == {"2026-03-09 B1"}
    assert set(reservations(result)) == {"one_control", "unchecked_marks"}


def test_emlid_in_feet():
    text = emlid(system="NAD83(2011) / Ohio North (ftUS)", unit=1200 / 3937)
    result = job(text, control("B1"), base_height=1.9)
    assert_true(result)
    assert by_name(result["stations"])["V1"]["sigma_enu"] == pytest.approx([0.010, 0.011, 0.014], abs=1e-4)


def test_emlid_with_only_the_project_s_grid():
    header = "Name,Easting,Northing,Elevation,Solution status,Base easting,Base northing,Base elevation"
    base = "{1:.4f},{0:.4f},{2:.4f}".format(*utm(raised(TRUTH["B1"], 1.9) + OFF))
    text = plain_list(header, "{0},{2:.4f},{1:.4f},{3:.4f},FIX," + base, utm, VERTICES)
    assert_true(job(text, control("B1"), base_height=1.9, control_crs="31983"))


def test_an_emlid_row_with_no_base_is_left_out():
    typed = "PLAN,,,-47.251,-22.501,640.000,Local" + "," * 13 + "Global CS"
    result = job(emlid() + typed, control("B1"), base_height=1.9)
    assert "PLAN" in reservations(result)["data_unused"]


def test_beside_baselines_that_use_it_a_list_stays_control():
    result = job(emlid(off=0.0), static("V1", "FAR"))
    assert by_name(result["stations"])["V1"]["role"] == "weighted"
    assert (result["summary"]["baselines"], "list_as_control" in codes(result)) == (1, True)
    assert_true(result, ["FAR"])


def test_a_list_with_repeats_cannot_be_control_so_its_base_is_asked_for():
    again = emlid(shots=["V1"], off=OTHER_OFF).partition("\n")[2]
    assert "(base_height)" in str(refusal(job, emlid() + again, static("V1", "FAR"), control("FAR")))


def test_a_workbook_of_shots_and_control():
    book = Workbook()
    tables = {
        "RTK": (point_list(*block()), ";"),
        "Apoio": (control("B1"), ","),
        "Vetores": (static("B1", "B2"), ","),
    }
    for title, (text, separator) in tables.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append([float(c) if re.fullmatch(r"-?[\d.]+", c) else c for c in line.split(separator)])
    book.save(content := io.BytesIO())
    assert_true(adjusted(adjust.read(("job.xlsx", content.getvalue()))), [*VERTICES, "B2"])
    assert len(adjust.read(("job.xlsx", content.getvalue()), worksheet="Vetores").baselines) == 1


def test_a_list_of_control_may_call_a_station_base():
    text = control("B1", "B2").replace("z\n", "z,description\n").replace("\nB2", ",Base\nB2")
    assert job(text, static("B1", "B2"))["summary"]["baselines"] == 1
    assert_true(job(text, point_list(*block())))


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_plain_lists_the_longer_holds_the_shots(order):
    texts = [plain_list("name,x,y,z", "{},{:.4f},{:.4f},{:.4f}", tuple), control("B1", "B2")]
    result = job(*texts[::order], base="B1")
    assert_true(result)
    assert "shortest" in reservations(result)["base_in_doubt"]


def test_a_list_with_no_base_says_what_it_needs():
    text = plain_list("name,x,y,z", "{},{:.4f},{:.4f},{:.4f}", tuple, VERTICES)
    assert "(base)" in str(refusal(job, text, ppp()))
    assert "Give the base a row" in str(refusal(job, text, ppp(), base="B1"))


def test_near_names_on_one_spot_are_offered_and_never_merged_unasked():
    near = [row("V1_2", TRUTH["V1"] + OFF + error(0.2, 0, 0)), row("V2b", TRUTH["V2"] + OFF + 0.004)]
    texts = point_list(*block(), *near, row("V3_2", TRUTH["V5"] + OFF)), control("B1")
    result = job(*texts, auto=True)
    (offer,) = [finding for finding in result["diagnosis"] if finding["cause"] == "same_spot"]
    assert (offer["stations"], result["summary"]["standing"]) == (["V1", "V1_2", "V2", "V2b"], "unchecked")
    merged = job(*texts, **offer["remedies"][0]["options"])
    assert (merged["summary"]["dof"], merged["summary"]["standing"]) == (6, "unresolved")
    assert "The shots of V1 disagree by about 0.20 m" in merged["diagnosis"][0]["message"]


def test_neighbours_in_a_series_are_not_alike():
    rows = [row("M-1", TRUTH["V1"]), row("M-2", TRUTH["V1"] + 0.2), row("M-10", TRUTH["V1"] + 0.4)]
    assert "same_spot" not in causes(job(point_list(*block(shots=[], off=0.0), *rows), control("B1")))


def test_one_name_on_two_spots_is_a_finding_and_spoils_no_coordinate():
    texts = point_list(*block(), row("V2", TRUTH["V5"] + OFF)), control("B1")
    result = job(*texts, auto=True)
    found = result["diagnosis"][0]
    assert (found["cause"], found["baselines"], found["stations"]) == ("name_reused", [2, 5], ["V2", "V2/2"])
    assert result["summary"]["standing"] == "unresolved"
    assert_true(result)
    for mended in (found["remedies"][0]["options"], {"exclude": "5"}, {"rename": "V2/2:V5"}):
        assert job(*texts, **mended)["summary"]["standing"] == "unchecked"


def test_a_list_with_only_its_headings_says_so():
    assert "no data" in str(refusal(job, point_list(), base="B1"))


def test_a_plan_suggests_what_would_check_the_shots():
    assert adjust.plan(*files(point_list(*block()), control("B1")))["suggestions"]


def test_two_set_ups_check_the_marks():
    network = adjust.read(EXAMPLES / "rtk-points.csv", EXAMPLES / "rtk-base.csv")
    result = adjusted(network)
    assert (result["summary"]["standing"], result["summary"]["dof"]) == ("sound", 21)
    assert {b["session"] for b in result["baselines"]} == {"2026-03-09 BASE-01", "2026-03-10 BASE-01"}


def test_emlid_rows_of_two_set_ups_may_be_interleaved():
    first = emlid_rows(TRUTH["B1"], {name: TRUTH[name] for name in ("V1", "V2")})
    second = emlid_rows(TRUTH["B1"], {name: TRUTH[name] for name in ("V3", "V4")}, 1.5, OTHER_OFF)
    text = point_list(first[0], *second, first[1], header=EMLID)
    assert_true(job(text, ppp(), base_height="BASE1:1,9, BASE2:1,5"))
