"""A patient file as understood, and the steps that lead to it. No step is done twice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from valuesets.caveats import Caveat
from valuesets.errors import ValueSetsError
from valuesets.files import Source, Table
from valuesets.flags import flag_of
from valuesets.patients.choices.layout import ANSWER_FIELDS, Join, Layout
from valuesets.patients.detecting.answer_questions import answers_or_utilities
from valuesets.patients.detecting.detection import detect, sheet_with_answers
from valuesets.patients.example import is_example
from valuesets.patients.joining.join_keys import Unmatched
from valuesets.patients.joining.joins import Joined, join
from valuesets.patients.joining.other_sheets import other_sheet_caveats, other_sheets
from valuesets.patients.reading.reader import read_visits
from valuesets.patients.scoring.scores import Scores, score
from valuesets.patients.scoring.tariffs import Tariff, identity
from valuesets.patients.visits import Visits
from valuesets.runtime.cache import Cache
from valuesets.sets.instruments import Instrument
from valuesets.wording import count

_BEFORE_JOINING = (
    *ANSWER_FIELDS,
    "id",
    "time",
    "visit",
    "item",
    "answer",
    "time_unit",
    "date_order",
    "decimal",
    "join_repeats",
    "instrument",
    "own_instruments",
    "column_numbers",
)


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """A patient file's visits and their utilities."""

    visits: Visits
    scores: Scores

    @property
    def simulated(self) -> bool:
        return is_example(self.visits.table.sha256)

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        return (*self.visits.caveats, *self.scores.caveats)


@dataclass(frozen=True, eq=False, repr=False)
class TrialReader:
    """Takes a patient file step by step from its bytes to a Trial, and caches each step.

    Each step raises ChoiceNeeded while the choices leave open something that it depends on.
    """

    sources: Sequence[Source]
    """The first holds the answers. The rest are joined to it, as are any sheets that `Layout.joins` names."""
    choices: Mapping[str, Any]
    """The fields of Layout that the user has set. The rest are detected."""
    expected: Instrument | None
    """The value set's instrument. It decides only what the file does not show."""
    cache: Cache
    prefer_answers: bool = False
    """Whether a value set will be found for any answers, so that they serve better than the file's index."""

    def first_table(self) -> Table:
        """The table of answers, before anything is joined to it."""
        source, sheet = self.sources[0], self.choices.get("sheet")
        return self.cache(
            "table", (source, sheet), lambda: source.read(sheet) if sheet else sheet_with_answers(source.read)
        )

    def table(self) -> Table:
        """The table of answers, with the further tables joined."""
        return self._joined().table

    def unmatched(self) -> tuple[Unmatched, ...]:
        """For each joined table, the ids that are in only one of it and the patient file."""
        return self._joined().unmatched

    def joins(self) -> tuple[Join, ...]:
        """The joins that were chosen, and one for each further file that they do not mention."""
        digests = [source.sha256 for source in self.sources]
        joins = [
            # Saved settings know their files in whatever order they are given.
            each.model_copy(update={"file": digests.index(each.sha256)})
            if each.file and each.sha256 in digests[1:]
            else each
            for each in Layout(joins=self.choices.get("joins", ())).joins
        ]
        if (needed := max((each.file for each in joins), default=0)) >= len(self.sources):
            them = "it" if needed == 1 else "them"
            raise ValueSetsError(
                f"These settings join {count(needed, 'further file')} to the patient file, "
                f"and do not hold {them}.",
                f"Add {them} again.",
                setting="join",
                how=f"Give {flag_of('join', 'FILE')}.",
            )
        files = {each.file for each in joins}
        return (*joins, *(Join(file=file) for file in range(1, len(self.sources)) if file not in files))

    def further_table(self, position: int, join: Join) -> Table:
        """The table of one of `joins`, as it is in its own file."""
        source = self.sources[join.file]
        return self.cache(f"table {position + 2}", (source, join.sheet), partial(source.read, join.sheet))

    def _joined(self) -> Joined:
        main, joins = self.first_table(), self.joins()
        if not joins:
            return Joined(main)
        others = []
        for position, each in enumerate(joins):
            other = self.further_table(position, each)
            if (other.sha256, other.sheet) == (main.sha256, main.sheet):
                raise ValueSetsError(
                    "A table cannot be joined to itself.", "Choose another file or sheet.", setting="join"
                )
            others.append(other)
        # A column of times may itself come from a joined table.
        own: dict[str, Any] = {
            field: value
            for field, value in self.choices.items()
            if field in _BEFORE_JOINING and (field not in ("time", "visit") or value in (None, *main.columns))
        } | {"joins": joins}
        return self.cache(
            "joined", (main, *others, repr(own)), lambda: join(main, detect(main, **own), others)
        )

    def _detect(self, expected: Instrument | None) -> Layout:
        joined = self._joined()
        return joined.with_cost_kinds(
            detect(
                joined.table,
                expected,
                prefer_answers=self.prefer_answers,
                **{**self.choices, "joins": joined.joins},
            )
        )

    def detected(self) -> Layout:
        """The layout that the file and the choices give, with no help from the value set."""
        table = self.table()
        return self.cache(
            "layout", (table, repr(self.choices), self.prefer_answers), lambda: self._detect(None)
        )

    def layout(self) -> Layout:
        """The layout, with the value set's instrument deciding what the file does not show."""
        table, found = self.table(), self.detected()
        if self.expected is None or found.instrument == self.expected.id:
            return found
        key = (table, repr(self.choices), self.expected)
        return self.cache("hinted", key, lambda: self._detect(self.expected))

    def visits(self) -> Visits:
        table, layout = self.table(), self.layout()
        in_doubt = layout.answer_kind == "utility" and self.choices.keys().isdisjoint(ANSWER_FIELDS)
        key = (table, layout.model_dump_json())
        if self.expected and in_doubt:
            ask = partial(answers_or_utilities, table, layout, self.expected)
            if question := self.cache("answers or utilities", (*key, self.expected), ask):
                raise question
        return self.cache("visits", key, lambda: self._read(table, layout))

    def _read(self, table: Table, layout: Layout) -> Visits:
        visits, first = read_visits(table, layout), self.first_table()
        if len(first.sheets) < 2:
            return visits
        sheets = self.cache("other sheets", first, partial(other_sheets, self.sources[0], first))
        return replace(visits, caveats=(*visits.caveats, *other_sheet_caveats(first, sheets, layout)))

    def trial(self, tariff: Tariff | None) -> Trial:
        visits = self.visits()
        return self.cache("trial", (visits, identity(tariff)), lambda: Trial(visits, score(visits, tariff)))
