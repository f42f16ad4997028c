"""Reads a table's visits as a layout describes them."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from valuesets.caveats import ChoiceNeeded
from valuesets.counts import headcount
from valuesets.errors import AnalysisError, ValueSetsError, list_some
from valuesets.files import Table
from valuesets.flags import as_typed, flag_of
from valuesets.patients.choices.layout import Layout
from valuesets.patients.detecting.answer_questions import open_question
from valuesets.patients.detecting.column_names import parse_name
from valuesets.patients.detecting.given_qalys import qaly_columns
from valuesets.patients.detecting.unused import choice_caveats, unused_column_caveats
from valuesets.patients.reading.answers import Answers, read_states, read_utilities, read_vas
from valuesets.patients.reading.coding import check_level_order, check_utilities
from valuesets.patients.reading.cost_caveats import check_running_total
from valuesets.patients.reading.costs import read_cost_columns, with_inferred_kind
from valuesets.patients.reading.crossover import without_crossover
from valuesets.patients.reading.deaths import read_deaths
from valuesets.patients.reading.form_items import as_boxes
from valuesets.patients.reading.given_qalys import read_given_qalys
from valuesets.patients.reading.problems import DEAD, IMPOSSIBLE, SCORED, Problems, as_statuses
from valuesets.patients.reading.repeats import flag_repeated_visits, one_arm_per_patient, separate_by
from valuesets.patients.reading.shapes import Gathered, gather
from valuesets.patients.reading.storage import as_meant
from valuesets.patients.reading.versions import check_form_version
from valuesets.patients.reading.visit_times import planned_times, read_visit_times, renamed
from valuesets.patients.visits import Visits
from valuesets.sets.forms import FORMS
from valuesets.sets.instruments import Instrument, find_instrument
from valuesets.wording import in_sentence

_TEST_RECORD = (
    r"(?i)(?:^|[^a-z])z*(?:test(?:ing)?|dummy|demo|example|fake|practice|training|delete)"
    r"(?:patient|participant|pt|record|subject|user|case|id|only|me)?(?:[^a-z]|$)"
)


_MOST_SLIPS_SHARE = 0.25
"""If more of the visits than this are impossible, it is a way of coding and not slips."""
_FEW_TEST_RECORDS = 3
_MOST_TEST_RECORDS_SHARE = 0.25


def read_visits(table: Table, layout: Layout) -> Visits:
    """Read a table into one row per patient visit.

    Raises ChoiceNeeded where the layout leaves open something that changes the scores.
    """
    table = as_meant(table, layout)
    if layout.qalys:
        return _with_caveats(read_given_qalys(table, layout))
    instrument = _instrument(table, layout)
    gathered = gather(table, layout)
    rows = table.rows[gathered.positions]
    problems = Problems(rows)
    problems.caveats += [*table.caveats, *gathered.caveats]

    if instrument:
        answers = read_states(gathered.answers, instrument, layout, problems)
        _reject_other_instruments(gathered, layout, instrument, answers, problems)
        if form := FORMS.get(instrument.id):
            answers.state = as_boxes(form, answers.state, layout, problems)
            check_form_version(form, answers.state, gathered.answers[0].name, problems)
            answers.state, instrument = form.states(answers.state), form.instrument
    else:
        answers = read_utilities(gathered.answers[0], layout, problems)
    answer_problems, problems = problems, Problems(rows)
    vas_cells = gathered.measures.get("vas")
    vas = read_vas(vas_cells, layout, problems) if vas_cells else np.full(len(rows), np.nan)
    if instrument:
        check_level_order(answers.state, vas, instrument, layout, problems)
    else:
        check_utilities(np.where(answers.status == SCORED, answers.utility, np.nan), vas, problems)
    if impossible := int(((answers.status == IMPOSSIBLE) & ~answers.unconscious).sum()):
        text = f"An answer cannot be right in {headcount(impossible, 'visit')}, counted here as missing."
        systematic = instrument is not None and impossible > _MOST_SLIPS_SHARE * len(rows)
        problems.warn("impossible-answers", text, setting="recode" if systematic else "")

    ids = gathered.cells(layout.id).as_labels() if layout.id else _row_numbers(gathered)
    problems.add(ids.codes < 0, "No patient id.")
    if nameless := int((ids.codes < 0).sum()):
        problems.warn(
            "no-patient-id",
            f"QALYs leave out {headcount(nameless, 'visit')} with no patient id.",
            "If an id is written only once for each patient, as in merged cells, fill it down.",
        )
    if layout.id:
        _check_test_records(ids.categories, problems)
    if layout.id and layout.id_within:
        ids = separate_by(ids, gathered.cells(layout.id_within).as_labels())
    arms = gathered.cells(layout.arm).as_arms() if layout.arm else None
    as_written = ids.codes
    if arms is not None and layout.arm_conflicts == "separate":
        ids = separate_by(ids, arms)
    visit_times = read_visit_times(gathered, layout, ids.codes, problems)
    if arms is None:
        arms = pd.Categorical.from_codes(np.zeros(len(rows), np.int8), ["All patients"])
    else:
        arms, visit_times = without_crossover(gathered, layout, as_written, arms, visit_times, problems)
        arms = one_arm_per_patient(arms, ids, visit_times.slot, rows, layout, problems)
    costs, about_costs = read_cost_columns(gathered, layout, visit_times, problems)
    measures = [vas, *(cost.amounts for cost in costs)]
    repeat, about_repeats = flag_repeated_visits(
        ids, visit_times.slot, rows, answers, measures, layout, problems
    )
    death, last_alive, death_obstacle = read_deaths(
        gathered, layout, visit_times, ids.codes, answers, repeat, problems
    )
    counted = np.where(repeat, -1, ids.codes)
    costs = [with_inferred_kind(cost, counted, arms.codes, visit_times.years, problems) for cost in costs]
    for cost in costs:
        if cost.kind == "period":
            check_running_total(cost.name, cost.amounts, counted, visit_times.years, problems)

    # That the dead gave no answers is no problem.
    answer_problems.clear(answers.status == DEAD)
    answer_problems.extend(problems)
    columns = {
        "row": rows,
        "id": ids,
        "arm": arms,
        "visit": renamed(visit_times.visit, layout),
        "years": visit_times.years,
        "state": answers.state,
        "status": as_statuses(answers.status),
        "problem": answer_problems.by_row(),
        "repeat": repeat,
        "utility": answers.utility,
        "vas": vas,
        "death": death,
        "last_alive": last_alive,
        "unconscious": answers.unconscious,
    }
    visits = Visits(
        layout=layout,
        instrument=instrument,
        frame=pd.DataFrame(columns, copy=False),
        costs=tuple(costs),
        caveats=tuple(answer_problems.caveats),
        dated=visit_times.dated,
        schedule=visit_times.schedule,
        planned=planned_times(visit_times.visit, layout),
        time_unit="days" if visit_times.first_day is not None else visit_times.unit,
        time_obstacle=visit_times.obstacle or death_obstacle,
        source=gathered,
        cost_obstacle=about_costs or about_repeats,
        own_visit_names=tuple(visit_times.visit.categories),
    )
    if not visits.has_time and (own := qaly_columns(table)):
        obstacle = AnalysisError(
            "The file has answers at only one time, so no QALYs can be worked out from them.",
            f"To use those in '{own[0]}', choose it as the QALYs.",
            setting="qaly",
            how=f"Give {flag_of('qaly', as_typed(own[0]))}, and no value set.",
        )
        visits = replace(visits, time_obstacle=obstacle)
    return _with_caveats(visits)


def _with_caveats(visits: Visits) -> Visits:
    """Check the arms' names, and add what is to be said of the choices and of the unused columns."""
    layout, arms = visits.layout, visits.frame["arm"].cat
    shown = [visits.arm_name(arm) for arm in arms.categories] if layout.arm_names else []
    if len(set(shown)) < len(shown):
        raise ValueSetsError(
            "Each arm needs a name of its own.", "Correct the names that you gave them.", setting="rename_arm"
        )
    return replace(visits, caveats=(*visits.caveats, *choice_caveats(layout), *unused_column_caveats(visits)))


