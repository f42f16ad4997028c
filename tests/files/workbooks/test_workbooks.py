import io
import re
import struct
import zipfile

import pandas as pd
import pytest
import xlwt

from tests.files.formats import WRITERS, rewritten, sheet, workbook, xlsb, zipped
from valuesets.errors import UnreadableFileError
from valuesets.files import read_table

SHEET = "xl/worksheets/sheet1.xml"


def cells(data, name=None):
    return read_table(data, "book", name).cells.to_dict("list")


def _xlsx():
    def change(cells):
        cells["A2"].number_format = cells["A3"].number_format = "0000"
        cells.merge_cells("B2:B3")
        cells.parent.epoch = pd.Timestamp("1904-01-01").to_pydatetime()

    return sheet([["id", "arm", "u"], [1, "A", 0.5], [12, None, "#DIV/0!"]], change)


def _prefixed_xlsx():
    def prefixed(xml):
        return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")

    return rewritten(_xlsx(), "xl/worksheets/sheet1.xml", prefixed)


def _xlsx_with(pattern, replacement):
    def change(xml):
        xml, changes = re.subn(pattern, replacement, xml.replace('<c r="C3"', '<c r="B3"/><c r="C3"'))
        assert changes
        return xml

    return lambda: rewritten(_xlsx(), "xl/worksheets/sheet1.xml", change)


OTHER_XML = [
    _xlsx_with(r' r="\w+"', ""),
    _xlsx_with(r' r="([AC]?\d)"', ""),
    _xlsx_with(r'<c (r="\w+")([^>]*?)(/?)>', r"<c\2\n\1\3>"),
    _xlsx_with(r'r="(\w+)"', r"r = '\1'"),
    _xlsx_with("(</c>|</row>)", r"\1\n  "),
    _xlsx_with("</row>", '<!-- <c r="Z9"><v>1</v></c> --></row>'),
    _xlsx_with(r'(<c r="B2")[^>]*>.*?</c>', r'\1 t="inlineStr"><is><r><t><![CDATA[A]]></t></r></is></c>'),
    _xlsx_with("<dimension [^>]*>", '<dimension ref="A1:XFD1048576"/>'),
    _xlsx_with("<dimension [^>]*>", ""),
    _xlsx_with("</sheetData>", '<row r="1048576"><c r="XFD1048576" s="1"/></row></sheetData>'),
]


def _xls():
    book = xlwt.Workbook()
    book.dates_1904 = True
    cells = book.add_sheet("Data")
    for column, name in enumerate(["id", "arm", "u"]):
        cells.write(0, column, name)
    for row, id in enumerate([1, 12], 1):
        cells.write(row, 0, id, xlwt.easyxf(num_format_str="0000"))
    cells.write_merge(1, 2, 1, 1, "A")
    cells.write(1, 2, 0.5)
    cells.row(2).set_cell_error(2, "#DIV/0!")
    book.save(output := io.BytesIO())
    return output.getvalue()


def _xlsb():
    return xlsb([["id", "arm", "u"], [(1,), "A", 0.5], [(12,), None, b"\x07"]], [(1, 2, 1, 1)], True)


def _ods():
    def cell(shown, about='office:value-type="string"'):
        return f"<table:table-cell {about}><text:p>{shown}</text:p></table:table-cell>"

    def number(shown):
        return cell(shown, f'office:value-type="float" office:value="{float(shown):g}"')

    error = (
        'table:formula="of:=1/0" office:value-type="string" office:string-value="" calcext:value-type="error"'
    )
    rows = [
        cell("id") + cell("arm") + cell("u"),
        number("0001")
        + cell("A", 'office:value-type="string" table:number-rows-spanned="2"')
        + number("0.5"),
        number("0012") + "<table:covered-table-cell/>" + cell("#DIV/0!", error),
    ]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    dates = '<table:null-date table:date-value="1904-01-01"/>'

    def change(xml):
        xml = re.sub("<table:table-row>.*</table:table-row>", body, xml)
        return xml.replace(
            "<table:table ", f"<table:calculation-settings>{dates}</table:calculation-settings><table:table "
        )

    return rewritten(workbook({"A & B": pd.DataFrame({"a": [1]})}, "odf"), "content.xml", change)


@pytest.mark.slow
@pytest.mark.parametrize("make", [_xlsx, _prefixed_xlsx, _xls, _xlsb, _ods, *OTHER_XML])
def test_every_kind_of_workbook_reads_as_it_is_shown(make):
    assert cells(make()) == {"id": ["0001", "0012"], "arm": ["A", "A"], "u": ["0.5", "#DIV/0!"]}
    stored = read_table(make(), "book").stored["u"]
    assert (stored.letter, stored.from_1904) == ("C", True)


