"""How to read a patient file. Users save this in their settings: add optional fields, never rename."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from valuesets.saved import Number, Record
from valuesets.sets.definition import DeclaredInstrument
from valuesets.sets.forms import FORMS
from valuesets.sets.instruments import INSTRUMENTS, Instrument, find_instrument, own_instrument

TimeUnit = Literal["days", "weeks", "months", "years"]
DateOrder = Literal["day-first", "month-first", "year-first"]
TIME_UNITS = {unit: unit.capitalize() for unit in get_args(TimeUnit)}
CostKind = Literal["period", "one-off", "total", "before"]
COST_KINDS: dict[CostKind, str] = {
    "period": "For the period that ends at its visit",
    "one-off": "Paid once, at the start",
    "total": "The patient's total",
    "before": "From before the trial",
}
AgeBandRule = Literal["average", "younger", "older", "exclude"]
AGE_BAND_RULES: dict[AgeBandRule, str] = {
    "average": "Average over the band's ages",
    "younger": "In the younger band",
    "older": "In the older band",
    "exclude": "Leave them out",
}

COLUMN_FIELDS = (
    "id", "arm", "time", "visit", "item", "answer", "death", "died", "baseline_date", "age", "sex", "country",
    "last_alive",
)  # fmt: skip
"""The fields of Layout that name one column of the file, whatever its shape."""
ANSWER_FIELDS = ("dimensions", "state", "utility", "visit_columns", "qalys")
COST_FIELDS = ("cost", "cost_kind", "other_costs", "possible_costs")


class CostColumn(Record):
    """A column of costs, and what its amounts are for."""

    column: str
    kind: CostKind | None = None
    """What the amounts are for. None leaves it to the amounts to show."""
    visit: str | None = None
    """With a row per patient, the visit that ends its period."""
    category: str | None = None
    """Its name in tables, which the columns of one cost at several visits share. By default the column's."""

    @property
    def name(self) -> str:
        return self.category or self.column


class VisitColumns(Record):
    """One visit's columns, in a file with a row per patient."""

    visit: str
    dimensions: tuple[str, ...] = ()
    state: str | None = None
    utility: str | None = None
    vas: str | None = None
    cost: str | None = None
    date: str | None = None
    death: str | None = None
    """Says whether the patient had died by this visit."""


class Join(Record):
    """A further table, whose columns are added to the patients' rows."""

    file: Annotated[int, Field(ge=0)] = 0
    """Its position among the files. 0, the patient file itself, goes with another sheet."""
    sheet: str | None = None
    id: str | None = None
    """Its column of patient ids. None leaves it to be found."""
    visit: str | None = None
    """Its column of visits. None leaves it to be found, and "" says that it has none."""
    sha256: str | None = None
    """The digest of the file when the settings were saved."""


