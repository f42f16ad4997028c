"""The flags that set an analysis's options. They are Python's too, and public: add, never rename."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from valuesets.errors import ValueSetsError
from valuesets.flags import Flag, changed, flag_of
from valuesets.outcomes.options import BeforeDeath, MissedVisits, Options
from valuesets.patients import Visits
from valuesets.patients.layout import TIME_UNITS
from valuesets.patients.visit_names import in_years


@dataclass(frozen=True)
class QalyFlags:
    discount: Annotated[float | None, Flag("Yearly rate, such as 0.035. By default none.", "RATE")] = None
    horizon: Annotated[
        str | None, Flag("Such as 12m, 2y, 52w or 365d. By default the last visit.", "TIME")
    ] = None
    missed_visits: Annotated[MissedVisits | None, Flag("By default interpolate.")] = None
    before_death: Annotated[
        BeforeDeath | None, Flag("Utility between the last visit and death. By default decline.")
    ] = None
    seed: Annotated[int | None, Flag("For imputation and the bootstrap. By default 1.", "N")] = None

    def applied(self, options: Options, visits: Visits) -> Options:
        qalys = changed(
            options.qalys,
            discount=self.discount,
            horizon_years=_years(self.horizon, "horizon"),
            missed_visits=self.missed_visits,
            before_death=self.before_death,
            seed=self.seed,
        )
        return options.model_copy(update={"qalys": qalys})


@dataclass(frozen=True)
class DecisionFlags:
    threshold: Annotated[float | None, Flag("Per QALY. By default 25000.", "AMOUNT")] = None
    currency: Annotated[str | None, Flag("By default the pound sign.", "SIGN")] = None

    def applied(self, options: Options, visits: Visits) -> Options:
        costs = changed(options.costs, threshold=self.threshold, currency=self.currency)
        return options.model_copy(update={"costs": costs})


def _years(text: Any, name: str) -> float | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*([a-z]+)", str(text).strip().lower())
    units = [unit for unit in TIME_UNITS if match and unit.startswith(match[2])]
    if not match or not units:
        raise ValueSetsError(
            f"{flag_of(name)} needs a number and a unit, such as 12m, 2y, 52w or 365d, not '{text}'."
        )
    return in_years(float(match[1]), units[0])
