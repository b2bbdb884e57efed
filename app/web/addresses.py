"""A result's options live in its address. Those too long for one are kept on disk, and it holds their key."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from flask import abort, request, url_for
from werkzeug.datastructures import MultiDict

from app.tasks import Task
from app.web import forms
from app.web.services import services

LONGEST_VALUE = 600
"""Characters, once encoded. A few of these still fit the 4,094 that gunicorn allows a request by default."""


def carried() -> dict[str, Any]:
    return {name: request.values[name] for name in ("study", "lang") if request.values.get(name)}


def arguments(token: str, texts: Mapping[str, str]) -> dict[str, Any]:
    long = {name: text for name, text in texts.items() if len(urlencode({"": text})) > LONGEST_VALUE}
    short = {name: text for name, text in texts.items() if name not in long}
    return carried() | short | ({"saved": services().store.save_options(token, long)} if long else {})


def address(token: str, texts: Mapping[str, str], endpoint: str = "results.page") -> str:
    return url_for(endpoint, token=token, **arguments(token, texts))


def requested_options(token: str, task: Task) -> dict[str, str]:
    given: MultiDict[str, str] = MultiDict(request.values)
    if key := given.get("saved"):
        for name, text in (services().store.load_options(token, key) or abort(404)).items():
            given.setdefault(name, text)
    return forms.typed_options(task, given)
