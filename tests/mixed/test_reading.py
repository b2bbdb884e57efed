"""Field books as people type them, and the terrestrial records of DNA and RW5."""

import io

import pytest

import adjust
from tests.support import EXAMPLES, SHARED, needs_shared, read_text, refusal

BASELINES = (EXAMPLES / "traverse-baselines.csv").read_text()


def measured(*texts, **options):
    """Each measurement as (kind, from, to, degrees or metres, sigma or None, the two heights)."""
    network = read_text(*texts, **options)
    read, names = network.measurements, network.names
    sigmas = [
        None if sigma != sigma else round(sigma, 6) for sigma in read.in_typed_units(read.sigma).tolist()
    ]
    values, kinds = read.typed_values.round(7).tolist(), "DAZSHL"
    return [
        (
            kinds[read.kind[k]],
            names[read.start[k]],
            names[read.end[k]],
            values[k],
            sigmas[k],
            read.instrument_height[k],
            read.target_height[k],
        )
        for k in range(len(read))
    ]


def values(*texts, **options):
    return [found[3] for found in measured(*texts, **options)]


def warnings(*texts):
    return {notice.code: notice for notice in read_text(*texts).notices}


@pytest.mark.parametrize(
    ("heading", "typed"),
    [
        ("direction", "237 26 45"),
        ("Direção", "237°26'45\""),
        ("Hz", "237º 26’ 45,0”"),
        ("Ângulo horizontal", "237-26-45"),
        ("Leitura horizontal", "237:26:45"),
        ("Horizontal angle", "237.26.45"),
        ("direction", "237°26.75'"),
        ("direction", "237,44583333"),
        ("Hz (graus decimais)", "237.4458333"),
        ("Hz (gms)", "237,2645"),
        ("Direction (DDD.MMSS)", "237.2645"),
        ("Hz [gon]", "263.8287037"),
        ("direction", "263.8287037g"),
        ("direction", "9 days, 21:26:45"),
        ("direction", "-122 33 15"),
    ],
)
def test_an_angle_is_read_as_it_is_typed(heading, typed):
    assert values(f"Estação;Ponto visado;{heading}\nA;B;{typed}\n") == pytest.approx([237.4458333], abs=2e-7)


def test_bare_angles_show_whether_they_are_packed():
    rows = [f"A;P{k};{10 * k}.{k + 10}{50 - k}" for k in range(10)]
    many = "from;to;direction\n" + "\n".join(rows)
    assert values(many)[1] == pytest.approx(10 + 11 / 60 + 49 / 3600)
    assert warnings(many)["angles_packed"].reservation is None
    assert warnings("from;to;direction\n" + "\n".join(rows[:2]))["angles_packed"].reservation == "unresolved"
    assert values("from;to;direction\nA;B;10.7512\nA;C;20.1149") == [10.7512, 20.1149]
    assert "row 12" in str(refusal(read_text, many + "\nA;Z;15.6120"))


def test_face_right_is_brought_to_face_left():
    book = "from,to,direction,zenith\nA,B,10 0 0,88 0 0\nA,B,190 0 4,272 0 6\nA,C,50 0 0,\nA,C,230 0 0,\n"
    assert values(book) == pytest.approx([10, 88, 10 + 4 / 3600, 88 - 6 / 3600, 50, 50])


def test_what_holds_for_a_set_up_need_stand_only_on_its_first_row():
    book = (
        "Caderneta de campo\nEstação;Ré;Vante;Ai;Ap;Ângulo horizontal;Ângulo vertical;Distância;Descrição\n"
        "E1;M2;M2;1,520;1,600;0°00'00\";89°00'00\";100,123;marco\n"
        ";;E2;;1,700;120°30'00\";91°00'00\";1.080,500;piquete\n"
    )
    assert measured(book) == [
        ("Z", "E1", "M2", 89, None, 1.52, 1.6),
        ("S", "E1", "M2", 100.123, None, 1.52, 1.6),
        ("A", "E1", "E2", 120.5, None, 1.52, 1.7),
        ("Z", "E1", "E2", 91, None, 1.52, 1.7),
        ("S", "E1", "E2", 1080.5, None, 1.52, 1.7),
    ]
    assert "slope_distance" in str(warnings(book)["distance_assumed"].message)


