"""What goes into a pack. These are saved in settings files: add, never rename."""

from hashlib import sha256
from typing import Annotated, Literal

from pydantic import Field

from valuesets.saved import Record
from valuesets.sets.describing.compare import MOST_COMPARED
from valuesets.sets.instruments import Instrument

StoryId = Literal["countries", "change", "trial", "model"]
SectionId = Literal[
    "value-sets", "each-set", "patients", "qalys", "cost-effectiveness", "sensitivity", "submission"
]
SECTIONS: dict[SectionId, str] = {
    "value-sets": "Value sets compared",
    "each-set": "Each value set",
    "patients": "The patients",
    "qalys": "QALYs",
    "cost-effectiveness": "Cost-effectiveness",
    "sensitivity": "Does the value set matter?",
    "submission": "For a submission",
}
MOST_ADDED = 40
_Keys = Annotated[tuple[str, ...], Field(max_length=500)]


class Added(Record):
    """A chart that the user added. It is drawn afresh for each pack."""

    chart: str
    value_sets: Annotated[tuple[str, ...], Field(max_length=500)] = ()
    """Those that it describes. With none, it is a chart of the patients."""
    with_patients: bool = False
    """Whether it is of the patients although it names value sets."""
    with_costs: bool = True
    group: str | None = None
    visits: Annotated[tuple[str, ...], Field(max_length=2)] = ()
    among: str | None = None
    """The one arm or group that it describes."""
    classed_by: str | None = None
    """The column that gives its known groups. None is the EQ VAS."""
    states: Annotated[tuple[str, ...], Field(max_length=2)] = ()
    """The codes of a health state that the user typed, or of a before and an after."""
    option: bool | str | None = None
    """The value of its figure's option, such as what a map is coloured by, unless that is the usual one."""

    @property
    def needs_patients(self) -> bool:
        return self.with_patients or not self.value_sets

    @property
    def key(self) -> str:
        sets = self.value_sets
        if len(sets) > MOST_COMPARED:
            sets = (sha256(" ".join(sets).encode()).hexdigest()[:12],)
        parts = (
            *sets,
            "patients" if self.with_patients else "",
            "" if self.with_costs else "qalys",
            *(self.group, *self.visits, self.among, self.classed_by, *self.states),
            "" if self.option is None else str(self.option).lower(),
        )
        return "-".join(filter(None, ("added", self.chart, *parts)))


class Recovery(Record):
    """One made-up patient's states, by their codes."""

    instrument: Annotated[str, Field(max_length=200)]
    before: Annotated[str, Field(max_length=20)]
    after: Annotated[str, Field(max_length=20)]

    def fits(self, instrument: Instrument) -> bool:
        """Whether these are two different states of an instrument."""
        states = {instrument.index(self.before), instrument.index(self.after)}
        return instrument.id == self.instrument and len(states - {None}) == 2


class PackOptions(Record):
    title: Annotated[str, Field(max_length=150)] = "Committee pack"
    story: StoryId | None = None
    """The question that the pack answers. None is whichever follows from what was given."""
    value_sets: Annotated[tuple[str, ...], Field(max_length=MOST_COMPARED)] = ()
    recovery: Recovery | None = None
    """The user's own patient, for the story of countries. With none, and no file, it ends on an example."""
    sections: tuple[SectionId, ...] = tuple(SECTIONS)
    include_trial: bool = True
    added: Annotated[tuple[Added, ...], Field(max_length=MOST_ADDED)] = ()
    order: _Keys = ()
    """Pages' keys, with "appendix" where the story ends. Empty is the usual order."""
    removed: _Keys = ()
    suppress_below: Annotated[int, Field(ge=5, le=100)] | None = None
    """No count of patients under this can be read from the pack, or worked out."""

    @property
    def includes_patients(self) -> bool:
        """Whether patients go in, if there are any. Choosing a story that is about them puts them back."""
        return self.include_trial or self.story not in (None, "countries")
