"""IBGE-PPP's three text files. Only the `.txt` is at the legal epoch, though all say SIRGAS2000."""

import re
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, from_correlations, lengths
from adjust.base.messages import Message, distance
from adjust.geodesy import moving, sirgas
from adjust.geodesy.coordinates import to_geocentric, to_geodetic
from adjust.geodesy.frames import LEGAL, Positions
from adjust.model.known import Mark, StatedFrame
from adjust.readers.batch import DAMAGED, Batch, Published
from adjust.readers.control import common
from adjust.readers.control.common import AT_95, NUMBER, degrees, found, numbers
from adjust.readers.labels import year_of

SIGNATURE = r"(?m)IBGE-PPP ver|^MARCO .*\n(?:.*\n){0,20}?HGEO +[-+\d]|^DIR +FRAME +STN .* LAT\(d\)"
FLOOR = common.Floor(0.02, 0.02)
"""A day at IFSC states 2 mm in east, and is 30 mm from IBGE's official coordinates."""
WANDERS = 0.5
"""Metres that a static solution no longer moves by, in the second half of its epochs."""
_LEGAL = StatedFrame(sirgas.NAME, sirgas.EPOCH)


def read(batch: Batch, text: str) -> None:
    if re.search(r"(?m)^HGEO |^MARCO ", text):
        _read_txt(batch, text)
    elif re.search(r"(?m)^DIR +FRAME", text):
        _read_pos(batch, text)
    else:
        _read_sum(batch, text)


def _read_txt(batch: Batch, text: str) -> None:
    def value(key: str, pattern: str = ".*") -> str:
        return found(batch, text, rf"^{key}[ \t]+({pattern})", key)[1].strip()

    name = value("MARCO")
    common.require_static(batch, value("MODO").upper().startswith("EST"))
    lat, lon = (degrees(batch, value(key, rf"-?\d+ +\d+ +{NUMBER}").split()) for key in ("LAT", "LON"))
    height, *stated = numbers(
        batch, *(value(key, rf"{NUMBER}(?= *m)") for key in ("HGEO", "SLON", "SLAT", "SHGEO"))
    )
    xyz = batch.geodetic_mark(name, np.array([lat, lon, height]), "control", 0).xyz
    covariance = common.from_local(common.axes_at(batch, name, xyz), np.array(stated) / AT_95, FLOOR)
    if re.search(r"(?m)^ANTENA +N.{1,2}O DISPON", text):
        common.report_unknown_antenna(batch, "IBGE-PPP", name)
    epoch = year_of(found(batch, text, r"^DATUM +SIRGAS ?2000\D+([\d.,]+)", "DATUM")[1])
    _publish(batch, Mark(name, xyz, "control", covariance=covariance), epoch, value("INICIO"), "txt")


def _read_sum(batch: Batch, text: str) -> None:
    name = found(batch, text, r"Nome do Marco *:(.*)", "Nome do Marco")[1].strip()
    common.require_static(
        batch, found(batch, text, r"Modo de Opera.*: *(\w+)", "Modo")[1].upper().startswith("EST")
    )
    began = found(batch, text, r"^ *In.{1,2}cio *: *(\d{4}/.*)", "Inicio")[1]
    # The next section repeats these labels, with the a priori values.
    section = found(batch, text, r"^ *3\.3 Coordenadas(?s:.*?)(?=^ *3\.4 |\Z)", "3.3")[0]
    found(batch, section, r"CARTESIANA +SIRGAS", "CARTESIANA SIRGAS2000")
    xyz = numbers(
        batch, *(found(batch, section, rf"^ *{a} \(m\) +({NUMBER}) ", f"{a} (m)")[1] for a in "XYZ")
    )
    n = rf" +({NUMBER})"
    matrix = found(batch, section, rf"^ *X\(m\){n * 3}\s+Y\(m\){n * 2}\s+Z\(m\){n} *\n", "DESVIO PADRAO")
    terms = numbers(batch, *matrix.groups())
    stated = from_correlations(terms[[0, 3, 5]] / AT_95, terms[[1, 2, 4]])
    covariance = common.floored(common.axes_at(batch, name, xyz), stated, FLOOR)
    _publish(batch, Mark(name, xyz, "control", covariance=covariance), _year(began), began, "sum")


