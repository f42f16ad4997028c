"""SPSS, Stata, SAS and R."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

from tests.files.formats import statistical
from valuesets.errors import UnreadableFileError
from valuesets.files import read_table

DAYS = 22_652  # From 1960 to 2022-01-07: 62 years, 16 leap days and 6 days.
SPSS_SECONDS = (137_775 + DAYS) * 86_400  # SPSS counts from 1582-10-14.
DTA, SAV, XPT = pyreadstat.write_dta, pyreadstat.write_sav, pyreadstat.write_xport


def read(write, frame, **options):
    return read_table(statistical(write, pd.DataFrame(frame), **options), "file")


@pytest.mark.parametrize(
    ("write", "formats", "number", "text"),
    [
        (DTA, "%td %d %tdnn/dd/CCYY %-tdDD_Mon_CCYY %dD_m_Y", DAYS, "2022-01-07"),
        (DTA, "%tc %tC %tcCCYY-NN-DD_HH:MM", (DAYS * 24 + 9) * 3_600_000, "2022-01-07 09:00:00"),
        (DTA, "%tm", 62 * 12 + 2, "2022-03-01"),
        (DTA, "%tq", 62 * 4 + 1, "2022-04-01"),
        (DTA, "%tw", 62 * 52 + 1, "2022-01-08"),
        (DTA, "%ty %9.0g %10.2fc", 2022, "2022"),
        (DTA, "%td", 1e15, "1000000000000000"),
        (
            XPT,
            "DATE9. DATE11. DDMMYYS10. YYMMDD10. E8601DA. IS8601DA10. MONYY7. WORDDATE.",
            DAYS,
            "2022-01-07",
        ),
        (XPT, "DATETIME20. E8601DT19. DATEAMPM. DTDATE9.", (DAYS * 24 + 9) * 3600, "2022-01-07 09:00:00"),
        (XPT, "TIME5.", 34_200, "09:30:00"),
        (XPT, "BEST12. DOLLAR8. DAYS.", DAYS, "22652"),
        (SAV, "DATE11 ADATE10 EDATE8 SDATE10 JDATE7 MOYR8 DATETIME20", SPSS_SECONDS, "2022-01-07"),
    ],
)
def test_a_format_says_whether_a_number_is_a_date(write, formats, number, text):
    named = {f"c{at}": each for at, each in enumerate(formats.split())}
    table = read(write, {"id": [1, 2], **{name: [number, np.nan] for name in named}}, variable_format=named)
    assert table.cells.iloc[:, 1:].to_dict("list") == {name: [text, ""] for name in named}


def test_declared_codes_and_ranges_are_blank():
    frame = {"id": [1, 2, 3], "age": [61, -9, 999], "site": ["a", "ZZ", "b"]}
    table = read(SAV, frame, missing_ranges={"age": [{"lo": -9, "hi": -1}, 999], "site": ["ZZ"]})
    assert table.cells.to_dict("list") == {
        "id": ["1", "2", "3"],
        "age": ["61", "", ""],
        "site": ["a", "", "b"],
    }


def test_single_precision_that_was_widened():
    table = read(SAV, {"a": np.float32([0.7, 0.1]).astype(float), "b": [0.123456789012, 1 / 1024]})
    assert table.cells.to_dict("list") == {"a": ["0.7", "0.1"], "b": ["0.123456789012", "0.0009765625"]}


@pytest.mark.parametrize("write", [XPT, SAV, DTA])
@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Traité à 5 €"), ("cp1252", "Århus"), ("cp1251", "Контрольная группа пациентов")],
)
def test_text_in_an_encoding_that_the_file_does_not_name(write, encoding, name):
    stand_in = "x" * len(name)
    data = statistical(write, pd.DataFrame({"arm": [stand_in, "B"]}), column_labels=[stand_in])
    table = read_table(data.replace(stand_in.encode(), name.encode(encoding)), "file")
    assert (table.cells["arm"].tolist(), table.descriptions) == ([name, "B"], {"arm": name})


@pytest.mark.parametrize("version", [5, 8])
def test_the_members_of_a_transport_file_are_chosen_as_sheets_are(version):
    first, second = (
        statistical(
            XPT, pd.DataFrame({name.lower(): range(1, rows)}), table_name=name, file_format_version=version
        )
        for name, rows in (("DM", 3), ("QS", 40))
    )
    data = first + second[240:]
    table = read_table(data, "file")
    assert (table.sheets, table.sheet, len(table.rows)) == (("DM", "QS"), "QS", 39)
    assert read_table(data, "file", "DM").cells.to_dict("list") == {"dm": ["1", "2"]}


def r_text(text):
    return f"262153\n{len(text)}\n{text}\n".replace(" ", "\\040")


def r_vector(values, **attributes):
    """In the text form of R's serialisation, as saveRDS(ascii = TRUE) writes it."""
    if isinstance(values, dict):
        kind, items = 19, values.values()
        attributes = {"names": list(values), **attributes}
    elif isinstance(values[0], str):
        kind, items = 16, list(map(r_text, values))
    else:
        kind = 13 if isinstance(values[0], int) else 14
        items = [f"{'NA' if value is None else value}\n" for value in values]
    pairs = "".join(
        f"1026\n1\n{r_text(name.rstrip('_'))}" + (value if isinstance(value, str) else r_vector(value))
        for name, value in attributes.items()
    )
    return f"{kind + 512 * bool(pairs)}\n{len(items)}\n" + "".join(items) + (pairs and f"{pairs}254\n")


def test_r_s_kinds_of_column():
    columns = {
        "arm": r_vector([2, None], levels=["Unused", "Usual care"], class_=["factor"]),
        "day": r_vector([18999.0, None], class_=["Date"]),
        "at": r_vector([1656631800.0, None], class_=["POSIXct", "POSIXt"], tzone=["Europe/London"]),
        "gap": r_vector([26.0, 52.0], class_=["difftime"], units=["weeks"]),
        "mo": r_vector(
            [1.0, 97.0],
            label=["Mobility"],
            na_values=[97.0],
            labels=r_vector([1.0, 97.0], names=["No problems", "Dead"]),
        ),
        "list": r_vector({"a": r_vector([1]), "b": r_vector([2])}),
    }
    frame = r_vector(columns, class_=["tbl_df", "data.frame"], **{"row.names": "13\n2\nNA\n-2\n"})
    table = read_table(f"A\n2\n263169\n131840\n{frame}".encode(), "file.rds")
    assert table.cells.to_numpy().tolist() == [
        ["Usual care", "2022-01-07", "2022-07-01 00:30:00", "26", "1"],
        ["", "", "", "52", ""],
    ]
    assert (table.labels["mo"]["1"], table.descriptions["mo"]) == ("No problems", "Mobility")
    assert list(table.stored["mo"].why_missing) == ["", "Dead"]
    assert [caveat.code for caveat in table.caveats] == ["nested-columns"]


def test_r_s_objects_are_chosen_as_sheets_are():
    objects = {"n": 3, "arms": pd.DataFrame({"a": [1.5]}), "trial": {"qol": pd.DataFrame({"u": [0.5, 0.7]})}}
    data = statistical(lambda each, path: rdata.write_rda(path, each), objects)
    table = read_table(data, "all.RData")
    assert (table.sheets, table.numbers("u").tolist()) == (("arms", "trial$qol"), [0.5, 0.7])
    assert read_table(data, "all.RData", "arms").columns == ["a"]
    with pytest.raises(UnreadableFileError, match="no data frame"):
        read_table(statistical(lambda each, path: rdata.write_rds(path, each), 3), "n.rds")
