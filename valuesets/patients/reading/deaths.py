"""When each patient died: from a column of times or dates, or else the first visit marked dead."""

import re
from contextlib import suppress

import numpy as np

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import Caveat, ChoiceNeeded, note, warning
from valuesets.counts import headcount
from valuesets.errors import AnalysisError, ValueSetsError, list_some
from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import TIME_UNITS, Layout
from valuesets.patients.choices.questions import some_rows
from valuesets.patients.detecting.column_names import fold, key
from valuesets.patients.reading.answers import Answers
from valuesets.patients.reading.cells import Cells, quoted
from valuesets.patients.reading.dates import are_dates, find_order, read_days
from valuesets.patients.reading.problems import DEAD, INCOMPLETE, SCORED, Problems
from valuesets.patients.reading.shapes import Gathered
from valuesets.patients.reading.visit_times import VisitTimes, date_order, earliest
from valuesets.patients.visit_names import in_years, unit_in, years_of
from valuesets.wording import capitalised

_INSTANT = 1e-9
_DIED = re.compile(rf"\b({'|'.join(word for word in vocabulary.DEAD if word != 'tot')}|rip|passed away)\b")
_NOT_PLAINLY = re.compile(
    r"\d|\b(not|no|non|nicht|niet|or|than|if|alive|wife|husband|partner|spouse|family)\b"
)
_FIGURES = re.compile(r"\d[\d.,/: -]*")
_LONGEST_FOLLOW_UP_YEARS = 80
_NEARLY_ALL = 0.9
"""If more of the patients than this have a time of death, it may be the end of their follow-up."""
_MOST_DISTINCT_MARKS = 50
_TEXTS_SAMPLED = 400


def read_deaths(
    gathered: Gathered,
    layout: Layout,
    visit_times: VisitTimes,
    patient: Ints,
    answers: Answers,
    repeat: Mask,
    problems: Problems,
) -> tuple[Floats, Floats, ValueSetsError | None]:
    """Read when each patient died, and mark the visits that follow it.

    Returns each row's time of death, the end of a survivor's follow-up, and why if these cannot be placed.
    """
    stated = last_alive = np.full(len(patient), np.nan)
    obstacle = None
    column = gathered.cells(layout.death) if layout.death else None
    try:
        died = _died(gathered, layout)
        for cells in filter(None, (gathered.measures.get("death"), column)):
            if (marked := as_marks(cells)) is not None:
                _apply_marks(marked, cells.name, patient, answers, problems)
            elif visit_times.obstacle is None:
                survivors = _survivors(died, patient)
                times = _stated_times(cells, gathered, layout, visit_times, patient, survivors)
                if survivors.any():
                    last_alive = -earliest(np.where(survivors & (times >= 0), -times, np.nan), patient)
                    times = np.where(survivors, np.nan, times)
                _refuse_zero_for_alive(cells.name, earliest(times, patient), gathered, visit_times, answers)
                stated = times
                problems.caveats += _deaths_note(cells.name, layout, stated, patient)
        if layout.last_alive and visit_times.obstacle is None:
            last_alive = np.fmax(last_alive, _last_alive(gathered, layout, visit_times, patient))
        if died is not None and visit_times.obstacle is None:
            untimed = (died == 1) & np.isnan(earliest(stated, patient))
            _apply_marks(untimed, layout.died or "", patient, answers, problems)
    except ValueSetsError as error:
        obstacle = error
    if np.isnan(stated).all() and not (answers.status == DEAD).any():
        return stated, last_alive, obstacle

    first_stated = earliest(stated, patient)
    problems.add(stated > first_stated, "Another row gives an earlier time of death, which was used.")
    marked_at = np.where((answers.status == DEAD) & ~repeat, visit_times.years, np.nan)
    problems.add(
        marked_at < first_stated - _INSTANT, "Marked dead before the time of death; this visit was used."
    )
    death = np.fmin(first_stated, earliest(marked_at, patient))
    if visit_times.obstacle is None:
        unplaced = (answers.status == DEAD) & np.isnan(death)
        problems.add(unplaced, "Dead, but with no time, so analyses cannot tell when.")
        if unplaced.any():
            visits = headcount(int(unplaced.sum()), "visit")
            problems.warn("death-unplaced", f"A death is not counted in {visits} marked dead with no time.")

    _use_dates_just_before_death(gathered, layout, visit_times, patient, death, answers, problems)
    late = ((answers.status == SCORED) | answers.unconscious) & (visit_times.years > death + _INSTANT)
    if late.any():
        answers.reject(late)
        problems.add(late, "Answered after the patient's death.")
        problems.warn(
            "answered-after-death",
            f"Not scored: {headcount(int(late.sum()), 'visit')} answered after the patient's death. "
            "Either the visit or the death is dated wrongly.",
        )
    answers.reject((answers.status == INCOMPLETE) & (visit_times.years >= death - _INSTANT), DEAD)
    return death, last_alive, obstacle


