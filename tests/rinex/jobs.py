"""Small campaigns under the invented sky, processed with the real engine."""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

from adjust.geodesy.coordinates import to_geocentric
from adjust.rinex import corrections, engine, results
from adjust.rinex.campaign import gather
from adjust.rinex.processing import process
from tests.oracle import east_north_up
from tests.rinex.sky import navigation, observations
from tests.support import SHARED, adjusted, by_name, read_text

needs_engine = pytest.mark.skipif(
    not engine.engine_command() and not os.environ.get("CI"), reason="RTKLIB is not installed"
)
SAMPLES = SHARED / "samples/rinex"
A = to_geocentric(np.array([-25.45, -49.23, 900.0]))
_OFFSETS = {"A": [0, 0, 0], "B": [700, 300, 0], "C": [-400, 900, 0], "D": [300, -800, 0]}
MARKS = {name: A + offset @ east_north_up(A) for name, offset in _OFFSETS.items()}
MARKS["NEAR"] = to_geocentric(np.array([-25.45, -49.08, 900.0]))  # 15 km
MARKS["FAR"] = to_geocentric(np.array([-24.5, -48.0, 900.0]))  # 163 km


def control(*names):
    return "\n".join(
        ["station,x,y,z", *("{},{},{},{}".format(name, *MARKS[name]) for name in names)]
    ).encode()


def recorded(name, marker=None, **settings):
    return observations(name if marker is None else marker, MARKS[name], **settings)


def solved(tmp_path, corrected=(), **files):
    campaign, baselines = (
        gather({"nav": navigation(), "control": control("A"), **files}.items(), tmp_path),
        [],
    )
    corrections.correct(campaign.setups, corrected, "setups.csv")
    list(process(campaign, baselines))
    return campaign, baselines


def adjustment(campaign, baselines, **options):
    return adjusted(read_text(results.as_sheet(campaign, baselines)), **options)


def warnings(campaign):
    return {notice.code: str(notice.message) for notice in campaign.notices}


def assert_at(result, name, where=None, within=0.006):
    xyz = by_name(result["stations"])[name]["xyz"]
    assert_allclose(xyz, MARKS[name] if where is None else where, rtol=0, atol=within)
