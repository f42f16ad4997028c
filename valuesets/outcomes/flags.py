"""The flags that set an analysis's options. They are Python's too, and public: add, never rename."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from valuesets.errors import AnalysisError, ValueSetsError, list_some
from valuesets.flags import Flag, changed, flag_of, several
from valuesets.outcomes.comparing.arms import reference_first
from valuesets.outcomes.decision.counted_costs import categories
from valuesets.outcomes.decision.currencies import may_be_same
from valuesets.outcomes.decision.money import Money
from valuesets.outcomes.options import (
    LARGEST_AMOUNT,
    LONGEST_HORIZON,
    BaselineCost,
    BeforeDeath,
    CostOptions,
    IfMissing,
    MissedVisits,
    Options,
    Survival,
)
from valuesets.outcomes.qalys.covariates import holds_numbers
from valuesets.patients import Visits
from valuesets.patients.choices.layout import TIME_UNITS
from valuesets.patients.visit_names import in_years


@dataclass(frozen=True)
class QalyFlags:
    """The flags for each patient's QALY."""

    discount: Annotated[
        float | None, Flag("Yearly discount rate, such as 0.035. By default the agency's, or none.", "RATE")
    ] = None
    horizon: Annotated[
        str | None,
        Flag("When QALYs stop: 12m, 2y, 52w or 365d, say. By default the last scheduled visit.", "TIME"),
    ] = None
    window: Annotated[
        str | None,
        Flag(
            "A last answer this near the horizon is carried on to it. By default a tenth of the horizon.",
            "TIME",
        ),
    ] = None
    schedule: Annotated[
        str | None,
        Flag("When questionnaires were due, such as 6m,12m. By default as the file shows.", "TIME,..."),
    ] = None
    missed_visits: Annotated[
        Literal["auto", MissedVisits] | None,
        Flag(
            "How to fill missed visits. By default interpolate: gaps are bridged and dropouts left out. "
            "With auto, they are imputed wherever the dashboard would."
        ),
    ] = None
    imputations: Annotated[
        int | None, Flag("How many imputations to draw. By default 20, or with auto enough.", "N")
    ] = None
    missing_baseline: Annotated[
        IfMissing | None, Flag("For a patient with no baseline utility. By default exclude.")
    ] = None
    before_death: Annotated[
        BeforeDeath | None, Flag("Utility between the last visit and death. By default decline.")
    ] = None
    survival: Annotated[
        Survival | None,
        Flag(
            "Whether dropouts with no recorded death are known to be alive, or censored. "
            "By default censored if the file has follow-up times."
        ),
    ] = None
    seed: Annotated[int | None, Flag("Random seed for imputation and the bootstrap. By default 1.", "N")] = (
        None
    )

    @property
    def is_automatic(self) -> bool:
        """Whether the method for missed visits is left to suit the trial."""
        return self.missed_visits == "auto"

    def applied(self, options: Options) -> Options:
        """Copy the options with the flags that were given."""
        qalys = changed(
            options.qalys,
            discount=self.discount,
            horizon_years=_years(self.horizon, "horizon"),
            window_years=_years(self.window, "window"),
            schedule_years=read_schedule(self.schedule, "schedule"),
            missed_visits=None if self.is_automatic else self.missed_visits,
            survival=self.survival,
            imputations=self.imputations,
            missing_baseline=self.missing_baseline,
            before_death=self.before_death,
            seed=self.seed,
        )
        if self.imputations is not None and qalys.missed_visits != "impute" and not self.is_automatic:
            raise ValueSetsError(
                f"{flag_of('imputations')} cannot be applied without {flag_of('missed_visits', 'impute')}.",
                "Add that.",
                setting="imputations",
            )
        return options.model_copy(update={"qalys": qalys})


