"""A mistyped value set is caught, its likely cause named, and the warning follows it."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import valuesets
from tests.paths import DATA
from valuesets.files import csv_bytes
from valuesets.pipeline.packing import build_pack
from valuesets.pipeline.settings import write_settings
from valuesets.sets.definition import Covariance
from valuesets.sets.own import doubts as checking
from valuesets.sets.own.doubts import RepairableError, doubts, with_check_value
from valuesets.sets.own.importing import as_own, doubts_about, read_own
from valuesets.sets.own.symptoms import symptoms
from valuesets.sets.shipped import built_in, built_in_sets, write_value_set_file
from valuesets.sets.terms import level_terms
from valuesets.sets.valueset import ValueSet

FAULTS = DATA / "faults" / "sets"
CAUSES = {"incremental": "step from the level before", "slip": "slipped in PD4", "latent": "not anchored"}
TRIAL = "id,arm,month,state\n" + "".join(
    f"{n},{'AB'[n % 2]},{month},{1 + n % 3}{1 + month // 6}2{2 + n % 4}1\n"
    for n in range(12)
    for month in (0, 12)
)
SETS = [
    *(
        "eq5d5l-us-2019",
        "eq5d5l-jp-2016",
        "eq5d5l-ie-2018",
        "eq5d3l-uk-1997",
        "eq5d3l-nl-2006",
        "eq5d3l-pl-2010",
    ),
    *("eq5dy3l-de-2022", "eq5dy3l-es-2022", "sf6dv2-uk-2020", "sf6dv2-ca-qc-2024", "sf6d12-uk-2004"),
]


@pytest.fixture
def unpublished(monkeypatch):
    """Hides the shipped twins, so that a set is judged as one that we have never seen."""
    monkeypatch.setattr(checking, "published_twin", lambda *_, **__: None)


def typed(value_set, terms):
    rows = "".join(
        f"{name},{value}\n" for name, value in (value_set.definition.formula.terms | terms).items()
    )
    return read_own(f"term,value\n{rows}".encode(), "mine.csv", value_set.instrument)


def repaired(value_set, terms):
    """The utilities after the repair that is offered, whether the set was refused or only doubted."""
    try:
        mistyped = typed(value_set, terms)
    except RepairableError as error:
        return error.repaired.utilities
    return mended(mistyped).utilities


def mended(value_set):
    (doubt,) = doubts(value_set)
    return ValueSet.compile(doubt.repair.applied_to(value_set.definition))


def as_steps(value_set):
    terms = value_set.definition.formula.terms
    levels = [name for name in level_terms(value_set.instrument) if name in terms]
    return {name: terms[name] - terms.get(f"{name[:2]}{int(name[2]) - 1}", 0) for name in levels}


def test_a_faithful_copy_of_any_shipped_set_raises_no_doubt():
    for each in built_in_sets(alternatives=True, crosswalks=True):
        assert not doubts_about(as_own(each)), each.id
        # As a table that is rounded, and so no exact copy.
        rounded = ValueSet(as_own(each).definition, each.instrument, each.utilities.round(3))
        assert not symptoms(each.instrument, rounded.utilities) or not doubts_about(rounded), each.id


def test_main_models_pass_on_their_merits_but_for_the_disordered_sf6d():
    assert [each.id for each in built_in_sets() if symptoms(each.instrument, each.utilities)] == [
        "sf6d-uk-2002"
    ]


@pytest.mark.slow
@pytest.mark.parametrize("id", SETS)
def test_slips_signs_and_scales_are_named_and_undone(id, unpublished):
    true = built_in(id)
    terms = true.definition.formula.terms
    largest = min(level_terms(true.instrument), key=lambda name: terms.get(name, 0))
    assert not doubts(typed(true, {}))
    for mistake in (
        {largest: 10 * terms[largest]},
        {largest: 1000 * terms[largest]},
        {largest: -terms[largest]},
        {name: -value for name, value in terms.items()},
        {name: 100 * value for name, value in terms.items()},
    ):
        assert repaired(true, mistake) == pytest.approx(true.utilities, abs=1e-9)
    latent = typed(true, {name: 4 * value for name, value in terms.items()})
    assert "not anchored" in doubts_about(latent)[0]
    anchored = mended(with_check_value(latent, true.instrument.worst, true.utilities[-1]))
    assert anchored.utilities == pytest.approx(true.utilities, abs=1e-5)
    assert not doubts(anchored)


@pytest.mark.slow
@pytest.mark.parametrize("id", SETS)
def test_steps_are_found_given_the_papers_worst_state(id, unpublished):
    true = built_in(id)
    stepped = typed(true, as_steps(true))
    if max(true.instrument.shape) > 3:  # With three levels, the second step is often the larger anyway.
        assert "step from the level before" in doubts_about(stepped)[0]
    checked = with_check_value(stepped, true.instrument.worst, round(true.utilities[-1], 3))
    assert mended(checked).utilities == pytest.approx(true.utilities, abs=1e-9)


@pytest.mark.parametrize("id", ["eq5d3l-uk-1997", "eq5dy3l-de-2022", "sf6d-uk-2002"])
def test_a_slip_too_small_to_show_is_found_in_a_copy_of_a_shipped_set(id):
    true = built_in(id)
    name = level_terms(true.instrument)[0]
    slip = {name: true.definition.formula.terms[name] / 10}
    assert repaired(true, slip) == pytest.approx(true.utilities, abs=1e-9)


def test_swapped_rows_are_not_given_a_repair():
    true = built_in("eq5d5l-de-2018")
    (doubt,) = doubts(typed(true, {"PD4": -0.612, "PD5": -0.404}))
    assert doubt.repair is None
    assert "PD5 costs less than PD4" in doubt.text


@pytest.mark.parametrize(
    ("id", "rows"), [("eq5d3l-uk-1997", ("MO2", "MO3")), ("eq5d5l-de-2018", ("PD3", "PD4"))]
)
def test_swapped_rows_are_not_taken_for_a_slip_that_would_also_put_them_in_order(id, rows, unpublished):
    true = built_in(id)
    figures = [true.definition.formula.terms[name] for name in reversed(rows)]
    (doubt,) = doubts(typed(true, dict(zip(rows, figures, strict=True))))
    assert doubt.repair is None
    assert f"{rows[0]} and {rows[1]} are swapped" in doubt.text


def test_a_wrong_digit_is_not_taken_for_a_slip(unpublished):
    (doubt,) = doubts(typed(built_in("eq5d5l-de-2018"), {"PD4": -0.904}))  # For 0.404.
    assert doubt.repair is None


def test_two_slips_are_not_rescaled_to_meet_a_check_value(unpublished):
    slipped = typed(built_in("eq5d5l-de-2018"), {"PD5": -6.12, "AD5": -3.56})
    (doubt,) = doubts(with_check_value(slipped, "55555", -0.661))
    assert doubt.repair is None
    assert "more than one mistyped figure" in doubt.text


def test_a_constant_hides_no_slip_and_is_settled_by_the_papers_best_state(unpublished):
    true = built_in("eq5d5l-de-2018")
    of_constant, of_slip = doubts_about(typed(true, {"constant": -0.05, "PD4": -4.04}))
    assert "any_problem" in of_constant
    assert "slipped in PD4" in of_slip
    assert not doubts(with_check_value(typed(true, {"constant": -0.05}), "11111", 0.95))
    assert "constant has the wrong sign" in doubts_about(typed(true, {"constant": 0.05}))[0]


def test_a_fitted_set_takes_its_disorder_into_results():
    swapped = typed(built_in("eq5d5l-de-2018"), {"PD4": -0.612, "PD5": -0.404}).definition
    names = tuple(swapped.formula.terms)
    covariance = Covariance(terms=names, matrix=tuple(map(tuple, 1e-4 * np.eye(len(names)))))
    formula = swapped.formula.model_copy(update={"covariance": covariance})
    (text,) = doubts_about(ValueSet.compile(swapped.model_copy(update={"formula": formula})))
    assert "PD5 costs less than PD4. Check the responses" in text


def test_a_table_of_states_is_checked_too(unpublished):
    true = built_in("eq5dy3l-de-2022")
    table = true.table()
    losses = table.assign(utility=1 - table["utility"])
    slipped = table.assign(utility=table["utility"].mask(table["state"] == "33233", lambda value: 10 * value))
    for each in (losses, slipped):
        assert mended(read_own(csv_bytes(each), "eq5dy.csv")).utilities == pytest.approx(true.utilities)


def test_a_check_value_that_agrees_settles_an_unusual_range():
    true = built_in("eq5d5l-de-2018")
    harsh = typed(true, {name: 2 * value for name, value in true.definition.formula.terms.items()})
    assert doubts(harsh)
    assert not doubts(with_check_value(harsh, "55555", -2.322))
    assert "where the paper has −0.600" in doubts_about(with_check_value(typed(true, {}), "55555", -0.6))[0]


@pytest.mark.parametrize(("name", "cause"), CAUSES.items())
def test_the_warning_is_given_on_loading_and_survives_saving_and_a_crosswalk(name, cause, tmp_path):
    with pytest.warns(UserWarning, match=cause):
        loaded = valuesets.load(FAULTS / f"{name}-5l.csv")
    (tmp_path / "saved.toml").write_bytes(write_value_set_file(loaded))
    with pytest.warns(UserWarning, match=cause):
        valuesets.load(f"{tmp_path / 'saved.toml'}-crosswalk")
    germany = mended(with_check_value(loaded, "55555", -0.661))
    np.testing.assert_allclose(germany.utilities, built_in("eq5d5l-de-2018").utilities, atol=1e-9)


@pytest.mark.parametrize(("name", "cause"), CAUSES.items())
def test_the_warning_is_on_a_result(name, cause, run, tmp_path):
    (tmp_path / "trial.csv").write_text(TRIAL)
    with warnings.catch_warnings(action="error", category=UserWarning):
        found = json.loads(
            run("analyse", tmp_path / "trial.csv", "--value-set", FAULTS / f"{name}-5l.csv").out
        )
    assert [cause in each["text"] for each in found["caveats"] if each["code"] == "own-value-set"] == [True]


def test_the_warning_is_in_a_pack_of_value_sets_alone(run, tmp_path):
    sets = ("--value-set", "eq5d5l-de-2018", "--value-set", FAULTS / "slip-5l.csv")
    assert run("report", *sets, "--out", tmp_path / "pack.xlsx").code == 0
    sheets = pd.read_excel(tmp_path / "pack.xlsx", None, engine="calamine")
    assert any("slipped in PD4" in sheet.to_csv() for sheet in sheets.values())


def test_the_warning_is_in_a_pack_that_only_tries_the_set_from_saved_settings(tmp_path):
    (tmp_path / "trial.csv").write_text(TRIAL)
    slip = read_own((FAULTS / "slip-5l.csv").read_bytes(), "slip.csv")
    settings = valuesets.analyse(tmp_path / "trial.csv", ["eq5d5l-de-2018", slip]).settings_to_save()
    with_set = settings.model_copy(update={"own_value_sets": (slip.definition,)})
    (tmp_path / "settings.toml").write_bytes(write_settings(with_set))
    again = valuesets.analyse(tmp_path / "trial.csv", settings=tmp_path / "settings.toml")
    assert any("slipped in PD4" in each.text for each in build_pack(again).caveats)
