"""Which of the file's columns were used for what, as sentences for the methods."""

from collections.abc import Iterable, Iterator

from valuesets.patients.choices.layout import Layout
from valuesets.patients.visits import Visits
from valuesets.wording import capitalised, joined


def _named(columns: Iterable[str | None]) -> str:
    return joined(f"“{column}”" for column in dict.fromkeys(columns) if column)


def sentences(visits: Visits) -> Iterator[str]:
    """Say how the file was laid out, and which columns gave what."""
    layout = visits.layout
    if layout.item:
        yield (
            f"The file had a row per answer, with the question's code in {_named([layout.item])} and the "
            f"answer in {_named([layout.answer])}"
        )
    elif layout.visit_columns:
        yield "The file had a row per patient, with the visits side by side"
    yield from _answers(visits)
    for template, columns in _roles(layout):
        if names := _named(columns):
            yield template.format(names)
    for column, others in layout.merged.items():
        yield f"Blanks in {_named([column])} were filled from {_named(others)}"
    if layout.joins:
        yield "Further tables were joined to the file by patient"
    if not layout.qalys and not any((layout.death, layout.died, *(at.death for at in layout.visit_columns))):
        yield "No column was taken as recording deaths"


def _answers(visits: Visits) -> Iterator[str]:
    layout, questionnaire = visits.layout, visits.layout.questionnaire
    what = {"dimensions": "the answers", "state": "health states", "utility": "utilities"}
    labels = [f"at {_named([at.visit])}, " for at in layout.visit_columns] or [""]
    for at, when in zip(layout.answer_columns, labels, strict=True):
        if names := _named(at.dimensions or [at.state or at.utility]):
            order = f", in the {questionnaire.name}'s order" if at.dimensions and questionnaire else ""
            yield capitalised(f"{when}{what[layout.answer_kind or 'utility']} were read from {names}{order}")


def _roles(layout: Layout) -> list[tuple[str, list[str | None]]]:
    """Pair each role's sentence with the columns that have the role."""
    wide = layout.visit_columns
    return [
        ("QALYs were read from {}", [*layout.qalys]),
        ("Baseline utility was read from {}", [layout.baseline_utility]),
        ("Patients were identified by {}", [layout.id]),
        ("Their arm was given by {}", [layout.arm]),
        ("Visits were timed by {}", [None if layout.qalys else layout.time, *(at.date for at in wide)]),
        ("Visits were named by {}", [layout.visit]),
        ("Each row's questionnaire was named in {}", [layout.instrument_column]),
        ("The EQ VAS was read from {}", [at.vas for at in layout.answer_columns]),
        ("Costs were read from {}", [*layout.cost_columns]),
        ("Survivors were last known alive at the time in {}", [layout.last_alive]),
        ("Deaths were read from {}", [layout.death, layout.died, *(at.death for at in wide)]),
        ("Dates were counted from {}", [layout.baseline_date]),
        ("Age, where it was needed, was read from {}", [layout.age]),
        ("Sex, where it was needed, was read from {}", [layout.sex]),
        ("Country, where it was needed, was read from {}", [layout.country]),
    ]