def test_a_set_is_a_run_of_rows_from_one_station():
    book = "from,to,set,direction\nA,B,1,0\nA,C,,10\nA,B,2,90\nB,A,2,0\nA,C,2,100\n"
    assert read_text(book).measurements.set_up.tolist() == [0, 0, 1, 2, 3]
    rounds = "from,to,direction\nA,B,0\nA,C,10\nA,B,60\nA,C,70\nA,B,120\nA,C,130\nA,B,125\nA,C,130\n"
    assert read_text(rounds).measurements.set_up.tolist() == [0, 0, 1, 1, 2, 2, 2, 2]


@pytest.mark.parametrize(
    "book",
    [
        "De;Para;Desnível (m);Desvio padrão (mm);Distância (km)\nRN1;A;1,234;2;0,5\n",
        "Ré;Vante;Leitura ré (mm);Leitura vante (mm);DP (mm);Comprimento\nRN1;A;1734;500;2;500\n",
        "Ré;Vante;Desnível;DP;Comprimento;Observação\nRN1;A;1,234;0,002;500;ida\n",
        "from\tto\tdH\tsigma\tlength\nRN1\tA\t1.234\t0.002\t500\n",
    ],
)
def test_a_book_of_levels(book):
    assert measured(book) == [("L", "RN1", "A", 1.234, 0.002, 0, 0)]
    assert read_text(book).measurements.line_length.tolist() == [500]


def test_what_an_instrument_computed_is_not_counted_again():
    book = "Station,Target,HI,HT,HA,VA,SD,HD,Height diff\nA,B,1.5,1.5,10 0 0,60 0 0,100,86.603,50\n"
    assert [found[0] for found in measured(book)] == ["D", "Z", "S"]
    report = "from,to,dx,dy,dz,sx,sy,sz,Slope distance\nA,B,3,4,12,0.01,0.01,0.01,13\n"
    assert measured(report) == []


def test_vertical_angles_from_the_horizon_become_zeniths():
    assert values("from,to,vertical angle\nA,B,-0 30 00\nA,C,2 00 00\n") == [90.5, 88]


def test_a_workbook_may_hold_the_baselines_and_the_book():
    from openpyxl import Workbook

    book = Workbook()
    for name in ("baselines", "book"):
        sheet = book.create_sheet(name)
        for line in (EXAMPLES / f"traverse-{name}.csv").read_text().splitlines():
            sheet.append(line.split(","))
    book.save(out := io.BytesIO())
    network = adjust.read(("job.xlsx", out.getvalue()))
    assert (len(network.baselines), len(network.measurements)) == (6, 41)


def test_columns_can_be_stated():
    assert values("A,B,10 30 00,55.5,1.5\n", columns="from,to,direction,horizontal_distance,-") == [
        10.5,
        55.5,
    ]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("A,B,10 61 00,,1.5", ["column C", "not a possible angle"]),
        ("A,B,,-5,1.5", ["column D", "-5"]),
        ("A,B,,5,1520", ["column E", "too large"]),
        ("A,A,,5,1.5", ["to itself"]),
        ("A,,,5,1.5", ["column B", "empty"]),
        ("A,B,,,1.5", ["no measurement"]),
    ],
)
def test_a_fault_is_named_with_its_place(row, words):
    said = str(
        refusal(read_text, f"from,to,direction,slope_distance,instrument_height\nA,C,0,9,1.5\n{row}\n")
    )
    assert all(word in said for word in ["row 3", *words])


def test_figures_under_an_unknown_heading_and_missing_heights_are_reservations():
    found = warnings("from,to,zenith,slope_distance,Sinal\nA,B,89 0 0,50.0,1.65\n")
    assert found["ignored_columns"].reservation == found["heights_missing"].reservation == "data_unused"


@pytest.mark.parametrize(
    ("sheet", "expected"),
    [
        ("station,lat,lon\nA,-23,-51\n", ["plan"]),
        ("station,h\nA,500\n", ["height"]),
        (
            "Ponto;E;N;h;Fuso;Tipo\nA;500000;7400000;500;22S;Planimétrico\nB;500100;7400000;500;22S;Altimétrico\n",
            ["plan", "height"],
        ),
        (
            "station,lat,lon,h,Fix horizontal,Fix "
            "vertical\nA,-23,-51,5,no,yes\nB,-23,-51.1,5,yes,yes\nC,-23,-51.2,5,no,no\n",
            ["height"],
        ),
        (
            "station,x,y,z,constraint\nA,3672533,-4569147,-2506211,CCF\nB,3672633,-4569147,-2506211,FFF\n",
            ["plan"],
        ),
    ],
)
def test_partial_control_is_read_from_flags_and_from_empty_cells(sheet, expected):
    assert [mark.axes for mark in read_text(sheet).partial] == expected


