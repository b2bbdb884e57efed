"""What the page's map is drawn from: the network, and Leaflet."""

from typing import Any

import numpy as np
from flask import Blueprint, Response, send_from_directory
from xstatic.pkg.leaflet import BASE_DIR

from adjust.base.arrays import Array
from adjust.geodesy.coordinates import on_earth
from adjust.report import document
from adjust.report.figures.network_map import NetworkMap, network_map, relative_map
from app.web.views.results import Shown

blueprint = Blueprint("network_map", __name__)
FARTHEST_LATITUDE = 85
"""Degrees, where the street map's projection ends."""


@blueprint.get("/leaflet/<any('leaflet.js', 'leaflet.css'):name>")
def leaflet(name: str) -> Response:
    return send_from_directory(BASE_DIR, name)


@blueprint.get("/results/<token>/map.json")
def data(token: str) -> Response:
    drawn, numbers = network_map(Shown.requested(token).analysis)
    return _as_json(
        names=drawn.names,
        marks=drawn.marks,
        points=drawn.from_centre.round(3),
        lines=np.c_[drawn.start, drawn.end, numbers],
        states=drawn.lines,
        parcel=drawn.parcel,
        clusters=drawn.clusters,
        north=bool(np.isfinite(drawn.heights).all()),
        places=_places(drawn),
        **_ellipses(drawn),
    )


@blueprint.get("/results/<token>/map-relative.json")
def relative(token: str) -> Response:
    drawn = relative_map(Shown.requested(token).analysis)
    return _as_json(pairs=drawn.pairs, **_ellipses(drawn))


def _ellipses(drawn: NetworkMap) -> dict[str, Any]:
    figures = np.nan_to_num(np.column_stack([*drawn.ellipses, drawn.heights]))
    return {"figures": figures.round(6), "exaggeration": drawn.exaggeration}


def _places(drawn: NetworkMap) -> Array | None:
    """Latitudes, and longitudes that run on across the antimeridian. None where no street map reaches."""
    lat, lon, _ = drawn.geodetic.T
    if not on_earth(drawn.geodetic).all() or np.abs(lat).max() > FARTHEST_LATITUDE:
        return None
    return np.c_[lat, lon[0] + (lon - lon[0] + 180) % 360 - 180].round(9)


def _as_json(**values: Any) -> Response:
    return Response(document.to_bytes(values), mimetype="application/json")