def _instrument(table: Table, layout: Layout) -> Instrument | None:
    """The layout's instrument, once its answer columns are seen to fit it."""
    kind = layout.answer_kind
    if kind is None or (kind != "utility" and not layout.instrument):
        raise open_question(table, layout)
    names = [
        name
        for at in layout.answer_columns
        for name in (*(at.dimensions or [at.state or at.utility]), at.vas, at.cost)
    ]
    if twice := [name for name, uses in Counter(filter(None, names)).items() if uses > 1]:
        raise ChoiceNeeded(kind, f"'{twice[0]}' is chosen twice. Each answer needs a column of its own.")
    if kind == "utility":
        return None
    instrument = find_instrument(layout.instrument or "", layout.questionnaires.values())
    chosen = (at.dimensions for at in layout.answer_columns if at.dimensions)
    if any(len(columns) != len(instrument.shape) or not all(columns) for columns in chosen):
        order = ", ".join(in_sentence(dimension.name) for dimension in instrument.dimensions)
        raise ChoiceNeeded(
            "dimensions", f"{instrument.name} needs {len(instrument.shape)} columns, in this order: {order}."
        )
    return instrument


def _reject_other_instruments(
    gathered: Gathered, layout: Layout, instrument: Instrument, answers: Answers, problems: Problems
) -> None:
    """Mark as impossible the rows that a column says answer another questionnaire."""
    if layout.instrument_column:
        cells = gathered.cells(layout.instrument_column)
        names_another = np.array([parse_name(text).instrument != instrument.id for text in cells.labelled()])
        other = names_another[cells.codes] & (answers.status != DEAD)
        answers.reject(other)
        problems.clear(other)
        problems.add(other, f"Not marked as an answer to {instrument.name}.")


def _check_test_records(ids: pd.Index, problems: Problems) -> None:
    """Warn if a few ids look like those of test records."""
    found = ids[ids.str.contains(_TEST_RECORD)]
    # Where many are named so, it is the name of the study or of an arm.
    if 0 < len(found) <= max(_FEW_TEST_RECORDS, _MOST_TEST_RECORDS_SHARE * len(ids)) and 2 * len(found) < len(
        ids
    ):
        problems.warn(
            "test-records",
            f"The results include {headcount(len(found), 'patient')} "
            "whose id looks like that of a test record.",
            f"If not real, remove from the file: {list_some(found)}.",
        )


def _row_numbers(gathered: Gathered) -> pd.Categorical:
    """Ids for a file that has none: "Row 2" and so on, which nobody will take for the patients' own."""
    names = "Row " + pd.Index(gathered.table.rows).astype("str")
    return pd.Categorical.from_codes(gathered.positions, names, validate=False)
