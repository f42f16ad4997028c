"""After any one setting is changed, a result from a warm cache is the same as one from a cold start."""

import numpy as np
import pytest

from tests.trials import DIMENSIONS, trial
from valuesets.files import Source
from valuesets.pipeline.result import Result
from valuesets.pipeline.settings import Settings
from valuesets.runtime.cache import Cache
from valuesets.saved import Record

CHANGES = {
    "scoring": ("eq5d5l-be-2022",),
    "choices": {"arm_names": {"New": "Newest"}, "death": None},
    "sensitivity.chosen": ("eq5d5l-uy-2016",),
    "options.agency": "nice",
    "options.qalys.horizon_years": 1.5,
    "options.qalys.window_years": 0.01,
    "options.qalys.schedule_years": (1, 2),
    "options.qalys.cost_schedule_years": (1, 2),
    "options.qalys.discount": 0.05,
    "options.qalys.missed_visits": "carry-forward",
    "options.qalys.missing_baseline": "mean",
    "options.qalys.before_death": "hold",
    "options.qalys.imputations": 4,
    "options.qalys.survival": "censored",
    "options.qalys.seed": 2,
    "options.comparison.reference_arm": "New",
    "options.comparison.reference_as_in_0_1": True,
    "options.comparison.compared_arm": "New",
    "options.comparison.numeric_covariates": (),
    "options.comparison.categorical_covariates": ("sex",),
    "options.comparison.missing_covariate": "exclude",
    "options.comparison.subgroup": "sex",
    "options.comparison.cluster": "site",
    "options.costs.threshold": 500,
    "options.costs.threshold_high": 90_000,
    "options.costs.has_threshold": False,
    "options.costs.currency": "€",
    "options.costs.cost_currency": "€",
    "options.costs.exchange_rate": 2,
    "options.costs.price_year": 2020,
    "options.costs.discount": 0.1,
    "options.costs.not_counted": ("cost_travel",),
    "options.costs.baseline_cost": "count",
    "options.costs.typed_costs": {"New": 100, "Newer": 900},
    "options.costs.cost_difference": 400,
    "options.costs.draws": 150,
    "options.means.only_patients_with_qaly": True,
    "options.means.dead_as_zero": True,
    "options.submission.states": {"column": "sex", "by_arm": True, "after_baseline": True},
    "options.submission.model": (),
    "options.submission.population": {"norms": "canada-yan-2024", "age": 70, "female": 0.2},
    "options.submission.severity": {"qalys": 1, "discount": 0},
    "options.submission.published": {"mean": 0.6, "age": 60, "female": 0.5},
}
MODEL = [
    {"name": arm, "years": {"F": n, "M": 2}, "cost": 900 * n} for n, arm in enumerate(("Control", "New"))
]
BASE = Settings(
    scoring=("eq5d5l-ca-2016",),
    sensitivity={"scope": "chosen", "chosen": ("eq5d5l-ma-2025",)},
    options={
        "qalys": {"missed_visits": "impute", "imputations": 2},
        "comparison": {"numeric_covariates": ("age",), "compared_arm": "Newer"},
        "costs": {"draws": 100},
        "submission": {"states": {"column": "sex"}, "model": MODEL, "severity": {"qalys": 3}},
    },
)


@pytest.fixture(scope="module")
def source():
    """Three arms, with something missing at every step so that each setting has work to do."""
    rows = trial(48, ("Control", "New", "Newer"), (0, 6, 12, 24), answers=1)
    id, month = rows["id"], rows["month"]
    rows = rows.assign(age=(40 + id).where(id != 7), sex=np.where(id % 2, "F", "M"), site=id % 12)
    rows = rows.assign(cost=rows["cost"].fillna(50 + id), cost_travel=10 + id % 7 + month)
    rows["death_month"] = np.where(id == 9, 15, np.nan)
    is_missed = ((id == 3) & (month == 0)) | ((id % 11 == 4) & (month > 6)) | ((id == 9) & (month == 24))
    rows.loc[is_missed, DIMENSIONS] = np.nan
    return Source.of_frame(rows)


def changed(record, path, value):
    name, _, rest = path.partition(".")
    inner = changed(getattr(record, name), rest, value) if rest else value
    return type(record).model_validate(dict(record) | {name: inner})


def everything(source, settings, cache):
    costs = {"cost": "cost", "other_costs": ({"column": "cost_travel", "kind": "period"},)}
    result = Result([source], changed(settings, "choices", costs | settings.choices), cache=cache)
    analysis = result.analysis
    tables = (analysis.means, analysis.flow, analysis.patients())
    return result.as_json(across_sets=True), [table.to_csv() for table in tables]


@pytest.fixture(scope="module")
def warm():
    return Cache()


@pytest.mark.slow
@pytest.mark.parametrize("path", CHANGES)
def test_a_warm_result_is_the_cold_one(source, warm, path):
    everything(source, BASE, warm)
    settings = changed(BASE, path, CHANGES[path])
    assert everything(source, settings, warm) == everything(source, settings, Cache())


def test_every_option_of_the_analysis_is_changed():
    parts = {name: part for name, part in BASE.options if isinstance(part, Record)}
    paths = {f"options.{name}.{field}" for name, part in parts.items() for field, _ in part}
    assert paths <= CHANGES.keys()
