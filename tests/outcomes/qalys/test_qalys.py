import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.trials import analyse, qalys_of
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import AnalysisError

NONE = pytest.approx(np.nan, nan_ok=True)
GAPS = (
    "id,month,utility\n"
    "full,0,0.4\nfull,6,0.6\nfull,12,1\n"
    "gap,0,0.4\ngap,12,0.8\n"
    "left,0,0.4\nleft,6,0.6\nleft,12,\n"
    "late,6,0.5\nlate,12,0.5\n"
)
DATED = (
    "id,date,utility\nA,2020-01-01,0.2\nA,2020-07-19,0.6\nA,2021-02-04,1\n"
    "B,2021-03-01,0.5\nB,2021-09-07,0.5\n"
)


@pytest.mark.parametrize(
    "file",
    [
        "trial-long.csv",
        "trial-state-codes.csv",
        "trial-wide-redcap.csv",
        "trial-cdisc-qs.csv",
        "trial-french.csv",
    ],
)
@pytest.mark.parametrize(("rate", "column"), [(0, "qaly"), (0.035, "qaly_discounted_3.5")])
def test_made_up_trial(uploads, file, rate, column):
    expected = pd.read_csv(uploads / "trial-expected.csv", index_col="id")[column].to_dict()
    found = qalys_of(analyse((uploads / file).read_bytes(), discount=rate))
    assert found == pytest.approx(expected, abs=1e-6, nan_ok=True)


def test_deaths(uploads):
    data = (uploads / "deaths.csv").read_bytes()
    assert qalys_of(analyse(data)) == pytest.approx({"D1": 0.158375, "D2": 0.7627, "D3": 0.525475})
    # 33333 is 0.5765, 44444 is 0.038 and 22222 is 0.7627.
    held = {"D1": (0.5765 + 0.038) / 4 + 0.038 / 4, "D2": 0.7627, "D3": (0.5765 + 0.7627) / 4 + 0.7627 / 2}
    assert qalys_of(analyse(data, before_death="hold")) == pytest.approx(held)


@pytest.mark.parametrize("method", ["carry-forward", "impute", "complete-cases"])
def test_no_method_fills_a_visit_after_death(uploads, method):
    assert qalys_of(analyse((uploads / "deaths.csv").read_bytes(), missed_visits=method))[
        "D1"
    ] == pytest.approx(0.158375)


@pytest.mark.parametrize(
    ("method", "gap", "left"),
    [("interpolate", 0.6, NONE), ("complete-cases", NONE, NONE), ("carry-forward", 0.2 + 0.3, 0.25 + 0.3)],
)
def test_missed_visits(method, gap, left):
    assert qalys_of(analyse(GAPS, missed_visits=method)) == pytest.approx(
        {"full": 0.65, "gap": gap, "left": left, "late": NONE}
    )


def test_everyone_left_out_has_a_reason():
    analysis = analyse(GAPS)
    problems = analysis.cohort.table().set_index("id")["problem"]
    assert problems[["left", "late"]].tolist() == [
        "no utility at or beyond the horizon",
        "no utility at baseline",
    ]
    assert analysis.flow.iloc[:, 0].tolist() == [4, 1, 1, 2]


def test_a_shorter_horizon_cuts_the_line_and_keeps_dropouts():
    expected = {"full": 0.45 / 4, "gap": 0.45 / 4, "left": 0.45 / 4, "late": NONE}
    assert qalys_of(analyse(GAPS, horizon_years=0.25)) == pytest.approx(expected)


def test_the_horizon_cannot_pass_the_last_visit():
    with pytest.raises(AnalysisError, match="after the last visit, at 1 year"):
        qalys_of(analyse(GAPS, horizon_years=2, missed_visits="carry-forward"))


def test_actual_dates_need_a_horizon():
    with pytest.raises(ChoiceNeeded, match="Choose a horizon"):
        qalys_of(analyse(DATED))
    # A's visits are on days 0, 200 and 400; B's on days 0 and 190.
    expected = {"A": (200 * 0.4 + 100 * 0.7) / 365.25, "B": NONE}
    assert qalys_of(analyse(DATED, horizon_years=300 / 365.25)) == pytest.approx(expected)


def test_study_days_that_differ_need_a_horizon_too():
    with pytest.raises(ChoiceNeeded, match="Choose a horizon"):
        qalys_of(analyse("id,day,utility\nA,0,1\nA,181,1\nA,370,1\nB,0,1\nB,175,1\nB,362,1\n"))


