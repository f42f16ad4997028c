"""What to ask when a file does not show which columns hold the answers, or to which questionnaire."""

from collections import defaultdict
from collections.abc import Sequence

from valuesets.caveats import ChoiceNeeded
from valuesets.errors import list_some
from valuesets.files import Table
from valuesets.flags import flag_of
from valuesets.patients.choices.layout import ANSWER_FIELDS, Layout
from valuesets.patients.choices.questions import Question
from valuesets.patients.detecting import roles
from valuesets.patients.detecting.answer_columns import Candidates, subject_of
from valuesets.patients.detecting.answer_fields import (
    answer_fields,
    as_field,
)
from valuesets.patients.detecting.answer_names import EQ5D_SIZE
from valuesets.patients.detecting.answer_values import AnswerSet
from valuesets.patients.detecting.answer_versions import of_one_instrument, versions_of_sets
from valuesets.patients.detecting.column_names import key
from valuesets.patients.detecting.given_qalys import which_qalys
from valuesets.patients.detecting.index_columns import LevelColumns
from valuesets.sets.forms import FORMS
from valuesets.sets.instruments import EQ5D5L, Instrument, versions_of


def _which_series(sets: Sequence[AnswerSet], candidates: Candidates, table: Table) -> Question | None:
    """Ask which measure to score, where each visit has columns for two, such as eq5d_6m and sf6d_6m."""
    measures = defaultdict(list)
    for each in sets:
        measures[candidates.names[each.columns[0]].instrument, subject_of(each.tag)].append(each)
    options, flags = {}, []
    for series in measures.values():
        if not (visits := answer_fields(series, candidates, False, frozenset()).get("visit_columns")):
            return None
        shown = list_some((column for each in series for column in each.columns), 4)
        options[series[0].columns[0]] = shown, {"visit_columns": visits}
        named = ((at.visit, ",".join(at.dimensions) or at.state or at.utility) for at in visits)
        flags.append(" ".join(flag_of(series[0].kind, f'"{visit}={columns}"') for visit, columns in named))
    if len(options) < 2:
        return None
    question = "The file has more than one measure at each visit. Which should be scored?"
    return Question("visit_columns", question, options, f"Give {' or '.join(flags)}.", _first_rows(table))


def _first_rows(table: Table) -> list[int]:
    """The rows to show beside a question that is about the whole file."""
    return list(table.rows[:3].tolist())


def open_question(table: Table, layout: Layout) -> ChoiceNeeded:
    """What to ask when a layout has no answers or no instrument."""
    candidates = Candidates(table, layout.item, layout.answer, layout)
    lacks_answers = not layout.answer_kind and all(each.kind == "utility" for each in candidates.sets)
    if lacks_answers and (question := which_qalys(table)):
        return question
    if (both := candidates.numbered_both_ways) and not layout.answer_kind:
        return ChoiceNeeded(
            "column_numbers",
            f"In a name such as '{both[1]}', does the first number count the visit or the question?",
            {
                "visit-first": f"The visit: '{both[0]}' and '{both[1]}' are two questions at one visit",
                "question-first": f"The question: '{both[0]}' and '{both[1]}' are one question at two visits",
            },
            _first_rows(table),
        )
    sets = candidates.sets
    versions = sorted(set(filter(None, versions_of_sets(sets, candidates) if sets else [])))
    if layout.instrument_column:
        versions = roles.instruments_in(table, layout.instrument_column)
    if len(versions) > 1 and layout.instrument not in versions:
        names = {id: layout.questionnaires[id].name for id in versions}
        return ChoiceNeeded(
            "instrument",
            f"The file holds both {' and '.join(names.values())}. Which should be scored?",
            names,
            _first_rows(table),
        )
    if layout.answer_kind:
        names = {each.id: each.name for each in versions_of(EQ5D5L)}
        return ChoiceNeeded(
            "instrument",
            "Almost no answer is above level 3, so the file does not show its version. Which was used?",
            names,
            _first_rows(table),
        )
    sets = of_one_instrument(candidates, layout.instrument)
    if not layout.item and (which := _which_series(sets, candidates, table)):
        return which
    if len(sets) > 1:
        return ChoiceNeeded(
            sets[0].kind,
            "The file has more than one set of answers in each row. Which should be scored?",
            {as_field(each)[each.kind]: ", ".join(each.columns) for each in sets},
            _first_rows(table),
        )
    sought = ["EQ-5D", "SF-6D", *(each.name for each in layout.own_instruments)]
    return ChoiceNeeded(
        "dimensions",
        f"No {' or '.join(sought)} answers were recognised among the columns ({list_some(table.columns)}). "
        + "".join(f"{note} " for note in candidates.incomplete_sets(set())[:1])
        + _about_sf12(table)
        + "Which columns hold them?",
    )


def _about_sf12(table: Table) -> str:
    """A sentence that names SF-12, if a name does or twelve columns have the shape of its items."""
    form, columns = FORMS["sf12v2"], LevelColumns(table)
    # Only its second and third items have three answers.
    shaped = (
        all((columns.levels[column].max() <= 3) == (at in (1, 2)) for at, column in enumerate(run))
        for run in columns.runs(form.n_items)
    )
    if not any("sf12" in key(column) for column in table.columns) and not any(shaped):
        return ""
    return (
        "The file seems to hold SF-12 items. For version 2, choose all twelve in the questionnaire's order, "
        f"with a value set for {form.instrument.name}. "
    )


def answers_or_utilities(table: Table, layout: Layout, expected: Instrument) -> Question | None:
    """Ask whether unnamed columns of levels are the answers, where a value set finds only utilities."""
    runs = LevelColumns(table).runs(EQ5D_SIZE) if expected.family == EQ5D5L.family else []
    if len(runs) != 1:
        return None
    columns = runs[0]
    as_found = {field: getattr(layout, field) for field in ANSWER_FIELDS}
    return Question(
        "dimensions",
        f"A value set needs answers, and no name marks any. Are they in {list_some(columns)}, in that order?",
        {
            "answers": ("Yes: score them", {"dimensions": columns}),
            "utilities": ("No: use the file's utilities", as_found),
        },
        f"Give {flag_of('dimensions', ','.join(columns))}, or leave the value set out.",
        _first_rows(table),
    )
