"""Control as services and agencies publish it, and in projections."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyproj import Transformer

import adjust
from tests.oracle import east_north_up
from tests.readers.other_formats import BASE
from tests.readers.test_formats import JUNK
from tests.readers.writers import as_zip, geodetic, pick
from tests.reference import reference_cases, reference_faults
from tests.support import SHARED, adjusted, by_name, codes, needs_shared, read_text, refusal

VECTORS = "from,to,dx,dy,dz,sx,sy,sz\nUFPR,P1,600,-95,900,.003,.003,.003\n"
TXT = """MARCO  UFPR
INICIO 2024/03/01 00:00:00,00
MODO   ESTATICO
ANTENA TRM115000.00    NONE
DATUM  SIRGAS2000, época 2000.4
LAT    -25 26 54,1269
LON    -49 13 51,4372
HGEO   925,81 m
SLAT   0,098 m
SLON   0,002 m
SHGEO  0,196 m
"""
SUM = """GPS Posicionamento por Ponto Preciso (IBGE-PPP ver. 1.05)
     Modo de Operacao do Usuario :   ESTATICO
     Nome do Marco               :   UFPR
     Inicio                      :   2024/03/01 00:00:00.00
 3.3 Coordenadas Estimadas na Data do Levantamento
 CARTESIANA          SIRGAS2000       ITRF (IGb20)  Sigma(m)
         X (m)       3763751.7000     3763751.7016     0.0030
         Y (m)      -4365113.9500    -4365113.9451     0.0034
         Z (m)      -2724404.4600    -2724404.4506     0.0022
          X(m)         0.0030  -0.5000  -0.7000
          Y(m)                  0.0034   0.8000
          Z(m)                           0.0022
 3.4 Diferenca de Coordenadas SIRGAS2000
         X (m)       1.0     1.0     0.0442
"""
CSRS = """MKR UFPR Curitiba
MOD STATIC
POS CRD  SYST        EPOCH          A_PRIORI         ESTIMATED       DIFF SIGMA(95%) CORRELATIONS
POS   X IGS20 24:183:00000      3763751.0000      3763751.6810     0.6810     0.0980   1.0000
POS   Y IGS20 24:183:00000     -4365113.0000     -4365113.8320    -0.8320     0.1960  -0.4000  1.0000
POS   Z IGS20 24:183:00000     -2724404.0000     -2724404.7150    -0.7150     0.0980   0.3000 -0.2000  1.0000
"""
OPUS = """NGS OPUS SOLUTION REPORT
 REF FRAME: ITRF2014 (EPOCH:2021.4756)
         X:      3763751.681(m)   0.239(m)
         Y:     -4365113.832(m)   0.428(m)
         Z:     -2724404.715(m)   0.194(m)
       LAT:  -25 26 54.12690      0.169(m)
     E LON:  310 46  8.56280      0.001(m)
    EL HGT:          925.810(m)   0.339(m)
