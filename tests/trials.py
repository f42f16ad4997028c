"""Builds small simulated trials whose results can be worked out by hand, and analyses them."""

import numpy as np
import pandas as pd

import valuesets
from tests.paths import DATA
from tests.patients.reading import visits_of
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.options import Options
from valuesets.patients import Trial, score

DIMENSIONS = ["MO", "SC", "UA", "PD", "AD"]


def trial(patients=40, arms=("Control", "New"), months=(0, 6, 12), gain=0.1, answers=None, first_id=0):
    """A row per patient visit: id, arm, month, utility and cost. Patients take the arms in turn.

    Each arm has `gain` more utility than the one before at every visit after baseline, and costs 100 more
    there. So by default New gains 0.075 QALYs, and costs 200 more. With a seed for `answers`, random EQ-5D-5L
    answers and costs take their place.
    """
    number, month = np.repeat(np.arange(patients), len(months)), np.tile(months, patients)
    rank, arm = np.divmod(number, len(arms))
    rows = pd.DataFrame({"id": number + first_id, "arm": np.array(arms)[arm], "month": month})
    if answers is None:
        rows["utility"] = 0.5 + rank / 100 + gain * arm * (month > 0)
        cost = 200 + rank + month + 100 * arm
    else:
        random = np.random.default_rng(answers)
        levels = random.normal(random.normal(2.2, 0.8, (len(rows), 1)), 0.7, (len(rows), 5))
        rows[DIMENSIONS] = levels.round().clip(1, 5).astype(int)
        cost = random.integers(200, 1500, len(rows))
    return rows.assign(cost=np.where(month > 0, cost, np.nan))


def with_visit_names(rows):
    return rows.assign(visit=[f"Month {month}" if month else "Baseline" for month in rows["month"]])


def with_dates(rows, days_a_month=365 / 12):
    """Dates in place of months. Each patient starts a day after the last."""
    days = pd.to_timedelta((rows["month"] * days_a_month).round() + rows["id"], unit="D")
    return rows.drop(columns="month").assign(date=(pd.Timestamp("2022-01-13") + days).dt.strftime("%Y-%m-%d"))


def by_patient(rows, *columns):
    """A row per patient of a trial at 0, 6 and 12 months, with the QALY by trapezoids, for statsmodels."""
    wide = rows.pivot_table(index=["id", "arm", *columns], columns="month", values="utility")
    return wide.assign(qaly=wide @ [0.25, 0.5, 0.25], baseline=wide[0]).reset_index()


def saved_trial(name):
    """The path of a small made-up trial."""
    return DATA / "faults" / "trials" / f"{name}.csv"


def analysed(name, **choices):
    return valuesets.analyse(saved_trial(name), **choices)


def treated(result):
    """The summary's row for the last arm."""
    return result.summary().iloc[-1]


def caveats(result, level="warning"):
    return {each.code: each.in_full for each in result.caveats if each.level == level}


def analyse(data, value_set="eq5d5l-ca-2016", layout=None, comparison=None, costs=None, means=None, **qalys):
    """The engine's own analysis of a file's text, with options as they are saved."""
    tariff = valuesets.load(value_set) if isinstance(value_set, str) else value_set
    visits = visits_of(data, expected=tariff.instrument, **(layout or {}))
    options = Options(qalys=qalys, comparison=comparison or {}, costs=costs or {}, means=means or {})
    return Analysis(Trial(visits, score(visits, tariff if visits.instrument else None)), options)


def qalys_of(analysis):
    return analysis.cohort.table().set_index("id")["qaly"].to_dict()