def dna_line(kind, first="", second="", third="", length="", angle="", sigma="", heights=""):
    return f"{kind:<2}{first:<20}{second:<20}{third:<20}{length:>14}{angle:>14}{sigma:>9}{heights}\n"


def test_dna_records():
    text = "!#=DNA 3.01 MSR    01.01.2020       GDA2020    01.01.2020         6\n" + "".join(
        [
            dna_line("D", "A", "B", "2", angle="10 00 00.0000", sigma="2.0"),
            dna_line("D*", third="C", angle="20 00 00.0000", sigma="2.0"),
            dna_line("D", third="E", angle="30 30 00.0000", sigma="3.0"),
            dna_line("A", "A", "B", "C", angle="91 30 00.0000", sigma="20.0"),
            dna_line("Z", "A", "B", angle="-0 30 00.0000", sigma="5.0", heights="  1.606  1.715"),
            dna_line("S", "A", "B", length="53.9280", sigma="0.005", heights="  1.606"),
            dna_line("S", "A", "C", length="53.9280", sigma="0.005", heights="   1.606  1.715"),
            dna_line("L", "A", "B", length="-0.2220", sigma="0.01"),
            dna_line("K", "A", "B", angle="91 20 01.0000", sigma="20.0"),
        ]
    )
    assert measured(text) == [
        ("D", "A", "B", 10, 2, 0, 0),
        ("D", "A", "E", 30.5, 3, 0, 0),
        ("A", "A", "C", 91.5, 20, 0, 0),
        ("Z", "A", "B", 90.5, 5, 1.606, 1.715),
        ("S", "A", "B", 53.928, 0.005, 1.606, 0),
        ("S", "A", "C", 53.928, 0.005, 1.606, 1.715),
        ("L", "A", "B", -0.222, 0.01, 0, 0),
    ]
    assert "K (1)" in str(warnings(text)["terrestrial"].message)


@pytest.mark.parametrize(
    "damaged",
    [
        dna_line("S", "A", "C", length="53.9280"),
        dna_line("S", "A", "C", length="-53.9280", sigma="0.005"),
        dna_line("V", "A", "C", angle="91 61 00.0000", sigma="5.0"),
        dna_line("A", "A", "", "C", angle="91 30 00.0000", sigma="5.0"),
        dna_line("D", third="C", angle="20 00 00.0000", sigma="2.0"),
        dna_line(" ", "A", "C", length="53.9280", sigma="0.005"),
    ],
)
def test_a_damaged_dna_record_is_named_and_the_rest_is_kept(damaged):
    text = "!#=DNA 3.01 MSR\n" + dna_line("L", "A", "B", length="-0.2220", sigma="0.01") + damaged
    assert [one[:3] for one in measured(text)] == [("L", "A", "B")]
    assert str(warnings(text)["terrestrial"].message).endswith("left out: 3.")


def test_a_dna_set_that_is_cut_short_is_named():
    text = "!#=DNA 3.01 MSR\n" + dna_line("D", "A", "B", "2", angle="10 00 00.0000", sigma="2.0")
    text += dna_line("D", third="E", angle="30 30 00.0000", sigma="3.0")
    assert "fewer directions than they state: 2." in str(warnings(text)["terrestrial"].message)


@needs_shared
def test_the_constraints_of_the_urban_network():
    network = adjust.read(SHARED / "samples/dna/urban-network.stn")
    assert [(mark.name, mark.axes) for mark in network.partial] == [("33294", "plan"), ("33295", "plan")]


RW5 = """JB,NMjob,DT08-22-2024,TM15:00:00
MO,AD0,UN{unit},SF1.00000000,EC0,EO0.0,AU0
OC,OPA,N 100.0,E 100.0,EL10.000,--
LS,HI1.5000,HR2.0000
BK,OPA,BPB,BS45.0000,BC10.3000
SS,OPA,FP1,AR24.3615,ZE90.3000,SD23.5,--TREE
SS,OPA,FP2,AR25.0000,ZE90.3000,SD24.5,--
--Deleted Point ID(s): 2 from the CRD file
OC,OPB,N 200.0,E 200.0,EL10.000,--
BK,OPB,BPA,BS225.0000,BC0.0000
BD,OPB,FPA,AR0.0003,ZE89.0000,SD141.4,--
FR,OPB,FP3,AR200.0000,ZE271.0000,SD0.0,--
SS,OPB,FP4,AZ200.0000,ZE91.0000,SD10.0,--
"""


