"""Which of a file's costs count, and what is known of each."""

from dataclasses import replace

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import AnalysisError, list_some
from valuesets.outcomes.comparing.arms import reference_first
from valuesets.outcomes.comparing.estimators import CountedCosts
from valuesets.outcomes.distributions import f_tail
from valuesets.outcomes.options import BASELINE_COSTS, CostOptions
from valuesets.outcomes.qalys.cohort import Cohort
from valuesets.outcomes.qalys.costs import Recorded, baseline_amounts, record_costs, total_costs
from valuesets.outcomes.qalys.follow_up import FollowUp
from valuesets.patients import Visits
from valuesets.patients.reading.costs import Cost

BEYOND_CHANCE = 0.001
"""A difference at baseline with a p-value below this is not put down to chance."""
_DETERMINED = 0.5
"""If the arm explains this share of the variance in baseline costs, the user is asked what they are."""


def categories(visits: Visits) -> list[str]:
    """List the categories of cost that can count."""
    found = (cost.name for cost in visits.costs if cost.kind != "before" and not np.isnan(cost.amounts).all())
    return list(dict.fromkeys(found))


def check_categories(visits: Visits, options: CostOptions) -> None:
    """Refuse to leave out a cost that the file does not have."""
    if unknown := [name for name in options.not_counted if name not in categories(visits)]:
        raise AnalysisError(
            f"There is no cost '{unknown[0]}' to leave out.",
            f"The costs are: {list_some(categories(visits)) or 'none'}.",
        )


def count_costs(cohort: Cohort, recorded: list[Recorded], options: CostOptions) -> CountedCosts:
    """Add up the costs within the perspective, for each imputation."""
    follow_up, offered = cohort.follow_up, categories(cohort.visits)
    counted = [
        at
        for at, each in enumerate(recorded)
        if each.cost.kind == "before"
        or (each.cost.name in offered and each.cost.name not in options.not_counted)
    ]
    kept = [recorded[at] for at in counted]
    if all(each.cost.kind == "before" for each in kept):
        raise AnalysisError("Every cost is left out.", "Count at least one, or type in a cost difference.")
    if options.baseline_cost is None:
        _ask_about_baseline_costs(follow_up, kept)
    counts_baseline = options.baseline_cost == "count"
    if not counts_baseline and all(
        _is_only_at_baseline(follow_up, e) or e.cost.kind == "before" for e in kept
    ):
        raise AnalysisError(
            "No cost is recorded after baseline.",
            "Record each cost at the visit that ends its period, count those at baseline, "
            "or type in a cost difference.",
            setting="baseline_cost",
        )
    rate = cohort.options.discount if options.discount is None else options.discount
    versions = [(each.follow_up, [each.costs[at] for at in counted]) for each in cohort.fillings]
    costs = [
        total_costs(deaths, kept, grids, rate, count_baseline=counts_baseline)
        for deaths, grids in versions or [(follow_up, [each.grid for each in kept])]
    ]
    return CountedCosts(kept, costs, rate, counts_baseline)


def _is_only_at_baseline(follow_up: FollowUp, each: Recorded) -> bool:
    return each.is_by_period and bool(np.isnan(each.cost.amounts[follow_up.times > 0]).all())


def _ask_about_baseline_costs(follow_up: FollowUp, recorded: list[Recorded]) -> None:
    for each in recorded:
        explained, chance = imbalance(follow_up, each)
        if explained >= _DETERMINED and chance < BEYOND_CHANCE:
            finding = (
                f"The costs in '{each.cost.name}' at baseline depend on the arm, as an intervention's would."
            )
        elif _is_only_at_baseline(follow_up, each):
            finding = f"'{each.cost.name}' has costs only at baseline."
        else:
            continue
        raise ChoiceNeeded("baseline_cost", f"{finding} What are they?", BASELINE_COSTS)


def imbalance(follow_up: FollowUp, each: Recorded) -> tuple[float, float]:
    """Give the share of the variance in baseline costs that lies between arms, and its p-value."""
    if not each.is_by_period or np.isnan(each.grid[:, 0]).all():
        return 0, 1
    table = pd.DataFrame({"cost": baseline_amounts(follow_up, each.grid), "arm": follow_up.arms}).dropna()
    means = table.groupby("arm", observed=True)["cost"].transform("mean")
    between, within = table["arm"].nunique() - 1, len(table) - table["arm"].nunique()
    if min(between, within) < 1 or table["cost"].nunique() < 2:
        return 0, 1
    explained = min(float(means.var() / table["cost"].var()), 1 - 1e-12)
    return explained, f_tail(explained / (1 - explained) * within / between, between, within)


def mean_use(cohort: Cohort, counted_costs: CountedCosts) -> pd.DataFrame:
    """Tabulate the priced items that count, as recorded: item, price, arm, use, cost, known."""
    follow_up, rows = cohort.follow_up, []
    priced = [each.cost for each in counted_costs.recorded if each.cost.price is not None]
    priced = [cost for cost in priced if cost.kind != "before"]

    def totals(costs: list[Cost], rate: float) -> dict[str, Floats]:
        recorded = record_costs(follow_up, costs)
        grids = [each.grid for each in recorded]
        return total_costs(
            follow_up, recorded, grids, rate, count_baseline=counted_costs.counts_baseline
        ).by_category

    if priced:
        use = totals([replace(cost, amounts=cost.counts) for cost in priced if cost.counts is not None], 0)
        spent = totals(priced, counted_costs.rate)
        for name, price in {cost.name: cost.price for cost in priced}.items():
            for arm in reference_first(cohort.visits):
                own, cost = (
                    pd.Series(each[name][np.asarray(follow_up.arms == arm)]) for each in (use, spent)
                )
                rows.append((name, price, arm, own.mean(), cost.mean(), own.count()))
    return pd.DataFrame(rows, columns=["item", "price", "arm", "use", "cost", "known"])


def mean_costs(cohort: Cohort, recorded: list[Recorded], counted_costs: CountedCosts) -> pd.DataFrame:
    """Tabulate the recorded costs, the total last: category, counted, arm, mean, known, missing."""
    follow_up, offered = cohort.follow_up, categories(cohort.visits)
    grids = [each.grid for each in recorded]
    found = total_costs(
        follow_up, recorded, grids, counted_costs.rate, count_baseline=counted_costs.counts_baseline
    )
    counted = counted_costs.costs[0].by_category
    amounts = [(name, name in counted, found.by_category[name]) for name in offered]
    if found.baseline is not None:
        amounts.append(("Before the trial", False, found.baseline))
    if len(counted) > 1:
        amounts.append(("Total", True, np.sum([found.by_category[name] for name in counted], axis=0)))
    rows = []
    for name, is_counted, amount in amounts:
        for arm in reference_first(cohort.visits):
            own = pd.Series(amount[np.asarray(follow_up.arms == arm)])
            rows.append((name, is_counted, arm, own.mean(), own.count(), len(own) - own.count()))
    return pd.DataFrame(rows, columns=["category", "counted", "arm", "mean", "known", "missing"])