"""
OFFSETS = {"UFPR": [0, 0, 0], "P1": [600, -95, 900], "FAR1": [9e3, 9e3, 0]}
JOINT = (lambda root: root @ root.T * 1e-6)(np.random.default_rng(1).normal(size=(9, 12)))


def crd(frame="IGb20", date="2025-07-02", at=BASE):
    rows = [
        f"{k:3}  {name} 41610M001 " + "".join(f"{value:15.5f}" for value in at + offset) + "    A"
        for k, (name, offset) in enumerate(OFFSETS.items())
        if name != "P1"
    ]
    return "\n".join(["Week", "---", f"LOCAL GEODETIC DATUM: {frame}     EPOCH: {date} 12:00:00", "", *rows])


def sinex(triangle="L", kind="COVA", shift=0.0):
    deviations = np.sqrt(JOINT.diagonal())
    correlations = JOINT / np.outer(deviations, deviations) + np.diag(deviations - 1)
    matrix = {"COVA": JOINT, "CORR": correlations, "INFO": np.linalg.inv(JOINT)}[kind]
    values = (BASE + shift + np.array(list(OFFSETS.values()))).ravel()
    names = np.repeat(list(OFFSETS), 3)

    def block(title, offset):
        lines = [
            f"{k + 1:6} STA{'XYZ'[k % 3]}   {names[k]:4}  A    1 24:183:43200 m    2 "
            f"{values[k] + offset:21.14E} {deviations[k]:11.5E}"
            for k in range(9)
        ]
        return [f"+SOLUTION/{title}", *lines, f"-SOLUTION/{title}"]

    rows = [
        f"{i + 1:6}{j + 1:6} " + " ".join(f"{term:21.14E}" for term in matrix[i, j : min(j + 3, end)])
        for i in range(9)
        for start, end in [(0, i + 1) if triangle == "L" else (i, 9)]
        for j in range(start, end, 3)
    ]
    title = f"SOLUTION/MATRIX_ESTIMATE {triangle} {kind}"
    return "\n".join(
        ["%=SNX 2.02", *block("APRIORI", 5), *block("ESTIMATE", 0), f"+{title}", *rows, f"-{title}"]
    )


def station(*texts, name="UFPR", **options):
    return by_name(adjusted(read_text(VECTORS, *texts), precision="prior", **options)["stations"])[name]


@needs_shared
@pytest.mark.parametrize("case", reference_cases("control"), ids=lambda case: case["name"])
def test_reference_case(case, monkeypatch):
    monkeypatch.chdir(SHARED / "cases")
    assert not reference_faults(case)


def test_ibge_sigmas_are_brought_to_one_sigma_and_to_the_floor():
    assert station(TXT)["sigma_enu"] == pytest.approx([0.02, 0.05, 0.1])
    assert station(TXT.replace("-25 26", "-0 26"))["lat"] == pytest.approx(-(26 + 54.1269 / 60) / 60)
    assert "kinematic" in str(refusal(station, TXT.replace("ESTATICO", "CINEMATICO")))


def test_the_sum_is_reduced_unless_the_txt_comes_with_it():
    alone = station(SUM)
    assert np.linalg.norm(alone["xyz"] - BASE) < 0.05
    assert alone["sigma_enu"] == pytest.approx([np.hypot(0.02, 0.0008 * 23.764)] * 3, abs=1e-5)
    whole = as_zip({"a.txt": TXT.encode("cp1252"), "a.sum": SUM, "LEIAME.txt": "1 2 3 4", "a.pdf": "%PDF"})
    both = adjusted(read_text(VECTORS, whole))
    assert "epoch_reduced" not in codes(both)
    assert both["stations"][0]["lat"] == pytest.approx(station(TXT)["lat"], abs=1e-11)
    assert both["stations"][0]["h"] == pytest.approx(alone["h"], abs=1e-6)


def test_csrs_and_opus():
    covariance = np.array(station(CSRS)["covariance"])
    assert_allclose(covariance[0], [0.05**2, -0.4 * 0.05 * 0.1, 0.3 * 0.05**2])
    result = adjusted(adjust.read(("v.csv", VECTORS.encode()), ("UFPR.txt", OPUS.encode())))
    assert result["stations"][0]["sigma_enu"] == pytest.approx([0.005, 0.1, 0.2], abs=3e-4)
    assert (result["summary"]["frame"], result["summary"]["epoch"]) == ("ITRF2014", 2021.4756)


def test_unused_stations_of_a_list_pass_quietly_and_a_mismatch_offers_the_rename():
    assert "unused_control" not in codes(adjusted(read_text(VECTORS, crd())))
    longer = VECTORS.replace("UFPR", "UFPR00BRA")
    assert "--rename UFPR:UFPR00BRA" in str(refusal(read_text, longer, crd()))
    assert adjusted(read_text(longer, crd(), rename="UFPR:UFPR00BRA"))["stations"][0]["role"] == "weighted"


def test_the_reduction_agrees_with_proj_s_own_plate_model():
    in_sirgas = BASE * (1 + 0.78e-9) + [-0.0045, -0.0016, -0.0072]
    plate = Transformer.from_pipeline("+inv +init=ITRF2014:SOAM +t_epoch=2000.4")
    expected = plate.transform(*in_sirgas, 2025.5)[:3]
    assert_allclose(station(crd(), frame="SIRGAS2000")["xyz"], expected, rtol=0, atol=1e-4)
    moved = adjusted(read_text(VECTORS, crd()), crs="4988")["transformation"]
    assert_allclose(moved["stations"][0]["coordinates"], expected, rtol=0, atol=1e-4)
    assert moved["accuracy"] == 0.02


def test_control_in_two_frames_is_brought_to_one_or_refused():
    legal = "station,x,y,z\nP1,{},{},{}".format(*(station(crd(), frame="4674", name="P1")["xyz"]))
    result = adjusted(read_text(VECTORS, crd(), legal))
    assert (result["summary"]["frame"], result["summary"]["epoch"]) == ("SIRGAS 2000", 2000.4)
    assert result["summary"]["chi2"] < 1e-6
    santiago = np.array([1769693.0, -5044574.0, -3468321.0])
    earlier = crd(date="2015-01-01", at=santiago + OFFSETS["P1"]).replace("UFPR", "P1  ")
    assert "more than one frame or epoch" in str(refusal(station, crd(at=santiago), earlier))
    assert "Andes" in str(refusal(station, crd(at=santiago), crs="31979"))
    in_sad69 = legal.replace("x,y,z", "x,y,z,frame") + ",SAD69"
    assert "more than one frame or epoch" in str(refusal(station, TXT, in_sad69))


@pytest.mark.parametrize("triangle", "LU")
@pytest.mark.parametrize("kind", ["COVA", "CORR", "INFO"])
def test_sinex_as_control_and_as_a_session(triangle, kind):
    loose = VECTORS.replace(".003", "100")
    result = adjust.adjust(read_text(loose, sinex(triangle, kind)), precision="prior")
    assert_allclose(result.covariance(["UFPR", "P1"]), JOINT[:6, :6], rtol=0, atol=1e-12)
    alone = adjust.adjust(read_text(sinex(triangle, kind)), control="UFPR", precision="prior")
    differences = np.kron([[-1, 1, 0], [-1, 0, 1]], np.eye(3))
    assert_allclose(alone.covariance(["P1", "FAR1"]), differences @ JOINT @ differences.T, atol=1e-14)


def test_sinex_campaigns_are_adjusted_and_compared_whatever_their_datum():
    assert adjusted(read_text(sinex(), sinex(shift=0.3)))["summary"]["dof"] == 6
    assert adjust.compare(read_text(sinex()), read_text(sinex(shift=0.3)))["congruent"]


@pytest.mark.parametrize(
    ("header", "zone"),
    [
        ("zone", "22S"),
        ("Fuso", "22"),
        ("MC", "51"),
        ("central meridian", "51 W S"),
        ("zone", "-51 S"),
        ("zone", "22J"),
    ],
)
@pytest.mark.parametrize(("frame", "code"), [("SIRGAS2000", 31982), ("SAD69", 29192)])
def test_utm_control_is_on_the_ellipsoid_of_its_frame(header, zone, frame, code):
    lat, lon = Transformer.from_crs(code, {31982: 4674, 29192: 4618}[code]).transform(677878.5, 7184223.3)
    got = station(f"ponto;UTMN;UTME;{header};h\nUFPR;7184223,3;677878,5;{zone};925,8", frame=frame)
    assert (got["lat"], got["lon"], got["h"]) == pytest.approx((lat, lon, 925.8), abs=1e-8)


def test_a_projection_in_feet_keeps_its_unit_and_its_frame():
    lat, lon = Transformer.from_crs(2263, 4269).transform(988000, 190000)
    result = adjusted(read_text(VECTORS, "station,east,north,h\nUFPR,988000,190000,10", control_crs="2263"))
    assert (result["stations"][0]["lat"], result["stations"][0]["lon"]) == pytest.approx((lat, lon), abs=1e-9)
    assert (result["summary"]["frame"], result["summary"]["frame_source"]) == ("NAD83", "option")


@pytest.mark.parametrize(
    ("cells", "said"),
    [("7184223,677878,22S", "swapped"), ("677878,7184223,22", "hemisphere"), ("677878,7184223,61S", "zone")],
)
def test_doubtful_utm_is_refused(cells, said):
    assert said in str(refusal(station, f"station,east,north,zone,h\nUFPR,{cells},925"))


def test_local_sigmas_are_turned_to_geocentric():
    sheet = "station,lat,lon,h,sigma E,sigma N,sigma h (mm)\nUFPR,{},{},{},0.01,0.02,30".format(
        *geodetic(BASE)
    )
    axes = east_north_up(BASE)
    assert_allclose(station(sheet)["covariance"], axes.T @ np.diag([1e-4, 4e-4, 9e-4]) @ axes, atol=1e-12)


@pytest.mark.parametrize(
    "text", [TXT, SUM, CSRS, OPUS, crd(), sinex()], ids=["txt", "sum", "csrs", "opus", "crd", "sinex"]
)
def test_damaged_control_gives_a_result_or_an_input_error(text):
    refused = 0
    for seed in range(150):
        rng, content = np.random.default_rng(seed), text.encode()
        at = rng.integers(len(content))
        content = content[:at] + pick(rng, *JUNK) + content[at + pick(rng, 0, 1, 1, 8, 10**6) :]
        try:
            assert np.isfinite(
                adjusted(read_text(VECTORS, content, rename="sheet1:UFPR"))["stations"][1]["xyz"]
            ).all()
        except adjust.InputError:
            refused += 1
    assert refused
