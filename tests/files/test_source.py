"""A DataFrame reads as its CSV would."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from valuesets.errors import UnreadableFileError
from valuesets.files import Source, read_table

DAYS = pd.to_datetime(["2024-02-01", None, "2024-03-05"])
COLUMNS = {
    "Int64": (pd.array([1, None, 2**60], "Int64"), ["1", "", str(2**60)]),
    **{
        kind: (pd.array([0.7, None, 2], kind), ["0.7", "", "2"])
        for kind in (
            "float64",
            "float32",
            "Float64",
            "Float32",
            "float[pyarrow]",
            "double[pyarrow]",
            "Sparse[float]",
        )
    },
    "float16": (np.float16([0.7, np.nan, 2]), ["0.7", "", "2"]),
    "bool": ([True, False, True], ["TRUE", "FALSE", "TRUE"]),
    **{
        kind: (pd.array([True, None, False], kind), ["TRUE", "", "FALSE"])
        for kind in ("boolean", "bool[pyarrow]")
    },
    **{kind: (pd.array([" a", None, "007"], kind), ["a", "", "007"]) for kind in ("str", "string", "object")},
    "words": (pd.Categorical(["b", None, "a"], ["z", "a", "b"]), ["b", "", "a"]),
    "codes": (pd.Categorical([2, None, 1]), ["2", "", "1"]),
    "single codes": (pd.Categorical(np.float32([0.7, np.nan, 1])), ["0.7", "", "1"]),
    "bands": (pd.cut([1, np.nan, 7], [0, 5, 10]), ["(0, 5]", "", "(5, 10]"]),
    "dates": (DAYS, ["2024-02-01", "", "2024-03-05"]),
    "dates as groups": (pd.Categorical(DAYS), ["2024-02-01", "", "2024-03-05"]),
    "periods": (DAYS.to_period("D"), ["2024-02-01", "", "2024-03-05"]),
    "zoned": (
        (DAYS + pd.Timedelta(minutes=30)).tz_localize("Asia/Tokyo"),
        ["2024-02-01 00:30:00+09:00", "", "2024-03-05 00:30:00+09:00"],
    ),
    "durations": (DAYS - DAYS[0], ["0 days", "", "33 days"]),
    "true and one": (pd.array([True, 1, pd.NA], object), ["TRUE", "1", ""]),
    "mixed": (pd.array([np.float32(0.7), "dead", Decimal("1.50")], object), ["0.7", "dead", "1.5"]),
    "mixed dates": (pd.array([datetime.date(2024, 2, 1), pd.NaT, "?"], object), ["2024-02-01", "", "?"]),
    "lists": (pd.Series([[1, 2], None, {"a": 1}]), ["[1, 2]", "", "{'a': 1}"]),
}


def read(frame):
    return Source.of_frame(frame).read(None)


@pytest.mark.parametrize("name", COLUMNS)
def test_every_kind_of_column(name):
    values, texts = COLUMNS[name]
    frame = pd.DataFrame({"id": [1, 2, 3], "x": values}).set_axis([7, 7, 2])
    before = frame.copy()
    table = read(frame)
    assert (table.cells["x"].tolist(), sorted(table.distinct("x"))) == (texts, sorted(set(texts)))
    assert frame.equals(before)


@pytest.mark.parametrize("kind", [float, object, "category"])
def test_a_stored_number_never_reads_two_ways(kind):
    assert read(pd.DataFrame({"cost": pd.Series([1.234, 950], dtype=kind)})).numbers("cost").tolist() == [
        1.234,
        950,
    ]


@pytest.mark.parametrize("index", [["id"], ["id", "month"]])
def test_an_index_is_read_as_in_the_csv(uploads, index):
    frame = pd.read_csv(uploads / "trial-long.csv").convert_dtypes().set_index(index)
    for each in (frame, frame.rename_axis([None, *index[1:]])):
        expected = read_table(each.to_csv().encode(), "a.csv")
        assert read(each).cells.to_dict("list") == expected.cells.to_dict("list")


def test_headings():
    levels = pd.MultiIndex.from_tuples([("id", "Unnamed: 0_level_1"), ("u", 0), ("u", 6), ("u", 6)])
    frame = pd.DataFrame([[1, 0.5, 0.6, 0.7]], pd.Index(["A"], name="arm"), levels)
    assert read(frame).columns == ["arm", "id", "u 0", "u 6", "u 6 (2)"]


def test_frames_that_differ_have_different_digests():
    assert len({Source.of_frame(pd.DataFrame({"u": [u]})).sha256 for u in (0.5, 0.5, 0.5 + 1e-15)}) == 2


@pytest.mark.parametrize("frame", [pd.DataFrame(), pd.DataFrame({"a": []}), pd.DataFrame(index=[1, 2])])
def test_an_empty_frame_is_refused(frame):
    with pytest.raises(UnreadableFileError, match="no rows"):
        read(frame)
