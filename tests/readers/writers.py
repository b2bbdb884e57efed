"""A random network, written in each format in each way that the format allows.

The layouts follow the writing programs' sources and real exports, and share no code with the readers.
"""

import io
import zipfile
from typing import NamedTuple

import numpy as np

from tests.oracle import east_north_up
from tests.support import as_csv

NAMES = ["0759", "ALFA", "B61_", "P004"]
PAIRS = [(0, 1), (1, 2), (2, 0), (2, 3)]
UPPER = ([0, 0, 0, 1, 1, 2], [0, 1, 2, 1, 2, 2])
OFF_DIAGONAL = ([0, 0, 1], [1, 2, 2])


class Baseline(NamedTuple):
    start: str
    end: str
    origin: np.ndarray
    delta: np.ndarray
    sigmas: np.ndarray
    correlations: np.ndarray

    @property
    def covariance(self):
        return self.correlations * np.outer(self.sigmas, self.sigmas)


def baselines(rng):
    up = rng.normal(size=3)
    xyz = (6.37e6 * up / np.linalg.norm(up) + rng.uniform(-3000, 3000, (4, 3))).round(4)
    found = []
    for a, b in PAIRS:
        upper = np.triu(rng.uniform(-0.45, 0.45, (3, 3)).round(4), 1)
        sigmas = rng.uniform(0.002, 0.03, 3).round(4)
        found.append(
            Baseline(
                NAMES[a], NAMES[b], xyz[a], (xyz[b] - xyz[a]).round(4), sigmas, np.eye(3) + upper + upper.T
            )
        )
    return found


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def joined(values, gap=" ", spec=".12g"):
    return gap.join(format(value, spec) for value in values)


def geodetic(xyz):
    from pyproj import Transformer

    lon, lat, h = Transformer.from_pipeline("+inv +proj=cart +ellps=GRS80").transform(*xyz)
    return [lat, lon, h]


def sexagesimal(angle):
    minutes, seconds = divmod(abs(angle) % 1 * 3600, 60)
    return [np.copysign(int(abs(angle)), angle), minutes, seconds]


def rtklib(network, rng):
    return [_solution(baseline, rng) for baseline in network]


