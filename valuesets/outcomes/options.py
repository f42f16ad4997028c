"""Every choice that an analysis depends on. These are saved in settings files: add, never rename."""

from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from valuesets.saved import Record

Progress = Callable[[str, float], None]
"""Told what is being done and the share of it that is finished."""

MissedVisits = Literal["interpolate", "complete-cases", "carry-forward", "impute"]
MISSED_VISITS: dict[MissedVisits, str] = {
    "interpolate": "Bridge gaps with a straight line",
    "complete-cases": "Complete cases only",
    "carry-forward": "Last observation carried forward",
    "impute": "Multiple imputation",
}
BeforeDeath = Literal["decline", "hold"]
BEFORE_DEATH: dict[BeforeDeath, str] = {
    "decline": "Utility falls in a straight line to 0",
    "hold": "The last utility holds until death",
}
LONGEST_HORIZON = 150
LARGEST_AMOUNT = 1e12


def no_progress(task: str, done: float) -> None:
    pass


class QalyOptions(Record):
    horizon_years: Annotated[float, Field(gt=0, le=LONGEST_HORIZON)] | None = None
    """None is the last scheduled visit."""
    discount: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    missed_visits: MissedVisits = "interpolate"
    before_death: BeforeDeath = "decline"
    imputations: Annotated[int, Field(ge=2, le=200)] = 20
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 1


class ComparisonOptions(Record):
    reference_arm: str | None = None
    """None is an arm named like a control, else the first."""
    compared_arm: str | None = None
    """With three or more arms, the one that the headline, costs and value set comparison are about."""
    numeric_covariates: tuple[str, ...] = ()
    categorical_covariates: tuple[str, ...] = ()
    subgroup: str | None = None


class CostOptions(Record):
    threshold: Annotated[float, Field(gt=0, le=LARGEST_AMOUNT)] = 25_000.0
    """Per QALY. The default is a placeholder, not any agency's rule."""
    currency: Annotated[str, Field(max_length=8)] = "£"
    cost_difference: Annotated[float, Field(ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)] | None = None
    """Typed in, to use instead of a cost column."""
    draws: Annotated[int, Field(ge=100, le=20_000)] = 2000


class MeansOptions(Record):
    only_patients_with_qaly: bool = False
    dead_as_zero: bool = False


class Options(Record):
    qalys: QalyOptions = QalyOptions()
    comparison: ComparisonOptions = ComparisonOptions()
    costs: CostOptions = CostOptions()
    means: MeansOptions = MeansOptions()
