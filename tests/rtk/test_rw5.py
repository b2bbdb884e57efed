"""Carlson RW5, with the traps that files of SurvCE and SurvPC hold."""

import numpy as np
import pytest

from tests.rtk.field import OFF, OTHER_OFF, TRUTH, assert_true, at, control, geodetic, job, raised, utm
from tests.support import by_name, codes, refusal, reservations

FIXED = "--HRMS:0.014, VRMS:0.020, STATUS:FIXED, SATS:21, AGE:1.0"


def packed(degrees):
    seconds = round(abs(degrees) * 3600, 8)
    digits = f"{int(seconds % 3600 // 60):02d}{seconds % 60:011.8f}".replace(".", "")
    return f"{'-' * (degrees < 0)}{int(seconds // 3600)}.{digits}"


def position(xyz, angle=packed):
    lat, lon, height = geodetic(xyz)
    return f"LA{angle(lat)},LN{angle(lon)},EL{height:.4f}"


def base(name="0", xyz=TRUTH["B1"] + OFF, more="AG1.6000,PA0.0700,ATAPC,SRBASE", above=1.67, **how):
    return f"BP,PN{name},{position(raised(xyz, above), **how)},{more},--"


def shot(name, pole=2.0, off=OFF, notes=FIXED, xyz=None, **how):
    mark = TRUTH[name] if xyz is None else xyz
    return f"GPS,PN{name},{position(raised(mark, pole) + off, **how)},--MOURÃO--CERCA, 2\n{notes}"


def rw5(*lines, unit=1):
    return "\r\n".join(["JB,NMFARM,DT03-09-2026,TM09:00:00", f"MO,AD0,UN{unit},SF1.0,EC0,EO0.0,AU0", *lines])


def test_only_the_rover_s_own_pole_is_taken_off():
    lines = ["--Entered Base HR: 1.6000 m, Vertical", "LS,HR1.6700", shot("B1", 1.67, notes=""), base()]
    lines += ["--Entered Rover HR: 1.93 m", "LS,HR2.0", shot("V1"), "--Entered Base HR: 1.6 m", "LS,HR1.67"]
    lines += [
        shot("V2"),
        "LS,HI1.5,HR0.1",
        "SS,OP1,FP2,AR1.0,ZE90.0,SD9.0,--",
        shot("V3"),
        "LS,HR3.5",
        shot("V4", 3.5),
    ]
    result = job(rw5(*lines), control("B1"))
    assert_true(result)
    assert reservations(result)["data_unused"].count("1, 2: no measurement leads there") == 1
    assert {b["session"] for b in result["baselines"]} == {"2026-03-09 B1"}


def test_a_pole_in_feet():
    assert_true(job(rw5(base(), "LS,HR6.5617", shot("V1"), unit=2), control("B1")), ["V1"])


def test_a_base_at_the_foot_of_its_antenna():
    text = rw5(base(more="AG1.6000,PA0.0700,ATARP", above=1.6), "LS,HR2", shot("V1"))
    assert_true(job(text, control("B1")), ["V1"])


@pytest.mark.parametrize("more", ["AG1.6,PA0.07,ATUNK", "SRBASE"])
def test_a_base_that_does_not_state_its_height_is_asked(more):
    text = rw5(base(more=more), "LS,HR2", shot("V1"))
    assert "(base_height)" in str(refusal(job, text, control("B1")))
    assert_true(job(text, control("B1"), base_height=1.67), ["V1"])


def test_the_height_of_a_base_that_was_only_received_is_doubted_until_it_is_confirmed():
    texts = rw5(base(more="AG1.6,PA0.07,ATAPC,SRROVER"), "LS,HR2", shot("V1")), control("B1")
    assert "heights_uncalibrated" in reservations(job(*texts))
    assert "heights_uncalibrated" not in reservations(job(*texts, base_height=1.67))


@pytest.mark.parametrize("decimals", [10, 15])
def test_decimal_degrees_that_could_be_packed_are_told_by_the_grid(decimals):
    marks = {"B": at(-150, -130), "P": at(-180, -140), "Q": at(-160, -170)}
    how = {"angle": lambda degrees: f"{degrees:.{decimals}f}"}
    lines = [base("B", marks["B"], **how), "LS,HR2"]
    for name in "PQ":
        grid = "--GS,PN{},N {:.4f},E {:.4f},EL{:.4f},--".format(name, *utm(marks[name]))
        lines.append(shot(name, off=0.0, xyz=marks[name], notes=grid, **how))
    np.testing.assert_allclose(
        by_name(job(rw5(*lines))["stations"])["Q"]["xyz"], marks["Q"], atol=0.001, rtol=0
    )