def test_a_dated_follow_up_is_not_taken_for_a_missing_baseline():
    text = (
        "id,visit,date,utility\nA,Baseline,2020-01-01,0.5\nA,Month 6,2020-07-03,0.5\nA,Month "
        "12,2021-01-09,0.5\n"
        "B,Month 6,2020-07-15,0.9\nB,Month 12,2021-01-20,0.9\n"
    )
    assert qalys_of(analyse(text, horizon_years=0.5)) == pytest.approx({"A": 0.25, "B": NONE})


def test_visits_before_baseline_are_counted_but_not_used():
    analysis = analyse("id,month,utility\nA,-1,0\nA,0,0.5\nA,12,0.7\n")
    assert qalys_of(analysis) == pytest.approx({"A": 0.6})
    assert analysis.follow_up.unused == {"a time before baseline": 1}


def test_a_row_dated_at_a_death_is_not_a_scheduled_visit():
    text = "id,month,state\nA,0,11111\nA,12,11111\nB,0,11111\nB,3,dead\nC,0,11111\nC,12,11111\nC,15,dead\n"
    expected = {"A": 0.9489, "B": 0.9489 / 8, "C": 0.9489}
    assert qalys_of(analyse(text, missed_visits="complete-cases")) == pytest.approx(expected)


def test_one_time_is_not_enough():
    with pytest.raises(AnalysisError, match="two or more times"):
        qalys_of(analyse("id,month,utility\nA,0,1\nB,0,1\n"))


def test_mean_utility_options(uploads):
    def means(data, **options):
        return analyse(data, means=options).means[["n", "mean"]].to_numpy()

    assert means(GAPS) == pytest.approx(np.array([[3, 0.4], [3, 1.7 / 3], [3, 2.3 / 3]]))
    assert means(GAPS, only_patients_with_qaly=True) == pytest.approx(
        np.array([[2, 0.4], [1, 0.6], [2, 0.9]])
    )
    deaths = (uploads / "deaths.csv").read_bytes()
    assert means(deaths)[2] == pytest.approx([1, 0.7627])
    assert means(deaths, dead_as_zero=True)[2] == pytest.approx([2, 0.7627 / 2])


def naive_qaly(months, utilities, death, horizon, rate, method, hold):
    """Month by month: every visit and death falls on a whole month, so the midpoint rule is exact."""
    if utilities[0] is None:
        return math.nan
    death = death if death is not None and death <= horizon else None
    needed = next(month for month in months if month >= horizon)
    points = []
    for month, utility in zip(months, utilities, strict=True):
        if death is not None and month >= death:
            break
        if utility is not None:
            points.append((month, utility))
        elif month <= needed and method == "complete-cases":
            return math.nan
        elif month <= needed and method == "carry-forward":
            points.append((month, points[-1][1]))
    if death is None and points[-1][0] < horizon:
        return math.nan
    if death is not None:
        points.append((death, points[-1][1] if hold else 0))
    total = 0
    for month in range(horizon):
        for (start, first), (end, last) in zip(points, points[1:], strict=False):  # noqa: RUF007
            if start <= month < end:
                total += (
                    (first + (last - first) * (month + 0.5 - start) / (end - start))
                    / 12
                    / (1 + rate) ** (month // 12)
                )
    return total


@pytest.mark.slow
@settings(max_examples=120)
@given(st.data())
def test_agrees_with_a_naive_loop(data):
    months = [0, *sorted(data.draw(st.sets(st.integers(1, 60), min_size=1, max_size=5)))]
    utility = st.none() | st.integers(-60, 100).map(lambda hundredths: hundredths / 100)
    patient = st.tuples(
        st.lists(utility, min_size=len(months), max_size=len(months)), st.none() | st.integers(1, 70)
    )
    patients = [([0.5] * len(months), None), *data.draw(st.lists(patient, min_size=1, max_size=6))]
    horizon, rate = data.draw(st.integers(1, months[-1])), data.draw(st.sampled_from([0, 0.035, 0.2]))
    method, hold = (
        data.draw(st.sampled_from(["interpolate", "complete-cases", "carry-forward"])),
        data.draw(st.booleans()),
    )
    rows = [
        f"P{number},{month},{'' if value is None else value},{death or ''}"
        for number, (values, death) in enumerate(patients)
        for month, value in zip(months, values, strict=True)
        if death is None or month < death
    ]
    text = "\n".join(["id,month,utility,death_month", *data.draw(st.permutations(rows))])

    def alive(values, death):
        return [
            None if death and month >= death else value for month, value in zip(months, values, strict=True)
        ]

    options = {"discount": rate, "missed_visits": method, "before_death": "hold" if hold else "decline"}
    expected = {
        f"P{n}": naive_qaly(months, alive(values, death), death, horizon, rate, method, hold)
        for n, (values, death) in enumerate(patients)
    }
    assert qalys_of(analyse(text, horizon_years=horizon / 12, **options)) == pytest.approx(
        expected, nan_ok=True
    )
