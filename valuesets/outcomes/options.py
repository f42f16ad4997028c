"""Every choice that an analysis depends on. These are saved in settings files: add, never rename."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from valuesets.outcomes.submission.options import SubmissionOptions
from valuesets.saved import Record
from valuesets.sets.agencies import find_agency

MissedVisits = Literal["interpolate", "complete-cases", "carry-forward", "impute", "mixed-model"]
MISSED_VISITS: dict[MissedVisits, str] = {
    "interpolate": "Bridge gaps with a straight line",
    "complete-cases": "Complete cases only",
    "carry-forward": "Last observation carried forward",
    "impute": "Multiple imputation",
    "mixed-model": "Mixed model",
}
GIVEN_QALY_METHODS: dict[MissedVisits, str] = {
    "interpolate": "Leave those patients out",
    "impute": "Multiple imputation",
}
"""What can be done about a missing QALY, where they are already worked out."""
BeforeDeath = Literal["decline", "hold"]
BEFORE_DEATH: dict[BeforeDeath, str] = {
    "decline": "Utility falls in a straight line to 0",
    "hold": "The last utility holds until death",
}
Survival = Literal["known", "censored"]
SURVIVAL: dict[Survival, str] = {
    "known": "Alive, unless a death is recorded",
    "censored": "Unknown after they were last known alive",
}
IfMissing = Literal["exclude", "mean"]
BaselineCost = Literal["covariate", "count"]
BASELINE_COSTS: dict[BaselineCost, str] = {
    "count": "Part of the trial, such as the intervention: count them",
    "covariate": "From before the trial: only adjust for them",
}
LONGEST_HORIZON = 150
LARGEST_AMOUNT = 1e12
LARGEST_RATE = 1e6
USUAL_IMPUTATIONS = 20
MOST_IMPUTATIONS = 1000
MOST_SCHEDULED = 200

_Years = Annotated[float, Field(gt=0, le=LONGEST_HORIZON)]
_Rate = Annotated[float, Field(ge=0, le=0.5)]
_Amount = Annotated[float, Field(ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)]


class QalyOptions(Record):
    """How each patient's QALY is worked out."""

    horizon_years: _Years | None = None
    """When QALYs stop. None is the last scheduled visit."""
    window_years: Annotated[float, Field(ge=0, le=LONGEST_HORIZON)] | None = None
    """How early a last answer may come and be held to the horizon. None is a tenth of the horizon."""
    schedule_years: Annotated[tuple[_Years, ...], Field(max_length=MOST_SCHEDULED)] = ()
    cost_schedule_years: Annotated[tuple[_Years, ...], Field(max_length=MOST_SCHEDULED)] = ()
    """When questionnaires and costs were due after baseline. Empty is what the file shows."""
    discount: _Rate = 0.0
    missed_visits: MissedVisits = "interpolate"
    missing_baseline: IfMissing = "exclude"
    before_death: BeforeDeath = "decline"
    survival: Survival | None = None
    """What is known of a dropout's survival. None is censored if the file has follow-up times, else known."""
    imputations: Annotated[int, Field(ge=2, le=MOST_IMPUTATIONS)] = USUAL_IMPUTATIONS
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 1


class ComparisonOptions(Record):
    """How the arms are compared."""

    reference_arm: str | None = None
    """The arm that others are set against. None is one named like a control, else the first."""
    reference_as_in_0_1: bool = False
    """Whether that arm is found by 0.1's shorter list of names, so that what it saved keeps its sign."""
    compared_arm: str | None = None
    """With three or more arms, the one that figures of two set against the reference."""
    numeric_covariates: tuple[str, ...] = ()
    categorical_covariates: tuple[str, ...] = ()
    missing_covariate: IfMissing = "mean"
    """What becomes of a patient who lacks a covariate or a baseline cost."""
    subgroup: str | None = None
    cluster: str | None = None


class CostOptions(Record):
    """Which costs count, and what a QALY is worth."""

    threshold: Annotated[float, Field(gt=0, le=LARGEST_AMOUNT)] = 25_000.0
    """What a QALY is worth. The default is a placeholder, not any agency's rule."""
    threshold_high: Annotated[float, Field(gt=0, le=LARGEST_AMOUNT)] | None = None
    """Makes the threshold a range, of which `threshold` is the lower end."""
    has_threshold: bool = True
    """Whether there is a threshold. Without one there is no verdict, and `threshold` means nothing."""
    currency: Annotated[str, Field(max_length=8)] = "£"
    """The threshold's currency. An analysis has the costs' here instead: see decision/money.py."""
    cost_currency: Annotated[str, Field(max_length=8)] | None = None
    """The currency of all costs, as the user named it. None is what the file shows, or else `currency`."""
    exchange_rate: Annotated[float, Field(ge=1 / LARGEST_RATE, le=LARGEST_RATE)] | None = None
    """How much of the threshold's currency one of the costs' is worth."""
    price_year: Annotated[int, Field(ge=1900, le=2200)] | None = None
    """The year of the prices, which is stated with the results. Nothing is inflated."""
    discount: _Rate | None = None
    """The yearly discount rate for costs. None is the rate for QALYs."""
    not_counted: tuple[str, ...] = ()
    """Categories outside the perspective."""
    baseline_cost: BaselineCost | None = None
    """What a cost on the baseline row is. None is from before the trial, unless the arm determines it."""
    typed_costs: dict[str, _Amount] = {}
    """Each arm's cost, to use instead of the file's. Only their differences matter."""
    cost_difference: _Amount | None = None
    """A typed cost of the compared arm over the reference, before the arms are known by name."""
    draws: Annotated[int, Field(ge=100, le=20_000)] = 2000

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.threshold_high is not None and self.threshold_high <= self.threshold:
            raise ValueError("threshold_high must be above threshold")
        return self

    @property
    def is_typed(self) -> bool:
        """Whether any cost was typed in, by arm or as a bare difference."""
        return bool(self.typed_costs) or self.cost_difference is not None

    @property
    def thresholds(self) -> tuple[float, ...]:
        """The thresholds in force: none, one, or the two ends of a range."""
        return tuple(filter(None, (self.threshold, self.threshold_high))) if self.has_threshold else ()

    def at_thresholds(self, amounts: Sequence[float]) -> "CostOptions":
        """Copy these options with no threshold, one, or the two ends of a range."""
        low, *higher = sorted(set(amounts)) or [CostOptions().threshold]
        changes = {
            "threshold": low,
            "threshold_high": max(higher, default=None),
            "has_threshold": bool(amounts),
        }
        return self.model_copy(update=changes)


class MeansOptions(Record):
    """Who counts in the mean utility at a visit."""

    only_patients_with_qaly: bool = False
    dead_as_zero: bool = False


class Options(Record):
    qalys: QalyOptions = QalyOptions()
    comparison: ComparisonOptions = ComparisonOptions()
    costs: CostOptions = CostOptions()
    means: MeansOptions = MeansOptions()
    agency: str | None = None
    """Who this is for. Its rules were copied into the other options, which may have been changed since."""
    submission: SubmissionOptions = SubmissionOptions()

    @field_validator("agency")
    @classmethod
    def _is_known(cls, id: str | None) -> str | None:
        if id is not None:
            find_agency(id)
        return id
