"""The command line and the servers, as real processes in another working directory."""

import json
import os
import signal
import subprocess
import sys
from urllib.parse import urlencode

import pytest

from benchmarks import load, networks
from benchmarks.servers import fetch, serving
from tests.support import (
    EXAMPLES,
    HEED_CTRL_C,
    ROOT,
    adjusted,
    assert_same_adjustment,
    edited,
    example,
    random,
)

COMMAND = [sys.executable, "-m", "app"]
posix_only = pytest.mark.skipif(os.name == "nt", reason="needs gunicorn or a pseudo-terminal")


@pytest.fixture
def run(tmp_path):
    def command(*arguments, locale="C"):
        environment = os.environ | {"LC_ALL": locale, "PYTHONPATH": str(ROOT)}
        return subprocess.run(
            [*COMMAND, *map(str, arguments)],
            capture_output=True,
            encoding="utf-8",
            cwd=tmp_path,
            env=environment,
        )

    return command


def test_the_summary_follows_the_locale(run):
    english, portuguese = (
        run("adjust", EXAMPLES / "curitiba.csv", "--full", locale=locale) for locale in ("C", "pt_BR.UTF-8")
    )
    assert (english.returncode, english.stderr) == (0, "")
    assert all(
        text in english.stdout
        for text in ("too high", "--control UFPR,UNI", "3763751.6810", "Independent loops")
    )
    assert all(text in portuguese.stdout for text in ("acima do esperado", "3763751,6810"))
    assert "Mostra esta mensagem" in run("adjust", "--lang", "pt", "--help").stdout


def test_json_is_strict_and_complete(run):
    done = run(
        "adjust",
        EXAMPLES / "curitiba.csv",
        "--control",
        "UFPR",
        "--exclude",
        "14",
        "--exclude",
        "15",
        "--snoop",
        "--json",
        "-",
    )
    printed = json.loads(done.stdout, parse_constant=pytest.fail)
    expected = adjusted(example("curitiba"), control="UFPR", exclude="14,15", snoop=True)
    assert_same_adjustment(printed, expected)
    assert (printed.keys(), printed["options"]) == (expected.keys(), expected["options"])


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["bad.csv"], "bad.csv, row 3, column C"),
        (["absent.csv"], "does not exist"),
        (["bad.csv", "--datum", "x"], "one of given"),
        (["--nonsense"], "No such option"),
    ],
)
def test_bad_input_exits_with_2_and_prints_nothing(run, tmp_path, arguments, said):
    (tmp_path / "bad.csv").write_text(edited(C3="x"), newline="")
    done = run("adjust", *arguments, "--json", "-")
    assert (done.returncode, done.stdout, said in done.stderr, "Traceback" in done.stderr) == (
        2,
        "",
        True,
        False,
    )


@pytest.mark.parametrize(
    "arguments",
    [
        ["adjust", EXAMPLES / "recife.csv"],
        ["compare", EXAMPLES / "dam-old.csv", EXAMPLES / "dam-new.csv"],
        ["control", EXAMPLES / "curitiba.csv"],
        ["plan", EXAMPLES / "plan.csv", "--sigma-mm", "5"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_out_writes_the_report_and_exports(run, tmp_path, arguments):
    done = run(*arguments, "--out", "out", "--json", "-")
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "out/result.json").read_bytes()) == json.loads(done.stdout)
    assert {".html", ".xlsx", ".csv", ".png", ".svg"} <= {
        path.suffix for path in (tmp_path / "out").rglob("*")
    }


def test_out_never_overwrites_an_input(run, tmp_path):
    (tmp_path / "baselines.csv").write_text(edited(), newline="")
    assert run("adjust", "baselines.csv", "--out", ".").returncode == 2
    assert (tmp_path / "baselines.csv").read_bytes() == edited().encode()


def test_a_small_job_loads_no_heavy_library():
    script = (
        "import sys; from app.cli.commands import run; "
        "run(['adjust', 'examples/ghilani.csv']); print(*sys.modules)"
    )
    loaded = set(
        subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, encoding="utf-8")
        .splitlines()[-1]
        .split()
    )
    assert "numpy" in loaded
    assert not loaded & {"pandas", "matplotlib", "scipy.stats", "flask", "openpyxl", "adjust.report.paper"}


@posix_only
def test_long_work_shows_progress_and_stops_cleanly(tmp_path):
    import pty

    sheet = networks.state(40_000, random(1)).write(tmp_path / "large.csv")
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*COMMAND, "adjust", sheet, "--json", tmp_path / "result.json"], cwd=ROOT, stderr=terminal,
        preexec_fn=HEED_CTRL_C,
    )  # fmt: skip
    os.close(terminal)
    shown = b""
    while b"%" not in shown:
        shown += os.read(screen, 200)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    assert b"Traceback" not in os.read(screen, 10_000)
    assert list(tmp_path.iterdir()) == [sheet]


@posix_only
def test_one_plain_gunicorn_worker_in_another_directory(tmp_path):
    command = [
        sys.executable,
        "-m",
        "gunicorn",
        "--workers=1",
        "--threads=1",
        "--bind=127.0.0.1:{port}",
        "wsgi:application",
    ]
    with serving(command, tmp_path, PYTHONPATH=str(ROOT)) as site:
        page = fetch(f"{site}/adjust?lang=pt", urlencode({"paste": edited()}).encode())
        assert "abaixo do esperado" in page.read().decode()
        assert fetch(page.url.replace("?", "/figures/network.png?")).read(4) == b"\x89PNG"


@pytest.mark.skipif(sys.platform != "linux", reason="finds the workers through /proc")
def test_a_killed_worker_loses_no_upload_and_mixes_up_none():
    outcome = load.run(4)
    assert outcome["stored"] > 0
    assert (outcome["lost"], outcome["wrong"], outcome["refused"]) == (0, 0, 0)


@pytest.mark.parametrize(
    "given", [["kept.csv"], [EXAMPLES / "recife.csv"]], ids=["an input", "adjust --json *.csv"]
)
def test_json_never_overwrites_data(run, tmp_path, given):
    sheet = (EXAMPLES / "ghilani.csv").read_bytes()
    (tmp_path / "kept.csv").write_bytes(sheet)
    assert run("adjust", "--json", "kept.csv", *given).returncode == 2
    assert (tmp_path / "kept.csv").read_bytes() == sheet


def test_json_replaces_an_earlier_result(run, tmp_path):
    for name in ("ghilani", "recife"):
        assert run("adjust", EXAMPLES / f"{name}.csv", "--json", "result.txt").returncode == 0
    assert b"recife.csv" in (tmp_path / "result.txt").read_bytes()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device that is always full")
def test_a_full_disk_is_explained():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "app", "adjust", EXAMPLES / "ghilani.csv", "--lang", "en"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, cwd=ROOT)
    assert (done.returncode, done.stderr) == (2, "The result cannot be written (the disk is full).\n")


def test_a_job_carries_its_options_and_the_summary_ends_with_the_next_step(run, tmp_path):
    first = run("adjust", EXAMPLES / "curitiba.csv", "--exclude", "3", "--out", "out", "--json", "a.json")
    assert first.returncode == run("adjust", "out/job.zip", "--json", "b.json").returncode == 0
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()
    whole, brief = (
        run("adjust", "out/job.zip", *flags).stdout.splitlines() for flags in (["--full"], ["--brief"])
    )
    assert whole[-3:] == brief[-3:]
    assert "--auto" in str(brief[-1])
    assert len(brief) < len(whole) / 3