def _solution(b, rng):
    layout, gap = pick(rng, "ecef", "enu", "deg", "dms"), pick(rng, " ", ",", "\t", ";")

    def position(xyz):
        lat, lon, h = geodetic(xyz)
        return {"ecef": xyz, "dms": [*sexagesimal(lat), *sexagesimal(lon), h]}.get(layout, [lat, lon, h])

    heading, axes = {
        "ecef": ("x-ecef(m)", np.eye(3)),
        "enu": ("e-baseline(m)", east_north_up(b.origin)),
        "deg": ("latitude(deg)", east_north_up(b.origin + b.delta)[[1, 0, 2]]),
        "dms": ("latitude(d'\")", east_north_up(b.origin + b.delta)[[1, 0, 2]]),
    }[layout]
    terms = (axes @ b.covariance @ axes.T)[[0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]
    time = pick(rng, "2024/02/05 10:00:00.000", f"2300{gap}100000.000")

    def epoch(quality, error):
        at = axes @ (b.delta + error) if layout == "enu" else position(b.origin + b.delta + error)
        return gap.join(
            [time, joined([*at, quality, 9, *np.sign(terms) * np.abs(terms) ** 0.5, 0, 50], gap, ".14g")]
        )

    ending = pick(rng, "0360.24o", "036a.24D.Z", "0361.24O", ".obs", ".rnx")
    files = [pick(rng, "", "C:\\meus dados\\", "/data/") + name + ending for name in (b.end, b.start)]
    for other in ("alfa0360.24n", "BRDC00IGS_R_20240360000_01D_MN.rnx.gz", "igs23001.sp3", "base.nav"):
        files.insert(rng.integers(len(files) + 1), other)
    lines = [
        *(f"% inp file  : {file}" for file in files),
        "% ref pos   : " + joined(position(b.origin), gap.replace("\t", "\\t"), ".14g"),
        f"%  GPST{gap}{heading}{gap}Q{gap}ns{gap}sdx(m)",
        epoch(2, 0.1),
        *[epoch(1, 0)] * 9,
        *pick(rng, [], [epoch(5, 9)] * 30, [epoch(2, 0.05), epoch(4, 2)]),
    ]
    return "\n".join(lines) + "\n"


def trimble(network, rng):
    gap, times = pick(rng, ":", ",", "\t"), ["16 12 2019", "21 48 47.0", "17 12 2019", "04 12 47.0"]
    vectors = [
        gap.join(["Vector=1", "?", b.start, b.end, joined([*b.delta, *b.covariance[UPPER], 1.5, 1.6], gap)])
        + gap.join(["", "PostProcessed", "?", "0.01", "?", *times, "E", "Static", "Static", "Fixed", "L2"])
        for b in network
    ]
    return ["\n".join(["[General]", f"Separator={gap}", "GPSVectors=MarkToMark", "[GPS]", *vectors])]


def leica(network, rng):
    lines = pick(rng, [], ["@%Unit:      m", "@%Coordinate type:  Cartesian"])
    for b in network:
        m0, width = pick(rng, 1, 0.25, 2), pick(rng, 14, 16)
        lines += [
            f"@+{b.start:<16}" + joined(b.origin, "", f"{width}.4f"),
            f"@-{b.end:<16}" + joined(b.delta, "", f"{width}.4f"),
            f"@= {m0:.4f} " + joined(b.covariance[UPPER] / m0**2, " ", ".15f"),
            *pick(rng, [], ["@:  1.5000  0.0000", "@*12.03.2021 10:00:00"]),
        ]
    return ["\n".join(lines)]


def dna(network, rng):
    version, width, narrow = pick(rng, ("3.01", 20, 10), ("3.00", 14, 7))
    align, kind = pick(rng, "<", ">"), pick(rng, "G", "g", "X", "x")
    factor, written = pick(rng, (1, "1.00"), (1, "0.00"), (1, ""), (4, "4.00"))
    scalars = "".join(f"{text:{align}{narrow}}" for text in (written, *[pick(rng, "1.00", "0", "")] * 3))
    lines = [f"!#=DNA {version} MSR" + pick(rng, "", f"{'01.01.2025':>14}{'GDA2020':>14}"), "* a comment"]
    for k, b in enumerate(network):
        count = len(network) if kind in "Xx" and k == 0 else ""
        lines.append(f"{kind} {b.start:<20}{b.end:<20}{count:<20}{scalars}".rstrip())
        for axis in range(3):
            terms = joined(b.covariance[axis, : axis + 1] / factor, "", f"{align}{width}.7e")
            lines.append(f"{'':62}{b.delta[axis]:{align}{width}.4f}{terms}".rstrip())
        if kind in "Xx":
            lines += [" " * (62 + width) + f"{'0.0':{align}{width}}" * 3] * 3 * (len(network) - k - 1)
    return ["\n".join(lines) + pick(rng, "", "\n")]


def gvx(network, rng):
    def tags(names, values):
        return "".join(f"<{name}>{value}</{name}>" for name, value in zip(names.split(), values, strict=True))

    points = [f"<POINT>{tags('ID NAME', [k, name])}</POINT>" for k, name in enumerate(NAMES)]
    vectors = [
        "<GNSS_VECTOR>"
        + tags("ID INITIAL_POINT_ID TERMINAL_POINT_ID", [k, NAMES.index(b.start), NAMES.index(b.end)])
        + tags(
            "ECEF_DELTAS CORRELATION_MATRIX",
            [
                tags("DX DY DZ", b.delta),
                tags("SDX SDY SDZ PXY PXZ PYZ", [*b.sigmas, *b.correlations[OFF_DIAGONAL]]),
            ],
        )
        + "</GNSS_VECTOR>"
        for k, b in enumerate(network)
    ]
    start = pick(rng, "<GVX>", '<?xml version="1.0"?>\n<GVX xmlns="urn:gvx">')
    return [pick(rng, "", "\n").join([start, *points, *vectors, "</GVX>"])]


def gfile(network, rng):
    lines = pick(rng, [], ["AXX2009 5252010 618"])
    size = pick(rng, 1, 2, 4)
    for first in range(0, len(network), size):
        session = network[first : first + size]
        lines.append(f"B2009 525 0 02009 5252359{pick(rng, size, ''):>2}")
        for k, b in enumerate(session, first):
            kind, width = ("F", 13) if k == 2 and pick(rng, 0, 1) else ("C", 11)
            serials = joined([NAMES.index(b.start) + 1, NAMES.index(b.end) + 1], "", pick(rng, "04d", "4d"))
            pairs = "".join(
                f"{d * 1e4:{width}.0f}{s * 1e4:5.0f}" for d, s in zip(b.delta, b.sigmas, strict=True)
            )
            lines.append(
                f"{kind}{serials}{pairs} " + (f"W1449A{b.start}C1449A{b.end}" if kind == "C" else "")
            )
        kind, each = pick(rng, ("D", 5), ("E", 4))
        entries = [
            f"{3 * k + i + 1:3}{3 * k + j + 1:3}"
            + (f"{b.correlations[i, j] * 1e7:9.0f}" if kind == "D" else f"{b.covariance[i, j]:12.5e}")
            for k, b in enumerate(session)
            for i, j in zip(*OFF_DIAGONAL, strict=True)
        ]
        lines += [kind + "".join(entries[k : k + each]) for k in range(0, len(entries), each)]
    return ["\n".join(lines)]


def starnet(network, rng):
    joint, gap = pick(rng, "-", "/"), pick(rng, " ", ", ", "\t")
    stated = pick(rng, True, False)
    as_covariance = pick(rng, True, False)
    lines = [
        "# vectors",
        f".SEPARATOR {joint}",
        *[f".GPS WEIGHT {'COVARIANCE' if as_covariance else 'STDERRCORR'}"] * stated,
    ]
    for b in network:
        factor = pick(rng, 1, 2)
        covariance = b.covariance / factor**2
        g2, g3 = (np.diag(covariance), covariance) if as_covariance else (b.sigmas / factor, b.correlations)
        lines += [
            f".GPS FACTOR {factor}" + pick(rng, "", f" VERT {factor}"),
            *pick(rng, [], ["G0 'V1 PostProcessed"], [".DATA OFF", "G1 A-B 1 2 3", ".DATA ON"]),
            f"{pick(rng, 'G1', 'g1')} {b.start}{joint}{b.end} {joined(b.delta, gap)}"
            + pick(rng, "", " 'a mark"),
            f"G2 {joined(g2, gap)}",
            f"G3 {joined(g3[OFF_DIAGONAL], gap)}" + pick(rng, "", " # the end"),
        ]
    return ["\n".join(lines)]


def _rows(network, rng):
    if pick(rng, True, False):
        header, terms = "cxx cxy cxz cyy cyz czz", [b.covariance[UPPER] for b in network]
    else:
        header, terms = "sx sy sz rxy rxz ryz", [[*b.sigmas, *b.correlations[OFF_DIAGONAL]] for b in network]
    rows = [[b.start, b.end, *map(float, [*b.delta, *own])] for b, own in zip(network, terms, strict=True)]
    order = rng.permutation(11)
    return [[row[k] for k in order] for row in [f"from to dx dy dz {header}".split(), *rows]]


def sheet(network, rng):
    mark = pick(rng, ".", ",")
    rows = [[str(cell).replace(".", mark) for cell in row] for row in _rows(network, rng)]
    return [as_csv(rows, pick(rng, ",", ";", "\t"), lineterminator="\n")]


def as_xlsx(rows):
    import xlsxwriter

    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        page = book.add_worksheet()
        for k, row in enumerate(rows):
            page.write_row(k, 0, row)
    return out.getvalue()


def as_xls(rows):
    import xlwt

    book = xlwt.Workbook()
    page = book.add_sheet("rede")
    for k, row in enumerate(rows):
        for column, cell in enumerate(row):
            if cell == "#N/A":
                page.row(k).set_cell_error(column, "#N/A!")
            else:
                page.write(k, column, cell)
    book.save(out := io.BytesIO())
    return out.getvalue()


def as_ods(rows):
    """As LibreOffice writes it: rounded text beside each value, and a million empty rows at the end."""

    def cell(value):
        if isinstance(value, float):
            stored = f'office:value-type="float" office:value="{value!r}"'
            return f"<table:table-cell {stored}><text:p>{value:.2f}</text:p></table:table-cell>"
        if value.startswith("="):
            return f'<table:table-cell table:formula="of:{value}"/>'
        return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'

    rest = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    body = "".join("<table:table-row>" + "".join(map(cell, row)) + rest for row in rows)
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    content = (
        f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="rede">'
        f'{body}<table:table-row table:number-rows-repeated="1048000">{rest}'
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    return as_zip({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def as_zip(members):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return out.getvalue()


WRITERS = {
    **{writer.__name__: writer for writer in (rtklib, trimble, leica, dna, gvx, gfile, starnet, sheet)},
    "xlsx": lambda network, rng: [as_xlsx(_rows(network, rng))],
    "xls": lambda network, rng: [as_xls(_rows(network, rng))],
    "ods": lambda network, rng: [as_ods(_rows(network, rng))],
    "zip": lambda network, rng: [
        as_zip({f"day/{k}.pos": text for k, text in enumerate(rtklib(network, rng))})
    ],
}


def written(kind, network, rng):
    """The files as bytes, with either system's line ends and in one of the usual encodings."""
    ending, encoding = pick(rng, "\n", "\r\n"), pick(rng, "utf-8", "utf-8", "utf-8-sig", "utf-16")
    files = WRITERS[kind](network, rng)
    return [
        file if isinstance(file, bytes) else file.replace("\n", ending).encode(encoding) for file in files
    ]