class Layout(Record):
    """Every choice of column and every answer to a question. It holds no patient data.

    A new field needs a place in dependencies.py, which says when it is dropped.
    """

    sheet: str | None = None
    joins: tuple[Join, ...] = ()
    join_repeats: Literal["sum", "first"] | None = None
    """What to do where a joined table has several rows for one patient and visit."""
    instrument: str | None = None
    """An instrument's id; None for utilities that are already scored."""
    own_instruments: Annotated[tuple[DeclaredInstrument, ...], Field(max_length=60)] = ()
    """The instruments that the user declared, among which `instrument` may be."""

    id: str | None = None
    id_within: str | None = None
    """The column of sites, where the ids start again in each."""
    arm: str | None = None
    """The column of arms. In REDCap's column of events, the arm is the number that ends each name."""
    time: str | None = None
    """The column that says when each visit was, in numbers, dates or names."""
    visit: str | None = None
    """Names the visits where `time` differs from patient to patient."""

    # The answers are the first of these three that is given.
    dimensions: tuple[str, ...] = ()
    state: str | None = None
    utility: str | None = None
    qalys: tuple[str, ...] = ()
    """In place of answers: QALYs that are already worked out, as one total or a column for each year."""
    baseline_utility: str | None = None
    """What the difference in those QALYs is adjusted for."""
    vas: str | None = None
    cost: str | None = None
    cost_kind: CostKind | None = None
    """What the amounts in `cost` are for. None leaves it to the amounts to show."""
    other_costs: tuple[CostColumn, ...] = ()
    possible_costs: tuple[CostColumn, ...] = ()
    """Columns that look like costs, and are not counted unless `further_costs` says so."""
    cost_parts: dict[str, tuple[str, ...]] = {}
    """By counted column, the columns whose amounts add up to it. They are not counted again."""
    unit_costs: dict[str, Annotated[float, Field(ge=0, le=1e12)] | None] = {}
    """The price of each item of resource use, by its column or the name that its columns share."""
    unit_cost_currency: str | None = None
    """The currency that the table of those prices showed, if any."""
    resource_use: tuple[CostColumn, ...] = ()
    """The columns that count those items, each with its item as its category. They follow from the prices."""
    further_costs: Literal["count", "ignore"] | None = None
    merged: dict[str, tuple[str, ...]] = {}
    """By column, others that stand in where it is blank, such as the same question in another language."""

    visit_columns: tuple[VisitColumns, ...] = ()
    """For a row per patient: replaces `time`, `visit`, the answers and `vas`."""
    item: str | None = None
    """For a row per answer: the column of test codes. The answers, `vas` and `cost` then name test codes."""
    answer: str | None = None

    death: str | None = None
    """The time or date of death, or whether the patient had died."""
    died: str | None = None
    """Whether the patient died, where the others have the end of their follow-up in `death`."""
    last_alive: str | None = None
    """The time or date at which each patient was last known alive, where `death` has only the deaths."""
    baseline_date: str | None = None
    """Places a date of death where the visits have no dates."""
    instrument_column: str | None = None
    """Says which questionnaire each row answers."""
    age: str | None = None
    sex: str | None = None
    country: str | None = None

    time_unit: TimeUnit | None = None
    """The unit of plain numbers in `time` (else as the column's name says) and of `times` (else months)."""
    death_unit: TimeUnit | None = None
    """The unit of plain numbers in `death`, where its name does not say."""
    times: dict[str, Number] = {}
    """When each named visit was, in `time_unit`."""
    skipped_visits: tuple[str, ...] = ()
    """Visits, such as unscheduled ones, that are scored but have no place in time."""
    date_order: DateOrder | None = None
    decimal: Literal["point", "comma"] | None = None
    first_level: Literal[0, 1] | None = None
    level_order: Literal["best-first", "worst-first"] | None = None
    trust: Literal["labels", "codes"] | None = None
    """Which gives the level where an answer's words and its code disagree."""
    recode: dict[str, Annotated[int, Field(ge=0, le=7)] | Literal["dead"]] = {}
    """What to read in place of an answer, before `first_level` and `level_order` apply."""
    missing_codes: tuple[str, ...] = ()
    """Further codes for no answer."""
    missing_in: dict[str, tuple[str, ...]] = {}
    """By column, codes that stand for a blank."""
    minus_one: Literal["missing", "utility"] | None = None
    """What a utility of exactly -1 is."""
    column_numbers: Literal["visit-first", "question-first"] | None = None
    """How to read the two numbers in a name such as EQ5D_1_2."""
    repeats: Literal["first", "last", "exclude"] | None = None
    """Which row counts when a patient has different answers at one visit."""
    not_arms: tuple[str, ...] = ()
    """Columns that look like the arm, in a study that the user says has one group."""
    arm_conflicts: Literal["first", "separate", "exclude", "first-period"] | None = None
    sex_codes: dict[str, Literal["male", "female"]] = {}
    age_bands: AgeBandRule | None = None
    """Where to place an age band that straddles the DSU mapping's."""

    arm_names: dict[str, str] = {}
    """What to call each arm, by the file's own code. Only what people read uses these."""
    visit_names: dict[str, str] = {}
    """What to call each visit, by the name that it would otherwise have."""

    guessed: tuple[str, ...] = ()
    """The fields whose columns were recognised by their values alone, and that the user has not confirmed."""

    @property
    def questionnaires(self) -> dict[str, Instrument]:
        """All that `instrument` can name, by id. Of the user's own with one id, the first counts."""
        own = {each.id: each for each in map(own_instrument, reversed(self.own_instruments))}
        return INSTRUMENTS | {id: form.items for id, form in FORMS.items()} | own

    @property
    def questionnaire(self) -> Instrument | None:
        """What the columns answer: an instrument, or the items of a longer form."""
        return find_instrument(self.instrument, self.questionnaires.values()) if self.instrument else None

    @property
    def answer_meanings(self) -> dict[str, str]:
        """What to read in place of each recoded answer or missing code."""
        return {code: str(level) for code, level in self.recode.items()} | dict.fromkeys(
            self.missing_codes, ""
        )

    @property
    def answer_columns(self) -> tuple["VisitColumns | Layout", ...]:
        """Whatever names the answers: each visit's columns, or else the layout itself."""
        return self.visit_columns or (self,)

    @property
    def cost_columns(self) -> list[str]:
        named = [self.cost, *(at.cost for at in self.visit_columns), *(c.column for c in self.other_costs)]
        named += [each.column for each in self.resource_use]
        return [column for column in named if column]

    @property
    def columns(self) -> frozenset[str]:
        """Every column that has a role. With a row per answer, also the test codes."""
        named = [getattr(self, field) for field in (*COLUMN_FIELDS, "instrument_column")]
        for at in self.answer_columns:
            named += [*(at.dimensions or [at.state or at.utility]), at.vas]
        named += [column for at in self.visit_columns for column in (at.date, at.death)]
        named += [column for columns in self.merged.values() for column in columns]
        return frozenset(filter(None, (*named, *self.qalys, self.baseline_utility, *self.cost_columns)))

    @property
    def answer_kind(self) -> str | None:
        """The field that holds the answers: "dimensions", "state" or "utility"."""
        kinds = ("dimensions", "state", "utility")
        return next((kind for kind in kinds if any(getattr(at, kind) for at in self.answer_columns)), None)
