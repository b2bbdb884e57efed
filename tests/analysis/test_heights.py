"""Physical heights, from grids and from benchmarks."""

import io
import struct
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image, TiffImagePlugin

import adjust
from adjust.core.surface import fit_surface, misfitting
from tests.readers.writers import as_zip
from tests.support import (
    EXAMPLES,
    SHARED,
    adjusted,
    by_name,
    codes,
    column,
    example,
    needs_shared,
    refusal,
    reservations,
)

FARM = [EXAMPLES / "farm-baselines.csv", EXAMPLES / "farm-control.csv"]
LATS, LONS = np.arange(-17, -14.9, 0.25), np.arange(-49, -46.4, 0.25)


def geoid(lat, lon):
    """Bilinear, so that interpolation gives it exactly."""
    return -12 + 0.5 * (lat + 16) - 0.75 * (lon + 48) + 0.25 * (lat + 16) * (lon + 48)


NODES = geoid(*np.meshgrid(LATS, LONS, indexing="ij"))


def as_gtx(nodes=NODES):
    return (
        struct.pack(">4d2i", LATS[0], LONS[0] + 360, 0.25, 0.25, *nodes.shape) + nodes.astype(">f4").tobytes()
    )


def as_text():
    return "".join(
        f"{lon + 360:.6f} {lat:.6f} {geoid(lat, lon):10.6f}\r\n" for lat in LATS[::-1] for lon in LONS
    ).encode()


def as_tiff(nodes=NODES, frame=None, corner=(LATS[-1], LONS[0]), **items):
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    keys = (1, 1, 0, 2, 1024, 0, 1, 2, 1025, 0, 1, 2)  # geographic, and a pixel is a point
    keys = (1, 1, 0, 3, *keys[4:], 2048, 0, 1, frame) if frame else keys
    metadata = "".join(f'<Item name="{name}" sample="0">{text}</Item>' for name, text in items.items())
    for tag, kind, value in (
        (33550, 12, (0.25, 0.25, 0.0)),
        (33922, 12, (0.0, 0.0, 0.0, corner[1], corner[0], 0.0)),
        (42112, 2, f"<GDALMetadata>{metadata}</GDALMetadata>"),
        (34735, 3, keys),
        (277, 3, 1),
    ):
        tags.tagtype[tag], tags[tag] = kind, value
    Image.fromarray(nodes[::-1].astype("f4")).save(out := io.BytesIO(), "TIFF", tiffinfo=tags)
    return out.getvalue()


def without_benchmarks(*more):
    control = FARM[1].read_text().replace("physical_height", "remark").splitlines()
    kept = "\n".join(line for line in control if not line.startswith("RN"))
    return adjust.read(FARM[0], ("control.csv", kept.encode()), *more)


@pytest.mark.parametrize(
    "content",
    [
        as_gtx(),
        as_text(),
        as_text().decode().encode("utf-16"),
        b"lon lat N\n" + as_text(),
        as_tiff(),
        as_tiff(NODES * 3937 / 1200, 4674, UNITTYPE="US survey foot"),
        as_zip({"a.txt": as_text()}),
    ],
    ids=["gtx", "text", "utf-16", "headed", "tiff", "feet", "zip"],
)
def test_each_kind_of_grid_gives_the_same_heights(content, tmp_path):
    (path := tmp_path / "a, b.grid").write_bytes(content)
    for result in (adjusted(without_benchmarks(("g", content))), adjusted(without_benchmarks(), geoid=path)):
        lat, lon, h, physical, sigma = (
            column(result["stations"], key)
            for key in ("lat", "lon", "h", "physical_height", "sigma_physical_height")
        )
        assert_allclose(physical, h - geoid(lat, lon), rtol=0, atol=1e-5)
        assert_allclose(sigma, np.hypot(0.1, column(result["stations"], "sigma_enu")[:, 2]))
    outside = adjusted(example("ghilani"), geoid=path)
    assert "outside_geoid" in codes(outside)
    assert outside["stations"][0]["physical_height"] is None


def test_a_grid_of_uncertainties_and_a_gap():
    both = without_benchmarks(("g.gtx", as_gtx()), ("g_incerteza.gtx", as_gtx(np.full(NODES.shape, 0.5))))
    assert adjusted(both)["stations"][0]["sigma_physical_height"] == pytest.approx(0.5, abs=1e-3)
    assert "outside_geoid" in codes(
        adjusted(without_benchmarks(("g", as_gtx(np.full(NODES.shape, -88.8888)))))
    )
    assert "damaged" in str(refusal(without_benchmarks, ("g", as_gtx()[:-4])))


@pytest.mark.parametrize("write", [as_gtx, as_tiff])
@pytest.mark.parametrize("filler", [-88.8888, -9999, -99, 0])
def test_a_gap_that_is_not_declared_is_not_blended_in(write, filler):
    nodes = NODES.copy()
    nodes[5, 4] = filler  # a corner of the farm's cell
    result = adjusted(without_benchmarks(("g", write(nodes))))
    assert "outside_geoid" in codes(result)
    assert result["stations"][0]["physical_height"] is None


