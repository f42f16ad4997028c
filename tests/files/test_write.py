import csv
import io

import numpy as np
import openpyxl
import pandas as pd

from valuesets.files import csv_bytes, xlsx_bytes

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "-1+1"]


def test_csv_text_is_never_a_formula_and_negative_numbers_stay_numbers():
    frame = pd.DataFrame({"=name": [*FORMULAS, "-0.5", "a;=1", 'say "x",\né'], "u": [-0.25] * 8 + [np.nan]})
    header, *rows = csv.reader(io.StringIO(csv_bytes(frame).decode("utf-8-sig")))
    assert header == ["'=name", "u"]
    assert [row[0] for row in rows] == [*(f"'{text}" for text in FORMULAS), "-0.5", "a;'=1", 'say "x",\né']
    assert [row[1] for row in rows] == ["-0.25"] * 8 + [""]


def test_a_single_column_keeps_its_blank_rows():
    assert csv_bytes(pd.DataFrame({"u": [1, np.nan, 2]})) == b'u\n1\n""\n2\n'


def test_excel_text_is_never_a_formula_or_a_link():
    texts = [*FORMULAS, "{=1}", "https://example.org"]
    book = openpyxl.load_workbook(io.BytesIO(xlsx_bytes({"a/b": pd.DataFrame({"=name": texts, "u": -0.25})})))
    names, utilities = book["a b"].columns
    assert [(c.value, c.data_type, c.hyperlink) for c in names] == [(t, "s", None) for t in ["=name", *texts]]
    assert {cell.value for cell in utilities[1:]} == {-0.25}


def test_downloads_drop_the_noise_of_arithmetic():
    frame = pd.DataFrame(
        {"u": [1.3834499999999998, -1e-17, 123456.789, 250000.30000000005, 0.1234567890123456]}
    )
    expected = ["1.38345", "0", "123456.789", "250000.3", "0.123456789012"]
    assert csv_bytes(frame).decode().split()[1:] == expected
    book = openpyxl.load_workbook(io.BytesIO(xlsx_bytes({"a": frame})))
    assert [cell.value for cell in book["a"]["A"][1:]] == list(map(float, expected))
