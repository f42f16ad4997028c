"""Notices a crossover trial, in which each patient has the treatments in turn, and keeps its first period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from valuesets.arrays import Ints, Mask
from valuesets.caveats import ChoiceNeeded
from valuesets.counts import headcount
from valuesets.patients.choices.layout import Layout
from valuesets.patients.choices.questions import some_rows
from valuesets.patients.detecting.column_names import key
from valuesets.patients.reading.problems import Problems
from valuesets.patients.reading.repeats import patients_own
from valuesets.patients.reading.shapes import Gathered
from valuesets.patients.reading.visit_times import VisitTimes

AFTER_FIRST_PERIOD = "After the first period, so left out of analyses over time."
_PERIODS = ("period", "aperiod", "treatmentperiod", "studyperiod", "phase", "periode")


def without_crossover(
    gathered: Gathered,
    layout: Layout,
    patient: Ints,
    arms: pd.Categorical,
    visit_times: VisitTimes,
    problems: Problems,
) -> tuple[pd.Categorical, VisitTimes]:
    """Give the arms and times to analyse: the first period's if the user chose so. Asks about a crossover."""
    _, switches = patients_own(arms.codes, patient)
    if not switches.any():
        return arms, visit_times
    given = pd.DataFrame({"patient": patient, "turn": _turns(gathered, visit_times), "arm": arms.codes})
    given = given[(given >= 0).all(axis=1)].sort_values("turn", kind="stable")
    first_arm = given.groupby("patient")["arm"].transform("first")
    has_switched = (given["arm"] != first_arm).groupby(given["patient"]).cummax()
    later = np.zeros(len(patient), bool)
    later[given.index[has_switched]] = True

    if layout.arm_conflicts == "first-period":
        return _first_period(arms, visit_times, later, problems)
    # Ids that start again in each arm are in two arms at once, and a rescue treatment goes only one way.
    in_turn = not given.drop_duplicates().duplicated(["patient", "turn"]).any()
    switchers = len(np.unique(patient[later]))
    most_switch = 2 * switchers > given["patient"].nunique()
    if not (in_turn and most_switch and switchers > 1):  # One patient's change of arm shows no design.
        return arms, visit_times
    if first_arm[has_switched].nunique() == 1:
        _one_way(layout, some_rows(problems.rows, patient == patient[later.argmax()]), problems)
    else:
        finding = f"This looks like a crossover trial: most patients change arm in '{layout.arm}'."
        if not layout.arm_conflicts:
            raise ChoiceNeeded(
                "arm_conflicts",
                f"{finding} We do not analyse crossovers. Should its first period be analysed alone?",
                {"first-period": "Use the first period alone, as a trial with parallel arms"},
                some_rows(problems.rows, patient == patient[later.argmax()]),
            )
        problems.warn(
            "crossover",
            f"{finding} We do not analyse crossovers, so this is no fair comparison of the treatments. "
            "Use the first period alone.",
            setting="arm_conflicts",
        )
    return arms, visit_times


def _one_way(layout: Layout, rows: Sequence[int], problems: Problems) -> None:
    """Name the design in which everyone moves from one arm to the other, which no answer makes fair."""
    finding = (
        f"Most patients move one way between the arms in '{layout.arm}', as in a stepped wedge that follows "
        "the same patients throughout. We do not analyse that design."
    )
    if not layout.arm_conflicts:
        options = {"first": "Keep each patient in their first arm, whatever they had later"}
        raise ChoiceNeeded("arm_conflicts", f"{finding} What should be done?", options, rows)
    problems.warn("crossover", finding, setting="arm_conflicts")


def _turns(gathered: Gathered, visit_times: VisitTimes) -> Ints:
    """Number the visits in order; -1 if unknown. Time may start again in each period."""
    slot = visit_times.slot.astype(np.int64)
    column = next((column for column in gathered.table.columns if key(column) in _PERIODS), None)
    if column is None:
        return slot
    period = gathered.cells(column).as_labels().codes.astype(np.int64)
    return np.where(slot < 0, -1, period.clip(0) * (slot.max() + 1) + slot)


def _first_period(
    arms: pd.Categorical, visit_times: VisitTimes, later: Mask, problems: Problems
) -> tuple[pd.Categorical, VisitTimes]:
    """Take the `later` visits off the time axis, and their arms away."""
    problems.add(later, AFTER_FIRST_PERIOD)
    problems.warn(
        "first-period-only",
        f"Only the first period is analysed. That leaves out {headcount(int(later.sum()), 'visit')} "
        "made after a patient changed arm.",
    )
    codes = np.where(later, -1, arms.codes)
    return pd.Categorical.from_codes(codes, dtype=arms.dtype).remove_unused_categories(), replace(
        visit_times,
        years=np.where(later, np.nan, visit_times.years),
        slot=np.where(later, -1, visit_times.slot),
    )
