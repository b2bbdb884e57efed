"""Whatever a sheet says is used, known to be harmless, or put before the user."""

import io
from datetime import datetime

import numpy as np
import odfdo
import pytest
from openpyxl import Workbook
from pyproj import Transformer

import adjust
from adjust.readers.labels import year_of
from adjust.readers.sheets.headings import recognise
from adjust.readers.sheets.numerals import angle
from app.tasks import TASKS
from tests.oracle import east_north_up
from tests.reference import reference_cases, reference_faults
from tests.support import SHARED, adjusted, by_name, codes, needs_shared, read_text, refusal, reservations

LAT, LON, HEIGHT = -22.5, -47.25, 612.345
A = np.array(Transformer.from_crs(4989, 4988).transform(LAT, LON, HEIGHT))
EAST, NORTH = Transformer.from_crs(4674, 31983).transform(LAT, LON)
PLACES = {
    name: A + np.array(local) @ east_north_up(A)
    for name, local in {
        "A": (0, 0, 0),
        "B": (1500, 200, 12),
        "C": (700, 1800, -9),
        "D": (-900, 1100, 20),
    }.items()
}
VECTORS = "from,to,dx,dy,dz,sx,sy,sz\n" + "".join(
    "{},{},{:.4f},{:.4f},{:.4f},.004,.004,.004\n".format(
        a, b, *PLACES[b] - PLACES[a] + 0.004 * np.sin([k, 2 * k, 3 * k])
    )
    for k, (a, b) in enumerate(["AB", "BC", "CA", "AD", "DC", "BD"], 1)
)
UTM = f"{EAST:.4f};{NORTH:.4f};612,345".replace(".", ",")


def xyz(name, off=0.0):
    return ";".join(f"{value + off:.4f}".replace(".", ",") for value in PLACES[name])


def result(*texts, **options):
    return adjusted(read_text(VECTORS, *texts), **options)


def stations(*texts, **options):
    return by_name(result(*texts, **options)["stations"])


def label(*texts):
    summary = result(*texts)["summary"]
    return summary["frame"], summary["epoch"] and round(summary["epoch"], 1)


@needs_shared
@pytest.mark.parametrize("case", reference_cases("meaning"), ids=lambda case: case["name"])
def test_reference_case(case, monkeypatch):
    monkeypatch.chdir(SHARED / "cases")
    assert not reference_faults(case)


@pytest.mark.parametrize(
    ("field", "headings"),
    [
        (
            "h",
            "Alt. Elip.|Altitude geométrica (h)|h elipsoidal|Alt. Geom. (m)|Ell. Height|ALT_GEO",
        ),
        (
            "physical_height",
            "Altitude ortométrica (H)|Alt. Ortom.|H normal|Alt. Norm. (m)|Ortho Hgt|Cota (m)",
        ),
        ("lat", "Latitude (φ)|Lat. geodésica|Latitude (graus decimais)|Latitude SIRGAS2000|Latitude Sul"),
        ("east", "UTM (E)|Este (X)|Coord. E (m)|Coordenada plana Leste|E (UTM 23S)|UTM_E"),
        ("control", "Nome do Ponto|Cód. da estação|Vértices|Point ID|Identificação do marco"),
        ("from", "Estação de origem|Ponto de partida|From Point ID|Estação De"),
        ("sx", "Desv. Pad. ΔX|Std. Dev. dX (mm)|RMS X|Incerteza em X"),
        ("control_su", "Sigma Altitude Geométrica (m)|σ alt. elip.|VRMS|Precisão vertical"),
        ("meridian", "MC|Merid. Central|Central meridian"),
        (None, "Altura da antena|Ondulação geoidal (N)|Sigma X (95%)|Remark|Rede|Sede|Data|X aproximado"),
    ],
)
def test_headings_are_known_by_their_words(field, headings):
    assert {heading: recognise(heading).field for heading in headings.split("|")} == dict.fromkeys(
        headings.split("|"), field
    )


