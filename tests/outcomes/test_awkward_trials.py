"""Unplanned visits, blank costs, tiny arms and odd clusters. Results are by hand or from statsmodels."""

from hashlib import sha256

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx  # noqa: PT013
from scipy import stats

import valuesets
from valuesets.figures.trial import qalys, robustness
from valuesets.outcomes.qalys import imputation


def trial(patients=40):
    """New gains 0.1 from month 6 on, so 0.075 QALYs, and costs 100 more at each of two visits."""
    rows = [
        (n, ("Control", "New")[n % 2], month, 0.5 + n // 2 / 100 + 0.1 * (n % 2) * (month > 0))
        for n in range(patients)
        for month in (0, 6, 12)
    ]
    table = pd.DataFrame(rows, columns=["id", "arm", "month", "utility"])
    return table.assign(cost=(200 + table["id"] // 2 + table["month"] + 100 * (table["id"] % 2))).assign(
        cost=lambda t: t["cost"].where(t["month"] > 0)
    )


def dated(rows, **choices):
    days = pd.to_timedelta((rows["month"] * 365 / 12).round() + rows["id"], unit="D")
    rows = rows.assign(date=(pd.Timestamp("2022-01-13") + days).dt.strftime("%Y-%m-%d"))
    return valuesets.analyse(rows.drop(columns="month"), time="date", visit="visit", **choices)


def named(rows):
    return rows.assign(visit=rows["month"].map({0: "Baseline", 6: "Month 6", 12: "Month 12"}))


def texts(result, level="warning"):
    return {each.code: each.in_full for each in result.caveats if each.level == level}


@pytest.mark.parametrize(
    ("name", "having"), [("Unscheduled", 30), ("UNSCHEDULED VISIT 1", 30), ("Extra", 30), ("Relapse", 14)]
)
@pytest.mark.parametrize("method", ["interpolate", "complete-cases", "impute"])
def test_an_unplanned_visit_is_missed_by_nobody_however_alike_its_dates(name, having, method):
    rows = named(trial())
    extra = rows.query(f"month == 6 and id < {having}").assign(month=9, visit=name, cost=50.0)
    found = dated(pd.concat([rows, extra]), missed_visits=method)
    assert found.analysis.follow_up.schedule.labels == ["Baseline", "Month 6", "Month 12"]
    assert found.summary()["patients"].tolist() == [20, 20]
    assert found.summary().loc[1, ["qalys", "cost"]].tolist() == approx([0.075, 200], abs=2e-4)
    assert len(found.analysis.economics.model.patients) == 40


@pytest.mark.parametrize("name", ["Early termination", "Telephone"])
@pytest.mark.parametrize("leaving", [10, 20])
def test_two_names_can_share_one_time(name, leaving):
    rows = named(trial()).query(f"id >= {leaving} or month < 12")
    rows.loc[(rows["id"] < leaving) & (rows["month"] == 6), "visit"] = name
    found = dated(rows)
    assert (found.analysis.follow_up.schedule.times * 12).tolist() == approx([0, 6, 12])
    assert found.summary()["patients"].sum() == 40 - leaving
    assert found.summary().loc[1, "qalys"] == approx(0.075, abs=2e-4)


def test_a_last_visit_that_also_serves_those_who_leave_early_is_planned():
    rows = named(trial()).replace({"Month 12": "Early termination/End of study"})
    assert (
        dated(rows, horizon="12m").analysis.follow_up.schedule.labels[-1] == "Early termination/End of study"
    )


@pytest.mark.parametrize("patients", [6, 8, 12])
@pytest.mark.parametrize("seed", range(4))
def test_tiny_arms_are_no_surer_than_their_t_interval(patients, seed):
    rows = trial(patients).drop(columns="cost")
    rows["utility"] = np.random.default_rng(seed).uniform(0.3, 0.9, len(rows)).round(3)
    wide = rows.pivot_table(index=["id", "arm"], columns="month", values="utility")
    wide = wide.assign(qaly=wide @ [0.25, 0.5, 0.25], baseline=wide[0]).reset_index()
    fit = smf.ols("qaly ~ arm + baseline", wide).fit()
    low, high = fit.conf_int().loc["arm[T.New]"]
    # At this cost, net benefit is above zero by a third of the interval's half-width.
    cost = 25_000 * ((low + high) / 2 - (high - low) / 6)
    found = valuesets.analyse(rows, cost_difference=cost).summary()
    assert found.loc[1, "probability_best"] == approx(stats.norm.cdf(1.96 / 3), abs=0.02)


@pytest.mark.parametrize(
    ("patients", "method"), [(18, "interpolate"), (60, "interpolate"), (99, "mixed-model")]
)
def test_the_chances_do_not_depend_on_the_reference(patients, method):
    rows = trial(patients).assign(arm=lambda t: (t["id"] % 3).map(dict(enumerate("ABC"))))
    random = np.random.default_rng(3)
    rows["utility"] = 0.5 + random.uniform(-1, 1, len(rows)) * np.where(rows["arm"] == "A", 0.45, 0.05)
    rows["cost"] *= random.uniform(0.5, 1.5, len(rows))
    wide = rows.pivot_table(index=["id", "arm"], columns="month", values="utility")
    wide = wide.assign(qaly=wide @ [0.25, 0.5, 0.25], baseline=wide[0]).reset_index()
    low, high = smf.ols("qaly ~ C(arm, Treatment('B')) + baseline", wide).fit().conf_int().iloc[2]
    from_a, from_b = (valuesets.analyse(rows, reference_arm=arm, missed_visits=method) for arm in "AB")
    # The mixed model has normal intervals, and draws afresh for each reference.
    is_mixed = method == "mixed-model"
    draws = from_a.analysis.economics.draws.qalys[:, :, 0]
    assert (draws[:, 2] - draws[:, 1]).std() * 2 * 1.96 == approx(high - low, rel=0.05 if is_mixed else 1e-3)
    one, other = (each.summary().set_index("arm")["probability_best"].to_dict() for each in (from_a, from_b))
    assert one == approx(other, abs=0.02 if is_mixed else 0.002)


def test_arms_that_are_exactly_alike_have_the_same_ratio():
    rows = trial()
    twin = rows.query("arm == 'New'").assign(arm="Newer", id=lambda t: t["id"] + 100)
    found = valuesets.analyse(pd.concat([rows, twin])).summary()
    assert found["icer"].tolist()[1:] == approx([200 / 0.075] * 2)


def test_a_cost_typed_for_the_reference_is_still_that_arm_s():
    found = valuesets.analyse(trial().drop(columns="cost"), cost_difference={"New": 600}, reference_arm="New")
    assert found.summary().loc[1, ["arm", "cost"]].tolist() == ["Control", -600]
    assert found.summary().loc[0, "icer"] == approx(8000)


@pytest.mark.parametrize("method", ["interpolate", "impute"])
def test_blanks_that_may_mean_no_cost_are_pointed_out(method):
    rows = trial()
    rows["cost"] = rows["cost"].where(rows["id"] < 16)
    said = texts(valuesets.analyse(rows, missed_visits=method))
    assert "48 of its 80 entries are blank" in said["cost-blank-not-zero"]
    rows.loc[1, "cost"] = 0
    assert "cost-blank-not-zero" not in texts(valuesets.analyse(rows, missed_visits=method))


def test_dropouts_blank_costs_are_not_taken_for_zeros():
    rows = trial()
    rows.loc[(rows["id"] >= 16) & (rows["month"] > 0), ["utility", "cost"]] = np.nan
    assert "cost-blank-not-zero" not in texts(valuesets.analyse(rows))


def test_no_verdict_comes_with_its_reason():
    said = texts(valuesets.analyse(trial().assign(cost=lambda t: t["cost"].where(t["arm"] == "New"))))
    assert "'Control' has 0 patients with both a QALY and all their costs" in said["costs-not-analysed"]
    assert "'cost' is blank throughout 1 arm" in said["arm-not-costed"]


def test_a_visit_that_one_arm_lacks_is_pointed_out_and_not_called_imputed():
    found = valuesets.analyse(trial().query("arm == 'Control' or month != 6"), missed_visits="impute")
    assert "at 1 visit where others do" in texts(found)["cost-visit-skipped"]
    assert "for 20 of 40 patients" in texts(found, "note")["gaps-bridged"]
    assert "visits-imputed" not in {each.code for each in found.caveats}


def test_9_beside_yes_and_no_is_not_known():
    rows = trial().assign(smoker=lambda t: np.where(t["id"].isin([1, 3, 5]), 9, t["id"] % 3 % 2))
    rows["utility"] -= 0.2 * (rows["smoker"] == 1) * (rows["month"] > 0)
    wide = rows.pivot_table(index=["id", "arm", "smoker"], columns="month", values="utility")
    wide = wide.assign(qaly=wide @ [0.25, 0.5, 0.25], baseline=wide[0]).reset_index()
    wide["smoker"] = wide["smoker"].where(wide["smoker"] < 9, wide.query("smoker < 9")["smoker"].mean())
    found = valuesets.analyse(rows, covariate=["smoker"])
    expected = smf.ols("qaly ~ arm + baseline + smoker", wide).fit().params["arm[T.New]"]
    assert found.summary().loc[1, "qalys"] == approx(expected)
    assert "3 by a code for missing" in texts(found, "note")["covariate-missing"]


@pytest.mark.parametrize(
    ("site", "expected"),
    [("id % 10", set()), ("id // 2 % 5", {"clusters-cross-arms"}), ("id % 6", {"few-clusters"})],
)
def test_clusters_that_cannot_be_trusted_are_pointed_out(site, expected):
    found = valuesets.analyse(trial().eval(f"site = {site}"), cluster="site")
    assert set(texts(found)) - {"no-variation"} == expected


def test_those_with_no_cluster_are_said_to_lack_one():
    found = valuesets.analyse(
        trial().assign(site=lambda t: (t["id"] % 10).where(t["id"] > 2)), cluster="site"
    )
    assert texts(found)["patients-left-out"] == "3 of 40 patients (8%) are left out for want of a cluster."


@pytest.mark.parametrize("control", ["No treatment (waiting list)", "Waiting list", "Routine care"])
def test_an_untreated_arm_is_the_reference(control):
    found = valuesets.analyse(trial().replace({"Control": control, "New": "CBT"})).summary()
    assert (found["arm"].tolist(), found.loc[1, "qalys"]) == ([control, "CBT"], approx(0.075))


@pytest.mark.parametrize(
    ("arms", "reference", "cost"),
    [
        (("CBT", "Waitlist"), "CBT", 500),
        (("CBT", "No treatment"), "CBT", 500),
        (("CBT", "Placebo"), "Placebo", 500),
        # 0.1 took the first as the reference, so the 500 typed there was usual care's.
        (("Exercise + usual care", "Usual care"), "Usual care", -500),
    ],
)
def test_a_cost_saved_by_0_1_stays_with_its_arm(tmp_path, arms, reference, cost):
    saved = tmp_path / "saved.toml"
    saved.write_text(
        'format = "valuesets settings"\nformat_version = 1\n[options.costs]\ncost_difference = 500.0\n'
    )
    rows = trial().replace({"New": arms[0], "Control": arms[1]})
    found = valuesets.analyse(rows, settings=saved).summary()
    assert (found.loc[0, "arm"], found.loc[1, "cost"]) == (reference, cost)


def test_with_three_arms_figures_name_the_reference_and_each_subgroup_s_best_arm():
    rows = trial()
    better = rows.query("arm == 'New'").eval("id = id + 100\nutility = utility + 0.1 * (month > 0)")
    rows = pd.concat([rows, better.assign(arm="Newer, given twice a day with food")], ignore_index=True)
    rows["band"] = rows["id"] // 2 % 2
    rows.loc[(rows["id"] == 0) & (rows["month"] == 12), "utility"] = np.nan
    analysis = valuesets.analyse(rows, subgroup="band").analysis
    choices = robustness.other_choices(analysis).chart.to_json(ensure_ascii=False)
    assert "Best: Newer, given twice a day with food" in choices
    assert "against Control at £25,000" in choices
    assert "; best: Newer, given twice a da…" in qalys.subgroups(analysis).chart.to_json(ensure_ascii=False)


def test_a_seed_gives_the_imputations_that_it_gave_in_0_1(monkeypatch):
    """The expected values are 0.1's. In both, the regression gives way to one that no processor changes."""

    def by_baseline(predictors, *_):
        return (np.eye(predictors.shape[2])[None, :, :1],) * 2

    monkeypatch.setattr(imputation, "_regress", by_baseline)
    assert sha256(valuesets.load("eq5d5l-ca-2016").utilities.tobytes()).hexdigest()[:16] == "91321ed86b1575c1"
    states = np.random.default_rng(0).integers(1, 6, (120, 5)) @ [10_000, 1000, 100, 10, 1]
    rows = trial().drop(columns=["utility", "cost"]).assign(state=states)
    rows = rows.query("not (id % 5 == 0 and month == 12) and not (id % 7 == 1 and month == 6)")
    found = valuesets.analyse(rows, "eq5d5l-ca-2016", missed_visits="impute").patients()
    assert found["qaly"][[0, 1, 5]].tolist() == approx([0.57870625, 0.3186325, 0.3945225])


@pytest.mark.parametrize("patients", [23, 150, 397])
def test_one_imputation_is_regressed_to_the_last_bit_as_in_0_1(patients):
    """Its sums are repeated here, since their last bit differs from one processor to another."""
    random = np.random.default_rng(patients)
    known = np.column_stack([random.normal(size=(patients, 5)), np.zeros((patients, 3)), np.ones(patients)])
    outcome = random.normal(size=patients)
    strengths, directions = np.linalg.eigh(known.T @ known)
    root = directions[:, strengths > 1] / np.sqrt(strengths[strengths > 1])
    fitted, seeded = root @ (root.T @ (known.T @ outcome)), np.random.default_rng(1)
    residuals = outcome - known @ fitted
    sigma = np.sqrt(residuals @ residuals / seeded.chisquare(patients - 6))
    drawn = fitted + sigma * root @ seeded.standard_normal(6)
    found = imputation._regress(known[None], outcome[None, :, None], np.random.default_rng(1))
    assert [each.ravel().tolist() for each in found] == [fitted.tolist(), drawn.tolist()]


def test_dates_beside_the_visits_names_are_pointed_out_until_they_are_used():
    rows = named(trial())
    days = pd.to_timedelta(rows["month"] * 30 + rows["id"], unit="D")
    with_dates = rows.assign(date=(pd.Timestamp("2022-01-13") + days).dt.strftime("%Y-%m-%d"))
    notes = texts(valuesets.analyse(with_dates.drop(columns="month")), "note")
    assert "choose 'date' as the time" in notes["dates-unused"]
    assert "dates-unused" not in texts(dated(rows), "note")


@pytest.mark.parametrize("flag", ["covariate", "categorical_covariate"])
def test_a_covariate_that_does_not_vary_is_pointed_out(flag):
    rows = trial().assign(female=1, band=lambda t: t["id"] % 3)
    assert (
        "'female' is the same"
        in texts(valuesets.analyse(rows, **{flag: "female"}), "note")["covariate-constant"]
    )
    assert "covariate-constant" not in texts(valuesets.analyse(rows, **{flag: "band"}), "note")


@pytest.mark.parametrize(("threshold", "first"), [(2_000, "#D55E00"), (3_000, "#0072B2")])
def test_a_verdict_keeps_its_colour_whether_or_not_it_is_the_base_case(threshold, first):
    """The cost per QALY is about 200 / 0.075 = 2,667."""
    rows = trial().query("not (id % 5 == 0 and month == 12)")
    analysis = valuesets.analyse(rows, threshold=threshold, missed_visits="impute").analysis
    scale = robustness.departures(analysis).chart.to_dict()["layer"][0]["encoding"]["color"]["scale"]
    assert scale["range"][0] == first
    assert dict(zip(scale["domain"], scale["range"], strict=True)) == {
        "New is cost-effective": "#0072B2",
        "New is not cost-effective": "#D55E00",
    }