def _last_alive(gathered: Gathered, layout: Layout, visit_times: VisitTimes, patient: Ints) -> Floats:
    """Read each patient's latest time in the column of when they were last known alive."""
    cells = gathered.cells(layout.last_alive or "")
    in_own_unit = layout.model_copy(update={"death_unit": unit_in(cells.name) or layout.death_unit})
    times = _stated_times(cells, gathered, in_own_unit, visit_times, patient, np.ones(len(patient), bool))
    return -earliest(np.where(times >= 0, -times, np.nan), patient)


def _use_dates_just_before_death(
    gathered: Gathered,
    layout: Layout,
    visit_times: VisitTimes,
    patient: Ints,
    death: Floats,
    answers: Answers,
    problems: Problems,
) -> None:
    """Move an answer to its own date, where that is before a death and its visit's planned time is after."""
    late = (answers.status == SCORED) & (visit_times.years > death + _INSTANT)
    if not late.any() or visit_times.dated or layout.visit_columns:
        return
    for column in _date_columns(gathered.table):
        if key(column) in vocabulary.COLUMNS["date"]:
            cells = gathered.cells(column)
            with suppress(ChoiceNeeded):  # Then the answer is reported as given after death.
                order = layout.date_order or find_order(gathered.table, [column])
                days = read_days(cells.texts, order)[cells.codes]
                start = earliest(np.where(visit_times.years == 0, days, np.nan), patient)
                years = in_years(days - start, "days")
                if (moved := late & (years > 0) & (years <= death + _INSTANT)).any():
                    visit_times.years[moved] = years[moved]
                    problems.note(
                        "answer-dated-before-death",
                        f"The date in '{column}' was used for {headcount(int(moved.sum()), 'answer')} given "
                        "just before a death, and ahead of the visit's planned time.",
                    )
            return


def _refuse_zero_for_alive(
    column: str, death: Floats, gathered: Gathered, visit_times: VisitTimes, answers: Answers
) -> None:
    """Raise if a time of death of 0 seems to be a code for alive.

    Read as a time, that code would give every survivor no QALYs.
    """
    outlived = (death == 0) & (answers.status == SCORED) & (visit_times.years > 0)
    if outlived.any():
        row = gathered.table.rows[gathered.positions[outlived.argmax()]]
        raise AnalysisError(
            f"'{column}' puts a death at baseline, yet that patient answers later, in row {row}.",
            "If 0 means alive, leave those cells blank or choose the column that says who died.",
            setting="death",
        )


def _died(gathered: Gathered, layout: Layout) -> Ints | None:
    """Read the column of who died: 1 for died, 0 for alive, -1 where a row does not say."""
    if not layout.died:
        return None
    cells = gathered.cells(layout.died)
    if (marked := as_marks(cells)) is None:
        raise AnalysisError(
            f"'{layout.died}' should say whether each patient died, and holds "
            f"{list_some(filter(None, cells.texts), 4)}.",
            "Write yes or 1 for died and no or 0 for alive, or say that the file has no such column.",
            setting="died",
        )
    return np.where(marked, 1, np.where((cells.missing | (cells.texts == "9"))[cells.codes], -1, 0))


def _survivors(died: Ints | None, patient: Ints) -> Mask:
    """Rows of patients who are said to be alive, and never to have died."""
    if died is None:
        return np.zeros(len(patient), bool)
    return np.isin(patient, patient[died == 0]) & ~np.isin(patient, patient[died == 1])


def _deaths_note(column: str, layout: Layout, stated: Floats, patient: Ints) -> list[Caveat]:
    """Say how the column of times of death was read, or warn that nearly everyone has one."""
    dead = len(np.unique(patient[~np.isnan(stated)]))
    if layout.died:
        text = f"'{column}' counts as a time of death, except where '{layout.died}' says alive."
        return [note("death-or-follow-up", text)]
    if dead > 1 and dead > _NEARLY_ALL * (patient.max() + 1):
        text = (
            f"{capitalised(headcount(dead, 'patient'))} were taken to have died "
            f"at the time in '{column}'. If for some that is only the end of follow-up, "
            "their QALYs are too low."
        )
        return [warning("nearly-all-died", text, setting="died")]
    return []