@pytest.mark.parametrize(
    "text",
    [
        "47°15´00,0´´ W", "47° 15' 00\" Oeste", "47º15’00” WGr", "47 15 00 W.Gr.", "W 47°15'00''",
        "47,25 oeste",
        "47˚15`00`` O", "47°15'00\"WGR", "-47° 15′ 00″", "47.25 West", "47g15m00,0s W",
    ],
)  # fmt: skip
def test_angles_as_people_type_them(text):
    assert angle(text, latitude=False) == -47.25


@pytest.mark.parametrize(
    "text",
    ["jul/2025", "Julho de 2025", "07/2025", "2025-07", "jul/25", "July 2025", "15 jul. 2025", "15-07-2025",
     "45853", "2025/07/15", "2025-07-15T00:00:00", "2025,535", "2.025,535", "Jul 15, 2025"],
)  # fmt: skip
def test_epochs_as_people_type_them(text):
    assert year_of(text) == pytest.approx(2025.535, abs=0.002)


@pytest.mark.parametrize(
    "sheet",
    [
        f"Marco;E;N;h;Fuso\nA;{UTM};23 MC 45",
        f"Marco;E;N;h;Fuso\nA;{UTM};23 S (MC 45° WGr)",
        f"Marco;E;N;h;Fuso;Meridiano Central\nA;{UTM};23 Sul;-45",
        f"Marco;E;N;h;MC;Hemisfério\nA;{UTM};45 WGr;Sul",
        f"Coordenadas UTM, fuso 23 Sul\nMarco;E;N;h\nA;{UTM}",
        f"Marco;E (UTM 23S);N (UTM 23S);h\nA;{UTM}",
        f"Meridiano Central: 45° WGr - SIRGAS 2000\nMarco;E;N;h\nA;{UTM}\nLevantado em 12/03/2024",
        f"Marco;E;N;h;Fuso / M.C.\nA;{UTM};23 / 45",
        f"Marco;X;Y;h;Fuso\nA;{UTM};23S",
        f"Cód.;Marco;E;N;h;Fuso\n91;A;{UTM};23S\n\nFonte: IBGE, 2024\nObs.:;em bom estado\n* provisório",
        f"Marco;E;N;h;Fuso\nA;{UTM};23S\nLevantado pela equipe de campo em julho",
        f"Marco;Abscissa (E);Ordenada (N);h;EPSG\nA;{UTM};31983",
        f"Marco;E;N;h;Datum\nA;{UTM};SIRGAS2000 UTM 23S",
        f"Marco;E;N;h;Fuso\nA;{UTM};23S\n\nData;12/03/2025\nOperador;Ana\n\nIBGE",
        f"Point ID;Control;E;N;h;zone\n1;A;{UTM};23S",
        "Marco;Latitude (S);Longitude (W);h\nA;22 30 00;47 15 00;612,345",
        "Marco;Latitude;Longitude;h\nA;22°30´00´´ Sul;47°15´00´´ Oeste;612,345",
        "Marco\tLatitude\tLongitude\th\nA\t22 30 00,000 S\t47 15 00,000 W\t612,345",
        "name,X,Y,Ellipsoidal height\nA,-47.25000000,-22.50000000,612.345",
        "CODIGO;METODO_POSICIONAMENTO;SIGMA_X;SIGMA_Y;SIGMA_Z;X;Y;Z;GEOMETRIA_WKT\n"
        "A;PG1;0,02;0,03;0,05;47 15 00,000 W;22 30 00,000 S;612.345;POINT (-47.25 -22.5)",
        f"Marco;Latitude;Longitude;UTM(E);UTM(N);Alt. Geom.;MC;Situação\nA;-22,5;-47,25;{UTM};-45;Bom",
    ],
)
def test_an_ordinary_list_of_control_is_read_with_no_reservation(sheet):
    found = result(sheet)
    assert found["stations"][0]["xyz"] == pytest.approx(A, abs=2e-4)
    assert reservations(found).keys() <= {"one_control", "control_shrunk"}


