"""GeoJSON and KML of the stations, baselines and ellipses, for QGIS and Google Earth."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import orjson

from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.arrays import lengths
from adjust.base.messages import Message
from adjust.core.polygon import signed_area
from adjust.core.precision import Ellipses
from adjust.geodesy import antimeridian, moving
from adjust.geodesy.coordinates import to_geocentric, to_geodetic
from adjust.report.figures.network_map import network_map
from adjust.report.result_json import station_columns

_FOLDERS = {
    "station": words.STATIONS,
    "baseline": words.BASELINES,
    "measurement": words.MEASUREMENTS,
    "ellipse": Message("Ellipses"),
    "perimeter": words.PERIMETER,
}
_COLOURS = {
    "baseline": "ffcec2b9",
    "flagged": "ff1e26b3",
    "ellipse": "ffa85714",
    "perimeter": "ffa03f6b",
    "measurement": "ff705a4a",
}


class Feature(NamedTuple):
    kind: str
    geometry: str
    positions: list[list[float]]
    properties: dict[str, Any]


def _features(analysis: Analysis) -> Iterator[Feature]:
    fit, geodetic = analysis.fit, moving.for_maps(analysis.fit.positions)
    drawn, numbers = network_map(analysis)
    points = geodetic[:, [1, 0, 2]].tolist()
    points = [
        point[: 2 + has_height]
        for point, has_height in zip(points, fit.selection.determined[:, 1].tolist(), strict=True)
    ]
    columns = station_columns(fit)
    figures = np.c_[columns["xyz"], columns["h"], columns["sigma_enu"]].tolist()
    for k in drawn.in_view.tolist():
        name, labels = drawn.names[k], ("x", "y", "z", "h", "sigma_e", "sigma_n", "sigma_u")
        values = {
            label: None if math.isnan(value) else value
            for label, value in zip(labels, figures[k], strict=True)
        }
        trust: dict[str, Any] = {"checked": bool(analysis.checked[k]), "standing": analysis.standing.name}
        trust |= {"frame": fit.selection.frame.name, "epoch": fit.selection.frame.epoch}
        if analysis.heights and np.isfinite(height := float(analysis.heights.physical[k])):
            values["physical_height"] = height
        yield Feature(
            "station",
            "Point",
            [points[k]],
            {"name": name, "role": str(fit.selection.shown_roles[k]), **values, **trust},
        )
    spans = lengths(fit.xyz[drawn.end] - fit.xyz[drawn.start]).tolist()
    for number, start, end, status, span in zip(
        numbers.tolist(), drawn.start, drawn.end, drawn.lines, spans, strict=True
    ):
        ends = {"from": drawn.names[start], "to": drawn.names[end]}
        axes = min(len(points[start]), len(points[end]))
        yield Feature(
            "baseline" if number > 0 else "measurement",
            "LineString",
            [points[start][:axes], points[end][:axes]],
            {"name": str(abs(number)), "number": abs(number), **ends, "status": status, "length": span},
        )
    shown = np.flatnonzero(drawn.ellipses.major > 1e-9)
    ellipses = Ellipses(*(term[shown] for term in drawn.ellipses))
    offsets = ellipses.scaled(drawn.exaggeration).outlines(36) @ fit.rotations[shown, :2]
    rings = (
        to_geodetic(to_geocentric(geodetic[shown] * [1, 1, 0])[:, None] + offsets)[..., [1, 0]]
        .round(10)
        .tolist()
    )
    for station, ring, a, b, azimuth in zip(shown, rings, *(term.tolist() for term in ellipses), strict=True):
        values = {
            "a": a,
            "b": b,
            "azimuth": azimuth,
            "confidence": drawn.confidence,
            "exaggeration": drawn.exaggeration,
        }
        if np.isfinite(ring).all():
            yield Feature("ellipse", "Polygon", ring, {"name": drawn.names[station], **values})
    if parcel := analysis.perimeter:
        ring = geodetic[np.r_[parcel.stations, parcel.stations[0]]][:, [1, 0]]
        # GeoJSON and KML both want the outer ring anticlockwise.
        is_clockwise = signed_area(drawn.from_centre[parcel.stations]) < 0
        sizes = {"area": parcel.area, "sigma_area": parcel.sigma_area, "length": parcel.length}
        about = {"name": analysis.options.title or "perimeter", **sizes, "standing": analysis.standing.name}
        yield Feature("perimeter", "Polygon", (ring[::-1] if is_clockwise else ring).tolist(), about)


def _geometry(feature: Feature) -> dict[str, Any]:
    if feature.geometry == "Point":
        return {"type": "Point", "coordinates": feature.positions[0]}
    closed = feature.geometry == "Polygon"
    parts: list[Any] = antimeridian.cut(feature.positions, closed)
    if closed:
        parts = [[ring] for ring in parts]
    if len(parts) == 1:
        return {"type": feature.geometry, "coordinates": parts[0]}
    return {"type": "Multi" + feature.geometry, "coordinates": parts}


def to_geojson(analysis: Analysis, _lang: str) -> bytes:
    features = [
        {
            "type": "Feature",
            "properties": {"kind": feature.kind, **feature.properties},
            "geometry": _geometry(feature),
        }
        for feature in _features(analysis)
    ]
    return orjson.dumps({"type": "FeatureCollection", "features": features})


def to_kml(analysis: Analysis, lang: str) -> bytes:
    from html import escape
    from xml.etree import ElementTree

    def child(
        parent: ElementTree.Element, path: str, text: str | None = None, **attributes: str
    ) -> ElementTree.Element:
        for tag in path.split("/"):
            parent = ElementTree.SubElement(parent, tag)
        parent.text = text
        parent.attrib.update(attributes)
        return parent

    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = child(root, "Document")
    child(document, "name", "ajustgnss")
    for name, colour in _COLOURS.items():
        style = child(document, "Style", id=name)
        line = child(style, "LineStyle")
        child(line, "color", colour)
        child(line, "width", "4" if name in ("flagged", "perimeter") else "2")
        child(style, "PolyStyle/fill", "0")
    is_absent = {"perimeter": not analysis.perimeter, "measurement": not len(analysis.network.measurements)}
    folders = {kind: child(document, "Folder") for kind in _FOLDERS if not is_absent.get(kind)}
    for kind, folder in folders.items():
        child(folder, "name", _FOLDERS[kind].text(lang))
    for feature in _features(analysis):
        placemark = child(folders[feature.kind], "Placemark")
        child(placemark, "name", feature.properties["name"])
        # Google Earth renders a description as HTML, so its text is escaped once more.
        stated = (f"{key}: {value}" for key, value in feature.properties.items() if value is not None)
        child(placemark, "description", "<br>".join(map(escape, stated)))
        if feature.kind != "station":
            child(
                placemark,
                "styleUrl",
                "#flagged"
                if feature.properties.get("status") in ("flagged", "suspect")
                else f"#{feature.kind}",
            )
        shape = child(placemark, feature.geometry)
        if feature.geometry == "LineString":
            child(shape, "tessellate", "1")
        path = "outerBoundaryIs/LinearRing/coordinates" if feature.geometry == "Polygon" else "coordinates"
        child(
            shape, path, " ".join(f"{position[0]:.10f},{position[1]:.10f}" for position in feature.positions)
        )
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)