@pytest.mark.parametrize(
    ("number_format", "value", "shown"),
    [
        ('"P"000', 7, "P007"),
        ("00\\-000", 1002, "01-002"),
        ("000", 12345, "12345"),
        ("00", 1.5, "1.5"),
        ("0.0", 0.755, "0.755"),
        ('0" kg"', 70, "70"),
    ],
)
def test_a_format_may_pad_a_number_and_never_rounds_it(number_format, value, shown):
    data = sheet(
        [["id", "b"], [value, 1]], lambda cells: setattr(cells["A2"], "number_format", number_format)
    )
    assert cells(data)["id"] == [shown]


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_formula_that_was_never_calculated_is_neither_blank_nor_zero(engine):
    data = workbook({"a": pd.DataFrame({"id": [1, 2], "u": ["=1/2", 0]})}, engine)
    assert cells(data)["u"] == ["#UNCALCULATED", "0"]


@pytest.mark.parametrize(("kind", "result"), [(' t="str"', ""), ("", "0")])
def test_a_calculated_blank_or_zero_is_a_result(kind, result):
    def calculated(xml):
        return re.sub(r'<c r="B2">.*?</c>', f'<c r="B2"{kind}><f>A1</f><v>{result}</v></c>', xml)

    data = rewritten(sheet([["id", "u"], [1, "=A1"]]), "xl/worksheets/sheet1.xml", calculated)
    data = rewritten(data, "xl/workbook.xml", lambda xml: xml.replace('fullCalcOnLoad="1"', ""))
    assert cells(data)["u"] == [result]


@pytest.mark.usefixtures("in_process")
def test_an_error_is_found_anywhere_in_a_long_sheet(monkeypatch):
    monkeypatch.setattr("valuesets.files.workbooks.package._BLOCK", 301)
    assert cells(sheet([["id", "u"], *([n, "#REF!"] for n in range(99))]))["u"] == ["#REF!"] * 99


@pytest.mark.usefixtures("in_process")
def test_uncalculated_formulas_are_found_throughout_a_long_sheet(monkeypatch):
    monkeypatch.setattr("valuesets.files.workbooks.package._BLOCK", 2**15)
    data = workbook({"a": pd.DataFrame({"id": range(2500), "u": "=1/2"})}, "xlsxwriter")
    assert cells(data) == {"id": list(map(str, range(2500))), "u": ["#UNCALCULATED"] * 2500}


@pytest.mark.slow
@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_one_odd_cell_among_ordinary_rows_is_not_passed_over(monkeypatch, engine):
    monkeypatch.setattr("valuesets.files.workbooks.package._BLOCK", 500)
    data = workbook({"a": pd.DataFrame({"id": range(200), "u": 1})}, engine)

    def with_cell(xml):
        return rewritten(data, SHEET, lambda old: re.sub('<c r="B100".*?</c>', xml, old))

    for xml, shown in [
        ('<c r="B100" t="e"><v>#N/A</v></c>', "#N/A"),
        ('<c r="B100"><f>A1</f></c>', "#UNCALCULATED"),
        ('<c r="B100" s="0" t="e"><f>1/0</f><v>#DIV/0!</v></c>', "#DIV/0!"),
        ('<c t="e"><v>#REF!</v></c>', "#REF!"),
    ]:
        assert cells(with_cell(xml))["u"] == ["1"] * 98 + [shown] + ["1"] * 101
    monkeypatch.setattr("valuesets.files.workbooks.sheet.opened", None)  # The library must not be reached.
    with pytest.raises(UnreadableFileError, match="900,000 rows by 702 columns"):
        cells(with_cell('<c r="ZZ900000"><v>1</v></c>'))
    with pytest.raises(UnreadableFileError, match="damaged"):
        cells(with_cell('<c r="B100"><v>1</v>'))


@pytest.mark.usefixtures("in_process")
def test_ids_are_padded_throughout_a_long_sheet(monkeypatch):
    def change(cells):
        for cell in cells["A"]:
            cell.number_format = "000"

    monkeypatch.setattr("valuesets.files.workbooks.package._BLOCK", 500)
    data = sheet([["id", "u"], *([n, n] for n in range(99))], change)
    assert cells(data) == {"id": [f"{n:03}" for n in range(99)], "u": [str(n) for n in range(99)]}


@pytest.mark.parametrize(("stored", "shown"), [("a\x0bb", "a\x0bb"), ("a&#11;b", "a\x0bb"), ("&amp;", "&")])
def test_a_text_may_hold_what_xml_forbids(stored, shown):
    cell = rf'\1 t="inlineStr"><is><t>{stored}</t></is></c>'
    assert cells(_xlsx_with(r'(<c r="B2")[^>]*>.*?</c>', cell)())["arm"] == [shown, shown]


def test_an_error_that_is_newer_than_the_library():
    assert cells(_xlsx_with("#DIV/0!", "#SPILL!")())["u"] == ["0.5", "#SPILL!"]