@pytest.mark.parametrize(
    ("sheet", "said"),
    [
        (f"Marco;E;N;h;Fuso;MC\nA;{UTM};23;51", "do not agree"),
        (f"Marco;E;N;h;Fuso\nA;{UTM};23S\nB", "row 3"),
        (f"Marco;E;N;h;Fuso\nA;{UTM};23S\n\nB;268000,5", "row 4"),
        (f"Marco;E;N;h;Fuso\nA;{UTM};23S\n\nM02", "row 4"),
        ("Marco;Latitude;Longitude;h\nA;-25,0000g;-52,5000g;612", "not a possible angle"),
        ("Marco;Latitude;Longitude;h\nA;22 30 00 S;47 15 00;612", "no hemisphere"),
        ("Marco;Latitude;Longitude;Altitude normal\nA;-22,5;-47,25;612,3", "orthometric"),
        ("Marco;Latitude;Longitude;h\nA;22 30 0 S;47 15 0 W;1,200", "does not settle"),
    ],
)
def test_what_cannot_be_settled_is_refused(sheet, said):
    assert said in str(refusal(result, sheet))


def test_a_row_of_totals_is_no_baseline():
    assert result(VECTORS.replace("A,B,1", "A,B,2") + "Total,,1,2,3,4,5,6")["summary"]["baselines"] == 12


def test_the_sigef_sheet_that_we_write_is_read_as_control():
    outcome = TASKS["adjust"].run([read_text(VECTORS, f"Marco;X;Y;Z\nA;{xyz('A')}")], adjust.Options())
    found = stations(outcome.writers["sigef.xlsx"]("pt"))
    assert found["C"]["role"] == "weighted"
    assert found["C"]["xyz"] == pytest.approx(PLACES["C"], abs=0.02)


@pytest.mark.parametrize(
    ("heading", "held", "free"),
    [
        ("Tipo", "Fixo", "Livre"), ("Status", "FIXED", "FREE"), ("Situação", "Controle", "Aproximado"),
        ("Fixo?", "Sim", "Não"), ("Controle", "x", ""), ("Fixo/Livre", "fixo", "livre"), ("Tipo", "Fixo", ""),
        ("Fixed", "1", "0"), ("Tipo", "F", "L"), ("Tipo", "Ponto fixo", "A determinar"),
        ("Hold", "TRUE", "FALSE"), ("Constraint", "Fixed", "None"), ("Injunção", "Absoluta", "Nenhuma"),
    ],
)  # fmt: skip
def test_a_column_says_which_stations_are_held(heading, held, free):
    rows = "".join(f"{name};{xyz(name, 0.9)};{free}\n" for name in "BCD")
    found = stations(f"Ponto;X;Y;Z;{heading}\nA;{xyz('A')};{held}\n{rows}", auto=True)
    assert [found[name]["role"] for name in "AB"] == ["fixed", "new"]
    assert found["D"]["xyz"] == pytest.approx(PLACES["D"], abs=0.01)


def test_a_float_point_is_not_held_as_perfect():
    sheet = f"Ponto;X;Y;Z;Solução\nA;{xyz('A')};Fixo\nB;{xyz('B', 0.3)};Flutuante"
    found = result(sheet)
    assert by_name(found["stations"])["B"]["xyz"] == pytest.approx(PLACES["B"], abs=0.01)
    assert "B: " in reservations(found)["float_used"]
    assert "float_used" not in reservations(result(sheet, check="B"))


@pytest.mark.parametrize(
    "headings", ["HRMS;VRMS", "Sigma H;Sigma V", "Precisão horizontal (m);Precisão vertical (m)"]
)
def test_a_receiver_s_two_sigmas_weight_the_control(headings):
    found = stations(f"Ponto;X;Y;Z;{headings}\nA;{xyz('A')};0,020;0,05", precision="prior")
    assert found["A"]["sigma_enu"] == pytest.approx([0.02 / 2**0.5, 0.02 / 2**0.5, 0.05])


