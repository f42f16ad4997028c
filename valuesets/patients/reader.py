"""Reads a table's visits as a layout describes them."""

from collections import Counter

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints
from valuesets.files import Table
from valuesets.patients.column_names import parse_name
from valuesets.patients.detecting.detection import open_question
from valuesets.patients.detecting.unused import unused_column_notes
from valuesets.patients.layout import ChoiceNeeded, Layout
from valuesets.patients.problems import DEAD, Problems, as_statuses
from valuesets.patients.reading.answers import Answers, read_costs, read_states, read_utilities, read_vas
from valuesets.patients.reading.deaths import read_deaths
from valuesets.patients.reading.repeats import separate_by_arm, settle_arms, settle_repeats
from valuesets.patients.reading.shapes import Gathered, gather
from valuesets.patients.reading.visit_times import read_visit_times
from valuesets.patients.visits import Visits
from valuesets.sets.instruments import Instrument, find_instrument
from valuesets.wording import count


def read_visits(table: Table, layout: Layout) -> Visits:
    """Raises ChoiceNeeded where the layout leaves open something that changes the scores."""
    instrument = _instrument(table, layout)
    gathered = gather(table, layout)
    rows = table.rows[gathered.positions]
    problems = Problems(len(rows))
    problems.notes += [*table.notes, *gathered.notes]

    if instrument:
        answers = read_states(gathered.answers, instrument, layout, problems)
        _reject_other_instruments(gathered, layout, instrument, answers, problems)
    else:
        answers = read_utilities(gathered.answers[0], layout, problems)
    answer_problems, problems = problems, Problems(len(rows))
    vas, cost = (
        read(gathered.measures[role], layout, problems)
        if role in gathered.measures
        else np.full(len(rows), np.nan)
        for role, read in (("vas", read_vas), ("cost", read_costs))
    )

    ids = gathered.cells(layout.id).as_labels() if layout.id else _row_numbers(gathered)
    problems.add(ids.codes < 0, "No patient id.")
    if nameless := int((ids.codes < 0).sum()):
        problems.notes.append(
            f"No patient id, so not used for QALYs: {count(nameless, 'visit')}. If an id is written only "
            "once for each patient, as in merged cells, fill it down."
        )
    arms = gathered.cells(layout.arm).as_labels() if layout.arm else None
    if arms is not None and layout.arm_conflicts == "separate":
        ids = separate_by_arm(ids, arms)
    visit_times = read_visit_times(gathered, layout, ids.codes, problems)
    if arms is None:
        arms = pd.Categorical.from_codes(np.zeros(len(rows), np.int8), ["All patients"])
    else:
        arms = settle_arms(arms, ids, visit_times.slot, rows, layout, problems)
    repeat = settle_repeats(ids, visit_times.slot, rows, answers, [vas, cost], layout, problems)
    death, death_obstacle = read_deaths(gathered, layout, visit_times, ids.codes, answers, repeat, problems)
    problems.notes += _cost_notes(cost, ids.codes) + unused_column_notes(table, layout)

    # That the dead gave no answers is no problem.
    answer_problems.clear(answers.status == DEAD)
    answer_problems.extend(problems)
    columns = {
        "row": rows,
        "id": ids,
        "arm": arms,
        "visit": visit_times.visit,
        "years": visit_times.years,
        "state": answers.state,
        "status": as_statuses(answers.status),
        "problem": answer_problems.by_row(),
        "repeat": repeat,
        "utility": answers.utility,
        "vas": vas,
        "cost": cost,
        "death": death,
        "unconscious": answers.unconscious,
    }
    return Visits(
        layout=layout,
        instrument=instrument,
        frame=pd.DataFrame(columns, copy=False),
        notes=tuple(answer_problems.notes),
        dated=visit_times.dated,
        schedule=visit_times.schedule,
        time_obstacle=visit_times.obstacle or death_obstacle,
        source=gathered,
    )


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
    instrument = find_instrument(layout.instrument or "")
    chosen = (at.dimensions for at in layout.answer_columns if at.dimensions)
    if any(len(columns) != len(instrument.shape) or not all(columns) for columns in chosen):
        order = ", ".join(dimension.name.lower() for dimension in instrument.dimensions)
        raise ChoiceNeeded(
            "dimensions", f"{instrument.name} needs {len(instrument.shape)} columns, in this order: {order}."
        )
    return instrument


def _reject_other_instruments(
    gathered: Gathered, layout: Layout, instrument: Instrument, answers: Answers, problems: Problems
) -> None:
    if layout.instrument_column:
        cells = gathered.cells(layout.instrument_column)
        other = np.array([parse_name(text).instrument != instrument.id for text in cells.labelled()])[
            cells.codes
        ]
        other &= answers.status != DEAD
        answers.reject(other)
        problems.clear(other)
        problems.add(other, f"Not marked as an answer to {instrument.name}.")


def _row_numbers(gathered: Gathered) -> pd.Categorical:
    return pd.Categorical.from_codes(
        gathered.positions, pd.Index(gathered.table.rows).astype("str"), validate=False
    )


def _cost_notes(cost: Floats, patient: Ints) -> list[str]:
    positive = np.flatnonzero(cost > 0)
    one_each = np.zeros(int(patient.max()) + 2)
    one_each[patient[positive]] = cost[positive]
    if (
        len(positive) > 1.5 * np.count_nonzero(one_each)
        and (one_each[patient[positive]] == cost[positive]).all()
    ):
        return [
            "Each patient has the same cost at every visit. Costs are added up over the visits, "
            "so if this is the patient's total, keep it at the last visit and put 0 at the others."
        ]
    return []
