"""The flags that `qaly` and `report` share. Flags are public: add, never rename."""

import re
from typing import Annotated, Any, TypeVar

import typer
from pydantic import ValidationError

from valuesets.errors import ValueSetsError
from valuesets.outcomes.options import BeforeDeath, MissedVisits, QalyOptions
from valuesets.saved import Record

_Record = TypeVar("_Record", bound=Record)
_YEARS = {"days": 1 / 365.25, "weeks": 7 / 365.25, "months": 1 / 12, "years": 1}

Discount = Annotated[
    float | None, typer.Option(metavar="RATE", help="Yearly rate, such as 0.035. By default none.")
]
Horizon = Annotated[
    str | None, typer.Option(metavar="TIME", help="Such as 12m, 2y, 52w or 365d. By default the last visit.")
]
Missed = Annotated[MissedVisits | None, typer.Option(help="By default interpolate.")]
Death = Annotated[
    BeforeDeath | None, typer.Option(help="Utility between the last visit and death. By default decline.")
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="For imputation and the bootstrap. By default 1.")
]


def changed(record: _Record, **flags: Any) -> _Record:
    """A copy with the flags that were given, checked as a settings file would be."""
    try:
        return type(record).model_validate(dict(record) | {k: v for k, v in flags.items() if v is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        flag = (
            str(fault["loc"][0]).removesuffix("_years").replace("value_sets", "value_set").replace("_", "-")
        )
        hint = " Write 3.5% as 0.035." if flag == "discount" else ""
        raise ValueSetsError(f"--{flag} cannot be used: {fault['msg'].lower()}.{hint}") from None


def qaly_options(
    start: QalyOptions,
    discount: Discount,
    horizon: Horizon,
    missed_visits: Missed,
    before_death: Death,
    seed: Seed,
) -> QalyOptions:
    years = None if horizon is None else _in_years(horizon)
    return changed(
        start,
        discount=discount,
        horizon_years=years,
        missed_visits=missed_visits,
        before_death=before_death,
        seed=seed,
    )


def _in_years(text: str) -> float:
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*([a-z]+)", text.strip().lower())
    units = [unit for unit in _YEARS if match and unit.startswith(match[2])]
    if not match or not units:
        raise ValueSetsError(
            f"--horizon needs a number and a unit, such as 12m, 2y, 52w or 365d, not '{text}'."
        )
    return float(match[1]) * _YEARS[units[0]]
