"""The entry point for WSGI servers in an installed wheel: `gunicorn 'app.site:create_app()'`."""

from app.web.application import create_app

__all__ = ["create_app"]