@pytest.mark.parametrize(
    ("headings", "first", "second", "matters"),
    [
        ("Sigma", "0,5", "0,4", True),
        ("Sigma E;Sigma N", "0,5;0,5", "0,4;0,4", True),
        ("Usar", "sim", "não", True),
        ("Classe", "Fixo", "Auxiliar", True),
        ("Status", "Auxiliar", "Livre", True),
        ("Obs", "RBMC", "coordenada aproximada", True),
        ("Nota", "HRMS:0.01 STATUS:FIXED SATS:12", "HRMS:0.35 STATUS:FLOAT SATS:9", True),
        ("N;Épocas;Origin", "-6,2;1950;Global", "-6,3;2010;Global", False),
        ("Situação", "bom", "destruído", True),
        ("Status", "ok", "rejeitado", True),
        ("Vx (m/ano)", "0,01", "0,01", True),
        ("Época", "inverno", "verão", True),
        ("Datum", "Aratu local", "Aratu local", True),
        ("Latitude;Longitude", "-22,50001000;-47,25", ";", True),
        ("Este;Norte", f"{EAST + 0.5:.3f};{NORTH:.3f}".replace(".", ","), ";", True),
        ("Latitude;Longitude", "-22,50000000;-47,25", ";", False),
        ("Descrição;Data;PDOP;Nº", "pilar;01/07/2025;1,8;1", "chapa;02/07/2025;2,1;2", False),
        ("Datum", "Imbituba", "Imbituba", False),
        ("Injunção", "3D", "parcial", True),
        ("Acurácia", "0,004", "1,5", True),
        ("Erro X;Erro Y;Erro Z", "0,01;0,01;0,02", "0,5;0,5;0,9", True),
        ("t0", "2025,5", "-", True),
        ("Obs", "RBMC", "GPS de mão", True),
        ("Obs", "", "coordenadas em SAD-69", True),
        ("Datum;EPSG", "SIRGAS2000;4618", "SIRGAS2000;4618", True),
        ("Datum;EPSG;Obs", "SIRGAS2000;4674;em SIRGAS 2000", "SIRGAS2000;4674;", False),
        ("Fator de escala;Alt. antena;Tempo (h);Ano", "0,9996;1,80;4,5;1998", "0,9997;2,00;2,0;2004", False),
    ],
)
def test_an_unused_column_of_control_is_a_reservation_if_it_could_matter(headings, first, second, matters):
    found = result(f"Ponto;X;Y;Z;{headings}\nA;{xyz('A')};{first}\nB;{xyz('B')};{second}")
    assert ("data_unused" in reservations(found)) == matters


@pytest.mark.parametrize(
    ("heading", "usual", "odd", "code"),
    [
        ("Usar", "sim", "não", "data_unused"),
        ("Status", "Enabled", "Disabled", "data_unused"),
        ("Ângulo zenital", "", "89.5", "data_unused"),
        ("Qualidade", "Fixa", "Flutuante", "float_used"),
        ("RMS", "0.01", "0.02", None),
        ("Distância", "1500", "1700", None),
        ("Altura da antena", "1.5", "2.0", None),
    ],
)
def test_and_so_is_one_of_baselines(heading, usual, odd, code):
    lines = zip(VECTORS.splitlines(), [heading, odd, *[usual] * 5], strict=True)
    found = adjusted(read_text("\n".join(map(",".join, lines)), f"Ponto;X;Y;Z\nA;{xyz('A')}"))
    assert reservations(found).keys() - {"one_control"} == ({code} if code else set())


