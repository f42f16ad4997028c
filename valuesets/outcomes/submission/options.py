"""The choices behind a submission. These are saved in settings files: add, never rename."""

from typing import Annotated, Literal

from pydantic import Field

from valuesets.saved import Record
from valuesets.sets.reference.population import OLDEST, LifeTable, Norms

MOST_MODEL_ARMS = 8
MOST_YEARS = 150
MOST_DIVISIONS = 11
MOST_DAYS_TO_DEATH = 36_500
USUAL_DAYS_TO_DEATH = (30, 180, 360)

Age = Annotated[float, Field(ge=0, le=OLDEST)]
_Years = Annotated[float, Field(ge=0, le=MOST_YEARS)]
_Days = Annotated[int, Field(gt=0, le=MOST_DAYS_TO_DEATH)]


class StateOptions(Record):
    """Where each visit's health state comes from, and which answers count towards its utility."""

    column: str | None = None
    days_to_death: Annotated[tuple[_Days, ...], Field(max_length=MOST_DIVISIONS)] = ()
    """Where the states divide, if they are by time to death and not by a column."""
    by_arm: bool = False
    after_baseline: bool = False

    @property
    def is_chosen(self) -> bool:
        return bool(self.column or self.days_to_death)


class ModelArm(Record):
    """An arm of the user's own model. Its years and its cost are already discounted."""

    name: Annotated[str, Field(max_length=100)]
    years: dict[str, _Years] = {}
    cost: Annotated[float, Field(ge=-1e12, le=1e12)] | None = None
    currency: Annotated[str, Field(max_length=8)] | None = None
    """The cost's currency, where the model's table showed one."""


class PopulationOptions(Record):
    """The general population that patients are compared with, and who enters the model."""

    norms: str | None = None
    """The id of the population norms, or "own". None is whichever fit the value set."""
    life_table: str | None = None
    """The id of the life table, or "own". None is the one that goes with the norms."""
    own_norms: Norms | None = None
    own_life_table: LifeTable | None = None
    age: Age | None = None
    female: Annotated[float, Field(ge=0, le=1)] | None = None
    """These two describe who enters the model. None is the trial's patients."""


class SeverityOptions(Record):
    """What the QALY shortfall is worked out from."""

    qalys: Annotated[float, Field(ge=-MOST_YEARS, le=MOST_YEARS)] | None = None
    """The QALYs expected over a lifetime under current care. Never the trial's own."""
    from_model: bool = False
    """The user's word that their model runs for a lifetime, so that its first arm gives those QALYs."""
    discount: Annotated[float, Field(ge=0, le=0.5)] | None = None
    """The shortfall's yearly rate. None is 3.5%, or 0 for an agency that asks for no discounting."""
    icer: Annotated[float, Field(gt=0, le=1e12)] | None = None
    """A cost per QALY to divide by the severity weight, where no model is given."""

    @property
    def is_chosen(self) -> bool:
        return self.from_model or self.qalys is not None


class MeanOptions(Record):
    """A published mean, to map with the DSU table."""

    mean: Annotated[float, Field(ge=-2, le=1)] | None = None
    age: Annotated[float, Field(ge=18, le=OLDEST)] | None = None
    female: Annotated[float, Field(ge=0, le=1)] | None = None
    bandwidth: Annotated[float, Field(ge=0, le=2)] | None = None
    sex: Literal["female", "male"] | None = None
    """Not used. Older settings have it in place of `female`."""


class SubmissionOptions(Record):
    states: StateOptions = StateOptions()
    model: Annotated[tuple[ModelArm, ...], Field(max_length=MOST_MODEL_ARMS)] = ()
    """The arms of the user's own model. Current care comes first."""
    population: PopulationOptions = PopulationOptions()
    severity: SeverityOptions = SeverityOptions()
    published: MeanOptions = MeanOptions()

    def without_states(self) -> "SubmissionOptions":
        """A copy without the states, the model, or anything else that rests on one file's states."""
        severity = self.severity.model_copy(update={"from_model": False})
        return self.model_copy(update={"states": StateOptions(), "model": (), "severity": severity})

    @property
    def has_model(self) -> bool:
        """Whether any years or costs have been given. Naming the arms is not enough."""
        return any(arm.cost is not None or any(arm.years.values()) for arm in self.model)
