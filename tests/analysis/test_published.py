"""Networks whose results others have published, or computed with other programs."""

import json
import runpy
import shlex

import numpy as np
import pytest
from pyproj import Transformer

import adjust
from tests.support import SHARED, adjusted, by_name, example, needs_shared

CASES = (
    json.loads((SHARED / "cases/cases.json").read_text("utf-8")) if SHARED.is_dir() else [{"name": "absent"}]
)


@needs_shared
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_case(case):
    checker = runpy.run_path(str(SHARED / "tools/check_cases.py"))
    words = shlex.split(case["options"].replace("--snoop", "--snoop on"))
    options = {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
    result = adjusted(adjust.read(*(SHARED / "cases" / name for name in case["files"])), **options)
    assert (
        list(checker["differences"](result, case["expect"], checker["TOLERANCE"] | case.get("tolerance", {})))
        == []
    )


def test_ghilani_agrees_with_gnu_gama():
    # Gama 2.24 used the full covariances. Their correlations are 0.01, which moves nothing by 0.02 mm.
    result = adjusted(example("ghilani"))
    assert by_name(result["stations"])["3"]["xyz"] == pytest.approx(
        [12046.58076, -4649394.08256, 4353160.06443], abs=2e-5
    )
    assert (result["summary"]["dof"], result["summary"]["verdict"]) == (27, "low")
    assert [result["summary"]["chi2_lower"], result["summary"]["chi2_upper"]] == pytest.approx(
        [14.573, 43.195], abs=1e-3
    )


@pytest.mark.parametrize(
    ("options", "printed"),
    [
        ({"weights": "diagonal", "exclude": "14,15"}, 83.122),
        ({"exclude": "3,10,11,12,14"}, 35.403),
        ({"weights": "length", "sigma_mm": 6, "sigma_ppm": 0.5, "exclude": "3,10,11,12,14"}, 1.109),
    ],
)
def test_variance_factors_of_carvalho_2009(options, printed):
    assert adjusted(example("curitiba"), control="UFPR", **options)["summary"][
        "variance_factor"
    ] == pytest.approx(printed, abs=2e-3)


def test_helmert_parameters_of_carvalho_2009():
    helmert = adjusted(example("curitiba"), datum="helmert", weights="diagonal", exclude="3,10,11,12,14")[
        "helmert"
    ]
    assert [*helmert["rotation_arcsec"], helmert["scale_ppm"]] == pytest.approx(
        [-7.93, -5.76, -1.46, -22.42], abs=0.1
    )


@pytest.mark.parametrize(
    ("name", "station", "zone", "code"), [("recife", "EPS-02", "25S", 31985), ("ghilani", "3", "16N", 26916)]
)
def test_geodetic_and_utm_agree_with_proj(name, station, zone, code):
    found = by_name(adjusted(example(name))["stations"])[station]
    lon, lat, h = Transformer.from_pipeline("+inv +proj=cart +ellps=GRS80").transform(*found["xyz"])
    np.testing.assert_allclose([found["lat"], found["lon"]], [lat, lon], rtol=0, atol=1e-10)
    assert found["h"] == pytest.approx(h, abs=1e-6)
    grid = Transformer.from_crs(4674 if zone[-1] == "S" else 4269, code).transform(lat, lon)
    assert {name: found["utm"][name] for name in ("zone", "east", "north")} == {
        "zone": zone,
        "east": pytest.approx(grid[0], abs=1e-5),
        "north": pytest.approx(grid[1], abs=1e-5),
    }
