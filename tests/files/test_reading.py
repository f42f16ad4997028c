import codecs
import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from tests.files.formats import WRITERS, statistical, workbook, zipped
from tests.files.tables import grid, read
from valuesets.errors import UnreadableFileError
from valuesets.files import read_path

FRAME = pd.DataFrame(
    {
        "id": ["007", "008", "010"],
        "arm": ["Contrôle", "a, b", "Traité"],
        "u": [-0.25, np.nan, 1],
        "n": [2.0] * 3,
    }
)
CLEAN = [["id", "arm", "MO"], ["1", "A", "2"], ["2", "B", "3"]]


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_table(name):
    table = read(WRITERS[name](FRAME), name)
    assert table.columns == ["id", "arm", "u", "n"]
    assert table.cells["id"].tolist() == ["007", "008", "010"]
    assert table.cells["arm"].tolist() == ["Contrôle", "a, b", "Traité"]
    np.testing.assert_array_equal(table.numbers("u"), [-0.25, np.nan, 1])
    assert table.numbers("n").tolist() == [2, 2, 2]


@pytest.mark.parametrize("name", ["book.xlsx", "spss.sav", "arrow.parquet"])
def test_contents_decide_the_format(name):
    assert read(WRITERS[name](FRAME), "wrong.csv").columns == list(FRAME)


@pytest.mark.parametrize(
    ("text", "rows", "note"),
    [
        ("Trial export\n\nid,arm,MO\n1,A,2\n2,B,3\n", [4, 5], "header is in row 3"),
        ("Exported,today\nid,arm,MO\n1,A,2\n2,B,3\n", [3, 4], "header is in row 2"),
        ("id,arm,MO\n\n1,A,2\n,,\n   \n2,B,3\n\n", [3, 6], None),
        (" id , arm ,MO\xa0\n 1, A ,2\n2,B , 3", [2, 3], None),
        ("sep=;\nid;arm;MO\n1;A;2\n2;B;3\n", [3, 4], None),
        ("id,arm,MO,\n1,A,2,\n2,B,3,\n", [2, 3], None),
        ('"id" "arm" "MO"\n"1" 1 "A" 2\n"2" 2 "B" 3\n', [2, 3], "numbers the rows"),
        ('"","id","arm","MO"\n"1",1,"A",2\n"2",2,"B",3\n', [2, 3], "numbers the rows"),
        ('id,arm,MO\n="1",A,2\n="2",B,3\n', [2, 3], None),
        ("id,arm,MO\n,-,(1-5)\n1,A,2\n2,B,3\n", [3, 4], "Row 2 only described the columns"),
        ("id,arm,MO\n1,A,2\nid,arm,MO\n2,B,3\n", [2, 4], "repeated in row 3"),
        ("id,arm,MO\n1,A,2\n2,B,3\n\nSource: our registry\n", [2, 3], "in row 5, was skipped"),
        ("```\nid,arm,MO\n1,A,2\n2,B,3\n```\n", [3, 4], "in row 5, was skipped"),
        ("id,arm,MO\n1,A,2\n2,B,3\nTotal,,5\nMean:,,2.5\n", [2, 3], "in row 4, 5, was skipped"),
    ],
)
def test_clutter_is_skipped_and_rows_keep_their_numbers(text, rows, note):
    table = read(text)
    assert (grid(table), table.rows.tolist()) == (CLEAN, rows)
    assert note in " ".join(c.in_full for c in table.caveats) if note else not table.caveats


def test_rows_that_only_look_like_clutter_are_kept():
    assert len(read("id,arm,MO\n1,A,2\n2,B,3\n3,,\n").rows) == 3
    assert len(read("hip,MO\nTotal,2\nPartial,1\nTotal,3\n").rows) == 3


def test_a_short_row_is_padded_and_named():
    table = read("id,arm,MO\n1,A\n2,B,3\n")
    assert grid(table)[1] == ["1", "A", ""]
    assert "Row 2 has fewer cells" in table.caveats[0].text