@dataclass(frozen=True)
class DecisionFlags:
    """The flags for comparing arms, and for costs."""

    reference_arm: Annotated[
        str | None,
        Flag("The arm to compare against. By default one named like a control, else the first.", "ARM"),
    ] = None
    covariate: Annotated[
        list[str] | None,
        Flag("Also adjust for this column, as numbers if it holds numbers. Repeat for several.", "COLUMN"),
    ] = None
    categorical_covariate: Annotated[
        list[str] | None, Flag("Also adjust for this column, whose numbers are categories.", "COLUMN")
    ] = None
    subgroup: Annotated[str | None, Flag("Repeat the analysis in each group of this column.", "COLUMN")] = (
        None
    )
    cluster: Annotated[str | None, Flag("The site or other cluster that was randomised.", "COLUMN")] = None
    threshold: Annotated[
        str | None,
        Flag(
            "Per QALY: an amount, a range such as 20000-30000, or none. By default the agency's, or 25000.",
            "AMOUNT",
        ),
    ] = None
    currency: Annotated[
        str | None,
        Flag(
            "The costs' currency, and that of any threshold but an agency's. "
            "By default as the file shows, or else the agency's, or the pound.",
            "SIGN",
        ),
    ] = None
    exchange_rate: Annotated[
        float | None,
        Flag("How much of the threshold's currency one of the costs' is worth, if they differ.", "N"),
    ] = None
    price_year: Annotated[
        int | None, Flag("The costs' price year. It is stated, and nothing is inflated.", "YEAR")
    ] = None
    discount_costs: Annotated[
        float | None,
        Flag(
            "Yearly discount rate for costs. By default --discount, unless the agency has two rates.", "RATE"
        ),
    ] = None
    cost_schedule: Annotated[
        str | None,
        Flag("When the periods of costs end, such as 6m,12m. By default as the file shows.", "TIME,..."),
    ] = None
    baseline_cost: Annotated[
        BaselineCost | None, Flag("Whether a cost on the baseline row is from before the trial, or counts.")
    ] = None
    cost_difference: Annotated[
        list[str] | None,
        Flag("Extra cost per patient against the reference, in place of cost columns.", "[ARM=]AMOUNT"),
    ] = None

    def applied(self, options: Options, visits: Visits) -> Options:
        """Copy the options with the flags that were given, or refuse one that has nothing to apply to."""
        comparison = changed(
            options.comparison,
            reference_arm=_arm(self.reference_arm, visits),
            subgroup=_column(self.subgroup, visits),
            cluster=_column(self.cluster, visits),
            **self._covariates(visits),
        )
        qalys = changed(options.qalys, cost_schedule_years=read_schedule(self.cost_schedule, "cost_schedule"))
        costs = changed(options.costs, {"discount": "discount_costs"}, discount=self.discount_costs)
        costs = changed(
            costs if self.threshold is None else costs.at_thresholds(_thresholds(self.threshold)),
            price_year=self.price_year,
            baseline_cost=self.baseline_cost,
        )
        if self.cost_difference is not None:
            typed = _typed(self.cost_difference, visits, comparison.reference_arm)
            costs = changed(costs.model_copy(update={"typed_costs": {}, "cost_difference": None}), **typed)
        for name in ("discount_costs", "cost_schedule", "baseline_cost"):
            if getattr(self, name) is not None and (
                costs.is_typed or not (categories(visits) or visits.cost_obstacle)
            ):
                raise AnalysisError(
                    f"{flag_of(name)} cannot be applied, since no cost column is used.",
                    "Leave it out.",
                    setting=name,
                )
        if self.price_year is not None and not (costs.is_typed or categories(visits) or visits.cost_obstacle):
            raise AnalysisError(
                f"{flag_of('price_year')} cannot be applied, since there are no costs.",
                "Leave it out.",
                setting="price_year",
            )
        options = options.model_copy(update={"qalys": qalys, "comparison": comparison, "costs": costs})
        return self._with_rate(self._with_currency(options, visits), visits)

    def _with_currency(self, options: Options, visits: Visits) -> Options:
        """Give the costs and the threshold their currencies. An agency's threshold keeps its own."""
        costs, sign = options.costs, self.currency
        if sign is None:
            # A bare amount beside a file in euros means euros.
            is_unsaid = (
                not (options.agency or costs.cost_currency) and costs.currency == CostOptions().currency
            )
            if self.threshold is None or self.exchange_rate is not None or not is_unsaid:
                return options
            return _with_costs(options, currency=Money.of(options, visits).currency)
        named = _with_costs(options, cost_currency=sign)
        is_agencys = bool(options.agency) and self.threshold is None and costs.has_threshold
        if Money.of(named, visits).is_overruled:  # The file names the costs', so this is the threshold's.
            if is_agencys and not may_be_same(sign, costs.currency):
                raise AnalysisError(
                    f"{flag_of('currency')} cannot be applied, since the file shows its costs' currency and "
                    "the agency has its own.",
                    "Leave it out.",
                    setting="currency",
                )
            named = options if is_agencys else _with_costs(options, currency=sign)
        elif not is_agencys and self.exchange_rate is None and costs.exchange_rate is None:
            named = _with_costs(named, currency=sign)
        if named == options:
            return options
        # A saved rate was between other currencies.
        return named.model_copy(update={"costs": named.costs.model_copy(update={"exchange_rate": None})})

    def _with_rate(self, options: Options, visits: Visits) -> Options:
        """Set the exchange rate, and fix the currency that it is for."""
        if self.exchange_rate is None:
            return options
        found = Money.of(options, visits)
        if not options.costs.has_threshold:
            why, how = "there is no threshold", f"Give {flag_of('threshold', 'AMOUNT')}, or leave it out."
        elif found.known is None:
            why, how = (
                "the file shows no one currency",
                f"Name the costs' with {flag_of('currency', 'SIGN')}.",
            )
        elif not found.takes_rate:
            why, how = f"the costs and the threshold are both in {found.currency}", "Leave it out."
        else:
            return _with_costs(options, cost_currency=found.known, exchange_rate=self.exchange_rate)
        raise AnalysisError(
            f"{flag_of('exchange_rate')} cannot be applied, since {why}.", setting="exchange_rate", how=how
        )

    def _covariates(self, visits: Visits) -> dict[str, tuple[str, ...]]:
        if self.covariate is None and self.categorical_covariate is None:
            return {}
        named, coded = (
            [_column(name, visits) or "" for name in several(flag)]
            for flag in (self.covariate, self.categorical_covariate)
        )
        numeric = [name for name in named if name not in coded and holds_numbers(visits, name)]
        return {
            "numeric_covariates": tuple(dict.fromkeys(numeric)),
            "categorical_covariates": tuple(
                dict.fromkeys(name for name in (*named, *coded) if name not in numeric)
            ),
        }


