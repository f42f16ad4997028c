"""Workbooks, labelled files and rows of options, as survey tools and statistics packages write them."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import valuesets
from tests.valuation.studies import DIMENSIONS, FAULTS, dummies, read, slopes, steps, texts
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import UnreadableFileError
from valuesets.files import xlsx_bytes
from valuesets.sets.instruments import EQ5DY3L

VALUES, CHOICES = pd.read_csv(FAULTS / "ctto.csv"), pd.read_csv(FAULTS / "dce.csv")
CHOSE_B = (CHOICES["choice"] == "B").astype(int)


def linear(*files, **flags):
    return list(valuesets.fit(*files, model="linear", **flags).summary()["estimate"])


def by_option(**columns):
    """Each of `columns` is a pair: for option A's rows, and for B's."""
    sides = [
        CHOICES[["respondent"]].assign(
            task=CHOICES.index,
            alt=at + 1,
            state=CHOICES[f"state_{side}"],
            **{name: pair[at] for name, pair in columns.items()},
        )
        for at, side in enumerate("ab")
    ]
    return pd.concat(sides).sort_values(["task", "alt"])


def labelled(path, rows, **labels):
    pyreadstat.write_sav(rows, path / "responses.sav", variable_value_labels=labels)
    return path / "responses.sav"


@pytest.mark.slow
@pytest.mark.parametrize("choices", [CHOICES, by_option(value=(1 - CHOSE_B, CHOSE_B))])
def test_each_kind_is_found_on_its_own_sheet(tmp_path, choices):
    book, notes = tmp_path / "study.xlsx", pd.DataFrame({"note": range(10)})
    book.write_bytes(xlsx_bytes({"Notes": notes, "Pilot": VALUES[:50], "DCE": choices, "TTO": VALUES}))
    hybrid = pytest.approx(linear(VALUES, CHOICES))
    assert linear(responses=book) == hybrid
    assert linear(book, book) == hybrid
    assert linear(book)[:5] == slopes(VALUES)


def test_columns_named_for_the_largest_sheet_keep_it(tmp_path):
    book = tmp_path / "study.xlsx"
    book.write_bytes(xlsx_bytes({"Pilot": VALUES[:50], "Main": VALUES.rename(columns={"value": "q7"})}))
    assert linear(book, ctto_column="value=q7")[:5] == slopes(VALUES)


def test_labels_say_whether_1_is_yes_or_no_and_without_them_it_stops(tmp_path):
    below = VALUES["value"] < 0
    rows = VALUES.assign(years=(10 * (VALUES["value"] + below)).round(6), wtd=1 + below).drop(columns="value")
    assert linear(labelled(tmp_path, rows, wtd={1: "No", 2: "Yes"}))[:5] == slopes(VALUES)
    with pytest.raises(UnreadableFileError, match="'wtd' holds 1 and 2, and either may mean yes"):
        read(ctto=rows)
    flagged = VALUES.assign(flag=1 + (VALUES.index % 9 == 0))
    file = labelled(tmp_path, flagged, flag={1: "Not flagged", 2: "Flagged"})
    assert linear(file, exclude="flagged")[:5] == slopes(VALUES[VALUES.index % 9 > 0])


def test_labels_tell_the_kinds_and_the_options_apart(tmp_path):
    rows = pd.concat([VALUES.assign(part=1), CHOICES.assign(part=2, choice=2 - CHOSE_B)])
    file = labelled(tmp_path, rows, part={1: "cTTO", 2: "DCE"}, choice={1: "Life B", 2: "Life A"})
    hybrid = pytest.approx(linear(VALUES, CHOICES))
    assert linear(responses=file) == hybrid
    assert linear(responses=file, option_a=2) == hybrid
    with pytest.raises(valuesets.ValueSetsError, match="prefer worse health"):
        linear(responses=file, option_a=1)


def test_a_choice_may_be_named_on_both_rows_or_by_its_column():
    state = CHOICES["state_a"].where(CHOSE_B == 0, CHOICES["state_b"])
    for rows in (
        by_option(choice=(1 + CHOSE_B, 1 + CHOSE_B)),
        by_option(choice=(state, state)),
        CHOICES.drop(columns="choice").assign(chose_b=CHOSE_B),
    ):
        assert list(read(dce=rows).study.choices.best) == list(CHOSE_B)


def test_durations_under_an_unknown_name_are_pointed_out_but_not_counters_or_indicators():
    years = np.random.default_rng(0).choice([1, 4, 7, 10], (2, len(CHOICES)))
    rows = by_option(chosen=(1 - CHOSE_B, CHOSE_B))
    rows = rows.assign(line=rows.groupby("respondent").cumcount(), mo2=(rows["state"] // 10_000 == 2) * 1)
    assert "durations-not-recognised" not in texts(read(dce=rows).caveats)
    assert (
        "If 'time' holds"
        in texts(read(dce=rows.assign(time=years.ravel())).caveats)["durations-not-recognised"]
    )
    indicators = {f"severe_{side}": (CHOICES[f"state_{side}"] > 40_000) * 1 for side in "ab"}
    assert "durations-not-recognised" not in texts(read(dce=CHOICES.assign(**indicators)).caveats)


def test_levels_from_0_and_indicators_of_levels_are_not_taken_for_states():
    rest = VALUES.drop(columns="state")
    with pytest.raises(UnreadableFileError, match=r"start at 0. Number them from 1"):
        read(ctto=rest.join(steps(VALUES["state"])[DIMENSIONS]))
    with pytest.raises(UnreadableFileError, match="no column for state"):
        read(ctto=rest.join(dummies(VALUES["state"].astype(str)).astype(int)))


def test_values_of_one_state_that_fit_only_the_other_scale_are_asked_about():
    worst = pd.DataFrame({"id": range(6), "state": "33333", "value": [0.8, 1, 1.2, 1.5, 1.6, 2]})
    with pytest.raises(ChoiceNeeded, match="above 1, so they cannot be utilities") as asked:
        read(EQ5DY3L, ctto=worst)
    assert list(asked.value.options) == ["disutility"]
    found = read(EQ5DY3L, scale="disutility", ctto=worst).study.trade_offs.value
    assert list(found) == pytest.approx([0.2, 0, -0.2, -0.5, -0.6, -1])
    with pytest.raises(ChoiceNeeded, match="below 0, so they cannot be disutilities"):
        read(EQ5DY3L, scale="disutility", ctto=worst.assign(value=found))


@pytest.mark.parametrize(
    ("least", "flags", "warns"),
    [
        (55, {"weights": True}, True),
        (55, {}, False),
        (55, {"weights": True, "ctto_column": "weight=weight"}, False),
        (1, {"weights": True}, False),
        (4000, {"weights": True}, False),
    ],
)
def test_weights_that_may_be_kilograms_are_not_used_unannounced(least, flags, warns):
    fitted = valuesets.fit(VALUES.assign(weight=least + VALUES["respondent"] % 40), model="linear", **flags)
    assert ("body-weights" in texts(fitted.caveats)) == warns


def test_two_separate_samples_are_pointed_to_anchoring():
    apart = read(ctto=VALUES, dce=CHOICES.assign(respondent=CHOICES["respondent"] + 1000))
    assert "anchor the choices" in texts(apart.caveats)["unmatched-respondents"]
