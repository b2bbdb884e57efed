"""Workbooks of each kind, and ZIP files."""

import io

import pytest

import adjust
from adjust.base.errors import TooLarge
from adjust.base.runtime import Budget, within
from tests.readers.test_sheets import workbook
from tests.readers.writers import as_ods, as_xls, as_xlsx, as_zip
from tests.support import SHARED, adjusted, as_csv, codes, edited, needs_shared, read_text, refusal

ROWS = [
    ["from", "to", "dx", "dy", "dz", "sx", "sy", "sz", "rxy", "rxz", "ryz"],
    ["A", "B", 1.5, 2.5, 3.5, 0.01, 0.01, 0.01, 0.1, 0.1, 0.1],
    ["B", "C", 4.5, 5.5, 6.5, 0.01, 0.01, 0.01, 0.1, 0.1, 0.1],
]


def with_last_row(cells):
    return [*ROWS[:2], [cells.get(k, cell) for k, cell in enumerate(ROWS[2])]]


@pytest.mark.parametrize("write", [workbook, as_xlsx, as_ods], ids=["no value", "a stale zero", "ods"])
@pytest.mark.parametrize("columns", [range(11), [2], [5, 6, 7], [8, 9, 10]])
def test_a_formula_that_was_never_calculated_is_refused(write, columns):
    error = refusal(read_text, write(with_last_row(dict.fromkeys(columns, "=B1"))))
    assert error.row == 3
    assert "never calculated" in str(error)


def test_a_calculated_formula_gives_its_value():
    import xlsxwriter

    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        page = book.add_worksheet()
        for k, row in enumerate(ROWS):
            page.write_row(k, 0, row)
        page.write_formula("C3", "=3*C2", value=4.5)
        page.write_formula("M2", "=C2*2")  # a side sum that nothing reads
    assert read_text(out.getvalue()).baselines.vectors[1].tolist() == [4.5, 5.5, 6.5]


@pytest.mark.parametrize("write", [workbook, as_xls, as_ods, as_csv])
@pytest.mark.parametrize("column", [1, 2])
def test_an_error_cell_is_no_station_and_no_number(write, column):
    error = refusal(read_text, write(with_last_row({column: "#N/A"})))
    assert (error.row, error.column) == (3, "ABC"[column])
    assert "the error #N/A" in str(error)


@needs_shared
def test_a_real_ods_file_is_opened():
    from adjust.readers.sheets.worksheets import worksheets

    sheets = worksheets("", (SHARED / "samples/sigef-template.ods").read_bytes(), "ods")
    assert sheets["perimetro_1"][10][:2] == ["Vértice", "E/Long"]


def test_the_worksheet_option_leaves_another_workbook_alone():
    control = workbook([["station", "x", "y", "z"], ["A", 1.0, 2.0, 3.0]])
    assert len(read_text(as_xls(ROWS), control, worksheet="rede").known) == 1


def test_a_zip_gives_its_files_and_names_what_it_leaves_out():
    members = {
        "a/net.xls": as_xls(ROWS),
        "report.pdf": "%PDF-1.7",
        "notes.txt": "Sunny.",
        "__MACOSX/._x": "\0",
    }
    result = adjusted(read_text(as_zip(members)))
    assert [file["name"] for file in result["files"]] == ["a/net.xls"]
    assert "notes.txt, report.pdf" in codes(result)["ignored_files"]


@pytest.mark.parametrize(
    ("members", "said"),
    [
        ({"net.csv": edited(C3="abc")}, "net.csv, row 3, column C"),
        ({"inner.zip": as_zip({"net.csv": edited()})}, "inside another"),
        ({}, "is empty"),
        ({"word/document.xml": ""}, "Word"),
        ({f"{k}.csv": "" for k in range(1001)}, "1000 files"),
    ],
)
def test_a_wrong_zip_is_explained(members, said):
    assert said in str(refusal(read_text, as_zip(members)))


def test_the_unpacked_limit_holds_for_all_zip_files_together():
    first, second = (as_zip({f"{name}.csv": edited(name) + "\n" * 600_000}) for name in ("ghilani", "recife"))
    with within(Budget(unpacked=1e6)):
        assert len(read_text(first).baselines) == 13
        assert isinstance(refusal(adjust.read, ("a", first), ("b", second)), TooLarge)
