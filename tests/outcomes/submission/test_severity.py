"""Norms, life tables and the QALY shortfall. Expected values are worked by hand."""

import pytest

import valuesets
from tests.outcomes.submission.staged_trial import TRIAL
from valuesets.report.pack import Page
from valuesets.report.pages import model_summary, submission_pages


def test_own_norms_and_life_table(printed, saved):
    norms = saved("Age group;Men;Women\n18-87;0,9;0,8\n88+;0,5;0,4\n", "norms.csv")
    life = saved("age,qx\n87,0.5\n88,1\n", "life.csv")
    flags = ["--norms", norms, "--life-table", life, "--discount", 0.25, "--icer", 34_000]
    found = printed("shortfall", "--age", 87, "--female", 0.5, "--qalys", 0.03, *flags)
    assert found["qale"] == pytest.approx(0.85 * 0.75 + 0.45 * 0.25 / 1.25)
    assert (found["weight"], found["weighted_icer"]) == (1.7, 20_000)
    assert found["next_weight_down"] == {"weight": 1.2, "qalys_away": pytest.approx(0.05 * 0.7275 - 0.03)}
    assert {"near-cut-off", "shortfall-rate"} <= found["codes"].keys()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "Give --norms with one of"),
        (["--norms", "england"], "There are no norms"),
        (["--norms", "belgium-2018", "--female", 45], "--female cannot be used"),
        (["--norms", "belgium-2018", "--age", 105], "runs from age 0 to 100"),
        (["--norms", "belgium-2018", "--discount", 3.5], "Write 3.5% as 0.035"),
        (["--norms", "belgium-2018", "--qalys", "nan"], "--qalys cannot be used"),
    ],
)
def test_a_shortfall_that_cannot_be_worked_out(run, flags, message):
    given = {"--age": 55, "--female": 0.5, "--qalys": 2} | dict(zip(flags[::2], flags[1::2], strict=True))
    assert message in run("shortfall", *(part for pair in given.items() for part in pair)).notes


def test_other_agencies_get_undiscounted_shortfalls_and_no_weight(printed):
    flags = ["--agency", "zin", "--norms", "england-dsu-2022"]
    found = printed("shortfall", "--age", 0, "--female", 0.5, "--qalys", 40, *flags)
    assert (found["qale"], found["weight"]) == (
        pytest.approx(70.845, abs=1e-3),
        None,
    )  # The York calculator's.


@pytest.mark.parametrize(
    ("flags", "level", "why"),
    [
        (["--agency", "zin"], "warning", "not discounted, as Zorginstituut Nederland asks"),
        (["--agency", "kce"], "warning", "not discounted, since we could not source the rate of KCE"),
        (["--agency", "cda-amc", "--discount", 0], "note", "not discounted. "),
        (["--agency", "nice", "--discount", 0], "warning", "not discounted, and NICE's rate is 3.5%"),
    ],
)
def test_an_undiscounted_shortfall_says_so(printed, flags, level, why):
    found = printed(
        "shortfall", "--age", 55, "--female", 0.5, "--qalys", 9, "--norms", "belgium-2018", *flags
    )
    assert [each["level"] for each in found["caveats"] if why in each["text"]] == [level]


@pytest.mark.parametrize(("agency", "is_discounted"), [("kce", False), ("cda-amc", True)])
def test_the_pack_says_whether_the_shortfall_is_discounted(saved, agency, is_discounted):
    choices = {"agency": agency, "lifetime_qalys": 3, "norms": "belgium-2018"}
    submission = valuesets.analyse(saved(TRIAL), **choices).submission
    (page,) = submission_pages.of_severity(submission)
    (methods,) = submission_pages.methods_pages(submission, [page])
    assert ("undiscounted" not in page.title) == is_discounted
    assert ("discounted at 1.5%" if is_discounted else "not discounted") in methods.prose[0]
    assert ("shortfall-undiscounted" not in [each.code for each in submission.caveats]) == is_discounted


def test_norms_stand_only_beside_a_set_that_they_fit(saved):
    file = saved("id,month,state,age,sex\n1,0,11111,50,f\n1,6,11111,50,f\n2,0,55555,70,m\n2,6,11111,70,m\n")
    submission = valuesets.analyse(file, "eq5d5l-ca-2016", lifetime_qalys=3).submission
    first = submission.against_norms.first
    assert (first["utility"], first["norm"]) == pytest.approx(((0.9489 - 0.1482) / 2, (0.861 + 0.871) / 2))
    assert submission.age_adjustment["multiplier"][5] == pytest.approx((0.864 + 0.871) / (0.851 + 0.824))
    with pytest.raises(valuesets.ValueSetsError, match="We have no norms for France"):
        valuesets.analyse(file, "eq5d5l-fr-2020", lifetime_qalys=3)


def test_the_summary_gives_the_verdict_with_the_severity_weight(saved):
    # £32,000 for 0.8 QALYs is £40,000 each. A shortfall of 85% to 95% makes that £33,333.
    model = saved("Arm,Stable,Cost\nOld,2,0\nNew,3,32000\n", "model.csv")
    choices = {
        "health_state": "stage",
        "model": model,
        "lifetime_qalys": "model",
        "norms": "england-dsu-2022",
    }
    submission = valuesets.analyse(saved(TRIAL), agency="nice", **choices).submission
    pages = {page.key: page for part in submission_pages.OF_THE_MODEL for page in part(submission) if page}
    summary = model_summary.summary(submission, pages)
    assert summary.title == (
        "In the severity-weighted model, at £25,000 to £35,000 per QALY, "
        "New is cost-effective only in the upper part of the range"
    )
    assert [each.value for each in summary.numbers] == ["+0.800", "+£32,000", "×1.2", "£33,333"]
    assert "Without the severity weight, New is not cost-effective." in summary.points
    assert "costs £40,000 per QALY, or £33,333 with the severity weight" in pages["model-result"].title
    of_trial = submission_pages.beside_the_trial(Page("", "", "", points=("Doubt.",)), submission, pages)
    assert "This verdict is without the severity weight of 1.2." in of_trial.points


def test_tables_that_do_not_cover_a_lifetime_are_doubted(printed, saved):
    life = saved("age,qx\n83,0.2\n84,0.5\n85,1\n", "life.csv")
    flags = ["shortfall", "--female", 0.5, "--qalys", 1, "--agency", "nice", "--age"]
    assert (
        "stops at age 85, which 40%" in printed(*flags, 83, "--life-table", life)["codes"]["life-table-short"]
    )
    assert list(printed(*flags, 83)["codes"]) == ["severity-scope"]
    assert "start at age 16" in printed(*flags, 5)["codes"]["below-the-norms"]


def test_an_impossible_start_age_is_refused_under_its_own_name(run, saved):
    finished = run("states", saved(TRIAL), "--health-state", "stage", "--start-age", 500)
    assert "--start-age cannot be used" in finished.notes
    with pytest.raises(valuesets.ValueSetsError, match=r"^start_age cannot be used"):
        valuesets.analyse(saved(TRIAL), health_state="stage", start_age=500)
