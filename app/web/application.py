"""The Flask application: its language, limits, headers and error pages."""

import math
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import PurePath
from typing import Any
from urllib.parse import urlencode

from flask import Flask, Request, Response, before_render_template, g, jsonify, render_template, request
from flask_babel import Babel
from werkzeug.exceptions import HTTPException
from werkzeug.middleware.proxy_fix import ProxyFix

from adjust.base.errors import InputError, is_full_disk
from adjust.base.messages import LOCALES, TRANSLATIONS, Message
from adjust.base.runtime import within
from adjust.base.version import VERSION
from adjust.fitting.geoid_grids import installed_grids
from adjust.model.options import LANGUAGES
from adjust.readers.formats import CONTROL_FORMATS, FORMATS
from app.resources import STATIC, TEMPLATES
from app.settings import Settings
from app.tasks import TASKS
from app.web import linking, rinex_jobs
from app.web.services import Services, services
from app.web.store import StoreFull
from app.web.views import bases, code, editing, network_map, pages, results, rinex, uploads
from app.web.views.responses import status_of

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:{tiles}; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "no-referrer",  # a result's address is its only key
    "Cross-Origin-Opener-Policy": "same-origin",
    "Permissions-Policy": "camera=(), geolocation=(), microphone=()",
}
MEDIA_TYPES = {
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
"""Windows takes these from its registry, which may call a script plain text. `nosniff` then blocks it."""
YEAR = 365 * 86_400


class _Request(Request):
    @property  # type: ignore[misc]
    def max_content_length(self) -> int | None:  # type: ignore[override]
        return int(2**20 * _largest_upload_mb(self.endpoint))


def _largest_upload_mb(endpoint: str | None) -> float:
    settings = services().settings
    takes_rinex = settings.rinex and endpoint in ("rinex.upload", "rinex.check")
    return settings.max_rinex_mb if takes_rinex else settings.max_upload_mb


def create_app(settings: Settings | None = None) -> Flask:
    """There is no session, so there is no secret key."""
    settings = settings or Settings.from_environment()
    app = Flask(__name__, template_folder=TEMPLATES, static_folder=STATIC)
    largest = int(settings.max_upload_mb * 2**20)
    app.config.update(
        DEBUG=False, MAX_CONTENT_LENGTH=largest, MAX_FORM_MEMORY_SIZE=largest, MAX_FORM_PARTS=5000
    )
    app.request_class = _Request
    app.extensions["ajustgnss"] = Services(settings)
    if hops := int(settings.proxies):
        app.wsgi_app = ProxyFix(app.wsgi_app, x_for=hops, x_proto=1)  # type: ignore[method-assign]
    Babel(app, default_translation_directories=str(TRANSLATIONS), locale_selector=lambda: LOCALES[g.lang])
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.policies["ext.i18n.trimmed"] = True
    app.jinja_env.filters["say"] = linking.say
    before_render_template.connect(linking.note_fields, app)
    app.jinja_env.globals.update(
        version=VERSION,
        tasks=TASKS,
        languages=LANGUAGES,
        settings=settings,
        in_language=_in_language,
        formats=", ".join(known.name for known in FORMATS),
        control_formats=", ".join(known.name for known in CONTROL_FORMATS),
        installed_grids=installed_grids,
        chapters=pages.TOPICS,
    )
    for views in (pages, code, uploads, results, bases, network_map, editing, rinex):
        app.register_blueprint(views.blueprint)
    app.before_request(_begin)
    app.after_request(_finish)
    app.teardown_request(lambda _: g.get("limits", ExitStack()).close())
    for kind in (InputError, OSError, HTTPException):
        app.register_error_handler(kind, _error_page)
    return app


def _begin() -> None:
    wanted = [request.args.get("lang"), request.cookies.get("lang")]
    wanted += [
        tag[:2].lower()
        for tag, quality in sorted(request.accept_languages, key=lambda item: -item[1])
        if quality
    ]
    g.lang = next((lang for lang in wanted if lang in LOCALES), "en")
    g.limits, g.began = ExitStack(), time.thread_time()  # not the clock: waiting in a queue is no cost
    limits = services().settings.budget()
    if request.blueprint == "rinex":  # each run of the engine has its own limit
        limits = replace(limits, seconds=math.inf)
    g.limits.enter_context(within(limits))
    if services().sweep_if_due():
        rinex_jobs.sweep()


def _finish(response: Response) -> Response:
    services().charge_for_time(time.thread_time() - g.began)
    response.headers.update(HEADERS)
    tiles = services().settings.tiles_origin if request.endpoint == "results.page" else ""
    response.headers["Content-Security-Policy"] = POLICY.format(tiles=tiles and f" {tiles}")
    if request.is_secure:
        response.headers["Strict-Transport-Security"] = f"max-age={YEAR}"
    if request.endpoint in ("static", "network_map.leaflet") and response.status_code < 400:
        response.mimetype = MEDIA_TYPES.get(PurePath(request.path).suffix) or response.mimetype or ""
    else:
        response.vary.update(("Accept-Language", "Cookie"))
        response.headers.setdefault("Cache-Control", "private, no-cache")
    if request.path.startswith(("/results/", "/process/")):
        response.headers["X-Robots-Tag"] = "noindex"
    if response.mimetype == "text/html" and request.args.get("lang") in LOCALES:
        response.set_cookie(
            "lang", request.args["lang"], YEAR, secure=request.is_secure, httponly=True, samesite="Lax"
        )
    return response


def _in_language(lang: str) -> str:
    """This page's address, relative to itself, in another language."""
    return "?" + urlencode(
        [*((name, value) for name, value in request.args.items(multi=True) if name != "lang"), ("lang", lang)]
    )


def _error_page(error: Exception) -> Any:
    if isinstance(error, OSError) and not (isinstance(error, StoreFull) or is_full_disk(error)):
        raise error
    headers = (
        [pair for pair in error.get_headers() if pair[0] != "Content-Type"]
        if isinstance(error, HTTPException)
        else []
    )
    if isinstance(error, InputError):
        status, refusal = status_of(error), error
    else:
        status = (error.code or 500) if isinstance(error, HTTPException) else 507
        refusal = InputError(_explanation(status))
    if request.path.startswith("/api/"):
        return jsonify(error=refusal.as_json(g.lang)), status, headers
    return render_template("error.html", error=refusal, status=status), status, headers


def _explanation(status: int) -> Message:
    settings = services().settings
    if status == 404 and request.path.startswith("/results/"):
        return Message(
            "There is no such result. Uploads are kept for {days:g} days, unless "
            "they are deleted. Upload the file again.",
            days=float(settings.keep_days),
        )
    known = {
        404: Message("There is no such page."),
        413: Message(
            "The upload is over the limit of {size:g} MB. Run it with the "
            "ajustgnss command on your own computer.",
            size=float(_largest_upload_mb(request.endpoint)),
        ),
        429: Message("Too many requests have come from your address. Wait a minute and try again."),
        500: Message(
            "Something went wrong on our side, and no result was made. Tell whoever runs this site."
        ),
        507: Message("The server has no room on its disk. Earlier results are safe. Try again later."),
    }
    return known.get(status, Message("The request was not understood. Go back and try again."))