def test_a_height_that_is_at_the_ground_already_keeps_its_pole_off():
    grid = "--GS,PNV1,N {:.4f},E {:.4f},EL{:.4f},--".format(*utm(TRUTH["V1"] + OFF))
    assert_true(job(rw5(base(), "LS,HR2", shot("V1", 0, notes=grid)), control("B1")), ["V1"])


def vector(name, start, called="0"):
    delta = raised(TRUTH[name], 2.0) - start
    return "G1,BP{},PN{},DX{:.5f},DY{:.5f},DZ{:.5f}\nG2,VX0.0001,VY0.0002,VZ0.0003\n".format(
        called, name, *delta
    ) + ("G3,XY-0.00004,XZ0.00002,YZ0.00001")


def test_a_vector_brings_its_covariance():
    text = rw5(base(), "LS,HR2", shot("V1", notes=vector("V1", raised(TRUTH["B1"], 1.67))))
    result = job(text, control("B1"))
    assert_true(result, ["V1"])
    expected = 1e-5 * np.array([[10, -4, 2], [-4, 20, 1], [2, 1, 30]])
    np.testing.assert_allclose(by_name(result["stations"])["V1"]["covariance"], expected, atol=1e-12)


def test_a_vector_reveals_that_a_network_changed_its_base():
    first = base("931", at(3, 3), "AG0.0000,PA0.0700,ATAPC,SRROVER", 0.07)
    lines = [
        "--RTK Method: RTCM V3.0, Device: Internet, Network: NTRIP VRS",
        first,
        "LS,HR2",
        shot("V1", off=0.0),
    ]
    result = job(
        rw5(*lines, first, shot("V2", off=0.0), shot("V5", off=0.0, notes=vector("V5", TRUTH["B2"], "931")))
    )
    assert [b["session"][11:] for b in result["baselines"]] == ["931", "931", "931/2"]
    assert_true(result, ["V1", "V2", "V5"])


def test_every_base_may_be_called_zero():
    second = rw5(base(xyz=TRUTH["B2"] + OTHER_OFF), "LS,HR2", shot("V5", off=OTHER_OFF))
    assert_true(job(rw5(base(), "LS,HR2", shot("V1")), second, control("B1", "B2")), ["V1", "V5"])


@pytest.mark.parametrize(
    ("notes", "sigmas"),
    [
        (FIXED, [0.0099, 0.0099, 0.02]),
        (f"--HRMS Avg: 0.0283 SD: 0.0001\n--VRMS Avg: 0.0300 SD: 0.0002\n{FIXED}", [0.02, 0.02, 0.03]),
        ("--HSDV:0.05, VSDV:0.06, STATUS:FIXED+, NSDV:0.04, ESDV:0.03", [0.03, 0.04, 0.06]),
        (FIXED.replace("FIXED", "FLOAT"), [0.5] * 3),
        (f"--Valid Readings: 10 of 10\n--Fixed Readings: 6 of 10\n{FIXED}", [0.5] * 3),
    ],
)
def test_the_precision_is_in_the_notes(notes, sigmas):
    result = job(rw5(base(), "LS,HR2", shot("V1", notes=notes)), control("B1"))
    assert by_name(result["stations"])["V1"]["sigma_enu"] == pytest.approx(sigmas, abs=1e-4)


def test_shots_that_were_stored_again_or_deleted():
    lines = [
        base(),
        "LS,HR2",
        shot("V1"),
        shot("V1"),
        shot("V2", xyz=TRUTH["V5"]),
        shot("V2"),
        shot("V3", 1.0),
    ]
    lines += ["--Deleted Point ID(s): V3 from the coordinate file on DT03-09-2026", shot("V3")]
    result = job(rw5(*lines), control("B1"))
    assert [b["to"] for b in result["baselines"]] == ["V1", "V2/2", "V2", "V3"]
    assert_true(result, ["V1", "V2", "V3"])
    assert "V2" in codes(result)["stored_again"]


@pytest.mark.parametrize(
    ("lines", "row", "said"),
    [
        ([base(), shot("V1")], 4, "pole"),
        (["LS,HR2", shot("V1")], 4, "No BP record"),
        ([base(), "LS,HR2", shot("V1").replace(",EL", ",ELx")], 5, "number"),
        ([base(), "LS,HR2", shot("V1")[:30]], 5, "cut short"),
        (["OC,OP1,N 1.0,E 2.0,EL3.0"], None, "no GNSS shots"),
    ],
)
def test_a_file_that_cannot_be_used_says_where_and_why(lines, row, said):
    error = refusal(job, rw5(*lines))
    assert (error.row, said in str(error)) == (row, True)
