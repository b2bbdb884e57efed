"""The bundled examples. Each has a fixed token, so it needs no upload and never expires."""

import csv
import io
import re
from collections.abc import Sequence
from typing import NamedTuple

from adjust.base.messages import Message, Verbatim
from adjust.readers.sheets.headings import CLASSIC
from app.resources import EXAMPLES as FOLDER
from app.web.store import Upload

PORTUGUESE_HEADER = ("de", "para", "dx", "sx", "dy", "sy", "dz", "sz", "controle", "x", "y", "z", "variância")
_IN_PORTUGUESE = dict(zip(CLASSIC, PORTUGUESE_HEADER, strict=True)) | {
    "session": "sessão", "station": "estação", "east": "E", "north": "N", "zone": "fuso",
    "frame": "referencial", "physical_height": "altitude física", "description": "descrição",
    "role": "função", "name": "nome", "solution": "solução", "date": "data",
    "instrument_height": "altura do instrumento", "target_height": "altura do prisma", "direction": "direção",
    "s_direction": "dp direção", "zenith": "zenital", "s_zenith": "dp zenital",
    "slope_distance": "distância inclinada", "s_slope_distance": "dp distância inclinada",
    "levelled": "desnível", "s_levelled": "dp desnível",
}  # fmt: skip
_NAME_COLUMNS = (0, 1, 8)
_DECIMAL = re.compile(r"-?\d+\.\d+([eE][-+]?\d+)?")


class Example(NamedTuple):
    token: str
    title: Message
    story: Message
    files: tuple[str, ...]
    task: str = "adjust"
    options: tuple[tuple[str, str], ...] = ()

    def upload(self) -> Upload:
        files = [(name, (FOLDER / name).read_bytes()) for name in self.files]
        return Upload(self.task, [[file] for file in files] if self.task == "compare" else [files])


_RTK_VERTICES = "SIT1-M-0001,SIT1-M-0002,SIT1-P-0003,SIT1-P-0004,SIT1-M-0005..SIT1-M-0007"
_EXAMPLES = (
    Example(
        "example-ghilani",
        Message("Textbook network"),
        Message("Six stations in Wisconsin, from Ghilani and Wolf. Its sigmas are a little cautious."),
        ("ghilani.csv",),
    ),
    Example(
        "example-farm",
        Message("A whole job"),
        Message("An invented farm survey, from control in UTM to heights, the CAD file and the monographs."),
        ("farm-baselines.csv", "farm-control.csv"),
        options=(("incra", "artificial"), ("precision", "larger")),
    ),
    Example(
        "example-rtk",
        Message("A parcel by RTK"),
        Message(
            "An invented smallholding, shot twice from a base that found its own position, with its area."
        ),
        ("rtk-points.csv", "rtk-base.csv"),
        options=(("precision", "larger"), ("incra", "artificial"), ("perimeter", _RTK_VERTICES)),
    ),
    Example(
        "example-traverse",
        Message("A traverse under trees"),
        Message("An invented traverse and levelling between GNSS marks, in one adjustment."),
        ("traverse-baselines.csv", "traverse-book.csv"),
    ),
    Example(
        "example-recife",
        Message("Recife campus"),
        Message("Four marks at UFPE, with correlations. Its two control stations disagree."),
        ("recife.csv",),
    ),
    Example(
        "example-curitiba",
        Verbatim("Curitiba"),
        Message("Seven stations from a UFPR dissertation, with optimistic sigmas and a bad control station."),
        ("curitiba.csv",),
    ),
    Example(
        "example-dam",
        Message("A dam, twice"),
        Message("A simulated dam in which two crest marks moved."),
        ("dam-old.csv", "dam-new.csv"),
        "compare",
    ),
    Example(
        "example-control",
        Verbatim("Curitiba"),
        Message("Three known stations, of which one is in another frame."),
        ("curitiba.csv",),
        "control",
    ),
    Example(
        "example-plan",
        Message("A planned survey"),
        Message("Six invented marks between two control stations."),
        ("plan.csv",),
        "plan",
        (
            ("sigma_mm", "5"),
            ("sigma_ppm", "1"),
            ("scale_vertical", "4"),
            ("required_mm", "20"),
            ("receivers", "3"),
        ),
    ),
)
EXAMPLES = {example.token: example for example in _EXAMPLES}


def example_csv(name: str, lang: str) -> bytes:
    """Excel in Portuguese puts a file of commas and points into one column, so it gets its own notation."""
    content = (FOLDER / name).read_bytes()
    if lang != "pt":
        return content
    header, *rows = csv.reader(content.decode().splitlines())
    cells = ([cell.replace(".", ",") if _DECIMAL.fullmatch(cell) else cell for cell in row] for row in rows)
    return _for_excel_in_portuguese([[_IN_PORTUGUESE.get(cell, cell) for cell in header], *cells])


def blank_csv(lang: str) -> bytes:
    return (
        _for_excel_in_portuguese([PORTUGUESE_HEADER])
        if lang == "pt"
        else ",".join(CLASSIC).encode() + b"\r\n"
    )


def _for_excel_in_portuguese(rows: list[Sequence[str]]) -> bytes:
    csv.writer(out := io.StringIO(), delimiter=";").writerows(rows)
    return out.getvalue().encode("utf-8-sig")


def starter_workbook(filled: bool, lang: str) -> bytes:
    """The example or the blank template as XLSX, which Excel opens alike in every locale."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    sheet = book.active
    sheet.append(PORTUGUESE_HEADER if lang == "pt" else CLASSIC)
    for row in list(csv.reader((FOLDER / "ghilani.csv").read_text().splitlines()))[1:] if filled else ():
        sheet.append(
            [(cell if k in _NAME_COLUMNS else float(cell)) if cell else None for k, cell in enumerate(row)]
        )
    for k, heading in enumerate(sheet[1]):
        heading.font, column = Font(bold=True), sheet.column_dimensions[heading.column_letter]
        column.width = 15
        column.number_format = "@" if k in _NAME_COLUMNS else "General"  # so that 0759 keeps its zero
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()