def test_sheets():
    data = workbook({"Notes": pd.DataFrame({"a": ["x"]}), "Data": FRAME}, startrow=3, startcol=2)
    table = read(data)
    assert (table.sheet, table.sheets, table.rows.tolist()) == ("Data", ("Notes", "Data"), [5, 6, 7])
    assert read(data, sheet="Notes").columns == ["a"]
    with pytest.raises(UnreadableFileError, match="choose one of Notes, Data"):
        read(data, sheet="Other")


@pytest.mark.parametrize(
    "name", ["book.xlsx", "book.ods", "spss.sav", "stata.dta", "sas.xpt", "arrow.parquet"]
)
def test_stored_dates_come_out_in_iso_form(name):
    frame = pd.DataFrame({"id": ["a", "b"], "date": [datetime.date(2024, 2, 1), None]})
    assert read(WRITERS[name](frame), name).cells["date"].tolist() == ["2024-02-01", ""]


def test_a_missing_timestamp_is_blank():
    frame = pd.DataFrame({"id": ["a", "b"], "date": pd.to_datetime(["2024-02-01 09:30", None])})
    assert read(frame.to_parquet()).cells["date"].tolist() == ["2024-02-01 09:30:00", ""]


def test_value_labels_are_kept_beside_their_codes():
    labels = {"arm": {1: "Control", 2: "Treated"}}
    table = read(
        statistical(pyreadstat.write_sav, pd.DataFrame({"arm": [1, 2]}), variable_value_labels=labels)
    )
    assert table.labels == {"arm": {"1": "Control", "2": "Treated"}}


def _locked_zip():
    data = bytearray(zipped({"data.csv": "a,b\n1,2\n"}))
    data[data.index(b"PK\x01\x02") + 8] |= 1
    return bytes(data)


def _empty_workbook():
    openpyxl.Workbook().save(output := io.BytesIO())
    return output.getvalue()


REFUSED = {
    "empty.csv": (b"", "is empty"),
    "blank.csv": (codecs.BOM_UTF8 + b",,\n,,\n", "is empty"),
    "header.csv": (b"id,MO\n", "no rows"),
    "empty.xlsx": (_empty_workbook(), "is empty"),
    "binary.csv": (bytes(range(256)), "not a table"),
    "paper.csv": (b"%PDF-1.7", "a PDF"),
    "page.xls": (b"<html><table><tr><td>1", "web page"),
    "words.xlsx": (b"just\nsome\nwords\n", "not really a .xlsx"),
    "long-row.csv": (b"id,a,b\n1,2,3\n2,2,3\n3,4,5,6\n", "Row 4 has 4 cells"),
    "quote.csv": (b'id,a,b\n1,2,3\n2,"x,3\n3,4,5\n4,4,5\n', "Row 3 has a quotation mark"),
    "locked.zip": (_locked_zip(), "password"),
    "locked.xlsx": (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
    "locked.ods": (zipped({"META-INF/manifest.xml": "<manifest:encryption-data/>"}), "password"),
    "two.zip": (zipped({"a.csv": "a\n1", "b.csv": "a\n1"}), "several tables (a.csv, b.csv)"),
    "letter.zip": (zipped({"word/document.xml": "<a/>"}), "no table"),
    "cut.sas7bdat": (bytes(12) + b"\xc2\xea\x81\x60" + bytes(50), "damaged"),
    **{
        f"cut-{name}": (WRITERS[name](FRAME)[:150], "damaged")
        for name in (
            "book.xlsx",
            "book.xls",
            "book.ods",
            "spss.sav",
            "stata.dta",
            "arrow.parquet",
            "book.xlsb",
            "r.rds",
        )
    },
    "cport.xpt": (b"**COMPRESSED** " * 5, "PROC CPORT"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_bad_file_gets_one_plain_sentence(name):
    data, cause = REFUSED[name]
    with pytest.raises(UnreadableFileError) as refusal:
        read(data, name)
    assert cause in str(refusal.value)
    assert ". " not in str(refusal.value)


def test_a_wrong_path(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(UnreadableFileError, match=r"Check the path|is a folder"):
            read_path(path)


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta, pyreadstat.write_xport])
def test_variable_labels_describe_their_columns(write):
    data = statistical(write, pd.DataFrame({"id": [1], "q1": [2]}), column_labels={"q1": "Mobility  today"})
    assert read(data).descriptions == {"q1": "Mobility today"}
