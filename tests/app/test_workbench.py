"""Editing an upload, saving it as a job, and finding one's way in the result."""

import html
import io
import json
import re
import zipfile
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

import adjust
from adjust.base.messages import Message
from adjust.readers.job import Job, job_in, packed
from adjust.report.figures.drawing import short
from adjust.report.figures.labels import crowded
from benchmarks import networks
from tests.readers.test_sheets import workbook
from tests.readers.writers import as_zip
from tests.support import (
    EXAMPLES,
    ROOT,
    adjusted,
    as_csv,
    assert_same_adjustment,
    edited,
    example,
    example_rows,
    refusal,
)
from tools import manual

STORED_JOB = ROOT / "tests/stored/job-format-1.zip"


def send(client, content, name="a.csv", path="/adjust", **fields):
    content = content.encode() if isinstance(content, str) else content
    return client.post(path, data={"file": (io.BytesIO(content), name), **fields})


def below(address, path):
    parts = urlsplit(address)
    return f"{parts.path}/{path}?{parts.query}"


def result(client, address):
    return client.get(below(address, "downloads/result.json")).json


def form_of(page):
    """The editor's address, and its text boxes and filled fields as a browser with no script sends them."""
    fields = dict(re.findall(r'(?s)<textarea id="[^"]*" name="([^"]*)"[^>]*>\n(.*?)</textarea>', page.text))
    fields |= dict(
        re.findall(r'<input type="(?:text|hidden)"[^>]* name="([^"]*)" value="([^"]+)"', page.text)
    )
    return re.search(r'id="editor" action="([^"]*)"', page.text)[1], {
        k: html.unescape(v) for k, v in fields.items()
    }


@pytest.mark.parametrize("write", [as_csv, workbook, lambda rows: as_zip({"in/a.csv": as_csv(rows)})])
def test_a_refused_sheet_comes_back_marked_and_is_mended_in_place(client, write):
    rows = example_rows()
    right, rows[2][2] = rows[2][2], "abc"
    refused = send(client, write(rows), scale="2")
    assert refused.status_code == 400
    assert json.loads(re.search("data-faults='([^']*)'", refused.text)[1])[0][:2] == [3, "C"]
    action, fields = form_of(refused)
    mended = client.post(action, data={name: text.replace("abc", right) for name, text in fields.items()})
    assert_same_adjustment(result(client, mended.location), adjusted(example("ghilani"), scale=2))


def test_an_edit_keeps_the_old_result_and_the_exclusions_follow_their_baselines(client):
    first = send(client, edited(), exclude="4,9").location
    before = result(client, first)
    action, fields = form_of(client.get(below(first, "edit")))
    lines = fields["file-0.0"].splitlines()
    broken = client.post(
        action, data=fields | {"file-0.0": "\n".join([*lines[:3], *lines[4:], "A;B;x;1;1;1;1;1"])}
    )
    action, fields = form_of(broken)
    second = client.post(action, data=fields | {"file-0.0": "\n".join([*lines[:3], *lines[4:]])}).location
    assert parse_qs(urlsplit(second).query) == {"exclude": ["3,8"]}
    assert result(client, first) == before


def test_files_are_added_and_removed_and_an_untouched_one_keeps_its_bytes(client):
    first = send(client, edited()).location
    action, fields = form_of(client.get(below(first, "edit")))
    more = (io.BytesIO(b"from,to,dx,dy,dz,sx,sy,sz\n3,7,1,2,3,.01,.01,.01"), "b.csv")
    second = client.post(action, data=fields | {"add-0": more}).location
    assert result(client, second)["files"][0] == result(client, first)["files"][0]
    action, fields = form_of(client.get(below(second, "edit")))
    third = client.post(action, data=fields | {"remove": "file-0.0"}).location
    assert [station["name"] for station in result(client, third)["stations"]] == ["3", "7"]


def test_a_network_is_typed_from_nothing(client):
    action, fields = form_of(client.get("/edit?lang=pt"))
    typed = client.post(
        action,
        data={"new-0": fields["new-0"] + "A;B;1,5;0,01;2;0,01;3;0,01\nB\tC\t1\t0,01\t2\t0,01\t3\t0,01"},
    )
    action, fields = form_of(client.get(below(typed.location, "edit")))
    assert result(client, typed.location)["baselines"][0]["observed"] == [1.5, 2, 3]
    assert "A;B;1,5" in fields["file-0.0"]


def test_a_decimal_comma_typed_among_points_is_understood_in_portuguese(client):
    action, fields = form_of(client.get("/results/example-ghilani/edit"))
    changed = client.post(
        action + "?lang=pt", data={"file-0.0": fields["file-0.0"].replace("11644.2232", "11644,223")}
    )
    assert result(client, changed.location)["baselines"][0]["observed"][0] == 11644.223