def test_a_remark_merged_across_the_table_is_not_data():
    rows = [["id", "u"], [1, 0.5], [2, 0.6], [], ["Checked by the site"]]
    assert cells(sheet(rows, lambda cells: cells.merge_cells("A5:B6")))["id"] == ["1", "2"]


def test_a_hidden_sheet_is_read_only_by_name():
    def change(cells):
        old = cells.parent.create_sheet("Old")
        old.sheet_state = "hidden"
        for row in [["old"], [1], [2], [3]]:
            old.append(row)

    data = sheet([["new"], [1]], change)
    assert (read_table(data, "book").sheets, list(cells(data)), list(cells(data, "Old"))) == (
        ("Sheet",),
        ["new"],
        ["old"],
    )


def test_the_largest_sheet_is_the_one_with_most_in_it():
    def change(cells):
        notes = cells.parent.create_sheet("Notes")
        notes["A1"] = notes["Z99"] = "x"

    assert read_table(sheet([["a", "b"], [1, 2]], change), "book").sheet == "Sheet"


@pytest.mark.parametrize("rest", ["/>", ' t="n"></c>', "><v/></c>", ' t="s"><v></v></c>', ' t="inlineStr"/>'])
def test_a_formatted_but_empty_cell_counts_towards_no_limit(rest):
    far = f'<row r="5000"><c r="XFD5000" s="1"{rest}</row></sheetData>'
    assert cells(_xlsx_with("</sheetData>", far)())["id"] == ["0001", "0012"]


def test_nor_does_an_empty_ods_cell_whatever_its_style_is_called():
    far = (
        '<table:table-row table:number-rows-repeated="5000"><table:table-cell table:style-name="values" '
        'table:number-columns-repeated="16384"/></table:table-row></table:table>'
    )
    data = rewritten(_ods(), "content.xml", lambda xml: xml.replace("</table:table>", far))
    assert cells(data)["id"] == ["0001", "0012"]


def _moved(data, rename, in_relations=("", "")):
    old, new = (path.encode() for path in in_relations)
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        return zipped({rename(name): book.read(name).replace(old, new) for name in book.namelist()})


@pytest.mark.parametrize(
    ("make", "rename", "in_relations"),
    [
        (_xlsx, lambda name: name.replace("/", "\\"), ("", "")),
        (_xlsx, str.upper, ("", "")),
        (_xlsx, lambda name: name.replace("xl/", ""), ("xl/", "")),
        (_xlsx, lambda name: name.replace("xl/", "data/book/"), ("xl/", "data/book/")),
        (_xlsx, lambda name: name.replace("workbook.", "main."), ("/workbook.", "/main.")),
    ],
)
def test_a_workbook_s_parts_may_have_any_names(make, rename, in_relations):
    data = _moved(make(), rename, in_relations)
    assert cells(data) == {"id": ["0001", "0012"], "arm": ["A", "A"], "u": ["0.5", "#DIV/0!"]}


def test_a_word_document_is_not_taken_for_a_damaged_workbook():
    with pytest.raises(UnreadableFileError, match="holds no table"):
        cells(zipped({"_rels/.rels": "<Relationships/>", "word/document.xml": "<document/>"}))


@pytest.mark.parametrize("format", ["book.xlsx", "book.xls", "book.ods"])
def test_true_and_one_in_a_column_each_stay_as_they_are(format):
    frame = pd.DataFrame({"id": list("abcde"), "x": pd.Series([True, 1, 0, False, 2], dtype=object)})
    assert cells(WRITERS[format](frame))["x"] == ["TRUE", "1", "0", "FALSE", "2"]


@pytest.mark.parametrize("declared", [0, 2, 9])
def test_an_xls_whose_count_of_shared_texts_is_off(declared):
    counts = struct.pack("<II", 4, 4)  # Uses and distinct texts: id, arm, u and A.
    assert _xls().count(counts) == 1
    data = _xls().replace(counts, struct.pack("<II", 4, declared))
    assert cells(data) == {"id": ["0001", "0012"], "arm": ["A", "A"], "u": ["0.5", "#DIV/0!"]}


def test_an_xls_with_a_run_of_padded_numbers_and_a_formula_s_error():
    book = xlwt.Workbook()
    written = book.add_sheet("Data")
    for column, name in enumerate(["n", "id", "u"]):
        written.write(0, column, name)
    written.write(1, 0, 5)
    written.write(1, 1, 7, xlwt.easyxf(num_format_str='"Ж"000'))
    written.write(1, 2, xlwt.Formula("1/0"))
    book.save(output := io.BytesIO())
    empty_text, division_by_zero = b"\3\0\0\0\0\0\xff\xff", b"\2\0\7\0\0\0\xff\xff"  # A formula's results.
    data = output.getvalue().replace(empty_text, division_by_zero)
    assert cells(data) == {"n": ["5"], "id": ["Ж007"], "u": ["#DIV/0!"]}