def as_marks(cells: Cells) -> Mask | None:
    """Whether each row is marked dead, or None if the column holds more than marks, such as times."""
    if unit_in(cells.name) and len(cells.columns) == 1 and years_of(cells.name) is None:
        return None
    if len(cells.texts) > _MOST_DISTINCT_MARKS * len(cells.columns):
        return None
    texts = [fold(text).removesuffix(".0") for text in cells.labelled()]
    said = {text for text, missing in zip(texts, cells.missing, strict=True) if not missing}
    if said <= vocabulary.YES | vocabulary.NO | {"9"}:
        return np.array([text in vocabulary.YES for text in texts])[cells.codes]
    dead = np.array([says_dead(text) for text in texts])
    # Beside times of death, reading the column as marks would lose those deaths.
    codes = vocabulary.YES | vocabulary.NO | set(map(str, vocabulary.MISSING_CODES))
    is_labelled = cells.name in cells.table.labels
    has_times = not is_labelled and any(map(_FIGURES.fullmatch, said - codes))
    return dead[cells.codes] if dead.any() and not has_times else None


def says_dead(text: str) -> bool:
    """Whether a cell says so and no more, alone or in a phrase such as "Patient died"."""
    text = fold(text)
    return text in vocabulary.DEAD or bool(_DIED.search(text) and not _NOT_PLAINLY.search(text))


def _apply_marks(marked: Mask, column: str, patient: Ints, answers: Answers, problems: Problems) -> None:
    """Count marked visits with no answer as dead, unless the patient has a mark beside an answer."""
    # A mark beside a full answer says that the patient died at some time, not that they had by this visit.
    undated = marked & np.isin(patient, patient[marked & (answers.status == SCORED)])
    answers.reject(marked & ~undated & (answers.status == INCOMPLETE), DEAD)
    if undated.any():
        problems.add(undated & (answers.status == INCOMPLETE), "Marked as having died, but not when.")
        problems.warn(
            "death-undated",
            f"'{column}' marks {headcount(len(np.unique(patient[undated])), 'patient')} as having died "
            "without saying when, so their empty visits count as missing.",
            "Give a time of death, or write 'dead' as the answer.",
            setting="death",
        )


def _date_columns(table: Table) -> list[str]:
    return [column for column in table.columns if are_dates(table.distinct(column)[:_TEXTS_SAMPLED], column)]


def _stated_times(
    cells: Cells, gathered: Gathered, layout: Layout, visit_times: VisitTimes, patient: Ints, survivors: Mask
) -> Floats:
    """Read a column of dates or times of death as years after baseline; NaN for the living."""
    rows = gathered.table.rows[gathered.positions]
    alive = cells.missing | np.asarray(cells.texts.str.lower().isin(vocabulary.NO - {"0"}))
    if are_dates(cells.texts, cells.name):
        order = date_order(gathered, layout)
        of_text = read_days(cells.texts, order)
        first_day = visit_times.first_day
        if first_day is None:
            if not layout.baseline_date:
                raise ChoiceNeeded(
                    "baseline_date",
                    f"'{cells.name}' holds dates of death, but the visits have no dates. "
                    "Which column holds each patient's date at baseline?",
                    {name: name for name in _date_columns(gathered.table) if name != cells.name},
                    some_rows(rows, ~alive[cells.codes]),
                )
            start = gathered.cells(layout.baseline_date)
            first_day = earliest(read_days(start.texts, order)[start.codes], patient)
        years = (of_text[cells.codes] - first_day) / 365.25
    else:
        numbers = cells.numbers(layout.decimal)
        alive |= np.isin(numbers, [code for code in vocabulary.MISSING_CODES if code < 0])
        unit = layout.death_unit or unit_in(cells.name)
        if unit is None and not np.isnan(numbers[~alive]).all():
            # Trials often count visits in months and survival in days.
            raise ChoiceNeeded(
                "death_unit",
                f"The times of death in '{cells.name}' ({list_some(cells.texts[~alive], 4)}) have no unit. "
                "If they are codes, write yes or no instead. What do they count?",
                TIME_UNITS,
                some_rows(rows, ~alive[cells.codes]),
            )
        is_beyond_life = in_years(numbers, unit or "years") > _LONGEST_FOLLOW_UP_YEARS
        alive |= is_beyond_life & np.isin(numbers, [99, 999, 9999, 99999])
        if unit == "years" and ((numbers >= 1900) & (numbers <= 2100)).any():
            raise AnalysisError(
                f"'{cells.name}' holds calendar years, which do not say how long each patient lived.",
                "Give whole dates of death, or times since baseline.",
                setting="death",
            )
        of_text = np.array(
            [np.nan if gone else years_of(text) for text, gone in zip(cells.texts, alive, strict=True)], float
        )
        of_text = np.where(np.isnan(numbers) | alive, of_text, in_years(numbers, unit or "years"))
        years = of_text[cells.codes]
    unusable = ~alive[cells.codes] & ~survivors & ~(years >= 0)
    if unusable.any():
        first = int(unusable.argmax())
        raise AnalysisError(
            f"The time of death {quoted(cells.texts[cells.codes[first]])} in row "
            f"{rows[first]} cannot be placed after baseline.",
            "Correct it, or leave it blank if the patient is alive.",
            setting="death",
        )
    return years
