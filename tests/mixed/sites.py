"""Small sites for the tests, and what they ask of a result."""

import numpy as np

import adjust
from benchmarks.traverses import Site

PLACES = {
    "A": (0, 0, 600), "B": (420, 60, 611), "C": (180, 390, 594), "D": (-210, 260, 620),
    "P": (150, 140, 604), "Q": (260, -130, 607), "R": (30, -190, 598),
}  # fmt: skip
POLAR = "direction zenith slope_distance"


def site_of(names, held, noise=0.0, deflection=(0.0, 0.0), seed=1):
    site = Site(np.random.default_rng(seed), deflection=deflection, noise=noise)
    for name in names:
        site.mark(name, *PLACES[name])
    site.hold(*held)
    return site


def result_of(site, **options):
    return adjust.adjust(adjust.read(*site.files()), **options).to_dict()


def by_name(result):
    return {station["name"]: station for station in result["stations"]}


def said(result, code):
    found = (*result["warnings"], *result["summary"]["reservations"])
    return " ".join(one["message"] for one in found if one["code"] == code)


def in_plan(site, name, **more):
    lat, lon, _ = site.geodetic(name).tolist()
    return {"station": name, "lat": lat, "lon": lon, "h": "", **more}


def in_height(site, name, **more):
    return {"station": name, "lat": "", "lon": "", "h": float(site.marks[name][2]), **more}


def whole(site, name, **more):
    return in_plan(site, name, **more) | {"h": float(site.marks[name][2])}


def assert_at_the_truth(site, result, within=2e-5):
    stations = by_name(result)
    assert stations.keys() == site.marks.keys()
    for name, station in stations.items():
        np.testing.assert_allclose(station["xyz"], site.xyz(name), rtol=0, atol=within, err_msg=name)
