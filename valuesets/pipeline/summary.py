"""A result's numbers as tables and as JSON. Their names are public: add, never rename."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.arms import reference_first
from valuesets.outcomes.comparing.estimators import ArmRegression
from valuesets.outcomes.comparing.regression import Coefficients, Interval
from valuesets.outcomes.decision.across_value_sets import AcrossSets
from valuesets.outcomes.decision.economics import Economics
from valuesets.outcomes.decision.frontier import Decision
from valuesets.outcomes.decision.money import conversion
from valuesets.outcomes.profiles import mean_change
from valuesets.outcomes.profiles.sample import build_sample
from valuesets.patients import Trial

_PARTS = ("estimate", "se", "low", "high")


def as_json(analysis: Analysis, across: AcrossSets | None) -> dict[str, Any]:
    """Give the result as `valuesets analyse` prints it."""
    model, economics = analysis.comparison.model, analysis.economics_if_any
    thresholds = analysis.options.costs.thresholds
    converted = conversion(analysis.options.costs)
    found = {
        "patients": {
            "read": analysis.follow_up.n_patients,
            "analysed": len(model.patients),
            "with_costs": economics and len(economics.model.patients),
        },
        "horizon_years": analysis.follow_up.horizon,
        "method": analysis.options.qalys.missed_visits,
        "reference_arm": None if model.is_single_arm else model.arms[0],
        "threshold": thresholds[0] if thresholds else None,
        **({"threshold_high": thresholds[1]} if thresholds[1:] else {}),
        "currency": analysis.options.costs.currency,
        **({"exchange_rate": converted.rate} if converted else {}),
        **_verdict(economics),
        "evpi": economics.evpi() if economics and thresholds else None,
        "arms": _arms(model, analysis.comparison.estimates, economics),
        "change": None if analysis.visits.has_given_qalys else change_json(analysis.trial),
    }
    if analysis.options.comparison.subgroup:
        found["subgroups"] = _subgroups(analysis)
    if across:
        found["value_sets"] = {
            id: {
                **_verdict(across.economics, at),
                "arms": _arms(model, across.qalys, across.economics, at),
            }
            for at, id in enumerate(_ids(across, analysis))
        }
    return found


def change_json(trial: Trial) -> dict[str, dict[str, Any]]:
    """Give each arm's paired change in utility, from the first visit to each later one. It needs no times."""
    visits = trial.visits
    sample = build_sample(visits, trial.scores, visits.layout.arm)
    arms = {visits.arm_name(arm): arm for arm in reference_first(visits)}  # Keys are as the file has them.
    found: dict[str, dict[str, Any]] = {arm: {} for arm in arms.values()}
    for visit in sample.answered_visits[1:]:
        patients = mean_change.of_each_patient(sample, sample.answered_visits[0], visit)
        for row in mean_change.by_group(patients).to_dict("records"):
            if row["group"] in arms:
                numbers = {
                    part: None if math.isnan(row[part]) else row[part] for part in ("mean", "low", "high")
                }
                found[arms[row["group"]]][visit] = {"pairs": row["pairs"], **numbers}
    return found


def by_arm(analysis: Analysis) -> pd.DataFrame:
    """Tabulate the result, with a row per arm."""
    comparison = analysis.comparison
    return _table(_arms(comparison.model, comparison.estimates, analysis.economics_if_any))


def by_value_set(across: AcrossSets, analysis: Analysis) -> pd.DataFrame:
    """Tabulate the result under each value set, with a row per set and arm."""
    tables = []
    for at, (id, value_set) in enumerate(zip(_ids(across, analysis), across.value_sets, strict=True)):
        table = _table(_arms(across.model, across.qalys, across.economics, at))
        about = {"value_set": id, "name": value_set.name if value_set else across.names[at]}
        tables.append(
            pd.DataFrame(about | {"best_arm": _verdict(across.economics, at)["best_arm"]}, table.index).join(
                table
            )
        )
    return pd.concat(tables, ignore_index=True)


def _ids(across: AcrossSets, analysis: Analysis) -> list[str]:
    return [str(getattr(value_set or analysis.scores.tariff, "id", "")) for value_set in across.value_sets]


def verdict_json(decision: Decision, arms: Sequence[str]) -> dict[str, Any]:
    """Give `best_arm`, which is None with no threshold, or where the best changes within its range."""
    bests = [arms[at] for at in decision.verdict]
    found = {"best_arm": bests[0] if len(bests) == 1 else None}
    return found | {"best_in_range": bests} if len(decision.thresholds or ()) > 1 else found


def _verdict(economics: Economics | None, value_set: int = 0) -> dict[str, Any]:
    if economics is None:
        return {"best_arm": None}
    return verdict_json(economics.decision(value_set), economics.model.strategies)


def _arms(
    model: ArmRegression, qalys: Coefficients, economics: Economics | None, value_set: int = 0
) -> dict[str, Any]:
    decision = economics.decision(value_set) if economics else None
    chances = economics.probability_best(value_set) if economics else None
    found = {}
    for position, arm in enumerate(model.arms):
        at = 1 if model.is_single_arm else position
        row = {
            "patients": int((model.position == position).sum()),
            "qalys": _interval(Interval.of(qalys, at, value_set), is_exact=at == 0),
            **dict.fromkeys(("cost", "icer", "standing", "probability_best", "net_benefit")),
        }
        if economics and decision and chances is not None and decision.standing(at):
            row |= {
                "cost": _interval(
                    economics.cost_difference(at), is_exact=at == 0 or economics.counted_costs is None
                ),
                "icer": decision.icer(at),
                "standing": decision.standing(at),
            }
            if decision.verdict:
                row["probability_best"] = float(chances[at])
                row["net_benefit"] = _interval(economics.net_benefit(at, value_set), is_exact=at == 0)
        found[arm] = row
    return found


def _interval(interval: Interval, *, is_exact: bool = False) -> dict[str, float | None]:
    """Give an estimate with its uncertainty. The reference, and a typed cost, are exact and have none."""
    uncertainty = (
        (math.nan, math.nan, math.nan) if is_exact else (interval.error, interval.low, interval.high)
    )
    parts = (interval.value + 0.0, *uncertainty)  # Adding 0.0 turns -0.0 into 0.0.
    found = {name: part if math.isfinite(part) else None for name, part in zip(_PARTS, parts, strict=True)}
    if interval.monte_carlo_error is not None:
        found["monte_carlo_se"] = None if is_exact else interval.monte_carlo_error
    return found


def _table(arms: dict[str, Any]) -> pd.DataFrame:
    rows = []
    for arm, found in arms.items():
        row: dict[str, Any] = {"arm": arm}
        for name, value in found.items():
            if name in ("qalys", "cost", "net_benefit"):
                row |= {f"{name}_{part}".removesuffix("_estimate"): value and value[part] for part in _PARTS}
            else:
                row[name] = value
        rows.append(row)
    table = pd.DataFrame(rows)
    return table.astype(dict.fromkeys(table.columns.drop(["arm", "patients", "standing"]), float))


def _subgroups(analysis: Analysis) -> dict[str, Any]:
    found = analysis.subgroups
    groups = {
        each.name: {
            "patients": each.patients,
            **_verdict(each.economics),
            "arms": each.model and each.qalys and _arms(each.model, each.qalys, each.economics),
        }
        for each in found.groups
    }
    return {"interaction_p": found.interaction and found.interaction.p, "groups": groups}
