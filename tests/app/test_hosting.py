"""What a host can do to the site: odd media types, a proxy, a full disk and a time limit."""

import errno
import io
import itertools
import mimetypes
import sys
from urllib.request import Request

import numpy as np
import pytest

import adjust
from adjust.base import runtime
from adjust.base.errors import TooLarge
from app.web.application import MEDIA_TYPES
from benchmarks import networks
from benchmarks.servers import fetch, serving
from tests.support import ROOT, edited, example, refusal

WAITRESS = """
import sys, waitress
from app.cli.server import WAITRESS
from app.site import create_app
waitress.serve(create_app(), listen="127.0.0.1:" + sys.argv[1], **WAITRESS)
"""


def test_static_types_do_not_depend_on_the_system(client, monkeypatch):
    monkeypatch.setattr(mimetypes, "guess_type", lambda *_, **__: ("text/plain", None))
    for file in (ROOT / "static").iterdir():
        assert client.get(f"/static/{file.name}").mimetype == MEDIA_TYPES[file.suffix]


@pytest.mark.parametrize("proxies", ["0", "1"])
def test_waitress_passes_the_proxy_headers_on(tmp_path, proxies):
    command = [sys.executable, "-c", WAITRESS, "{port}"]
    with serving(command, tmp_path, AJUSTGNSS_PROXIES=proxies, PYTHONPATH=str(ROOT)) as site:
        headers = fetch(Request(site, headers={"X-Forwarded-Proto": "https"})).headers
    assert ("Strict-Transport-Security" in headers) == (proxies == "1")


def test_a_full_scratch_disk_is_explained(client, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("werkzeug.formparser.SpooledTemporaryFile", full)
    assert client.post("/adjust", data={"file": (io.BytesIO(edited().encode()), "a.csv")}).status_code == 507


@pytest.mark.parametrize("option", ["frame", "worksheet", "encoding", "control"])
def test_a_control_character_in_an_option_is_refused(client, option):
    response = client.get(f"/results/example-ghilani/downloads/workbook.xlsx?{option}=a%01")
    assert response.status_code == 400
    assert "control characters" in response.text


def test_a_comparison_stops_at_the_time_limit_wherever_it_is(monkeypatch):
    """The clock ticks once each time that it is read, so no real time is measured."""
    network = networks.state(30, np.random.default_rng(1)).network()
    clock = itertools.count()
    monkeypatch.setattr(runtime.time, "monotonic", lambda: next(clock))
    with runtime.within(runtime.Budget(started=0)):
        adjust.compare(network, network)
    for limit in range(0, next(clock) - 1, 3):
        clock = itertools.count()
        with runtime.within(runtime.Budget(seconds=limit, started=0)):
            assert isinstance(refusal(adjust.compare, network, network), TooLarge)


def test_a_huge_height_error_leaves_the_plan_of_a_comparison():
    result = adjust.compare(
        example("dam-old"), example("dam-new"), height_mm=1e5
    )  # a NumPy warning would raise
    assert result["moved"] == ["C2", "C3"]
