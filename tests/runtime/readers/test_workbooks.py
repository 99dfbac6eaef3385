"""What a spreadsheet shows is what is read, and a workbook cannot exhaust the machine."""

import zipfile

import pytest
import xlsxwriter

from tariffc.runtime.readers.formats import workbook

UNITS = "table units[unit]: share % = 0"


@pytest.fixture
def book(tmp_path):
    def write(fill):
        with xlsxwriter.Workbook(path := tmp_path / "case.xlsx") as made:
            sheet = made.add_worksheet("Units")
            sheet.write_row(0, 0, ["Unit", "Share"])
            fill(sheet, lambda code: made.add_format({"num_format": code}))
        return path

    return write


def test_cells_are_read_as_they_show(read, book):
    def fill(sheet, style):
        sheet.write(1, 0, 7, style("000"))
        sheet.write(1, 1, 0.07, style("0.0%"))
        sheet.write_row(2, 0, ["plain", 0.07])
        sheet.write(3, 0, "formula")
        sheet.write_formula(3, 1, "=2*4", None, 8)

    assert read(UNITS, book(fill))["units.share"] == pytest.approx({"007": 0.07, "plain": 0.0007, "formula": 0.08})


def test_percentages_survive_a_wide_table(read, book):
    def fill(sheet, style):
        sheet.write(0, 2, "Other")
        sheet.write(1, 0, "a")
        sheet.write_row(1, 1, [0.07, 0.08], style("0%"))

    settings = f'[tables.shares]\nfile = "../{book(fill).name}"\nwide = {{ key = "kind", value = "share" }}'
    found = read("table shares[unit, kind]: share %", {"case.toml": settings})
    assert found["shares.share"] == pytest.approx({("a", "Share"): 0.07, ("a", "Other"): 0.08})


@pytest.mark.parametrize(("value", "expected"), [("#DIV/0!", "`#DIV/0!` is not a number"), ("", "without its value")])
def test_a_formula_with_no_value_does_not_take_the_default(read, book, value, expected):
    said = read.refusal(
        UNITS, book(lambda sheet, _: (sheet.write(1, 0, "a"), sheet.write_formula(1, 1, "=1/0", None, value)))
    )
    assert expected in said and "sheet `Units`, cell B2" in said


def test_text_that_could_be_two_numbers(read, book):
    assert "1234 or 1.234" in read.refusal(UNITS, book(lambda sheet, _: sheet.write_row(1, 0, ["a", "1.234"])))


def test_a_key_merged_down_a_column_belongs_to_each_row(read, book):
    def fill(sheet, style):
        sheet.merge_range(1, 0, 2, 0, "a", style("@"))
        sheet.write_column(0, 2, ["block", 1, 2])
        sheet.write_column(1, 1, [10, 20])

    assert read("table units[unit, block]: share MW", book(fill))["units.share"] == {("a", 1): 10, ("a", 2): 20}


def open_document(path, cell):
    spaces = " ".join(f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in ("office", "table", "text"))
    word = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    rows = "".join(f"<table:table-row>{x}</table:table-row>" for x in (word("unit") + word("share"), word("a") + cell))
    body = f'<office:spreadsheet><table:table table:name="units">{rows}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        content = f"<office:document-content {spaces}><office:body>{body}</office:body></office:document-content>"
        archive.writestr("content.xml", content)
    return path


def test_a_workbook_whose_formats_cannot_be_read_is_not_guessed_at(read, tmp_path):
    cell = '<table:table-cell office:value-type="percentage" office:value="0.07"/>'
    path = open_document(tmp_path / "case.ods", cell)
    assert "0.07% or 7%" in read.refusal(UNITS, path)
    settled = {"case.toml": 'base = "../case.ods"\n[tables.units]\ncolumns.share.unit = "1"'}
    assert read(UNITS, settled)["units.share"] == {"a": 0.07}
    assert read(UNITS, open_document(path, "<table:table-cell/>")).codes == ["empty-cell"]


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_laid_out(read, book):
    assert "17,179,869,184 cells" in read.refusal(UNITS, book(lambda sheet, _: sheet.write("XFD1048576", 1)))


def test_a_workbook_that_unpacks_beyond_reason_is_refused(read, book, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_PACKING", 2)
    with zipfile.ZipFile(path := book(lambda *_: None), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(3_000_000))
    assert "unpacks to 3 MB" in read.refusal(UNITS, path)


@pytest.mark.parametrize("keep", [0, 10, 2000])
def test_a_damaged_workbook(read, book, keep):
    path = book(lambda *_: None)
    path.write_bytes(path.read_bytes()[:keep])
    assert "not a sound workbook" in read.refusal(UNITS, path)
