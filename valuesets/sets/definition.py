"""What a value set file holds. Saved files must keep opening: add optional fields, never rename."""

from typing import Annotated, Literal

from pydantic import Field

from valuesets.saved import Number, Record

FORMAT_VERSION = 1

LONGEST_LABEL = 120
Label = Annotated[str, Field(min_length=1, max_length=LONGEST_LABEL)]


class DeclaredDimension(Record):
    code: Annotated[str, Field(pattern=r"^[A-Za-z]{1,20}$")]
    levels: int
    name: Label | None = None


class DeclaredInstrument(Record):
    """A user's own instrument. Its dimensions are in the order of a state's digits."""

    name: Label
    dimensions: Annotated[tuple[DeclaredDimension, ...], Field(max_length=100)]


class Covariance(Record):
    """The covariance matrix of the estimated coefficients, in the order of `terms`."""

    terms: tuple[str, ...]
    matrix: tuple[tuple[Number, ...], ...]


class Formula(Record):
    """How a state's utility is worked out. There are four kinds.

    sum:     (start + Σ coefficient × term) / divisor
    product: start × the coefficients of the terms that apply
    power:   start − (−Σ coefficient × term) ^ power
    table:   `states` lists every state

    The result of any but a table is then multiplied by `scale`, and `offset` is added.
    """

    kind: Literal["sum", "product", "power", "table"] = "sum"
    start: Number = 1.0
    divisor: Annotated[Number, Field(gt=0)] = 1.0
    power: Annotated[Number, Field(gt=0)] = 1.0
    scale: Annotated[Number, Field(gt=0)] = 1.0
    offset: Number = 0.0
    allow_positive: tuple[str, ...] = ()
    """Decrements that raise utility on purpose; any other is taken for a slip."""
    terms: Annotated[dict[str, Number], Field(max_length=500)] = {}
    level_weights: dict[str, tuple[Number, ...]] = {}
    standard_errors: dict[str, Annotated[Number, Field(ge=0)]] = {}
    intervals: dict[str, tuple[Number, Number]] = {}
    covariance: Covariance | None = None
    states: dict[str, Number] = {}
    """Stated utilities, which replace the formula's."""


class Publication(Record):
    """The study that a value set comes from, and how its coefficients were checked."""

    first_author: str | None = None
    citation: str | None = None
    doi: Annotated[str, Field(pattern=r"^10\.[0-9]{4,9}/[\w.;:/()-]+$")] | None = None
    preferences: str | None = None
    """Whose preferences the set holds."""
    design: str | None = None
    sample_size: int | None = None
    protocol: str | None = None
    facts_from: str | None = None
    """Where the method, sample size and protocol were read, if the coefficients came from elsewhere."""
    from_paper: bool = False
    """Whether the coefficients were checked against the paper itself."""
    checked: str | None = None
    implementations_agreeing: int | None = None
    """How many programs have these coefficients."""
    evidence: Label | None = None
    """How the coefficients were checked, in a few words, where the count of programs would mislead."""
    disagreement: str | None = None
    notes: tuple[str, ...] = ()


class Check(Record):
    """A figure printed in the paper, to set beside ours."""

    figure: Literal["utility", "worse_than_dead_percent", "worse_than_dead_states", "ranking"]
    state: str | None = None
    paper: str
    """The figure as printed, so that its precision is kept."""


class Estimate(Record):
    """A parameter as the study reports it, which need not be on the utility scale."""

    name: str
    estimate: Number
    standard_error: Number | None = None


class Reported(Record):
    """A study's own table of estimates."""

    caption: str
    estimates: tuple[Estimate, ...]


class Definition(Record):
    """One value set, as its file describes it."""

    id: Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9-]{0,99}$")]
    instrument: str
    dimensions: Annotated[tuple[DeclaredDimension, ...], Field(max_length=100)] = ()
    """The instrument's dimensions, given only for one that we do not ship."""
    place: Label
    population: Label | None = None
    """Whose preferences it holds, if not the general public's. It joins the name."""
    year: Annotated[int, Field(ge=1900, le=2200)] | None = None
    method: Label | None = None
    variant: Label | None = None
    """What tells this model from the study's others. It joins the name."""
    alternative_to: str | None = None
    """The id of the model that the study recommends instead."""
    unconscious: Number | None = None
    """The utility of being unconscious, where the study gives one."""
    source: Publication = Publication()
    formula: Formula
    checks: tuple[Check, ...] = ()
    reported: Reported | None = None
