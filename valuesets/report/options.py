"""What goes into a pack. These are saved in settings files: add, never rename."""

from typing import Annotated, Literal

from pydantic import Field

from valuesets.saved import Record
from valuesets.sets.compare import MOST_COMPARED

SectionId = Literal["value-sets", "each-set", "patients", "qalys", "cost-effectiveness", "sensitivity"]
SECTIONS: dict[SectionId, str] = {
    "value-sets": "Value sets compared",
    "each-set": "Each value set",
    "patients": "The patients",
    "qalys": "QALYs",
    "cost-effectiveness": "Cost-effectiveness",
    "sensitivity": "Does the value set matter?",
}


class PackOptions(Record):
    title: Annotated[str, Field(max_length=150)] = "Committee pack"
    value_sets: Annotated[tuple[str, ...], Field(max_length=MOST_COMPARED)] = ()
    sections: tuple[SectionId, ...] = tuple(SECTIONS)
    include_trial: bool = True