def _with_costs(options: Options, **changes: Any) -> Options:
    return options.model_copy(
        update={"costs": changed(options.costs, {"cost_currency": "currency"}, **changes)}
    )


def _thresholds(value: Any) -> list[float]:
    """Read an amount, a range or the word none. From Python, a range can also be a pair."""
    if str(value).strip().lower() == "none":
        return []
    parts = re.split(r"(?<=[\d ])(?:-|–|to)", value) if isinstance(value, str) else several(value)
    with suppress(ValueError, TypeError):
        amounts = [float(part) for part in parts]
        if (
            1 <= len(amounts) <= 2
            and amounts == sorted(amounts)
            and all(0 < a <= LARGEST_AMOUNT for a in amounts)
        ):
            return amounts
    raise ValueSetsError(
        f"{flag_of('threshold')} cannot be used.",
        "Give an amount greater than 0, a range as in 20000-30000, or none.",
        setting="threshold",
    )


def _column(name: Any, visits: Visits) -> str | None:
    """Find a column that has no role, by its name in upper or lower case."""
    if name is None:
        return None
    alike = [column for column in visits.table.columns if column.casefold() == str(name).strip().casefold()]
    column = alike[0] if len(alike) == 1 else str(name)
    if column in visits.table.columns and column not in visits.other_columns:
        raise AnalysisError(
            f"'{column}' already has a role, so it cannot be a covariate, subgroup or cluster.",
            f"The other columns are: {list_some(visits.other_columns) or 'none'}.",
        )
    return column


def _arm(name: Any, visits: Visits) -> str | None:
    """Find an arm by the file's name for it or the one shown, and give the file's."""
    if name is None:
        return None
    wanted = str(name).strip().casefold()
    for spelled in (str, visits.arm_name):
        if found := [arm for arm in reference_first(visits) if spelled(arm).casefold() == wanted]:
            return found[0]
    return str(name)


def _typed(value: Any, visits: Visits, reference: str | None) -> dict[str, Any]:
    """Read typed costs as changes to CostOptions."""
    entries = (
        list(value.items())
        if isinstance(value, Mapping)
        else [str(each).rpartition("=")[::2] for each in several(value)]
    )
    arms = reference_first(visits, reference)
    try:
        amounts = {_arm(arm, visits) or "": float(amount) for arm, amount in entries}
    except ValueError:
        raise ValueSetsError(
            f"{flag_of('cost_difference')} needs a plain number, such as 1500, or ARM=1500.",
            setting="cost_difference",
        ) from None
    if len(amounts) < len(entries) or ("" in amounts and (len(arms) > 2 or len(amounts) > 1)):
        raise ValueSetsError(
            "The typed costs do not say whose each is.",
            f"Say whose each cost is, once for each arm, as in {flag_of('cost_difference', 'ARM=1500')}.",
            setting="cost_difference",
        )
    if "" in amounts:
        return {"cost_difference": amounts[""]}
    # Of two arms, one's extra cost is over the other, whichever is the reference.
    return {"typed_costs": dict.fromkeys(arms if len(arms) == 2 else arms[:1], 0.0) | amounts}


def read_schedule(value: Any, name: str) -> tuple[float, ...] | None:
    """Read times such as 6m,12m as years. `name` is their setting, for messages."""
    if value is None:
        return None
    texts = [part for entry in several(value) for part in str(entry).split(",") if part.strip() != "0"]
    if (
        not (times := sorted({time for text in texts if (time := _years(text, name))}))
        or times[-1] > LONGEST_HORIZON
    ):
        raise ValueSetsError(f"{flag_of(name)} needs a time after baseline, such as 6m,12m.", setting=name)
    return tuple(times)


def _years(text: Any, name: str) -> float | None:
    """Read a time such as 12m as years."""
    if text is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*([a-z]+)", str(text).strip().lower())
    units = [unit for unit in TIME_UNITS if match and unit.startswith(match[2])]
    if not match or not units:
        raise ValueSetsError(
            f"{flag_of(name)} needs a number and a unit, such as 12m, 2y, 52w or 365d, not '{text}'.",
            setting=name,
        )
    return in_years(float(match[1]), units[0])
