"""Stepped wedges, clusters in one arm, and arms that are unlike at baseline. All the trials are simulated."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx  # noqa: PT013

import valuesets
from benchmarks.trials import Design, as_recorded, draw_patients
from tests.trials import analysed, by_patient, caveats, saved_trial, treated

OF_DESIGN = {
    "stepped-wedge",
    "clusters-ignored",
    "clusters-in-one-arm",
    "clusters-cross-arms",
    "arms-unlike-at-baseline",
}


def rows_of(name):
    return pd.read_csv(saved_trial(name))


def warned(rows, **choices):
    found = caveats(valuesets.analyse(rows, **choices))
    return {code: text for code, text in found.items() if code in OF_DESIGN}


def interval(result):
    return treated(result)[["qalys_low", "qalys_high"]].tolist()


def test_a_stepped_wedge_is_warned_of_until_both_site_and_period_are_allowed_for():
    rows = rows_of("stepped-wedge")
    (text,) = warned(rows).values()
    assert "make 'site' the cluster and adjust for 'period' as categories" in text
    (text,) = warned(rows, cluster="site").values()
    assert text.endswith("To allow for it, adjust for 'period' as categories.")
    (text,) = warned(rows, categorical_covariate=["period"]).values()
    assert text.endswith("To allow for it, make 'site' the cluster.")
    right = analysed("stepped-wedge", cluster="site", categorical_covariate=["period"])
    assert interval(right) == approx([-0.007, 0.010], abs=5e-4)
    assert not OF_DESIGN & set(caveats(right))


def joined_on(rows):
    return pd.Timestamp("2021-01-01") + pd.to_timedelta(90 * rows["period"] + rows["id"] * 7 % 90, "D")


@pytest.mark.parametrize(
    "when",
    [
        lambda rows: rows["period"],
        lambda rows: rows["period"].map(dict(enumerate(["Spring", "Summer", "Autumn", "Winter", "Thaw"], 1))),
        lambda rows: joined_on(rows).dt.strftime("%d/%m/%Y"),
    ],
)
def test_a_stepped_wedge_is_found_under_any_names_and_its_remedy_works(when):
    rows = rows_of("stepped-wedge").assign(k=when).drop(columns="period").rename(columns={"site": "q"})
    (text,) = warned(rows).values()
    assert "within each 'q', the arm follows 'k'" in text
    right = valuesets.analyse(rows, cluster="q", covariate=["k"])
    assert not OF_DESIGN & set(caveats(right))
    assert interval(right)[0] < 0 < interval(right)[1]


def test_a_stepped_wedge_is_found_from_the_dates_of_visits():
    rows = rows_of("stepped-wedge")
    rows["date"] = joined_on(rows) + pd.to_timedelta((rows["month"] * 30.44).round(), "D")
    assert "a new column with the period" in warned(rows.drop(columns=["period", "month"]))["stepped-wedge"]


def test_sites_and_periods_that_the_arm_does_not_follow_are_no_stepped_wedge():
    rows = rows_of("stepped-wedge")
    rows["arm"] = np.random.default_rng(0).choice(["Control", "New"], rows["id"].max() + 1)[rows["id"]]
    assert warned(rows) == {}


def test_a_count_of_sorted_rows_is_no_period():
    assert warned(rows_of("stepped-wedge").assign(period=lambda rows: rows["id"] / 2)) == {}


@pytest.mark.parametrize("blank", [None, "none", "No therapist", "0"])
def test_patients_with_no_therapist_are_clusters_of_their_own(blank):
    rows = rows_of("therapist")
    rows = rows.assign(who=rows.pop("therapist").fillna(blank or ""))
    assert set(warned(rows)) == {"clusters-in-one-arm"}
    clustered = valuesets.analyse(rows, cluster="who")
    assert interval(clustered) == approx([-0.026, 0.063], abs=5e-4)
    assert caveats(clustered) == {}
    assert "100 patients" in caveats(clustered, "note")["own-clusters"]


def test_a_lost_therapist_in_the_treated_arm_is_still_missing():
    rows = rows_of("therapist")
    rows.loc[rows["id"] == 1, "therapist"] = None
    notes = caveats(valuesets.analyse(rows, cluster="therapist"), "note")
    assert "1 of 200 patients" in notes["patients-left-out"]


def test_therapists_with_imputation_costs_and_the_bootstrap():
    design, random = Design(80, 80, dropout=0.15, per_cluster=10, therapists=True), np.random.default_rng(1)
    rows = as_recorded(design, draw_patients(design, random), random)
    named = rows.assign(therapist=rows["therapist"].fillna(1000 + rows["id"]))
    choices = {"cluster": "therapist", "missed_visits": "impute", "imputations": 3}
    blank, by_hand = (valuesets.analyse(each, "eq5d5l-ca-2016", **choices) for each in (rows, named))
    assert blank.analysis.population.analysed.all()
    pd.testing.assert_frame_equal(blank.summary(), by_hand.summary())


@pytest.mark.parametrize("untreated", [np.nan, 0])
@pytest.mark.parametrize("is_named", [True, False])
def test_what_follows_from_the_arm_is_no_cluster_and_no_imbalance(untreated, is_named):
    rows = rows_of("therapist").drop(columns="therapist")
    given, turn = rows["arm"] == "CBT", rows["id"] // 2
    columns = {
        "sessions_attended": np.where(given, 1 + turn % 8, untreated),
        "dose": np.where(given, (10 + turn % 4 * 10).astype(str) + " mg", "none"),
        "received": np.where(given, turn % 10 > 0, turn % 30 == 0).astype(int),
        "kit": turn % 50 + 100 * given,
    }
    if not is_named:
        columns = dict(zip(("ka", "kb", "kc", "kd"), columns.values(), strict=True))
    assert set(warned(rows.assign(**columns))) <= {"clusters-ignored"}
    assert warned(rows.assign(**dict(list(columns.items())[:3]))) == {}


def test_arms_that_are_years_apart_are_warned_of_until_age_is_adjusted_for():
    rows = rows_of("not-randomised").assign(age_band=lambda rows: np.where(rows["age"] > 65, "66+", "18-65"))
    ages = rows[rows["month"] == 0].groupby("arm")["age"]
    expected = np.ptp(ages.mean()) / np.sqrt(ages.var().mean())
    assert f"'age' (standardised difference {expected:.2f})" in warned(rows)["arms-unlike-at-baseline"]
    assert warned(rows, covariate=["age"]) == {}
    assert np.mean(interval(analysed("not-randomised", covariate=["age"]))) == approx(0.005, abs=5e-4)


@pytest.mark.parametrize("name", ["responder", "pain_12m", "length_of_stay"])
def test_an_outcome_is_no_difference_at_baseline(name):
    assert warned(rows_of("not-randomised").rename(columns={"age": name})) == {}


def test_only_a_value_from_baseline_counts():
    rows = rows_of("not-randomised")
    rows["weight"] = rows.pop("age").where(rows["month"] > 0, 60 + rows["id"] // 2 % 20)
    assert warned(rows) == {}


@pytest.mark.parametrize(("shift", "is_warned"), [(2.6, False), (2.9, True)])
def test_a_difference_must_be_beyond_chance(shift, is_warned):
    rows = rows_of("therapist").drop(columns="therapist")
    rows["weight"] = 60 + rows["id"] // 2 / 5 + shift * (rows["arm"] == "CBT")
    p = smf.ols("weight ~ arm", by_patient(rows, "weight")).fit().pvalues.iloc[1]
    assert (p < 0.001) == is_warned == ("arms-unlike-at-baseline" in warned(rows))


def test_a_difference_between_a_few_sites_may_be_chance():
    rows = rows_of("therapist").drop(columns="therapist").assign(site=lambda rows: rows["id"] % 10)
    rows["age"] = 50 + rows["site"] // 2 * 5 + 5 * (rows["arm"] == "CBT") + rows["id"] // 10 % 3
    assert set(warned(rows.drop(columns="site"))) >= {"arms-unlike-at-baseline"}
    assert set(warned(rows)) == {"clusters-ignored"}
    assert warned(rows, cluster="site") == {}
