"""Run a case of the reference folder through the command, in this process, and hold it to its own checker."""

import contextlib
import io
import json
import runpy
import subprocess
from types import SimpleNamespace

from app.cli.commands import run
from tests.support import SHARED


def reference_cases(name):
    path = SHARED / f"cases/{name}.json"
    return json.loads(path.read_text("utf-8")) if path.exists() else [{"name": "absent"}]


def _in_process(arguments, cwd, **_):
    out, errors, status = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO(), 0
    with contextlib.chdir(cwd), contextlib.redirect_stdout(out), contextlib.redirect_stderr(errors):
        try:
            run(arguments)
        except SystemExit as stop:
            status = stop.code
    out.seek(0)
    return subprocess.CompletedProcess(arguments, status, out.read(), errors.getvalue())


def reference_faults(case):
    run_case = runpy.run_path(str(SHARED / "tools/check_cases.py"))["run_case"]
    run_case.__globals__["subprocess"] = SimpleNamespace(run=_in_process)
    return run_case([], case)
