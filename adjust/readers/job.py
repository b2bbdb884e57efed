"""`job.zip`: the input files as they came, and the options. Every later release must read format 1."""

import io
import json
import re
import shlex
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from adjust.base.errors import Fault, InputError
from adjust.base.messages import Message
from adjust.base.runtime import budget
from adjust.base.version import VERSION
from adjust.model.options import CHOICES
from adjust.readers import archive

FORMAT = 1
MANIFEST = "job.json"
OPTIONS_LINE = "# ajustgnss "
LONGEST_OPTIONS_LINE = 130_000
"""Bytes: about the longest cell that a sheet can have. A perimeter may name thousands of vertices."""
NETWORKS = {"adjust": 1, "compare": 2, "control": 1, "plan": 1}
"""How many each task reads."""
Files = list[tuple[str, bytes]]


class Job(NamedTuple):
    task: str
    inputs: list[Files]
    """The files of each network."""
    options: Mapping[str, str]
    """As a user would type them."""
    is_saved: bool = False
    """It came from a file that holds its options, even if they are all the defaults."""


def packed(job: Job, exports: Mapping[str, str] | None = None) -> bytes:
    """`exports` has the SHA-256 of each file that is written beside it."""
    inputs: list[list[dict[str, str]]] = []
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=3) as zipped:
        for files in job.inputs:
            inputs.append([])
            for name, content in files:
                # The number keeps files of one name apart, and the rest is safe to unpack on any system.
                member = f"files/{len(zipped.namelist()) + 1}-" + re.sub(r"[^\w.-]", "_", name)[-80:]
                zipped.writestr(member, content)
                inputs[-1].append({"name": name, "member": member})
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "task": job.task,
            "options": dict(job.options),
            "inputs": inputs,
            **({"exports": dict(exports)} if exports else {}),
        }
        zipped.writestr(MANIFEST, json.dumps(manifest, indent=1))
    return out.getvalue()


def exports_beside(content: bytes) -> dict[str, str]:
    with (
        suppress(zipfile.BadZipFile, KeyError, ValueError, TypeError),
        zipfile.ZipFile(io.BytesIO(content)) as zipped,
    ):
        return dict(json.loads(zipped.read(MANIFEST))["exports"])
    return {}


def job_in(name: str, content: bytes) -> Job | None:
    """None for any other file."""
    if not content.startswith(b"PK") or MANIFEST not in archive.member_names(name, content):
        return None
    members = archive.members(name, content, budget().unpacked)
    try:
        manifest = json.loads(members[MANIFEST])
        if manifest["format"] > FORMAT or manifest["options"].keys() - CHOICES.keys():
            newer = Message("This job was saved by a later version of ajustgnss. Upgrade to open it.")
            raise InputError(Fault(newer, name))
        inputs = [
            [(str(file["name"]), members[file["member"]]) for file in files] for files in manifest["inputs"]
        ]
        if len(inputs) != NETWORKS[manifest["task"]] or sum(map(len, inputs)) >= len(members):
            raise KeyError("inputs")
        return Job(
            manifest["task"], inputs, {option: str(text) for option, text in manifest["options"].items()}
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            Fault(Message("The job's list of files is damaged. Unpack it, and give the files."), name)
        ) from None


def opened(task: str, inputs: Sequence[Files]) -> Job:
    """Put the files of a saved job in its place. The result has its task and its options, if there is one."""
    jobs: list[Job] = []
    groups: list[Files] = [[] for _ in inputs]
    for group, files in zip(groups, inputs, strict=True):
        for name, content in files:
            if job := job_in(name, content):
                jobs.append(job)
            group += job.inputs[0] if job else [(name, content)]
    if any(len(job.inputs) > 1 for job in jobs):
        if sum(map(len, inputs)) > 1:
            raise InputError(Message("A saved comparison is opened alone, with no other file."))
        return jobs[0]._replace(is_saved=True)
    if len(jobs) > 1 or (jobs and len(inputs) > 1):
        if any(job.options for job in jobs):
            raise InputError(
                Message("A job's options are for its own network, so it cannot join another. Unpack it.")
            )
        return Job(task, groups, {})
    if jobs:
        return Job(jobs[0].task, groups, jobs[0].options, is_saved=True)
    of_sheets = [found for files in inputs for _, content in files if (found := _options_of_sheet(content))]
    return Job(task, groups, of_sheets[0] if len(of_sheets) == len(inputs) == 1 else {})


def _options_of_sheet(content: bytes) -> dict[str, str]:
    """An exported sheet has, in its first line, the options that its rows cannot hold."""
    line = (
        content[:LONGEST_OPTIONS_LINE]
        .decode("utf-8-sig", "replace")
        .removeprefix("sep=;\n")
        .partition("\n")[0]
        .strip()
    )
    if not line.lstrip('"').startswith(OPTIONS_LINE):
        return {}
    cell = line.rstrip(",;\t")  # a spreadsheet pads the line, and may quote it
    try:
        words = shlex.split((cell[1:-1].replace('""', '"') if cell[0] == '"' else cell)[len(OPTIONS_LINE) :])
    except ValueError:
        return {}
    texts = {
        flag.removeprefix("--").replace("-", "_"): text
        for flag, text in zip(words[::2], words[1::2], strict=False)
    }
    return {name: text for name, text in texts.items() if name in CHOICES}
