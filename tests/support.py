"""Small helpers that the test modules share."""

import csv
import io
import os
import signal
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import adjust

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference folder ../shared is absent")
HEED_CTRL_C = None if os.name == "nt" else partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
"""For a child process: one of a suite that was started as a background job would ignore the signal."""
HEADER = "from,to,dx,sx,dy,sy,dz,sz,control,x,y,z,variance"


def example(name):
    return adjust.read(EXAMPLES / f"{name}.csv")


def example_rows(name="ghilani"):
    return list(csv.reader((EXAMPLES / f"{name}.csv").read_text().splitlines()))


def as_csv(rows, separator=",", **dialect):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, **dialect).writerows(rows)
    return out.getvalue()


def edited(name="ghilani", **cells):
    """An example with cells replaced, each named as in a spreadsheet: `C3="abc"`."""
    rows = example_rows(name)
    for address, text in cells.items():
        rows[int(address[1:]) - 1][ord(address[0]) - ord("A")] = text
    return as_csv(rows)


def read_text(*texts, **options):
    files = [
        (f"sheet{k or ''}.csv", text.encode() if isinstance(text, str) else text)
        for k, text in enumerate(texts)
    ]
    return adjust.read(*files, **options)


def adjusted(network, **options):
    return adjust.adjust(network, **options).to_dict()


def refusal(work, *arguments, **options):
    with pytest.raises(adjust.InputError) as caught:
        work(*arguments, **options)
    return caught.value


def column(records, key):
    return np.array([np.full(3, np.nan) if record[key] is None else record[key] for record in records])


def by_name(records):
    return {record["name"]: record for record in records}


def in_survey_order(result, key):
    return column(sorted(result["stations"], key=lambda station: int(station["name"][1:])), key)


def codes(result):
    return {warning["code"]: warning["message"] for warning in result["warnings"]}


def assert_same_adjustment(got, expected, tolerance=1e-8):
    assert got["summary"]["dof"] == expected["summary"]["dof"]
    assert got["summary"]["chi2"] == pytest.approx(expected["summary"]["chi2"], rel=1e-6)
    stations = by_name(got["stations"])
    assert stations.keys() == by_name(expected["stations"]).keys()
    for station in expected["stations"]:
        np.testing.assert_allclose(stations[station["name"]]["xyz"], station["xyz"], rtol=0, atol=tolerance)
        np.testing.assert_allclose(
            stations[station["name"]]["covariance"], station["covariance"], rtol=1e-5, atol=1e-12
        )


def random(seed):
    return np.random.default_rng(seed)


def causes(result):
    return [finding["cause"] for finding in result["diagnosis"]]


def reservations(result):
    return {found["code"]: found["message"] for found in result["summary"]["reservations"]}