def test_rw5_records():
    found = measured(RW5.format(unit=1))
    assert [one[:4] for one in found] == [
        ("D", "A", "B", 10.5),
        ("D", "A", "1", pytest.approx(24 + 36 / 60 + 15 / 3600)),
        ("Z", "A", "1", 90.5),
        ("S", "A", "1", 23.5),
        ("D", "B", "A", pytest.approx(3 / 3600, abs=1e-7)),
        ("Z", "B", "A", 89),
        ("S", "B", "A", 141.4),
        ("D", "B", "3", 20),
        ("Z", "B", "3", 89),
    ]
    assert "SS (1)" in str(warnings(RW5.format(unit=1))["ignored_records"].message)
    assert measured(RW5.format(unit=0))[3][3:] == pytest.approx(
        (23.5 * 0.3048, None, 1.5 * 0.3048, 2 * 0.3048)
    )


@pytest.mark.parametrize(
    ("good", "bad", "rows"),
    [
        ("SD23.5", "SD2x.5", "6"),
        ("AR24.3615", "AR24.7615", "6"),
        ("HI1.5", "HI?", "6, 7"),
        ("ZE90.3000,SD23.5", "ZE-61.5811,SD23.5", "6"),
    ],
)
def test_a_damaged_rw5_shot_is_named_and_the_rest_is_kept(good, bad, rows):
    text = RW5.format(unit=1).replace(good, bad).replace("OC,OPB", "LS,HI1.6,HR2.0\nOC,OPB")
    assert {"1", "3"} & {one[2] for one in measured(text)} == {"3"}
    assert str(warnings(text)["terrestrial"].message).endswith(f"left out: {rows}.")


def test_an_rw5_s_unit_holds_though_it_was_made_a_note():
    in_feet, in_metres = (RW5.format(unit=unit) for unit in (2, 1))
    assert measured(in_feet.replace("MO,", "--MO,")) == measured(in_feet)
    assert measured(in_metres.replace("OC,OPA", "--MO,AD0,UN2\nOC,OPA")) == measured(in_metres)


def test_an_rw5_pointing_with_nothing_else_read_has_no_zenith():
    found = measured(RW5.format(unit=1).replace("ZE89.0000,SD141.4", "ZE90.0000,SD0.000"))
    assert [one[0] for one in found if one[1:3] == ("B", "A")] == ["D"]


def test_a_set_up_on_an_averaged_point_is_offered_the_nearest_shot():
    gnss = (
        "BP,PNBASE,LA-23.180000,LN-51.120000,EL600.000,AG1.5,PA0.1,ATAPC,SRBASE,--\nLS,HR2.0\n"
        "GPS,PN9,LA-23.180100,LN-51.120100,EL602.0,--\n--GS,PN9,N 100.004,E 100.003,EL10.0,--\n"
        "GPS,PNB,LA-23.175800,LN-51.115700,EL602.0,--\n--GS,PNB,N 200.0,E 200.0,EL10.0,--\n"
    )
    lines = RW5.format(unit=1).splitlines(keepends=True)
    text = "".join(lines[:2]) + gnss + "".join(lines[2:])
    assert "A on 9 (5 mm)" in (said := str(warnings(text)["untied_marks"].message)) and "9:A" in said
    renamed = read_text(text, rename="9:A")
    assert "untied_marks" not in {notice.code for notice in renamed.notices}
    assert "1" in adjust.adjust(renamed).stations.index


SIGHT = [("D", "A", "B", 237.4458333), ("Z", "A", "B", 89.5), ("S", "A", "B", 100.5)]


@pytest.mark.parametrize(
    "book",
    [
        "Estação;Visado;Ângulo horizontal;;;Ângulo "
        "zenital;;;DI\n;;G;M;S;G;M;S;(m)\nA;B;237;26;45;89;30;0;100,5",
        "Estação;Visado;DI;Ângulo horizontal;;;Ângulo zenital\nA;B;100,5;237;26;45,0;89;30;00",
        "Estação;Visado;Hz;Min;Seg;Z;Min;Seg;DI\nA;B;237,0;26,0;45;89;30;0;100,5",
        "from,to,Hz deg,Hz min,Hz sec,Zenith (°),Zenith ('),SD\nA,B,237,26,45,89,30,100.5",
        "Pontos;;Ângulos;;Distância\nEstação;Visado;Horizontal;Zenital;Inclinada\nA;B;237 26 45;89 30 "
        "0;100,5",
        "Pontos;;Ângulos (gon);;\nDe;Para;Direção;Zenital;DI\nA;B;263,8287037;99,44444444;100,5",
        "Obra: Rua A;;Operador: B\nDe;Para;Hz;V;DI\nA;B;237 26 45;89 30 0;100,5",
        "Estação;Visado;Hz;V;DI\n;;(gms);(gms);(m)\nA;;;;\n;B;237,2645;89,3;100,5",
    ],
)
def test_a_header_may_have_several_rows_and_an_angle_several_columns(book):
    assert [one[:4] for one in measured(book)] == SIGHT


