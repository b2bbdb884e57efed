"""NGS GVX 1.0 vector exchange files."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from adjust.base.arrays import Array, from_correlations, sigmas
from adjust.base.messages import Message
from adjust.model.known import Mark, StatedFrame
from adjust.readers.batch import Batch, Link, Vector, not_cartesian_metres, span_of
from adjust.readers.labels import method_of, year_of

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

SIGNATURE = r"\A\s*<(\?xml|!DOCTYPE|!--|(\w+:)?GVX\b)"
_UNDERSTOOD = {
    "SOURCE_DATA", "PROJECT_INFORMATION", "REFERENCE_SYSTEM", "EQUIPMENT", "SURVEY_SETUP",
    "POINT", "GNSS_VECTOR", "SESSION", "REMARK",
}  # fmt: skip
_NOT_FIXED = ("Code", "Float", "PartialFixed")


def read(batch: Batch, text: str) -> None:
    root = _parse(batch, text)
    frames = {}
    for system in root.findall("REFERENCE_SYSTEM"):
        frames[_text(system, "ID")] = _text(system, "NAME")
        unit = _text(system, "LINEAR_UNIT/NAME")
        if unit.lower() not in ("", "m", "meter", "meters", "metre", "metres"):
            raise batch.refusal(0, not_cartesian_metres(unit))
    names: dict[str, str] = {}
    unfixed = set()
    for point in root.findall("POINT"):
        name = _text(point, "NAME") or _text(point, "ID")
        if names.setdefault(_text(point, "ID"), name) != name:
            raise _broken(batch, point, "ID")
        frame = _frame(point, "COORDINATES", frames)
        batch.marks += [mark._replace(frame=frame) for mark in _position(batch, point, name)]
        if _text(point, "POINT_TYPE") in _NOT_FIXED:
            unfixed.add(_text(point, "ID"))
    # Keyed-in coordinates are the likeliest to be published ones, and the first record of a mark wins.
    batch.marks.sort(key=lambda mark: mark.role != "keyed")
    batch.marks = [mark._replace(role="approximate") for mark in batch.marks]

    elements = root.findall("GNSS_VECTOR")
    vectors = [_vector(batch, element, names) for element in elements]
    places = {_text(element, "ID"): k for k, element in enumerate(elements)}
    if len(places) < len(elements) and root.find("SESSION") is not None:
        raise _broken(batch, elements[0], "ID")
    for session in root.findall("SESSION"):
        _read_session(batch, session, vectors, places)
    batch.set_vectors(vectors)
    kinds = {_text(setup, "ID"): _text(setup, "SOLUTION_TYPE") for setup in root.findall("SURVEY_SETUP")}
    batch.methods = [method_of(kinds.get(_text(element, "SURVEY_SETUP_ID"), "")) for element in elements]
    batch.frames = {frame for element in elements if (frame := _frame(element, ".//ORBIT", frames))}
    batch.report_unfixed(
        k for k, element in enumerate(elements) if _text(element, "TERMINAL_POINT_ID") in unfixed
    )
    batch.report_ignored(Counter(child.tag[:30] for child in root if child.tag not in _UNDERSTOOD))
    batch.notes.append(Message("NGS GVX, vectors: {count}", count=len(vectors)))


def _parse(batch: Batch, text: str) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise batch.refusal(
            0, Message("XML with a DOCTYPE or entities is not accepted. A GVX file needs neither.")
        ) from None
    except (ElementTree.ParseError, ValueError) as error:
        row = error.position[0] if isinstance(error, ElementTree.ParseError) else 0
        raise batch.refusal(row, Message("The XML is damaged here. Export the file again.")) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "GVX":
        raise batch.refusal(0, Message("This XML file is not GVX. Export the vectors as GVX, CSV or XLSX."))
    return root


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _frame(element: Element, parent: str, names: dict[str, str]) -> StatedFrame | None:
    system, epoch = _text(element, f"{parent}/REFERENCE_SYSTEM_ID"), _text(element, f"{parent}/EPOCH")
    if not system:
        return None
    return StatedFrame(names.get(system) or f"GVX {system}", year_of(epoch))


def _broken(batch: Batch, element: Element, part: str) -> Exception:
    label = f"{element.tag} {_text(element, 'ID') or element.get('ID', '')}"
    return batch.refusal(
        0, Message("In {record}, {part} is missing or wrong. Export the file again.", record=label, part=part)
    )


def _numbers(batch: Batch, element: Element, parent: str, tags: str) -> Array:
    texts = [_text(element, f"{parent}/{tag}") for tag in tags.split()]
    try:
        return batch.numbers(texts, len(texts), 0)
    except ValueError:
        raise _broken(batch, element, parent) from None


def _position(batch: Batch, point: Element, name: str) -> list[Mark]:
    role = "keyed" if _text(point, "POINT_TYPE") == "Keyed-in" else "approximate"
    geocentric, geodetic = "COORDINATES/GEOCENTRIC_COORDINATES", "COORDINATES/GEODETIC_COORDINATES"
    if point.find(geocentric) is not None:
        return [Mark(name, _numbers(batch, point, geocentric, "X Y Z"), role)]
    if point.find(geodetic) is not None:
        return [
            batch.geodetic_mark(
                name, _numbers(batch, point, geodetic, "LATITUDE LONGITUDE ELLIPSOIDAL_HEIGHT"), role, 0
            )
        ]
    return []


def _vector(batch: Batch, element: Element, names: dict[str, str]) -> Vector:
    ends = []
    for tag in ("INITIAL_POINT_ID", "TERMINAL_POINT_ID"):
        if _text(element, tag) not in names:
            raise _broken(batch, element, tag)
        ends.append(names[_text(element, tag)])
    terms = _numbers(batch, element, "CORRELATION_MATRIX", "SDX SDY SDZ PXY PXZ PYZ")
    if (terms[:3] < 0).any():
        raise _broken(batch, element, "CORRELATION_MATRIX")
    began, ended = (_text(element, f"OBSERVATION_TIME/{tag}")[:19] for tag in ("START", "END"))
    delta = _numbers(batch, element, "ECEF_DELTAS", "DX DY DZ")
    return Vector(
        ends[0],
        ends[1],
        delta,
        from_correlations(terms[:3], terms[3:]),
        0,
        span_of(began, ended, "%Y-%m-%dT%H:%M:%S"),
    )


def _read_session(batch: Batch, session: Element, vectors: list[Vector], places: dict[str, int]) -> None:
    members, pairs = set(), 0
    for matrix in session.findall("CROSS_CORRELATION_MATRIX"):
        order = "".join(letter for letter in matrix.get("ORDER", "XYZ").upper() if letter.isalpha())
        if sorted(order) != list("XYZ"):
            raise _broken(batch, session, "ORDER")
        axes = [order.index(axis) for axis in "XYZ"]
        for block in matrix.findall("CCM_BLOCK"):
            row, column = (
                places.get(block.get(key, "").strip()) for key in ("VECTOR_ID_ROW", "VECTOR_ID_COL")
            )
            if row is None or column is None:
                raise _broken(batch, session, "CCM_BLOCK")
            terms = batch.numbers(_text(block, "CORRELATIONS").replace(",", " ").split(), 9, 0)
            scale = np.outer(sigmas(vectors[row].covariance), sigmas(vectors[column].covariance))
            batch.links.append(Link(row, column, terms.reshape(3, 3)[np.ix_(axes, axes)] * scale))
            members |= {row, column}
            pairs += 1
    for member in members:
        vectors[member] = vectors[member]._replace(session=f"{batch.file}: {session.get('ID', '')}")
    if pairs < len(members) * (len(members) - 1) // 2:
        batch.report_incomplete(session.get("ID", ""))