@pytest.mark.parametrize(
    ("sheet", "expected"),
    [
        ("Ponto;X;Y;Z;Época\nA;{A};jul/2025", ("SIRGAS 2000", 2025.5)),
        ("Ponto;X;Y;Z;Época\nA;{A};2025,5\nB;{B};", ("SIRGAS 2000", 2025.5)),
        ("Ponto;X;Y;Z;Referencial\nA;{A};ITRF2014 (época 2024,5)", ("ITRF2014", 2024.5)),
        ("Ponto;X;Y;Z;Sistema\nA;{A};SIRGAS 2000 / UTM 23S", ("SIRGAS 2000", 2000.4)),
        ("Ponto;X;Y;Z;Datum\nA;{A};Córrego Alegre", ("Corrego Alegre 1970-72", None)),
        ("Ponto;X (SAD-69);Y (SAD-69);Z (SAD-69)\nA;{A}", ("SAD69", None)),
        ("Ponto;X;Y;Z\nA;{A}\n\nDatum: SAD69", ("SAD69", None)),
        ("Ponto;X;Y;Z\nA;{A}\nÉpoca:;2025,5", ("SIRGAS 2000", 2025.5)),
        ("Coordenadas em IGS20, época 2024,5\nPonto;X;Y;Z\nA;{A}", ("IGS20", 2024.5)),
        ("Ponto;X;Y;Z;SRID\nA;{A};4618,0", ("SAD69", None)),
        ("Ponto;X;Y;Z\nA;{A}\n\nReferencial;ITRF2020\nÉpoca;2025,5", ("ITRF2020", 2025.5)),
        ("Relatório WGS84\nPonto;X;Y;Z\nA;{A}", ("SIRGAS 2000", 2000.4)),
    ],
)
def test_a_sheet_s_frame_and_epoch_are_found_wherever_they_stand(sheet, expected):
    assert label(sheet.format(A=xyz("A"), B=xyz("B"))) == expected


def test_a_station_that_is_listed_twice_keeps_what_either_list_says():
    bare = f"Ponto;X;Y;Z\nA;{xyz('A')}"
    dated, in_itrf, in_sad69 = (
        f"Ponto;X;Y;Z;{heading}\nA;{xyz('A')};{cell}"
        for heading, cell in [("Época", "2025,5"), ("Datum", "ITRF2020"), ("Datum", "SAD69")]
    )
    assert label(bare, dated) == label(dated, bare) == ("SIRGAS 2000", 2025.5)
    assert label(in_itrf, dated) == label(dated, in_itrf) == ("ITRF2020", 2025.5)
    assert "SAD69 in sheet2.csv" in reservations(result(in_itrf, in_sad69))["data_unused"]


def test_the_frame_that_a_list_came_from_is_not_taken_as_stated():
    assert "frame_assumed" in codes(result(f"Sistema de origem;SAD69\nPonto;X;Y;Z\nA;{xyz('A')}"))


def test_a_date_in_a_workbook_is_an_epoch():
    book = Workbook()
    book.active.append(["Ponto", "X", "Y", "Z", "Época"])
    book.active.append(["A", *A.tolist(), datetime(2025, 7, 2)])
    book.save(out := io.BytesIO())
    assert label(out.getvalue()) == ("SIRGAS 2000", 2025.5)


def test_what_may_not_be_the_control_s_label_is_a_reservation():
    transformed = result(f"Transformado de SAD69\nPonto;X;Y;Z\nA;{xyz('A')}")
    lines = zip(VECTORS.splitlines(), ["control,x,y,z", "A,{},{},{}".format(*A), *[",,,"] * 5], strict=True)
    dated = [f"{a},{b},{'01/07/2025' if k else 'epoch'}" for k, (a, b) in enumerate(lines)]
    for found in (transformed, adjusted(read_text("\n".join(dated)))):
        assert (found["summary"]["frame"], found["summary"]["epoch"]) == ("SIRGAS 2000", 2000.4)
        assert "data_unused" in reservations(found)


def test_a_sheet_s_own_projection_is_followed_on_its_own_ellipsoid():
    east, north = Transformer.from_crs(4618, 29193).transform(LAT, LON)
    sheet = f"name,east,north,h,crs\nA,{east:.4f},{north:.4f},{HEIGHT},EPSG:29193"
    found = adjusted(read_text(VECTORS, sheet, control_crs="29192"))
    assert found["summary"]["frame"] == "SAD69"
    assert [found["stations"][0][key] for key in ("lat", "lon")] == pytest.approx([LAT, LON], abs=1e-8)
    assert "control_crs" in codes(found)["unused_option"]


def test_an_option_s_projection_may_not_contradict_the_sheet():
    sheet = f"Ponto;E;N;h;Datum\nA;{UTM};SIRGAS2000"
    assert "control_crs" in str(refusal(read_text, VECTORS, sheet, control_crs="29193"))


