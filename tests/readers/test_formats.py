"""Files of other programs, and every reader on damaged files."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import adjust
from tests.oracle import east_north_up
from tests.readers import other_formats as files
from tests.readers.test_sheets import workbook
from tests.support import (
    SHARED,
    adjusted,
    by_name,
    codes,
    edited,
    example_rows,
    needs_shared,
    read_text,
    refusal,
)

FORMATS = {
    **{f"rtklib {layout}": [files.rtklib(layout)] for layout in ("ecef", "enu", "degrees", "dms")},
    "trimble": [files.TRIMBLE],
    "leica": [files.LEICA],
    "dna 3.01": [files.dna_measurements(), files.dna_stations()],
    "dna 3.00": [
        files.dna_measurements("3.00"),
        files.dna_stations("FFF LLh", [-25.2654126896820, -49.1351437195760, 925.8104897]),
    ],
    "gvx": [files.gvx()],
}


def rover(*texts, **options):
    return by_name(adjusted(read_text(*texts), control="UFPR00BRA", **options)["stations"])["0759"]


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_vector_and_every_covariance_term(name):
    station = rover(*FORMATS[name])
    assert_allclose(station["xyz"], files.BASE + files.DELTA, rtol=0, atol=1e-5)
    assert_allclose(station["covariance"], files.COVARIANCE, rtol=0, atol=1e-11)


def test_mixed_formats_make_one_network_with_control_from_a_sheet():
    control = "station,x,y,z\nUFPR00BRA,{},{},{}".format(*(files.BASE + 1))
    result = adjusted(
        read_text(files.rtklib(), files.TRIMBLE, files.gvx(), files.dna_measurements(), control),
        precision="prior",
    )
    assert (result["summary"]["baselines"], result["summary"]["dof"]) == (4, 9)
    assert_allclose(result["stations"][1]["xyz"], files.BASE + 1 + files.DELTA, rtol=0, atol=1e-6)
    assert_allclose(result["stations"][1]["covariance"], files.COVARIANCE / 4, atol=1e-12)


def test_a_control_sheet_overrides_a_leica_reference():
    control = "control,x,y,z\nUFPR00BRA,{},{},{}".format(*(files.BASE + 1))
    assert_allclose(rover(files.LEICA, control)["xyz"], files.BASE + 1 + files.DELTA, rtol=0, atol=1e-6)


def test_approximate_coordinates_are_not_control():
    for text in (files.rtklib(), files.TRIMBLE, files.gvx()):
        assert "no_control" in codes(adjusted(read_text(text)))


@pytest.mark.parametrize(
    ("texts", "code", "said"),
    [
        ([files.TRIMBLE], "ignored_records", "TerrObs (1)"),
        ([files.TRIMBLE], "disabled_records", "left out: 1"),
        ([files.LEICA], "references_as_control", "UFPR00BRA"),
        ([files.rtklib(quality=2)], "not_fixed", "Q = 2"),
        (FORMATS["dna 3.01"], "terrestrial", "left out: 6."),
        (FORMATS["dna 3.01"], "mixed_frames", "baselines in ITRF2014, and the result is in SIRGAS 2000"),
        (
            [files.dna_measurements(), files.dna_stations("FFF LLH", [-25.2654, -49.1351, 922])],
            "orthometric_heights",
            ": 1.",
        ),
        ([files.dna_measurements(kind="G*"), files.LEICA], "disabled_records", "left out: 1"),
    ],
)
def test_nothing_is_dropped_silently(texts, code, said):
    assert said in codes(adjusted(read_text(*texts)))[code]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        ([files.rtklib(drift=2.0)], "moves along this track"),
        ([files.rtklib().replace("% ref pos", "% other")], "not one relative solution"),
        (
            [files.rtklib("degrees").replace("%  GPST", "% (lat/lon/height=WGS84/geodetic)\n%  GPST")],
            "ellipsoidal heights",
        ),
        ([files.rtklib()[:-25]], "cut short"),
        ([files.rtklib(covariance=np.diag([0, 1e-6, 1e-6]))], "Choose weights by length"),
        ([files.TRIMBLE.replace("MarkToMark", "PhaseCenter")], "mark-to-mark"),
        ([files.TRIMBLE.replace("meters", "US survey feet")], "in metres"),
        ([files.LEICA.replace("Cartesian", "Geodetic")], "Cartesian"),
        ([files.LEICA.replace("@=", "@E")], "no covariance"),
        (
            [files.dna_measurements(), files.dna_stations("FFF LLH", [-25.2, -49.1, 922])],
            "orthometric heights",
        ),
        ([files.gvx().replace("<GVX", '<!DOCTYPE g [<!ENTITY a "aaaa">]><GVX')], "entities"),
        ([files.gvx().replace("<DY>-142.034</DY>", "")], "GNSS_VECTOR V1, ECEF_DELTAS"),
        ([files.LEICA, files.LEICA], "the same as sheet.csv"),
    ],
)
def test_what_would_give_wrong_coordinates_is_refused(texts, cause):
    assert cause in str(refusal(rover, *texts))


def test_a_rounded_rtklib_sigma_has_a_way_out():
    station = rover(files.rtklib(covariance=np.diag([0, 1e-6, 1e-6])), weights="length", sigma_mm=5)
    assert station["sigma_xyz"] == pytest.approx([0.005] * 3)


def test_dna_scalars_stretch_north_east_and_up():
    axes = east_north_up(files.BASE)
    stretch = axes.T @ np.diag([3, 2, 4]) @ axes
    station = rover(files.dna_measurements(scalars=(2, 4, 9, 16)), files.dna_stations())
    assert_allclose(station["covariance"], stretch @ files.COVARIANCE @ stretch, rtol=1e-7)


def cluster(kind, heads, values, covariance):
    lines = ["!#=DNA 3.01 MSR    12.03.2021    SIRGAS2000"]
    for member, head in enumerate(heads):
        lines.append(
            f"{kind} {head[0]:<20}{head[1]:<20}" + ("" if member else f"{len(heads):<20}" + f"{1:10.2f}" * 4)
        )
        own = covariance[3 * member : 3 * member + 3]
        lines += [
            f"{values[member][k]:82.4f}"
            + "".join(f"{t:20.12e}" for t in own[k, 3 * member : 3 * member + k + 1])
            for k in range(3)
        ]
        for later in range(member + 1, len(heads)):
            lines += [
                " " * 82 + "".join(f"{t:20.12e}" for t in own[k, 3 * later : 3 * later + 3]) for k in range(3)
            ]
    return "\n".join(lines)


CROSS = (
    np.diag([0.004, 0.005, 0.006])
    @ np.array([[0.5, 0.1, 0], [0, 0.4, 0], [0, 0, 0.3]])
    @ np.diag([0.004, 0.005, 0.006])
)
JOINT = np.block([[files.COVARIANCE, CROSS], [CROSS.T, files.COVARIANCE]])
DNA_BASELINES = cluster("X", [("UFPR00BRA", "P"), ("UFPR00BRA", "Q")], [files.DELTA, -files.DELTA], JOINT)
DNA_POSITIONS = cluster("Y", [("UFPR00BRA", "XYZ"), ("Z", "")], [files.BASE, files.BASE + 9], JOINT)


def test_clusters_keep_their_cross_covariances():
    assert_allclose(
        adjust.adjust(read_text(DNA_BASELINES, files.dna_stations())).covariance(["P", "Q"]),
        JOINT,
        atol=1e-15,
    )
    tie = "from,to,dx,sx,dy,sy,dz,sz\nUFPR00BRA,P,1,1,1,1,1,1\nZ,Q,1,1,1,1,1,1"
    assert_allclose(
        adjust.adjust(read_text(DNA_POSITIONS, tie)).covariance(["UFPR00BRA", "Z"]), JOINT, atol=1e-13
    )
    both = np.r_[np.eye(3), np.eye(3)]
    station = rover(
        files.gvx(2, files.GVX_SESSION).replace("<POINT><ID>3</ID><NAME>0759", "<POINT><ID>3</ID><NAME>Q")
    )
    assert_allclose(station["covariance"], files.COVARIANCE, atol=1e-12)
    merged = rover(files.gvx(2, files.GVX_SESSION), precision="prior")
    assert_allclose(merged["covariance"], np.linalg.inv(both.T @ np.linalg.inv(JOINT) @ both), atol=1e-13)


@needs_shared
def test_the_three_real_rtklib_layouts_agree_in_their_covariance():
    read = [
        adjust.read(SHARED / f"samples/rtklib/{layout}.pos").baselines.covariances[0]
        for layout in ("ecef", "llh", "enu")
    ]
    assert_allclose(read[1], read[0], atol=4e-7)  # what rounding a 2 mm root to 0.1 mm can do
    assert_allclose(read[2], read[0], atol=4e-7)


SOUND = {name: texts[0].encode() for name, texts in FORMATS.items()} | {
    "dna stations": FORMATS["dna 3.00"][1].encode(),
    "dna cluster": DNA_BASELINES.encode(),
    "dna positions": DNA_POSITIONS.encode(),
    "gvx session": files.gvx(2, files.GVX_SESSION).encode(),
    "sheet": edited("recife").encode(),
    "sheet with covariances": edited("curitiba").encode(),
    "geodetic sheet": b"de;para;dx;sx;dy;sy;dz;sz;ponto;lat;lon;h\nA;B;1,5;1;2;1;3;1;A;25\xb030'S;49 15 O;9",
    "workbook": workbook(example_rows("recife")),
}
JUNK = [
    b"",
    b"\n",
    b",",
    b";",
    b":",
    b'"',
    b"-",
    b".",
    b" ",
    b"0",
    b"9" * 30,
    b"nan",
    b"1e999",
    b"1e-200",
    b"\x00",
    b"\xff",
    b"<",
    b"@",
    b"*",
    b"%",
]
DAMAGE = st.lists(
    st.tuples(st.integers(0, 2**30), st.sampled_from([0, 1, 1, 3, 8, 40, 9999]), st.sampled_from(JUNK)),
    min_size=1,
    max_size=4,
)


@pytest.mark.parametrize("name", SOUND)
@settings(max_examples=120)
@given(damage=DAMAGE)
def test_a_damaged_file_gives_a_result_or_an_input_error(name, damage):
    content = SOUND[name]
    for place, length, junk in damage:
        at = place * 7919 % (len(content) + 1)
        content = content[:at] + junk + content[at + length :]
    try:
        result = adjusted(read_text(content))
    except adjust.InputError as error:
        assert error.text("en") != error.text("pt")
    else:
        assert all(np.isfinite(station["xyz"] + station["sigma_xyz"]).all() for station in result["stations"])
