"""The user's work is not lost or swapped: in the editor, in a saved job, and in a folder of exports."""

import html
import io
import os
import re
import signal
import sys
from urllib.parse import parse_qs, urlsplit

import ezdxf
import numpy as np
import pytest

import adjust
from adjust.base.errors import TooLarge
from adjust.base.runtime import Budget, within
from adjust.readers.files import read_files
from adjust.readers.job import Job, packed
from adjust.report.exports.files import is_our_name
from app.cli import sharing
from app.cli.commands import run
from app.tasks import TASKS
from benchmarks import networks
from tests.analysis.test_heights import FARM, as_gtx
from tests.app.test_workbench import below, form_of, result, send
from tests.readers import test_reports as reports
from tests.readers.test_meaning import HEIGHT, VECTORS
from tests.support import (
    EXAMPLES,
    adjusted,
    as_csv,
    edited,
    example,
    example_rows,
    random,
    read_text,
    reservations,
)

HEADER, *LINES = as_csv([row[:8] for row in example_rows()], ";").splitlines()


def after_edit(client, lines, options, first=LINES, header=HEADER, **typed):
    """Return the options of the new result, what its page says of the edit, and its address."""
    address = send(client, "\n".join([header, *first]), **options).location
    action, fields = form_of(client.get(below(address, "edit")))
    address = client.post(action, data=fields | {"file-0.0": "\n".join([header, *lines])} | typed).location
    notes = re.search(r'(?s)id="edit-notes".*?</div>', client.get(address).text)
    options = {name: texts[0] for name, texts in parse_qs(urlsplit(address).query).items()}
    return options, html.unescape(notes[0]) if notes else "", address


def test_exclusions_follow_rows_that_are_sorted(client):
    options, said, _ = after_edit(client, LINES[::-1], {"exclude": "2,5"})
    assert options == {"exclude": f"{len(LINES) - 4},{len(LINES) - 1}"}
    assert "followed" in said


def test_and_a_file_that_was_processed_again(client):
    again = [re.sub(r"(\.\d{3})\d;", r"\g<1>1;", line) for line in LINES[::-1]]
    new = io.BytesIO("\n".join([HEADER, *again]).encode()), "b.csv"
    options, _, _ = after_edit(client, LINES, {"exclude": "2"}, **{"remove": "file-0.0", "add-0": new})
    assert options == {"exclude": str(len(LINES) - 1)}


def test_of_two_repeats_the_excluded_one_is_followed(client):
    repeat = LINES[0].replace("11644.2", "11644.9")
    options, _, _ = after_edit(client, [repeat, *LINES], {"exclude": "1"}, first=[*LINES, repeat])
    assert options == {"exclude": "2"}


def test_what_was_dropped_is_said(client):
    options, said, _ = after_edit(client, LINES[:1] + LINES[2:], {"exclude": "2,5"})
    assert options == {"exclude": "4"}
    assert "dropped" in said
    assert "2 (1 → 5)" in said


def test_a_reversal_that_the_edit_has_made_is_not_made_again(client):
    swapped = "3;1" + LINES[0][3:]
    options, said, _ = after_edit(client, LINES, {"reverse": "1"}, first=[swapped, *LINES[1:]])
    assert not options
    assert "dropped" in said


@pytest.mark.parametrize(
    ("before", "typed", "expected"), [("", "7", "7"), ("5", "5,7", "4,7"), ("4,5", "3,4", "3,4")]
)
def test_a_number_typed_during_the_edit_counts_the_new_rows(client, before, typed, expected):
    assert after_edit(client, LINES[1:], {"exclude": before}, exclude=typed)[0] == {"exclude": expected}


def test_control_that_goes_with_its_row_is_named(client):
    header, *lines = as_csv(example_rows(), ";").splitlines()
    assert (
        "no longer control or benchmarks: 2."
        in after_edit(client, lines[:1] + lines[2:], {}, lines, header)[1]
    )


@pytest.mark.parametrize(("deleted", "pair"), [(1, (3, 11)), (4, None)])
def test_a_cross_covariance_keeps_its_pair_or_goes_with_it(client, deleted, pair):
    header = HEADER + ";baseline_a;baseline_b;kxx;kxy;kxz;kyx;kyy;kyz;kzx;kzy;kzz"
    first = [LINES[0] + ";5;13;5e-5;0;0;0;5e-5;0;0;0;5e-5", *LINES[1:]]
    kept = [line for k, line in enumerate(first) if k != deleted]
    _, said, address = after_edit(client, kept, {}, first, header)
    cross = adjust.read(("job.zip", client.get(below(address, "downloads/job.zip")).data)).baselines.cross
    assert list(zip(cross.first, cross.second, strict=True)) == ([pair] if pair else [])
    assert ("gone: 1" in said) == (not pair)


