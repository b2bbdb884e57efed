"""The page of the bases, and the ways to it."""

import io
import re

import pytest

import adjust
from tests.rtk.field import VERTICES, assert_true, at, block, control, emlid, files, point_list, ppp
from tests.support import adjusted


def upload(client, *texts, **options):
    form = {"file": [(io.BytesIO(content), name) for name, content in files(*texts)], **options}
    return client.post("/adjust", data=form, follow_redirects=True)


def answer(client, page, **answers):
    action = re.search(r'<form method="post" action="([^"]+/bases)"', page.text)[1]
    form = {}
    for name, value in re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', page.text):
        form.setdefault(name, []).append(value)
    return client.post(action, data=form | answers, follow_redirects=True)


def test_a_list_that_tells_all_needs_no_question(client):
    page = upload(client, point_list(*block()), ppp())
    assert (page.status_code, 'id="table-bases"' in page.text) == (200, True)


def test_the_page_asks_for_the_mark_and_the_height_and_keeps_the_other_options(client):
    page = upload(client, emlid(), control("B1", WITNESS=at(4, 3)), incra="natural")
    assert re.findall(r'<option value="(\w*)"', page.text) == ["", "B1", "WITNESS", "BASE1"]
    result = answer(client, page, mark="B1", height="1,9")
    assert result.request.args.to_dict() == {
        "incra": "natural",
        "base": "BASE1:B1",
        "base_height": "BASE1:1.9",
    }
    assert "-3.500 m in height" in result.text

    again = client.get(re.search(r'href="([^"]+/bases[^"]*)"', result.text)[1].replace("&amp;", "&"))
    assert ('value="B1" selected' in again.text, 'name="height" value="1.9"' in again.text) == (True, True)
    assert "These bases have no control" in answer(client, again, mark="BASE1", height="1.9").text


@pytest.mark.parametrize("height", ["", "190"])
def test_no_height_is_made_up(client, height):
    page = answer(client, upload(client, emlid(), ppp()), mark="B1", height=height)
    assert (page.status_code, "table-coordinates" in page.text) == (400, False)


def test_a_list_with_no_zone_keeps_its_upload(client):
    page = upload(client, point_list(*block()).replace("Fuso", "Lote"), ppp())
    assert "Your upload is kept" in page.text


def test_a_list_with_no_heading_is_asked_for_its_columns_and_then_its_zone(client):
    text = "\n".join(line.replace(";23S", "") for line in block())
    page = upload(client, text, ppp())
    address = re.search(r'<form class="panel" action="([^"]+)"', page.text)[1]
    columns = ["control", "north", "east", "h", "control_sn", "control_se", "control_su", "solution"]
    assert set(columns) <= set(re.findall(r'<option value="(\w+)"', page.text))
    assert (
        "#option-control_crs" in client.post(address, data={"columns": columns}, follow_redirects=True).text
    )
    result = client.post(address, data={"columns": columns, "control_crs": "31983"}, follow_redirects=True)
    assert "-3.500 m in height" in result.text


def test_a_base_s_name_stays_text(client):
    page = upload(client, emlid(), control(**{"<b>B1</b>": at(0, 0)}))
    assert ("<b>B1" in page.text, "&lt;b&gt;B1" in page.text) == (False, True)


def test_a_saved_job_reopens_with_its_answers_and_its_parcel(client):
    result = answer(client, upload(client, emlid(), ppp(), perimeter="V1..V4"), mark="B1", height="1.9")
    saved = client.get(f"{result.request.path}/downloads/job.zip?{result.request.query_string.decode()}")
    again = adjusted(adjust.read(("job.zip", saved.data)))
    assert_true(again)
    assert again["perimeter"]["vertices"] == VERTICES


def test_a_network_with_no_base_has_no_such_page(client):
    assert client.get("/results/example-ghilani/bases").status_code == 404
