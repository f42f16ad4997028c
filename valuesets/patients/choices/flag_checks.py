"""Refuses a reading flag that has nothing to apply to.

Saved settings are not held to this: they write out every choice, whether or not it was needed.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from valuesets.errors import ValueSetsError, list_some
from valuesets.flags import flag_of, given
from valuesets.patients.choices.dependencies import DEPENDENCIES, columns_with
from valuesets.patients.choices.flags import ReadingFlags
from valuesets.patients.choices.layout import Layout
from valuesets.patients.detecting.column_names import fold
from valuesets.patients.detecting.patterns import holds_dates
from valuesets.patients.reading.answers import answers_in
from valuesets.patients.reading.cells import Cells, code_key, quoted
from valuesets.patients.reading.deaths import as_marks
from valuesets.patients.reading.visit_times import is_number, visit_key, visit_keys
from valuesets.patients.visit_names import split_event, unit_in
from valuesets.patients.visits import Visits

Refusals = Iterator[tuple[str, str]]
"""Flags that could not be applied if they were given, each with the reason."""

_FLAG_OF_FIELD = {
    "arm_names": "rename_arm",
    "visit_names": "rename_visit",
    "skipped_visits": "skip_visit",
    "missing_codes": "missing_code",
}


def check_applied(flags: ReadingFlags, choices: dict[str, Any], visits: Visits) -> None:
    """Raise if a flag that was given has no effect. `choices` are the fields of Layout that the flags set."""
    named, layout = given(flags), visits.layout
    refusals = (
        *_needless_for_answers(choices, visits),
        *_needless_for_times(choices, visits),
        *_lacking_their_column(layout),
        *_needless_for_file(visits),
        *_naming_what_is_absent(choices, visits),
    )
    for name, reason in refusals:
        if name in named:
            raise ValueSetsError(
                f"{flag_of(name)} cannot be applied: {reason}.", "Correct it, or leave it out.", setting=name
            )


def _lacking_their_column(layout: Layout) -> Refusals:
    """Flags whose choice needs a role that no column has."""
    for field, dependency in DEPENDENCIES.items():
        for role in dependency.needs:
            if not columns_with(role, layout):
                what = "says who the patient is" if role == "id" else f"is the {role}"
                yield _FLAG_OF_FIELD.get(field, field), f"no column {what} ({flag_of(role)})"


def _needless_for_answers(choices: dict[str, Any], visits: Visits) -> Refusals:
    """Flags that do not suit the kind of answers, or the way that they are laid out."""
    layout = visits.layout
    if layout.qalys:
        for name in ("dimensions", "state", "utility", "vas", "death", "died", "skip_visit", "repeats"):
            if choices.get(name) or name == "skip_visit":
                yield name, "the QALYs are already worked out"
    else:
        yield "baseline_utility", f"it goes with QALYs that are already worked out ({flag_of('qaly')})"
    if visits.instrument is None:
        for name in ("instrument", "first_level", "level_order", "trust"):
            yield name, "the file's utilities are already scored"
        if any(level != "dead" for level in layout.recode.values()):
            yield "recode", "utilities have no levels"
    else:
        yield "minus_one", "the file holds answers, not utilities"
    kinds = [
        kind
        for kind in ("dimensions", "state", "utility")
        if any(getattr(at, kind) for at in (layout, *layout.visit_columns))
    ]
    for kind in kinds[1:]:
        yield kind, f"the answers are already given by {flag_of(kinds[0])}"
    if layout.visit_columns:
        for name in ("time", "visit", "vas", "item", "answer", "dimensions", "state", "utility"):
            if choices.get(name):
                yield name, "each visit has columns of its own, which are given as VISIT=COLUMN"
    elif layout.column_numbers:
        yield "column_numbers", "the columns' names do not number the visits"
    if choices.get("answer") and not layout.item:
        yield "answer", f"no column of test codes goes with it ({flag_of('item')})"


def _needless_for_times(choices: dict[str, Any], visits: Visits) -> Refusals:
    """Flags for numbers or dates, where the times of visits and deaths are not given that way."""
    table, layout = visits.table, visits.layout
    timed = (layout.time, layout.death, layout.baseline_date, *(at.date for at in layout.visit_columns))
    dated = [column for column in timed if column and holds_dates(table, column)]
    if choices.get("visit") and not layout.time and not layout.visit_columns:
        yield "visit", f"it names the visits beside a column of times ({flag_of('time')})"
    in_unit = (is_number(name) or unit_in(name) == layout.time_unit for name in visits.schedule)
    if not layout.times and not any(in_unit):
        yield "time_unit", "no time is a plain number"
    if not dated and not layout.joins:
        yield "date_order", "no column that is used holds dates"
    if layout.death not in dated and choices.get("baseline_date"):
        yield "baseline_date", "there are no dates of death to place"
    elif layout.time in dated and choices.get("baseline_date"):
        yield "baseline_date", "time already runs from the visits' own dates"
    if layout.death and (layout.death in dated or as_marks(Cells.of(table, layout.death)) is not None):
        yield "death_unit", "no column that is used holds times of death as numbers"


def _needless_for_file(visits: Visits) -> Refusals:
    """Flags for sheets, joined tables or further costs, where there are none."""
    layout = visits.layout
    if not visits.table.sheets:
        yield "sheet", "the file has no sheets"
    if not layout.joins:
        for name in ("join_id", "join_visit", "join_repeats"):
            yield name, f"no table is joined ({flag_of('join')})"
    if not layout.possible_costs and (layout.further_costs == "ignore" or not layout.other_costs):
        yield "further_costs", "no further column of costs is in question"


def _naming_what_is_absent(choices: dict[str, Any], visits: Visits) -> Refusals:
    """Flags that name a visit, an arm or a code that the file lacks."""
    layout = visits.layout
    shown = visits.own_visit_names if visits.has_time else ()
    if "times" in choices or "skipped_visits" in choices:
        names = list(
            dict.fromkeys([*visits.schedule, *(shown if layout.visit or layout.visit_columns else ())])
        )
        known = {visit_key(each) for name in names for each in (name, split_event(name)[0])}
        for field in ("times", "skipped_visits"):
            if lacking := [name for name in choices.get(field, ()) if visit_key(name) not in known]:
                yield _FLAG_OF_FIELD.get(field, field), _lacks("visit", lacking, names)
    if renamed := choices.get("visit_names"):
        known = {key for name in shown for key in visit_keys(name)}
        if lacking := [name for name in renamed if visit_key(name) not in known]:
            yield "rename_visit", _lacks("visit", lacking, shown)
    arms = list(visits.frame["arm"].cat.categories)
    if lacking := [arm for arm in choices.get("arm_names", ()) if arm not in arms]:
        yield "rename_arm", _lacks("arm", lacking, arms)
    if layout.sex and (codes := choices.get("sex_codes")):
        sexes = visits.column(layout.sex).cat.categories
        if not set(map(fold, codes)) & set(map(fold, sexes)):
            yield "sex_codes", _lacks("sex", list(codes), list(sexes))
    # A questionnaire's whole list of codes may be given, though nobody gave some of the answers.
    for field in ("recode", "missing_codes"):
        if codes := choices.get(field):
            written = dict.fromkeys(text for cells in visits.source.answers for text in cells.written if text)
            if set(map(code_key, codes)).isdisjoint(map(code_key, written)):
                yield _FLAG_OF_FIELD.get(field, field), _lacks("answer", list(codes), list(written))
    for column, codes in choices.get("missing_in", {}).items():
        if set(map(code_key, codes)).isdisjoint(map(code_key, visits.table.distinct(column))):
            yield "missing_code", f"'{column}' never holds {list_some(codes)}"
    if layout.trust and not any(
        answer.severity and answer.number is not None
        for cells in visits.source.answers
        for answer in answers_in(cells)
    ):
        yield "trust", "no answer has both a code and words"


def _lacks(what: str, lacking: Sequence[str], known: Sequence[str]) -> str:
    return f"the file has no {what} {list_some(map(quoted, lacking))}" + (
        f", only {list_some(known)}" if known else ""
    )
