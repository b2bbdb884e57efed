"""Serve the site with a production server: gunicorn, or waitress on Windows."""

import os
import pkgutil
import socket
from typing import Any

import click

from adjust.base.errors import InputError
from adjust.base.messages import Message
from app.settings import Settings

THREADS = 4
WAITRESS = {"threads": THREADS, "clear_untrusted_proxy_headers": False}
"""Waitress would drop the X-Forwarded headers. The site itself trusts them only if PROXIES is set."""
LOOPBACK = ("127.0.0.1", "localhost", "::1")
SITE = "app.site:create_app"
"""Loaded by name, as a host's own server does, so that the other commands do not wait for Flask."""


def serve(host: str, port: int, lang: str) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError:
        busy = Message(
            "Cannot listen on {host}, port {port}. Choose another with --port.", host=host, port=port
        )
        raise InputError(busy) from None
    if (
        host in LOOPBACK and not Settings.from_environment().proxies
    ):  # the engine reads only its owner's files
        os.environ.setdefault("AJUSTGNSS_RINEX", "1")
    application = pkgutil.resolve_name(SITE)()
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    click.echo(
        Message("Open http://{address} in your browser. Ctrl-C stops the server.", address=address).text(lang)
    )
    if os.name == "nt":
        import waitress

        waitress.serve(application, listen=address, **WAITRESS)
        return

    from gunicorn.app.base import BaseApplication

    class Server(BaseApplication):
        def load_config(self) -> None:
            # Threads, because a browser's idle connections would hold up a plain worker.
            settings = {
                "bind": address,
                "threads": THREADS,
                "limit_request_line": 0 if host in LOOPBACK else 8190,  # 0 is no limit
                "graceful_timeout": 5,
                "loglevel": "warning",
            }
            for name, value in settings.items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return application

    Server().run()
