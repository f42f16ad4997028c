"""A patient file as understood, and the steps that lead to it. No step is done twice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from valuesets.caveats import Caveat
from valuesets.files import Source, Table
from valuesets.kept import Kept
from valuesets.patients.detecting.detection import detect, sheet_with_answers
from valuesets.patients.example import is_example
from valuesets.patients.layout import Layout
from valuesets.patients.reader import read_visits
from valuesets.patients.scoring.scores import Scores, score
from valuesets.patients.scoring.tariffs import Tariff, identity
from valuesets.patients.visits import Visits
from valuesets.sets.instruments import Instrument


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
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
    """Each step raises ChoiceNeeded while the choices leave open something that it depends on."""

    sources: Sequence[Source]
    """The first holds the answers."""
    choices: Mapping[str, Any]
    """The fields of Layout that the user has set. The rest are detected."""
    expected: Instrument | None
    """The value set's instrument. It decides only what the file does not show."""
    kept: Kept

    def table(self) -> Table:
        source, sheet = self.sources[0], self.choices.get("sheet")
        return self.kept(
            "table", (source, sheet), lambda: source.read(sheet) if sheet else sheet_with_answers(source.read)
        )

    def detected(self) -> Layout:
        """With no help from the value set."""
        table = self.table()
        return self.kept("layout", (table, repr(self.choices)), lambda: detect(table, **self.choices))

    def layout(self) -> Layout:
        table, found = self.table(), self.detected()
        if self.expected is None or found.instrument == self.expected.id:
            return found
        key = (table, repr(self.choices), self.expected)
        return self.kept("hinted", key, lambda: detect(table, self.expected, **self.choices))

    def visits(self) -> Visits:
        table, layout = self.table(), self.layout()
        return self.kept("visits", (table, layout.model_dump_json()), lambda: read_visits(table, layout))

    def trial(self, tariff: Tariff | None) -> Trial:
        visits = self.visits()
        return self.kept("trial", (visits, identity(tariff)), lambda: Trial(visits, score(visits, tariff)))
