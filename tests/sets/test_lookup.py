import numpy as np
import pandas as pd
import pytest

import valuesets

CANADA = valuesets.load("eq5d5l-ca-2016")
QUEBEC = valuesets.load("sf6dv2-ca-qc-2024")


@pytest.mark.parametrize(
    "states",
    [
        ["23145", 55555],
        (" 23145 ", 55555.0),
        np.array([23145, 55555]),
        np.array(["23145", "55555"]),
        pd.Series(["23145", "55555"], dtype="category"),
        [[2, 3, 1, 4, 5], [5, 5, 5, 5, 5]],
        *(
            np.array([[2, 3, 1, 4, 5], [5, 5, 5, 5, 5]], kind)
            for kind in ("int8", "uint8", "uint64", "float32")
        ),
        pd.DataFrame({"ad": [5, 5], "pd": [4, 5], "ua": [1, 5], "sc": [3, 5], "mo": [2, 5], "id": [1, 2]}),
    ],
)
def test_states_in_any_form(states):
    scores = CANADA.score(states)
    assert scores.dtype == np.float64
    assert scores == pytest.approx([0.2747, -0.1482])


@pytest.mark.parametrize(
    "states",
    [
        ["11111", None],
        ["11111", np.nan],
        ["11111", ""],
        pd.Series([11111, None], dtype="Int64"),
        [[1, 1, 1, 1, 1], [1, None, 1, 1, 1]],
        np.array([[1, 1, 1, 1, 1], [1, 1, 1, 1, np.nan]]),
        pd.DataFrame([[1, 1, 1, 1, 1], [1, None, 1, 1, 1]], dtype="Int64"),
    ],
)
def test_missing_gives_nan(states):
    assert CANADA.score(states) == pytest.approx([0.9489, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("value_set", "states", "message"),
    [
        (CANADA, ["11111", "11161"], "position 1.*pain/discomfort has levels 1 to 5, not 6"),
        (CANADA, [1111], "5 digits"),
        (CANADA, [11111.5], "5 digits"),
        (CANADA, [np.inf], "5 digits"),
        (CANADA, ["unconscious"], "5 digits"),
        (CANADA, np.array([[1, 1, 1, 0, 5]]), "not 0"),
        (CANADA, np.array([[1, 1, 1, 1, 6]]), "not 6"),
        (CANADA, [[1, 1, 1, 1.5, None]], "not 1.5"),
        (CANADA, [[1, 1, 1, 1]], r"shape \(n, 5\)"),
        (CANADA, [[1, 1, 1, 1, 1], [1]], "rows of 5 levels"),
        (CANADA, [["a"] * 5], "whole numbers"),
        (QUEBEC, np.array([[6, 1, 1, 1, 1, 1]]), "physical functioning has levels 1 to 5"),
    ],
)
def test_impossible_state_is_a_named_error(value_set, states, message):
    with pytest.raises(valuesets.ImpossibleStateError, match=message):
        value_set.score(states)


def test_only_pain_has_a_sixth_level():
    assert QUEBEC.score(np.array([[1, 1, 1, 6, 1, 1]])) == pytest.approx([0.583])


def test_nothing_to_score():
    assert CANADA.score([]).shape == CANADA.score(np.empty((0, 5), int)).shape == (0,)


def test_results_cannot_alter_the_shared_table():
    table = CANADA.table()
    table.loc[0, "utility"] = 5
    CANADA.score(["11111"])[0] = 5
    assert CANADA.table().iloc[0].tolist() == ["11111", pytest.approx(0.9489)]
    with pytest.raises(ValueError, match="read-only"):
        CANADA.utilities[0] = 5


MANY = {
    "integers": lambda codes: np.array(codes).astype(int),
    "text": np.array,
    "every other text": lambda codes: np.repeat(codes, 2)[::2],
    "column": lambda codes: pd.Series(codes, dtype="str"),
    "nullable integers": lambda codes: pd.Series(map(int, codes), dtype="Int64"),
    "categories": lambda codes: pd.Series(codes, dtype="category"),
}


@pytest.mark.parametrize("kind", MANY)
def test_many_codes_score_as_a_few_do_and_an_impossible_one_is_still_placed(kind):
    codes = ["11111", "55555"] * 3000
    assert CANADA.score(MANY[kind](codes)) == pytest.approx([0.9489, -0.1482] * 3000, abs=1e-4)
    for impossible in ("11161", "11101", "1111", "55556"):
        with pytest.raises(valuesets.ImpossibleStateError, match=f"'{impossible}' at position 6000"):
            CANADA.score(MANY[kind]([*codes, impossible]))


@pytest.mark.parametrize("dtype", ["str", "string", "category", "Int64"])
def test_a_column_s_missing_code_has_no_utility(dtype):
    codes = pd.Series([11111 if dtype == "Int64" else "11111", None], dtype=dtype)
    assert CANADA.score(codes) == pytest.approx([0.9489, np.nan], abs=1e-4, nan_ok=True)
