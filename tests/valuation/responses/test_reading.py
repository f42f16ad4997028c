from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.valuation.studies import frames, read, simulated
from valuesets.caveats import texts_of
from valuesets.errors import AnalysisError, UnreadableFileError, ValueSetsError
from valuesets.files import xlsx_bytes
from valuesets.sets.instruments import EQ5D5L, EQ5DY3L, SF6DV2
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.models.model import Model
from valuesets.valuation.responses.exclusions import RULES, screen

GOOD = "1,21111,0.9\n1,55555,-0.5\n2,34515,0.1\n2,55555,0\n"


def test_years_become_values_by_canadas_formulas():
    rows = [
        "8.5,no,cTTO",
        "8.5,no,tTTO",
        "4,yes,cTTO",
        "0,yes,cTTO",
        "5,yes,tTTO",
        "9.5,yes,tTTO",
        "10,yes,tTTO",
    ]
    reading = read(
        ctto="respondent,state,years,worse_than_dead,method\n" + "\n".join(f"1,55555,{r}" for r in rows)
    )
    assert reading.study.trade_offs.value == pytest.approx([0.85, 0.85, -0.6, -1, -1 / 19, -1])
    assert list(reading.problems["row"]) == [8]


def test_a_file_as_people_save_it_gives_the_same_fit():
    clean = frames("singapore", 40)["ctto"]
    levels = {code: clean["state"].str[i] for i, code in enumerate(["mo", "sc", "ua", "pd", "ad"])}
    renamed = clean.rename(columns={"respondent": "Participant ID", "value": " Utility", "state": "Profile"})
    variants = [
        renamed.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n").encode("utf-8-sig"),
        clean.drop(columns="state").assign(**levels).sample(frac=1, random_state=0),
        clean.assign(state=clean["state"].astype(float)),
        xlsx_bytes({"Responses": clean.assign(state=clean["state"].astype(int))}),
    ]
    model = Model("mult8", random_intercept=True)
    expected = estimate(simulated("singapore", 40), model).loglik
    found = [estimate(read(ctto=file).study, model).loglik for file in (clean, *variants)]
    assert found == pytest.approx([expected] * 5)


def test_each_unusable_row_is_listed_with_its_number_and_reason():
    bad = "3,61111,0.5\n3,21111,\n3,55555,high\n,21111,0.5\n3,34515,1.5\n"
    reading = read(ctto=f"respondent,state,value\n{GOOD}{bad}{GOOD.replace('1,', '4,', 1)}")
    assert dict(zip(reading.problems["row"], reading.problems["problem"], strict=True)) == {
        6: "state ('61111') is not a state of EQ-5D-5L",
        7: "value is missing",
        8: "value ('high') is not a number",
        9: "respondent is missing",
        10: "value ('1.5') is outside −1 to 1",
    }
    assert len(reading.study.trade_offs) == 8


def test_impossible_rankings_are_listed():
    answers = ["A,", "b,dead", "Death,A", "2,", "A,A", "dead,", "D,"]
    rows = "\n".join(f"1,111111,4,555655,7,{answer}" for answer in answers)
    reading = read(dce=f"id,state A,duration A,state B,duration B,best,worst\n{rows}")
    assert reading.study.instrument is SF6DV2
    assert list(reading.study.choices.best) == [0, 1, 2, 1]
    assert list(reading.study.choices.prefers_a) == [True, False, False, False]
    assert list(reading.problems["row"]) == [6, 7, 8]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"ctto": f"respondent,state,score\n{GOOD}"}, "no column for value. It has respondent, state, score"),
        ({"ctto": "respondent,state,years\n1,55555,4"}, "no column for worse_than_dead"),
        ({"ctto": "id,subject,state,value\n1,1,55555,0"}, "any of id, subject"),
        ({"ctto": "respondent,state,value\n1,21111,9\n1,55555,2"}, "outside −1 to 1, the first in row 2"),
        ({"ctto": "respondent,state,value\n1,mild,0.9\n1,severe,0"}, "Only 0 of the 2 rows"),
        ({"ctto": "respondent,state,value,weight\n1,21111,1,2\n1,55555,0,3"}, "weight differs"),
        ({"ctto": "respondent,state,value,weight\n1,21111,1,2\n7,55555,0,0"}, "7 have no positive weight"),
        ({"ctto": "respondent,state,value,stratum\n1,21111,1,a\n7,55555,0,"}, "7 have no stratum"),
        ({"dce": "respondent,state_a,state_b,choice,years_a\n1,21111,55555,A,4"}, "no column for years_b"),
    ],
)
def test_a_file_that_would_need_a_guess_is_refused(files, message):
    with pytest.raises(UnreadableFileError, match=message):
        read(**files)


def test_columns_and_instrument_can_be_chosen():
    text = "who,state,value,checked,weight\n1,21111,5,0.9,80\n1,33333,5,0.1,81"
    study = read(EQ5DY3L, {"ctto": {"respondent": "who", "value": "checked", "weight": ""}}, ctto=text).study
    assert list(study.trade_offs.value) == [0.9, 0.1]
    assert list(study.trade_offs.state) == [81, 242]


def test_files_are_joined_by_respondent_and_oddities_are_pointed_out():
    reading = read(
        ctto="respondent,state,value,weight\nb,21111,0.1,2\nb,55555,0,2\na,55555,1,1\na,55555,1,1",
        dce="respondent,state_a,state_b,choice\na,21111,55555,A",
    )
    assert reading.study.weights(True)[reading.study.choices.person] == pytest.approx([2 / 3])
    reversed_scale, copies, unmatched = texts_of(reading.caveats, "warning")
    assert "repeat a respondent's task: 1" in copies
    assert "or only choices: 1" in unmatched
    assert "may be chance" in reversed_scale


CELLS = st.sampled_from(
    ["", "1", "2", "0", "-1", "0,5", "1e400", "A", "B", "dead", "21111", "55555", "yes", "tTTO", "=1"]
)
SOUND = {
    "ctto": {
        "respondent": "1",
        "state": "55555",
        "value": "0.5",
        "method": "cTTO",
        "weight": "1",
        "flagged": "0",
    },
    "dce": {"respondent": "1", "state_a": "21111", "state_b": "55555", "choice": "A", "years_a": "1"}
    | {"years_b": "4", "worst": "", "seconds": "9", "order": "1", "cluster": "x"},
}


@pytest.mark.slow
@settings(max_examples=60)
@given(st.sampled_from(list(SOUND)), st.data())
def test_any_table_gives_a_result_or_a_named_error(kind, data):
    changes = data.draw(
        st.lists(st.dictionaries(st.sampled_from(list(SOUND[kind])), CELLS, max_size=2), max_size=6)
    )
    lines = [";".join(SOUND[kind]), *(";".join((SOUND[kind] | change).values()) for change in changes)]
    try:
        reading = read(EQ5D5L, **{kind: "\n".join(lines)})
    except ValueSetsError:
        # Most rows sound, and no column that describes a respondent or the whole file touched: no excuse.
        harmless = all(
            set(change) <= {"state", "state_a", "state_b", "method", "flagged"} for change in changes
        )
        assert not (harmless and 2 * changes.count({}) > len(changes))
        return
    assert reading.study.n_responses + len(reading.problems) == len(changes)
    assert not {row for row, change in enumerate(changes, 2) if not change} & set(reading.problems["row"])
    with suppress(AnalysisError):
        screen(reading.study, data.draw(st.lists(st.sampled_from(list(RULES)), unique=True)))
        estimate(reading.study, Model("linear"))