def test_an_angle_that_lacks_a_part_is_refused():
    said = str(refusal(read_text, "from,to,Hz,min,sec\nA,B,0,,\nA,C,237,,45\n"))
    assert "row 3" in said and "237 ? 45" in said and "row 2" not in said


def test_minutes_that_stand_apart_from_their_degrees_are_a_reservation():
    assert warnings("from,to,min,Hz\nA,B,26,237\n")["ignored_columns"].reservation == "data_unused"


TWO_FACES = (
    "Estação;Visado;Hi;Hp;Hz PD;Hz PI;Zenital PD;Zenital PI;DI\n"
    "A;B;1,5;1,6;10 0 0;190 0 4;88 0 0;272 0 6;50\nA;C;1,5;1,6;20 0 0;;89 0 0;;60\n"
)


def test_the_two_faces_may_stand_side_by_side():
    assert values(TWO_FACES) == pytest.approx([10, 88, 50, 10 + 4 / 3600, 88 - 6 / 3600, 20, 89, 60])
    assert "row 2, column H (Zenital PI)" in str(refusal(read_text, TWO_FACES.replace("272 0", "272 61")))


@pytest.mark.parametrize(
    ("headings", "readings"),
    [("Leitura ré;Leitura vante", "350 0 0;20 30 0"), ("Hz ré;Hz vante", "350;20,5999")],
)
def test_readings_of_the_circle_to_the_back_and_to_the_fore_give_an_angle(headings, readings):
    angle, distance = measured(f"Estação;Ré;Vante;{headings};Distância\nB;A;C;{readings};80\n")
    assert angle[:3] == ("A", "B", "C") and angle[3] == (30.5 if " " in readings else 30.5999)
    assert distance[:4] == ("H", "B", "C", 80)


def test_a_level_s_line_runs_from_its_backsight_wherever_it_stood():
    book = "Estação;Ré;Vante;Leitura ré;Leitura vante\nI;RN1;A;1,734;0,500\n"
    assert measured(book) == [("L", "RN1", "A", 1.234, None, 0, 0)]
    assert "too large" in str(refusal(read_text, book.replace("1,734", "1734")))


def test_readings_beside_their_angle_are_not_used_again_and_an_angle_needs_its_backsight():
    book = "Estação;Ré;Vante;Leitura ré;Leitura vante;Ângulo\nB;A;C;10 0 0;40 30 0;30 30 0\n"
    assert values(book) == [30.5]
    assert values("Estação;Ré;Vante;Hz vante\nB;A;C;40 30 0\n") == [40.5]
    assert "name of its backsight" in str(refusal(read_text, "Estação;Visado;Hz ré;Hz vante\nB;C;0;40\n"))


def test_baselines_under_a_header_of_two_rows_are_not_taken_for_a_book():
    sheet = (
        "Pontos;;Componentes;;;Sigmas;;;Distância\nDe;Para;dX;dY;dZ;sX;sY;sZ;Inclinada\n"
        "A;B;3,0;4,0;12,0;0,01;0,01;0,01;13,0\n"
    )
    network = read_text(sheet)
    assert (network.baselines.vectors.tolist(), len(network.measurements)) == ([[3, 4, 12]], 0)


def test_a_header_of_several_rows_may_stand_again_on_the_next_page():
    page = "Estação;Visado;Ângulo horizontal;;;DH\n;;G;M;S;(m)\nA;{};237;26;45;100,5\n"
    assert values(page.format("B") + page.format("C")) == [237.4458333, 100.5] * 2


def test_codes_with_no_heading_are_not_the_minutes_of_an_angle_that_has_its_own():
    assert values("Estação;Visado;Hz;;DH\nA;B;237 26 45;12;100,5\n") == [237.4458333, 100.5]


def test_with_stated_columns_a_first_sight_of_one_figure_is_kept():
    book = "Rua A\nA,B,0 00 00,,\nA,C,10 30 00,55.5,1.5\n"
    assert values(book, columns="from,to,direction,horizontal_distance,-") == [0, 10.5, 55.5]