@pytest.mark.parametrize(
    ("sheet", "said"),
    [
        ("Ponto;Latitude;Longitude;h\nA;-22,5;47,25;612", "longitude were west"),
        ("Ponto;Latitude;Longitude;h\nA;22 30 00;47 15 00;612", "latitude were south and the longitude west"),
        ("Ponto;Latitude;Longitude;h\nA;22,5;-47,25;612", "latitude were south"),
        ("Ponto;Latitude;Longitude;h\nA;-47,25;-22,5;612", "swapped"),
        ("Ponto;X;Y;Z\nA;{};{};{}".format(*A * [1, -1, 1]), "Y negative"),
        (f"Ponto;E;N;h;zone\nA;{UTM};22S", "zone were 23S"),
        (f"Ponto;E;N;h;zone\nA;{UTM};23N", "zone were 23S"),
    ],
)
def test_a_lost_sign_tilts_the_network_and_is_named(sheet, said):
    found = result(sheet)
    assert found["summary"]["standing"] == "unresolved"
    assert said in codes(found)["tilted"]


def test_a_hillside_in_madagascar_is_not_called_tilted():
    place = A * [1, -1, 1]
    local = np.array([(1500, 200, 400), (700, 1800, 250), (-900, 1100, -200)]) @ east_north_up(place)
    rows = [f"A,{name},{x},{y},{z},.01,.01,.01" for name, (x, y, z) in zip("BCD", local, strict=True)]
    network = read_text(
        "\n".join([VECTORS.split()[0], *rows]), "Ponto;Latitude;Longitude;h\nA;-22,5;47,25;612"
    )
    assert "tilted" not in codes(adjusted(network))


def test_benchmarks_may_come_with_rough_positions():
    levelled = "RN;Latitude;Longitude;Altitude Normal\nC;-22,48;-47,24;609,512"
    found = result(f"Ponto;X;Y;Z\nA;{xyz('A')}", levelled)
    assert by_name(found["stations"])["C"]["physical_height"] == pytest.approx(609.512)
    assert "C" in reservations(found)["data_unused"]


def test_an_elevation_that_repeats_the_ellipsoidal_height_is_no_benchmark():
    assert (
        result("Name,Latitude,Longitude,Ellipsoidal height,Elevation\nA,-22.5,-47.25,612.3,612.3")["heights"]
        is None
    )


@needs_shared
def test_incra_s_own_sheet_is_read_once_it_is_filled_in():
    book = odfdo.Document(io.BytesIO((SHARED / "samples/sigef-template.ods").read_bytes()))
    row = ["A", "47 15 00,000 W", "0,02", "22 30 00,000 S", "0,03", "612,35", "0,05", "PG1", "LA1"]
    book.body.get_table(name="perimetro_1").set_values([row], "A12")
    book.save(out := io.BytesIO())
    assert stations(out.getvalue(), precision="prior")["A"]["sigma_enu"] == pytest.approx([0.02, 0.03, 0.05])


def test_low_benchmarks_with_three_decimals():
    network = read_text(VECTORS, "RN;Altitude normal\nA;3,665\nB;2,970")
    assert network.benchmarks == (("A", 3.665), ("B", 2.97))


def test_a_planned_baseline_is_no_note_whatever_its_names():
    plan = "from,to,station,lat,lon,h\nA,Na ponte,A,-22.5,-47,600\n,,Na ponte,-22.6,-47,600\n\nNa ponte,A"
    assert len(adjust.plan(("plan.csv", plan.encode()), sigma_mm=5)["baselines"]) == 2


def test_a_remark_on_one_station_does_not_free_the_others():
    found = stations(f"Ponto;X;Y;Z;Obs\nA;{xyz('A')};base\nB;{xyz('B')};")
    assert found["B"]["role"] == "fixed"


def test_small_x_and_y_of_a_class_exercise_are_not_degrees():
    assert stations("station,x,y,z\nA,10.000000,20.000000,5.000000")["A"]["xyz"] == [10, 20, 5]
