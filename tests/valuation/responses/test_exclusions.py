import pandas as pd
import pytest

from tests.valuation.studies import codes, flags, read, texts
from valuesets.errors import AnalysisError
from valuesets.valuation.responses import distribution
from valuesets.valuation.responses.exclusions import screen

# 12111 dominates the six states that follow 11221, and 55555.
BLOCK = ["12111", "11221", "54231", "34515", "35245", "12514", "45144", "22222", "55555"]


def excluded(study, rule):
    return list(screen(study, [rule]).excluded["respondent"])


def choices_of(answers, **columns):
    rows = [(who, "21111", "11151", choice) for who, text in answers.items() for choice in text]
    return pd.DataFrame(rows, columns=["respondent", "state_a", "state_b", "choice"]).assign(**columns)


def test_dominance_follows_canadas_two_criteria():
    answers = {
        "sound": [0.9, 0.8, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0],
        "ties the worst": [0.9, 0.8, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.9],
        "three of six": [0.5, 0.4, 0.5, 0.6, 0.7, 0.1, 0.1, 0.1, 0],
        "two of six": [0.5, 0.9, 0.5, 0.6, 0.1, 0.1, 0.1, 0.1, 0],
    }
    rows = [(who, *pair) for who, values in answers.items() for pair in zip(BLOCK, values, strict=True)]
    study = read(ctto=pd.DataFrame(rows, columns=["respondent", "state", "value"])).study
    assert excluded(study, "dominance") == ["ties the worst", "three of six"]
    screening = screen(study, ["dominance"])
    assert [(each.code, each.level) for each in screening.caveats] == [("exclusions", "warning")]
    assert list(screening.study.people["respondent"]) == ["sound", "two of six"]
    assert screening.counts.set_index("rule").loc["dominance", ["respondents", "responses"]].tolist() == [
        2,
        18,
    ]


def test_fixed_patterns_follow_the_order_of_answering():
    answers = {"a": "AAAAAA", "b": "BBBBBB", "ab": "ABABAB", "ba": "BABABA", "free": "ABBABA", "short": "AA"}
    assert excluded(read(dce=choices_of(answers)).study, "patterns") == ["a", "b", "ab", "ba"]
    shuffled = choices_of({"ab": "AAABBB", "free": "ABABAB"}, order=[1, 3, 5, 2, 4, 6] * 2)
    assert excluded(read(dce=shuffled).study, "patterns") == ["ab"]


@pytest.mark.parametrize("seconds", [[20, 24, 20, 25, 1, None], [44, 44, 45, 45, None, None]])
def test_speeders_took_under_45_seconds_in_all(seconds):
    choices = choices_of({"fast": "AB", "just slow enough": "AB", "untimed": "AB"}, seconds=seconds)
    assert excluded(read(dce=choices).study, "speeders") == ["fast"]


def test_incomplete_respondents_gave_fewer_than_most():
    study = read(dce=choices_of({"1": "ABB", "2": "ABB", "3": "AB", "4": "ABBA"})).study
    assert excluded(study, "incomplete") == ["3"]


def test_reversals_look_at_a_against_b_wherever_death_is_put():
    choices = choices_of({"turned": "AC", "steady": "AC"}, worst=["", "A", "", "B"], years_a=4, years_b=7)
    assert excluded(read(dce=choices).study, "reversals") == ["turned"]


def test_flagged_values_go_and_their_respondents_stay():
    study = read(ctto="respondent,state,value,flagged\n1,21111,0.2,1\n1,55555,0,0\n2,55555,0.1,0").study
    assert len(screen(study, []).study.trade_offs) == 3
    assert texts(screen(study, []).caveats)["flagged-values-used"].startswith("Flagged values are used (1)")
    assert list(screen(study, ["flagged"]).study.trade_offs.value) == [0, 0.1]
    assert screen(study, ["flagged"]).study.n_people == 2


def test_a_rule_that_cannot_be_applied_says_so():
    study = read(dce=choices_of({"1": "AAAAAA"})).study
    assert screen(study, ["speeders"]).unchecked == ("speeders",)
    with pytest.raises(AnalysisError, match="leave no responses"):
        screen(study, ["patterns"])
    with pytest.raises(AnalysisError, match="Choose from dominance"):
        screen(study, ["slow"])


def test_the_distribution_by_hand():
    rows = "1,21111,1,x,cTTO\n1,55555,-1,x,cTTO\n1,55555,0.3,x,tTTO\n2,11112,0.5,y,cTTO\n3,55555,0,y,cTTO"
    study = read(ctto=f"respondent,state,value,interviewer,method\n{rows}").study
    severity = distribution.by_severity(study)[["severity", "responses", "mean", "worse_than_dead"]]
    assert severity.to_numpy().tolist() == [[6, 2, 0.75, 0], [25, 2, -0.5, 0.5]]
    interviewers = distribution.by_interviewer(study, study)[
        ["interviews", "mean", "worse_than_dead", "at 0"]
    ]
    assert interviewers.to_numpy().tolist() == [[1, 0, 0.5, 0], [2, 0.25, 0, 0.5]]


def test_nobody_is_incomplete_for_lacking_what_the_model_does_not_use(fit):
    files = flags("--ctto ctto.csv --dce dce-70-of-120.csv --bootstrap 0")
    found, _ = fit(*files, "--recipe", "singapore")
    assert found["respondents"] == 120
    assert "unmatched-respondents" not in codes(found, "warning")
    assert fit(*files, "--exclude", "incomplete")[0]["respondents"] == 70