@pytest.mark.parametrize(
    "items",
    [
        {"TYPE": "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL"},
        {"TYPE": "VELOCITY"},
        {"DESCRIPTION": "hydroid_height"},
    ],
)
def test_a_grid_of_something_else_is_refused(items):
    assert "not a geoid" in str(refusal(without_benchmarks, ("g.tif", as_tiff(**items))))


def test_a_height_is_brought_to_the_frame_of_the_grid():
    """NGS's OPUS gives this mark 3.932 m in ITRF2014, 5.209 m in NAD83(2011) and 38.088 m by GEOID18."""
    grid = "g.tif", as_tiff(np.full(NODES.shape, 5.209 - 38.088), 6318, corner=(41, -76))
    sheet = "from,to,dx,dy,dz,sx,sy,sz,control,x,y,z,frame,epoch\nA,B,9,9,9,.01,.01,.01,A,"

    def result(cells, **options):
        return adjusted(adjust.read(("a.csv", (sheet + cells).encode()), grid), **options)

    in_itrf = result("1284956.833,-4733672.836,4063328.175,ITRF2014,2021.4756")
    assert in_itrf["stations"][0]["physical_height"] == pytest.approx(38.088, abs=0.015)
    assert "NAD83(2011)" in codes(in_itrf)["grid_frame"]
    in_nad83 = "1284957.769,-4733674.274,4063328.211,,"
    assert result(in_nad83, frame="6318")["stations"][0]["physical_height"] == pytest.approx(38.088, abs=1e-3)
    assert "heights_uncalibrated" in reservations(result(in_nad83))


def test_a_visitor_names_an_installed_grid_and_never_a_path(make_client, tmp_path):
    (folder := tmp_path / "grids").mkdir()
    (folder / "installed.gtx").write_bytes(as_gtx())
    (tmp_path / "secret.gtx").write_bytes(as_gtx())
    client = make_client(grids_dir=folder)

    def status(name):
        return client.get("/results/example-farm", query_string={"geoid": name}).status_code

    assert status("installed.gtx") == 200
    assert [
        status(str(name)) for name in (tmp_path / "secret.gtx", "../secret.gtx", folder / "installed.gtx")
    ] == [400] * 3


@needs_shared
def test_the_folder_of_grids_serves_proj_too():
    script = "from adjust import *; print(adjust(read('examples/curitiba.csv'), crs='4618').to_dict())"
    assert "better_operation" in codes(adjusted(example("curitiba"), crs="4618"))
    variables = {"AJUSTGNSS_GRIDS_DIR": str(SHARED / "samples/grids")}
    done = subprocess.run(
        [sys.executable, "-c", script], env=variables, cwd=EXAMPLES.parent, capture_output=True, check=True
    )
    assert b"better_operation" not in done.stdout


def test_benchmarks_alone_recover_the_plane_that_the_example_was_made_with():
    heights = adjusted(adjust.read(*FARM))["heights"]
    assert heights["offset"] == pytest.approx(-12.31, abs=0.01)
    assert heights["tilt"] == pytest.approx({"east": 0.018, "north": -0.011}, abs=0.003)


def test_left_out_residuals_are_those_of_a_fit_without_the_benchmark():
    rng = np.random.default_rng(2)
    places = rng.uniform(0, 9000, (9, 2))
    values = places @ [4e-5, -2e-5] + rng.normal(0, 0.01, 9)
    design = np.c_[np.ones(9), places]
    expected = [
        values[k] - design[k] @ np.linalg.lstsq(np.delete(design, k, 0), np.delete(values, k), rcond=None)[0]
        for k in range(9)
    ]
    assert_allclose(fit_surface(places, values).left_out, expected, atol=1e-10)


@pytest.mark.parametrize("count", [4, 8, 20])
def test_a_tilt_and_an_accusation_are_rare_by_chance_and_a_wrong_height_is_named(count):
    tilts = accused = named = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        places, values = rng.uniform(0, 9000, (count, 2)), rng.normal(0, 0.02, count)
        tilts += fit_surface(places, values).tilted
        accused += misfitting(places, values, 2e-6).any()
        named += misfitting(places, values + (np.arange(count) == 1), 2e-6)[1]
    assert max(tilts, accused) <= 18  # 5 % of 200, and 2.5 sigmas
    assert named >= 190


def test_a_wrong_benchmark_is_named_and_can_be_left_out():
    rows = "\n".join(
        f"{s['name']},{s['h'] - geoid(s['lat'], s['lon']) - 0.2 + 0.7 * (s['name'] == 'RN-2'):.4f}"
        for s in adjusted(without_benchmarks())["stations"]
    )
    network = without_benchmarks(("g", as_gtx()), ("rn.csv", f"Estação,Altitude normal\n{rows}".encode()))
    assert "“RN-2”" in codes(adjusted(network))["benchmark_misfit"]
    mended = adjusted(network, skip_benchmarks="RN-2")["heights"]
    assert mended["offset"] == pytest.approx(0.2, abs=1e-3)
    assert "RN-2" not in by_name(mended["benchmarks"])
