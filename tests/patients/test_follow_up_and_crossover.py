"""A time beside a flag of death, and a crossover trial. The patients are simulated."""

import numpy as np
import pandas as pd
import pytest

from tests.patients.reading import caveats_of, question, visits_of

SURVIVAL = {1: 2.5, 2: 7.0, 3: 9.5, 4: 4.0, 5: 13.0, 6: 14.0, 7: 8.0, 8: 12.5}
"""In months. The first four died."""


def survival_trial(column, written, flag="died"):
    rows = [
        {"id": id, "start": "2020-01-01", "month": month, "utility": 0.5, "weight": 60 + id}
        | {column: written(months), flag: int(id <= 4)}
        for id, months in SURVIVAL.items()
        for month in (0, 6, 12)
        if month < months
    ]
    return pd.DataFrame(rows).rename(columns={"start": "randomisation_date"}).to_csv(index=False)


def as_date(months):
    return str(np.datetime64("2020-01-01") + round(months * 365.25 / 12))


@pytest.mark.parametrize(
    ("column", "written"), [("os_months", float), ("x7", lambda m: m * 365.25 / 12), ("seen", as_date)]
)
def test_a_time_beside_a_flag_dates_deaths_and_follow_up(column, written):
    visits = visits_of(survival_trial(column, written))
    first = visits.frame.groupby("id", observed=True).first()
    assert (visits.layout.death, visits.layout.died) == (column, "died")
    assert list(first["death"][:4] * 12) == pytest.approx([2.5, 7, 9.5, 4], abs=0.02)
    assert list(first["last_alive"][4:] * 12) == pytest.approx([13, 14, 8, 12.5], abs=0.02)


def test_a_duration_that_does_not_fit_the_answers_is_not_survival():
    assert visits_of(survival_trial("ill_months", lambda m: 15 - m)).layout.death == "died"


def test_survival_under_meaningless_names_is_pointed_out():
    assert "'f2' and 'x7' may say who died" in caveats_of(visits_of(survival_trial("x7", float, "f2")))


def crossover(second_period):
    lines = ["id,period,treatment,month,utility"]
    for id in range(6):
        first, second = ("Drug", "Placebo") if id % 2 else ("Placebo", "Drug")
        lines += [f"{id},1,{first},0,0.5", f"{id},1,{first},3,{0.7 if id % 2 else 0.5}"]
        lines += [f"{id},2,{second},{month},0.1" for month in second_period]
    return "\n".join(lines)


@pytest.mark.parametrize("second_period", [(6,), (0, 3)])
def test_a_crossover_offers_its_first_period(run, saved, second_period):
    asked = question(crossover(second_period))
    assert "crossover" in asked.question
    assert list(asked.options) == ["first-period"]
    done = run("qaly", saved(crossover(second_period)), "--arm-conflicts", "first-period")
    assert list(done.table["qaly"]) == pytest.approx([0.5 / 4, 0.6 / 4] * 3)
    assert f"leaves out {6 * len(second_period)} visits" in done.notes


@pytest.mark.parametrize("answer", ["first", "separate", "exclude"])
def test_other_answers_for_a_crossover_are_warned_of(answer):
    assert "crossover" in [each.code for each in visits_of(crossover((6,)), arm_conflicts=answer).caveats]