def test_a_large_file_is_only_offered_for_upload(client, tmp_path):
    sheet = networks.state(300, np.random.default_rng(1)).write(tmp_path / "a.csv").read_bytes()
    page = client.get(below(send(client, sheet).location, "edit"))
    assert "cannot be edited here" in page.text
    assert list(form_of(page)[1]) == ["new-0", "apply"]


def test_a_job_of_format_1_opens_on_the_site_and_in_python(client):
    expected = adjusted(example("curitiba"), control="UFPR", scale=49, exclude=[3])
    assert_same_adjustment(adjusted(adjust.read(STORED_JOB)), expected)
    address = send(client, STORED_JOB.read_bytes(), "job.zip", datum="given").location
    assert_same_adjustment(result(client, address), expected)
    assert_same_adjustment(send(client, STORED_JOB.read_bytes(), path="/api/adjust").json, expected)
    assert job_in("", client.get(below(address, "downloads/job.zip")).data) == job_in(
        "", STORED_JOB.read_bytes()
    )
    assert adjusted(adjust.read(STORED_JOB), exclude=())["summary"]["baselines"] == 15


def test_a_saved_comparison_reopens_as_one(client):
    saved = client.get("/results/example-dam/downloads/job.zip?alpha=0.01").data
    assert result(client, send(client, saved, "job.zip").location)["moved"] == ["C2", "C3"]


def test_a_job_from_the_future_or_with_a_path_is_refused(client):
    later = as_zip({"job.json": json.dumps({"format": 2, "options": {}})})
    assert "later version" in str(refusal(adjust.read, ("job.zip", later)))
    assert "damaged" in str(refusal(adjust.read, ("job.zip", as_zip({"job.json": "[1]"}))))
    prying = packed(Job("adjust", [[("../a.csv", edited().encode())]], {"geoid": str(EXAMPLES / "plan.csv")}))
    assert "There is no grid" in send(client, prying).text
    assert zipfile.ZipFile(io.BytesIO(prying)).namelist()[0] == "files/1-.._a.csv"


def test_1700_exclusions_make_short_addresses_that_go_with_the_upload(client, tmp_path):
    sheet = "from,to,dx,dy,dz,sx,sy,sz\n" + "".join(
        f"A,B,1,2,{3 + k * 1e-6},.01,.01,.01\n" for k in range(3400)
    )
    first = send(client, sheet).location
    address = client.post(first, data={"exclude": ",".join(map(str, range(1, 3400, 2)))}).location
    assert result(client, address)["summary"]["baselines"] == 1700
    assert max(map(len, re.findall(r'(?:href|src|action)="([^"]*)"', client.get(address).text))) < 300
    client.post(below(first, "delete"))
    assert not list((tmp_path / "uploads").iterdir())


def test_stations_are_in_natural_order_on_the_page_and_not_in_the_json(client):
    address = send(client, "from,to,dx,dy,dz,sx,sy,sz\nP10,P2,1,2,3,1,1,1\nP2,=A,1,2,3,1,1,1").location
    pasted = client.get(below(address, "tables/coordinates.tsv")).text
    assert [line.split("\t")[0] for line in pasted.splitlines()[1:]] == ["'=A", "P2", "P10"]
    assert [station["name"] for station in result(client, address)["stations"]] == ["P10", "P2", "=A"]


def test_a_count_in_a_warning_leads_to_its_rows(client):
    page = client.get("/results/example-curitiba").text
    links = re.findall(r'href="([^"]*only=alerts)"', page)
    rows = [
        len(re.findall("<tr( class=.alert.)?>\\s*<th scope=.row", client.get(link).text)) for link in links
    ]
    assert sum(rows) == int(re.search(r"ppm: (\d+) of", page)[1])


def test_options_with_nothing_to_act_on_are_not_shown(client):
    assert 'name="skip_benchmarks"' in client.get("/results/example-farm").text
    assert 'name="skip_benchmarks"' not in client.get("/results/example-ghilani").text


def test_large_numbers_can_be_read():
    assert Message("{value:.2f} m", value=12688912.91).text("pt") == "12\u202f688\u202f913 m"


def test_only_a_crowded_map_gets_a_detail_and_no_name_becomes_boxes():
    spread = np.random.default_rng(1).uniform(0, 1000, (20, 2))
    assert crowded(spread) is None
    assert crowded(np.r_[spread, [[9e4, 0]]]).tolist() == list(range(20))
    assert (short("Sé Москва"), short("東京")) == ("Sé Москва", "DongJing")


def test_the_manual_has_the_site_s_help():
    for path, text in manual.pages().items():
        assert path.read_text("utf-8") == text
