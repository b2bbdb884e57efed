"""The RINEX pages."""

import io
import json
import os
import re
import time

import pytest

from adjust.rinex import campaign
from tests.rinex.jobs import assert_at, control, needs_engine, recorded
from tests.rinex.sky import navigation

pytestmark = needs_engine
MENDED = {"file": "b", "station": "B", "antenna": "TRM1", "height": "1.5"}


def uploads(**files):
    return [(io.BytesIO(content), name) for name, content in files.items()]


def field_files(**settings):
    return {"a": recorded("A", **settings), "b": recorded("B", stated=0.0, **settings), "nav": navigation()}


def result_of(client, page):
    address = re.search(r'href="(/results/\w+)"', page)[1]
    return address, client.get(f"{address}/downloads/result.json").json


def test_the_site_is_off_unless_turned_on_and_then_goes_to_a_result(make_client):
    files = field_files() | {"control": control("A")}
    assert make_client().post("/process", data={"file": uploads(**files)}).status_code == 403
    client = make_client(rinex=1, max_upload_mb=0.1)
    address = client.post("/process", data={"file": uploads(**files)}).location
    assert "antenna height is zero" in client.get(address).text
    assert client.post(address, data=MENDED | {"height": "150"}).status_code == 400
    assert_at(result_of(client, client.post(address, data=MENDED).text)[1], "B")


def test_forgotten_control_and_a_slant_height_are_taken_and_each_file_is_parsed_once(
    make_client, monkeypatch
):
    parsed, read = [], campaign.read_recording
    monkeypatch.setattr(
        campaign, "read_recording", lambda name, *rest: parsed.append(name) or read(name, *rest)
    )
    client = make_client(rinex=1)
    address = client.post("/process", data={"file": uploads(**field_files(minutes=(-60, 60)))}).location
    assert "There is no control" in client.get(address).text

    slant = MENDED | {"height": "1,60449", "radius": "0,12", "rim": "0,1"}
    page = client.post(address, data=slant | {"file": ["b", *uploads(known=control("A"))], "add": "1"}).text
    assert ("There is no control" in page, "1.500 m vertical" in page, 'value="0,12"' in page) == (
        False,
        True,
        True,
    )

    page = client.post(address, data=slant).text
    assert "Baselines solved: 1 of 1" in page
    result_address, result = result_of(client, page)
    assert_at(result, "B")
    assert all("the baselines (1) became 2 rows" in text for text in (page, client.get(result_address).text))
    assert parsed == ["a", "b"]

    assert client.get(address).location == result_address
    assert "fixed solution" in client.get(f"{address}?step=baselines").text
    assert 'value="1,60449"' in client.get(f"{address}?step=setups").text


@pytest.fixture
def stored(make_client, tmp_path):
    """An upload as the first release with these pages kept it."""
    (folder := tmp_path / "uploads/rinex" / ("a" * 32)).mkdir(parents=True)
    files = field_files() | {"control": control("A")}
    for k, content in enumerate(files.values()):
        (folder / str(k)).write_bytes(content)
    (folder / "names.json").write_text(json.dumps(list(files)))
    return make_client(rinex=1), folder


def test_an_earlier_upload_opens_and_its_address_outlives_its_files(stored):
    client, folder = stored
    address = f"/process/{folder.name}"
    result_address, result = result_of(client, client.post(address, data=MENDED).text)
    assert_at(result, "B")
    os.utime(folder / "0", (time.time() - 90_000,) * 2)
    assert (client.get(f"{address}?step=setups").location, folder.exists()) == (result_address, False)
    client.post(f"{address}/delete")
    assert client.get(address).status_code == 404