def _read_pos(batch: Batch, text: str) -> None:
    columns = found(batch, text, r"^DIR +FRAME.*", "DIR")[0].split()
    epochs = [line.split() for line in text.split("\n") if line.startswith(("FWD", "BWD"))]
    wanted = {
        "STN",
        "FRAME",
        "YEAR-MM-DD",
        "HR:MN:SS.SSS",
        "LAT(d)",
        "LON(d)",
        "HGT(m)",
        "SLAT(m)",
        "SLON(m)",
        "SHGT(m)",
    }
    if not epochs or not wanted <= set(columns) or any(len(epoch) != len(columns) for epoch in epochs):
        raise batch.refusal(0, DAMAGED)

    def cell(epoch: list[str], column: str) -> str:
        return epoch[columns.index(column)]

    def position(epoch: list[str]) -> Array:
        lat, lon = (degrees(batch, epoch[columns.index(key) :][:3]) for key in ("LAT(d)", "LON(d)"))
        return to_geocentric(np.r_[lat, lon, numbers(batch, cell(epoch, "HGT(m)"))])

    last = epochs[-1]
    name, xyz = cell(last, "STN"), position(last)
    found(batch, cell(last, "FRAME"), "SIRGAS", "FRAME SIRGAS2000")
    later = epochs[len(epochs) // 2 :: max(1, len(epochs) // 100)]
    common.require_static(batch, all(lengths(position(epoch) - xyz) < WANDERS for epoch in later))
    stated = numbers(batch, *(cell(last, key) for key in ("SLON(m)", "SLAT(m)", "SHGT(m)"))) / AT_95
    covariance = common.from_local(common.axes_at(batch, name, xyz), stated, FLOOR)
    began = cell(epochs[0], "YEAR-MM-DD")
    _publish(batch, Mark(name, xyz, "control", covariance=covariance), _year(began), began, "pos")


def _year(began: str) -> float | None:
    return year_of(began.replace("/", "-"))


def _publish(batch: Batch, mark: Mark, epoch: float | None, began: str, kind: str) -> None:
    if epoch is None or mark.covariance is None:
        raise batch.refusal(0, DAMAGED)
    # IBGE leaves the name empty when the RINEX header does.
    covariance, mark = mark.covariance, mark._replace(name=mark.name or common.file_stem(batch))
    if not LEGAL.shares_epoch(surveyed := LEGAL.at(epoch)):
        moved_to, sigma = moving.as_control(Positions(mark.xyz[None], surveyed), LEGAL)
        legal, sigma = moved_to.xyz[0], sigma or 0.0
        moved = Message(
            "“{name}” is at the date of its survey, {epoch:.2f}. It was moved by {shift} to the legal epoch, "
            "2000.4, which adds {sigma} of uncertainty. The .txt file has IBGE's own reduction.",
            name=mark.name,
            epoch=epoch,
            shift=distance(float(lengths(legal - mark.xyz))),
            sigma=distance(sigma),
        )
        batch.warn("epoch_reduced", moved)
        mark = mark._replace(xyz=legal, covariance=covariance + sigma**2 * np.eye(3))
    batch.published = Published(
        [mark._replace(frame=_LEGAL)], job=(re.sub(r"\D", "", began)[:12], kind), floor=FLOOR, is_ppp=True
    )
    batch.notes += [Message("IBGE-PPP result for {name}", name=mark.name), FLOOR.note()]


def join_files(batches: list[Batch]) -> None:
    """Make one position of the files of one job: the `.txt`'s, with the `.sum`'s height and correlations."""
    files = [
        _File(batch, batch.published.marks[0], *batch.published.job)
        for batch in batches
        if batch.published and batch.published.job
    ]
    summaries = [file for file in files if file.kind == "sum"]
    pairs = [
        (legal, summary)
        for legal in files
        for summary in summaries
        if legal.kind == "txt" and (legal.mark.name, legal.day) == (summary.mark.name, summary.day)
    ]
    joined: set[int] = set()
    # A mark may be observed twice in a day, so those that began at the same time are joined first.
    for legal, summary in sorted(pairs, key=lambda pair: pair[0].began != pair[1].began):
        if not joined & (both := {id(legal), id(summary)}):
            joined |= both
            _refine(legal, summary)
            _set_aside(summary.batch)
    fuller = {(file.mark.name[:4], file.day) for file in files if file.kind != "pos"}
    for file in files:
        if file.kind == "pos" and (file.mark.name[:4], file.day) in fuller:  # it cuts a name to four letters
            _set_aside(file.batch)


class _File(NamedTuple):
    batch: Batch
    mark: Mark
    began: str
    kind: str

    @property
    def day(self) -> str:
        return self.began[:8]


def _set_aside(batch: Batch) -> None:
    batch.published = None
    batch.notices.clear()


def _refine(legal: _File, summary: _File) -> None:
    assert legal.batch.published and summary.mark.covariance is not None
    geodetic = np.r_[to_geodetic(legal.mark.xyz)[:2], to_geodetic(summary.mark.xyz)[2]]
    years = (year_of(f"{legal.day[:4]}-{legal.day[4:6]}-{legal.day[6:]}") or sirgas.EPOCH) - sirgas.EPOCH
    unreduced = summary.mark.covariance - (sirgas.VELOCITY_SIGMA * years) ** 2 * np.eye(3)
    mark = legal.mark._replace(xyz=to_geocentric(geodetic), covariance=unreduced)
    legal.batch.published = legal.batch.published._replace(marks=[mark])