@pytest.mark.parametrize(
    "saved", [{"sigma_mm": "12", "sigma_ppm": "3"}, {"weights": "length", "sigma_mm": "2"}]
)
def test_the_plan_form_s_own_values_do_not_override_a_job(client, saved):
    job = packed(Job("plan", [[("plan.csv", (EXAMPLES / "plan.csv").read_bytes())]], saved))
    prefilled = dict(
        re.findall(r'<input type="text"[^>]* name="(\w+)" value="([^"]+)"', client.get("/plan").text)
    )
    assert prefilled
    address = send(client, job, "job.zip", "/plan", weights="length", receivers="4", **prefilled).location
    assert result(client, address)["options"] == saved | {"receivers": "4"}


def test_a_second_run_leaves_no_export_of_the_first_and_no_file_of_the_user_s_is_lost(tmp_path, capsys):
    run(["adjust", str(EXAMPLES / "curitiba.csv"), "--crs", "31982", "--out", str(tmp_path)])
    assert (tmp_path / "sigef.xlsx").exists()
    (tmp_path / "stations.csv").write_text("mine")
    (tmp_path / "transformed.csv").write_text("mine now")
    run(["adjust", str(EXAMPLES / "ghilani.csv"), "--out", str(tmp_path)])
    left = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")}
    written = TASKS["adjust"].run([example("ghilani")], adjust.Options()).writers
    assert left == {*written, "job.zip", "stations.csv", "transformed.csv"}
    assert re.search("removed: .*\n.*left alone: stations.csv, transformed.csv", capsys.readouterr().out)


def test_every_export_of_every_task_is_known_by_its_name():
    plan = read_files([EXAMPLES / "plan.csv"], adjust.Options(), planning=True)
    for task, given, options in (
        ("adjust", [example("curitiba")], {"crs": "4618"}),
        ("compare", [example("dam-old"), example("dam-new")], {}),
        ("control", [example("curitiba")], {"displace": "UNI,0.1,0,0"}),
        ("plan", [plan], {"sigma_mm": 5}),
    ):
        assert [
            n for n in TASKS[task].run(given, adjust.Options(**options)).writers if not is_our_name(n)
        ] == []


@pytest.mark.skipif(sys.platform != "linux", reason="only there are the exports shared out")
def test_the_work_of_a_killed_worker_is_done_anew(monkeypatch):
    monkeypatch.setattr(sharing, "cores", lambda: 2)
    parent = os.getpid()

    def fatal(_lang):
        if os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return b"late"

    writers = {"report.html": fatal, "figures/a.png": lambda _: b"a", "b.csv": lambda _: b"b"}
    assert sorted(sharing.made(writers, "en", 100)) == [
        ("b.csv", b"b"),
        ("figures/a.png", b"a"),
        ("report.html", b"late"),
    ]


def outcome(network, **options):
    return TASKS["adjust"].run([network], adjust.Options(**options))


def test_the_exported_sheet_names_its_grid():
    assert b"hnor.gtx" in outcome(adjust.read(*FARM, ("hnor.gtx", as_gtx()))).writers["network.csv"]("en")


@pytest.mark.parametrize("lang", ["en", "pt"])
@pytest.mark.parametrize(
    ("network", "options"),
    [
        (
            lambda: read_text(VECTORS, reports.ibge(), reports.ibge(HEIGHT + 0.3, began="2024/07/02 09:00")),
            {},
        ),
        (lambda: read_text(VECTORS, reports.csrs("A", reports.A, "NOT FOUND")), {"precision": "larger"}),
        (lambda: read_text(VECTORS, "Ponto;lat;lon;h\nA;-22,5;47,25;612"), {}),
        (lambda: example("curitiba"), {"auto": True}),
        (lambda: example("curitiba"), {"datum": "free", "scale": "auto", "alpha0": 1e-6}),
        (lambda: example("ghilani"), {"scale": 30}),
        (lambda: read_text(edited(J2="403.35")), {"auto": True}),
    ],
)
def test_the_exported_sheet_reads_back_to_the_same_standing(network, options, lang):
    first = outcome(network(), **options)
    before, after = first.document("en"), adjusted(read_text(first.writers["network.csv"](lang)))
    assert after["summary"]["standing"] == before["summary"]["standing"]
    assert reservations(after).keys() == reservations(before).keys()
    assert after["summary"]["accuracy"] == pytest.approx(before["summary"]["accuracy"], rel=1e-4)


def test_kml_leaves_out_an_epoch_that_is_not_known():
    assert b"None" not in outcome(example("ghilani")).writers["network.kml"]("en")


def test_a_name_like_a_character_s_code_stays_text_in_dxf():
    name = r"P\U+0041"
    network = read_text(VECTORS.replace("B", name), "station,x,y,z\nA,{},{},{}".format(*reports.A))
    drawing = ezdxf.read(
        io.StringIO(outcome(network).writers["network.dxf"]("en").decode("cp1252"), newline=None)
    )
    assert name in [ezdxf.decode_dxf_unicode(text.dxf.text) for text in drawing.modelspace().query("TEXT")]


@pytest.mark.parametrize("name", ["report.html", "monographs.html"])
def test_a_report_heeds_the_time_limit(name):
    made = outcome(networks.state(130, random(1)).network())
    made.writers[name]("en")  # so that the figures are drawn
    with within(Budget(seconds=1, started=-np.inf)), pytest.raises(TooLarge):
        made.writers[name]("en")
