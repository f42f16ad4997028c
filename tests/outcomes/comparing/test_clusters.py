"""Trials that randomised whole sites. Results are from statsmodels."""

import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx  # noqa: PT013

import valuesets
from tests.trials import analysed, caveats, saved_trial, treated, trial


@pytest.mark.parametrize(
    ("site", "expected"),
    [("id % 10", set()), ("id // 2 % 5", {"clusters-cross-arms"}), ("id % 6", {"few-clusters"})],
)
def test_clusters_that_cannot_be_trusted_are_pointed_out(site, expected):
    found = valuesets.analyse(trial().eval(f"site = {site}"), cluster="site")
    assert set(caveats(found)) - {"no-variation"} == expected


def test_those_with_no_cluster_are_said_to_lack_one():
    found = valuesets.analyse(
        trial().assign(site=lambda t: (t["id"] % 10).where(t["id"] > 2)), cluster="site"
    )
    assert caveats(found)["patients-left-out"] == "3 of 40 patients (8%) are left out for want of a cluster."


def test_sites_that_lie_within_arms():
    assert "'site' lies wholly within one arm" in caveats(analysed("cluster"))["clusters-ignored"]
    clustered = analysed("cluster", cluster="site")
    # With equal clusters, CR2 is all but the t test on the sites' means.
    rows = pd.read_csv(saved_trial("cluster")).pivot(
        index=["id", "arm", "site"], columns="month", values="utility"
    )
    patients = pd.DataFrame({"qaly": rows @ [0.25, 0.5, 0.25], "first": rows[0]}).reset_index()
    slope = smf.ols("qaly ~ arm + first", patients).fit().params["first"]
    sites = (
        patients.eval("left = qaly - @slope * first", local_dict={"slope": slope})
        .groupby(["site", "arm"])["left"]
        .mean()
    )
    expected = smf.ols("left ~ arm", sites.reset_index()).fit().conf_int().loc["arm[T.Treatment]"]
    assert treated(clustered)[["qalys_low", "qalys_high"]].tolist() == approx(expected.tolist(), abs=1e-3)
    assert caveats(clustered) == {}
