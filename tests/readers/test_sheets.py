"""Sheets as people save them, and sheets that are wrong."""

import csv
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest

import adjust
from adjust.base.errors import TooLarge, UnknownColumns
from adjust.readers.sheets.numerals import Unreadable, angle
from tests.support import (
    HEADER,
    adjusted,
    as_csv,
    assert_same_adjustment,
    codes,
    edited,
    example,
    example_rows,
    read_text,
    refusal,
)

PORTUGUESE = {
    "from": "De",
    "to": "PARA",
    "control": "Estação de controle",
    "variance": "Variância a priori",
    "session": "Sessão",
}


def numbers_as(rows, change):
    def is_number(cell):
        return re.fullmatch(r"-?\d+\.\d+(e-\d+)?", cell)

    return [[change(cell) if is_number(cell) else cell for cell in row] for row in rows]


def grouped(cell, gap, mark):
    return (
        cell.replace(".", mark)
        if "e" in cell
        else f"{float(cell):,.{len(cell.partition('.')[2])}f}".translate({44: gap, 46: mark})
    )


def portuguese(name):
    greek = {"d": "Δ{} (m)", "s": "σ{} [m]", "r": "Correlação {}", "c": "Cov. {} (m²)"}
    return PORTUGUESE.get(name) or (
        greek[name[0]].format(name[1:].upper()) if len(name) > 1 else name.upper()
    )


def in_millimetres(rows):
    factors = [
        {"s": 1e3, "c": 1e6}.get(name[0]) if re.fullmatch("[sc][xyz]+", name) else None for name in rows[0]
    ]
    header = [
        f"{name} (mm{'²' * (factor > 1e3)})" if factor else name
        for name, factor in zip(rows[0], factors, strict=True)
    ]
    return [
        header,
        *(
            [float(cell) * factor if factor else cell for cell, factor in zip(row, factors, strict=True)]
            for row in rows[1:]
        ),
    ]


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(
                [
                    float(cell) if re.fullmatch(r"-?[\d.]+(e-\d+)?", str(cell)) else cell or None
                    for cell in row
                ]
            )
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


VARIANTS = {
    "tabs": lambda rows: as_csv(rows, "\t"),
    "brazilian excel": lambda rows: as_csv(numbers_as(rows, lambda cell: cell.replace(".", ",")), ";"),
    "quoted decimal commas": lambda rows: as_csv(numbers_as(rows, lambda cell: cell.replace(".", ","))),
    "thousands points": lambda rows: as_csv(numbers_as(rows, lambda cell: grouped(cell, ".", ",")), ";"),
    "thousands commas": lambda rows: as_csv(numbers_as(rows, lambda cell: grouped(cell, ",", "."))),
    "thousands spaces": lambda rows: as_csv(numbers_as(rows, lambda cell: grouped(cell, "\u00a0", ",")), ";"),
    "decimal commas but for exponents": lambda rows: as_csv(
        numbers_as(rows, lambda cell: cell if "e" in cell else cell.replace(".", ",")), ";"
    ),
    "sep line": lambda rows: "sep=;\r\n" + as_csv(rows, ";"),
    "all quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "dashes": lambda rows: as_csv(numbers_as(rows, lambda cell: cell.replace("-", "–"))),
    "byte-order mark": lambda rows: as_csv(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: as_csv(rows, "\t").encode("utf-16"),
    "utf-16 with no mark": lambda rows: as_csv(rows).encode("utf-16-be"),
    "windows-1252": lambda rows: as_csv([[PORTUGUESE.get(name, name) for name in rows[0]], *rows[1:]]).encode(
        "cp1252"
    ),
    "old mac line ends": lambda rows: as_csv(rows, lineterminator="\r"),
    "title": lambda rows: as_csv([["Rede GNSS, campanha de 2021"], ["Data", "12/03/2021"], [], *rows]),
    "gaps and spaces": lambda rows: as_csv(
        [line for row in rows for line in (["", *(f" {cell} " for cell in row), ""], [])]
    ),
    "portuguese": lambda rows: as_csv([list(map(portuguese, rows[0])), *rows[1:]]),
    "columns reversed": lambda rows: as_csv([row[::-1] for row in rows]),
    "millimetres": lambda rows: as_csv(in_millimetres(rows)),
    "xlsx": workbook,
    "xlsx with notes first": lambda rows: workbook([["Read me"]], [[], *([None, *row] for row in rows)]),
}


@pytest.mark.parametrize("name", ["ghilani", "recife", "curitiba"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_an_ordinary_variant_gives_the_same_result(name, variant):
    assert_same_adjustment(
        adjusted(read_text(VARIANTS[variant](example_rows(name)))), adjusted(example(name))
    )


@pytest.mark.parametrize(
    "header",
    [
        [],
        list("abcdefghijklm"),
        [str(k) for k in range(13)],
        [
            "Estação 1",
            "Estação 2",
            "DX",
            "desvio",
            "DY",
            "desvio",
            "DZ",
            "desvio",
            "Pontos conhecidos",
            "X",
            "Y",
            "Z",
            "VP",
        ],
        ["De", "Para", "X", "σ", "Y", "σ", "Z", "σ", "Ponto", "X", "Y", "Z", "σ0²"],
    ],
)
def test_the_thirteen_columns_go_by_position_under_any_header(header):
    assert_same_adjustment(
        adjusted(read_text(as_csv([header, *example_rows()[1:]]))), adjusted(example("ghilani"))
    )


def test_a_row_of_units_is_honoured():
    rows = in_millimetres(example_rows())
    units = ["", "", "m", "mm", "m", "mm", "m", "mm", "", "m", "m", "m", ""]
    assert_same_adjustment(
        adjusted(read_text(as_csv([HEADER.split(","), units, *rows[1:]]))), adjusted(example("ghilani"))
    )


def test_baselines_and_control_may_be_in_separate_files_or_worksheets():
    rows = example_rows()
    baselines, control = (
        [row[:8] for row in rows],
        [["Estação", "X", "Y", "Z"], *(row[8:12] for row in rows[1:3])],
    )
    for network in (read_text(as_csv(baselines), as_csv(control)), read_text(workbook(control, baselines))):
        assert_same_adjustment(adjusted(network), adjusted(example("ghilani")))


def test_several_worksheets_of_baselines_are_not_guessed_between():
    book = workbook(example_rows("recife"), example_rows())
    assert "Several worksheets" in str(refusal(read_text, book))
    result = adjusted(read_text(book, worksheet="Sheet1"))
    assert (result["summary"]["baselines"], "ignored_worksheets" in codes(result)) == (13, True)


def test_names_stay_as_they_were_meant():
    rows = [
        [{"3": "0759", "4": "NA"}.get(cell, cell) if k < 2 else cell for k, cell in enumerate(row)]
        for row in example_rows()
    ]
    rows[1][8], rows[2][8] = "1.0", "2.0"
    assert set(read_text(as_csv(rows)).names) == {"1", "2", "0759", "NA", "5", "6"}
    assert {"1.0", "1.1"} <= set(read_text(edited(B2="1.1", B3="1.0")).names)


def test_names_that_differ_only_in_case_or_accents_are_warned_of():
    assert "São / SAO" in codes(adjusted(read_text(edited(B2="São", B3="SAO"))))["similar_names"]


@pytest.mark.parametrize(
    ("cell", "text", "cause"),
    [
        ("C3", "abc", "“abc” is not a number"),
        ("C3", "1_000", "“1_000” is not a number"),
        ("E4", "", "The cell is empty"),
        ("A5", "", "The cell is empty"),
        ("H5", "", "The cell is empty"),
        ("G2", "NaN", "“NaN” is not a finite number"),
        ("D2", "inf", "“inf” is not a finite number"),
        ("C2", "1e300", "too large"),
        ("D6", "0", "“0” cannot be a sigma"),
        ("F6", "-0.01", "“-0.01” cannot be a sigma"),
        ("B2", "1", "from “1” to itself"),
        ("I3", "1", "given twice with different coordinates"),
        ("K3", "", "The cell is empty"),
        ("I3", "", "The cell is empty"),
        ("M2", "-1", "cannot be a sigma or a variance"),
        ("M5", "2", "differs from the a priori variance"),
        ("C2", "116.442.232", "swallowed its decimal point"),
        ("C2", "11,644", "could be 11.644 or 11644"),
    ],
)
def test_a_bad_cell_is_located_and_explained(cell, text, cause):
    error = refusal(read_text, edited(**{cell: text}))
    assert (error.file, error.column, error.row) == ("sheet.csv", cell[0], int(cell[1:]))
    assert cause in str(error)


def test_faults_are_listed_together_with_the_rows_that_a_spreadsheet_shows():
    error = refusal(read_text, "Title\n\n" + edited(C3="x", D5="0", B7="4"))
    assert [line.split(":")[0] for line in error.lines()] == [
        "sheet.csv, row 5, column C (dx)",
        "sheet.csv, row 7, column D (sx)",
        "sheet.csv, row 9, column B (to)",
    ]
    assert "linha 5, coluna C" in error.text("pt")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (HEADER, "no data"),
        (b"%PDF-1.7 ...", "PDF file"),
        (bytes(range(256)) * 4, "not text"),
        (b"\xd0\xcf\x11\xe0 old excel", "Save it as XLSX"),
        (b"PK\x03\x04 not really", "not an XLSX workbook"),
        ("Dear colleague,\nhere are the files.", "sheet.csv"),
        (edited("recife", N2="1.2"), "row 2, column N (rxy): “1.2” cannot be a correlation"),
        (
            edited("recife", N3="0.9", O3="0.9", P3="-0.9"),
            "row 3, column N (rxy): The covariance is impossible",
        ),
        (edited("curitiba", G2="1e-3"), "row 2, column G (cxy): The covariance is impossible"),
        (edited().replace(".", ","), "save the sheet with semicolons"),
        (edited().replace("1,5,", '"1,5,'), "quotation mark"),
        (edited(C1="dN", E1="dE", G1="dU"), "local or UTM components"),
        (edited(D1="sx (ft)"), "not in m, cm, mm or km"),
        (edited("recife", P1="other"), "missing or not recognised: ryz"),
        (edited() + "X,Y,1,.1,1,.1,1,.1", "row 15: These stations have no path to control: X, Y"),
        (edited(D4="", F4="", H4=""), "row 4, column D (sx): The baseline has no sigmas"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_a_wrong_file_is_explained(content, cause):
    assert cause in str(refusal(lambda: adjust.adjust(read_text(content))))


def test_an_ambiguous_decimal_mark_can_be_stated():
    sheet = "from;to;dx;sx;dy;sy;dz;sz\nA;B;1,234;1;2,345;1;3,456;1"
    assert "could be 1.234 or 1234" in str(refusal(read_text, sheet))
    assert [
        adjusted(read_text(sheet, decimal=mark))["baselines"][0]["observed"][0] for mark in ("comma", "point")
    ] == [1.234, 1234]


def test_unused_control_is_a_warning_and_no_redundancy_is_untestable():
    result = adjusted(read_text(f"{HEADER}\nA,B,1,.01,2,.02,3,.03,A,6378137,0,0\n,,,,,,,,Z,6378137,9,9"))
    assert "Z" in codes(result)["unused_control"]
    assert [result["summary"][key] for key in ("verdict", "variance_factor", "chi2_upper")] == [
        "untestable",
        None,
        None,
    ]
    assert result["stations"][1]["xyz"] == [6378138, 2, 3]
    assert result["stations"][1]["sigma_xyz"] == pytest.approx([0.01, 0.02, 0.03])


def vector_report():
    rows = example_rows("recife")
    lines = [
        [f"{row[0]} − {row[1]}", "Fixed", *row[2:8:2], *(1e3 * float(cell) for cell in row[3:8:2]), *row[13:]]
        for row in rows[1:]
    ]
    return as_csv([["Vetor", "Tipo", *"uvwpqrabc"], *lines]), as_csv([row[8:12] for row in rows[:3]])


def test_an_unrecognised_table_is_previewed_and_then_read_as_stated():
    error = refusal(read_text, *vector_report())
    assert isinstance(error, UnknownColumns)
    assert error.preview[1][:3] == ["EPS-04 − EPS-02", "Fixed", "97.145"]
    network = read_text(*vector_report(), columns="pair,-,dx,dy,dz,sx mm,sy mm,sz mm,rxy,rxz,ryz")
    assert_same_adjustment(adjusted(network), adjusted(example("recife")))


def test_columns_in_another_order_with_no_header_are_not_misread():
    positive = [["A", f"P{k}", 1000.5 + k, 2000.5, 3000.5, 0.01, 0.01, 0.01] for k in range(4)]
    assert isinstance(refusal(read_text, as_csv(positive)), UnknownColumns)


def test_with_no_header_a_missing_coordinate_does_not_shift_the_columns():
    error = refusal(read_text, edited(L2="", I3="", J3="", K3="", L3="").partition("\n")[2])
    assert (error.row, error.column) == (1, "L")


def test_the_result_says_how_the_file_was_read():
    notes = adjusted(read_text(VARIANTS["brazilian excel"](example_rows())))["files"][0]["read_as"]
    assert {"cells separated by semicolons", "decimal comma", "encoding UTF-8"} <= set(notes)


@pytest.mark.parametrize(
    "text",
    [
        "-25.5125",
        "-25,5125",
        "25°30'45\" S",
        "25º 30’ 45,0” S",
        "-25 30 45",
        "S 25 30 45",
        "−25:30:45",
        "25°30.75'S",
        "25d30m45s S",
        "25.5125S",
    ],
)
def test_angles(text):
    assert angle(text, latitude=True) == pytest.approx(-25.5125, abs=1e-12)


def test_angles_keep_their_sign_under_one_degree_and_in_portuguese():
    assert angle("-0 30 0", latitude=True) == -0.5
    assert [angle(f"49°15' {side}", latitude=False) for side in "OWLE"] == [-49.25, -49.25, 49.25, 49.25]


@pytest.mark.parametrize(
    "text", ["91", "25 61 00", "25°30' E", "-25 30 N", "25.5 30", "253045", "abc", "nan"]
)
def test_impossible_latitudes(text):
    with pytest.raises(Unreadable):
        angle(text, latitude=True)


def test_cross_covariances_can_come_with_a_sheet():
    block = 1e-6 * np.array([[2, 1, 0], [0, 1, 0.5], [0, 0, 1]])
    links = as_csv(
        [["baseline_a", "baseline_b", *(f"k{a}{b}" for a in "xyz" for b in "xyz")], [2, 1, *block.ravel()]]
    )
    own = example("ghilani").baselines.covariances
    direct = example("ghilani").correlate_baselines([2, 1], np.block([[own[1], block], [block.T, own[0]]]))
    assert_same_adjustment(adjusted(read_text(edited(), links)), adjusted(direct))
    assert adjusted(direct)["summary"]["chi2"] != pytest.approx(
        adjusted(example("ghilani"))["summary"]["chi2"], rel=1e-5
    )


def repacked(change):
    out = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(example_rows()))) as old,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet1.xml") else old.read(name))
    return out.getvalue()


def test_oversized_workbooks_and_entities_are_refused():
    assert isinstance(refusal(read_text, repacked(lambda xml: xml + b" " * 90_000_000)), TooLarge)
    assert isinstance(
        refusal(read_text, repacked(lambda xml: xml.replace(b'<row r="14"', b'<row r="900000000"'))), TooLarge
    )
    assert "damaged" in str(refusal(read_text, repacked(lambda xml: b'<!DOCTYPE x [<!ENTITY a "b">]>' + xml)))
