"""Rows that contradict each other: a patient in two arms, or with two rows for one visit."""

from collections import defaultdict

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import Caveat, ChoiceNeeded, warning
from valuesets.counts import headcount
from valuesets.errors import list_some
from valuesets.patients.choices.layout import Layout
from valuesets.patients.choices.questions import some_rows
from valuesets.patients.detecting.column_names import key
from valuesets.patients.reading.answers import Answers
from valuesets.patients.reading.cells import quoted
from valuesets.patients.reading.problems import DEAD, SCORED, Problems
from valuesets.wording import joined

_DEAD_ANSWER, _UNCONSCIOUS_ANSWER = -10, -11
"""Stand for these answers when rows are compared. No state or utility is so low."""
_MOST_ARMS_COMPARED = 100


def patients_own(codes: Ints, patient: Ints) -> tuple[Ints, Mask]:
    """Fill the gaps (-1) from the patient's other rows, and flag patients whose rows disagree."""
    known = (codes >= 0) & (patient >= 0)
    of_patient = np.full(int(patient.max()) + 2, -1, np.int32)
    of_patient[patient[known]] = codes[known]
    disagrees = np.zeros(len(of_patient), bool)
    disagrees[patient[known & (of_patient[patient] != codes)]] = True
    return np.where((codes >= 0) | disagrees[patient], codes, of_patient[patient]), disagrees[patient]


def separate_by(ids: pd.Categorical, groups: pd.Categorical) -> pd.Categorical:
    """Make an id that is in several arms or sites a patient in each, where the ids start again in each."""
    codes, conflict = patients_own(groups.codes, ids.codes)
    pairs, code_of_row = np.unique(
        np.c_[ids.codes, np.where(conflict, codes, -1)], axis=0, return_inverse=True
    )
    names = [
        None if id < 0 else ids.categories[id] + (f" ({groups.categories[group]})" if group >= 0 else "")
        for id, group in pairs
    ]
    merged, distinct = pd.factorize(pd.Index(names, dtype="str"))
    return pd.Categorical.from_codes(merged[code_of_row], distinct)


def one_arm_per_patient(
    arms: pd.Categorical, ids: pd.Categorical, slot: Ints, rows: Ints, layout: Layout, problems: Problems
) -> pd.Categorical:
    """Give all of a patient's rows one arm. Asks what to do if the file puts someone in several."""
    codes, conflict = patients_own(arms.codes, ids.codes)
    if conflict.any():
        patients = headcount(len(np.unique(ids.codes[conflict])), "patient")
        if layout.arm_conflicts == "first":
            given = pd.DataFrame({"id": ids.codes, "slot": slot, "arm": codes})[conflict & (codes >= 0)]
            first = given.sort_values("slot", kind="stable").groupby("id")["arm"].first()
            codes[conflict] = first.loc[ids.codes[conflict]].to_numpy()
            problems.warn(
                "arm-conflicts",
                f"The file puts {patients} in more than one arm. The arm at their first visit was used.",
            )
        elif layout.arm_conflicts:
            codes[conflict] = -1
            problems.warn(
                "arm-conflicts", f"The file puts {patients} in more than one arm, so they were given none."
            )
        else:
            own = ids.codes == ids.codes[conflict.argmax()]
            raise ChoiceNeeded(
                "arm_conflicts",
                f"The column '{layout.arm}' puts {patients} in more than one arm, such as "
                f"{quoted(ids[own][0])} in rows {list_some(np.unique(rows[own]), 4)} "
                f"({list_some(map(quoted, arms[own].dropna().unique()), 3)}). What should be done?",
                {
                    "first": "Use the arm at the patient's first visit",
                    "separate": "They are different people: the ids start again in each arm",
                    "exclude": "Leave them out of comparisons between arms",
                },
                some_rows(rows, own),
            )
        problems.add(conflict, "The patient is in more than one arm.")
    armless = (codes < 0) & ~conflict
    problems.add(armless, "No arm.")
    if lost := len(np.unique(ids.codes[armless & (ids.codes >= 0)])):
        problems.warn("arm-missing", f"'{layout.arm}' gives no arm for {headcount(lost, 'patient')}.")
    problems.caveats += _lookalikes(list(arms.categories[:_MOST_ARMS_COMPARED]))
    resolved = pd.Categorical.from_codes(codes, dtype=arms.dtype, validate=False)
    return resolved.remove_unused_categories() if conflict.any() else resolved


def _lookalikes(arms: list[str]) -> list[Caveat]:
    """Warn of arms with nearly the same name.

    A slip of the keyboard makes an arm of its own, but A+ and A- do differ, so these are not merged.
    """
    spellings = defaultdict(list)
    for arm in arms:
        spellings[key(arm.lower())].append(quoted(arm))
    alike = [names for names in spellings.values() if len(names) > 1]
    text = "Some arms have nearly the same name, and count as different arms."
    return [
        warning("arms-alike", text, f"They are {joined(names)}. If they are one, spell it one way.")
        for names in alike
    ]


def flag_repeated_visits(
    ids: pd.Categorical,
    slot: Ints,
    rows: Ints,
    answers: Answers,
    measures: list[Floats],
    layout: Layout,
    problems: Problems,
) -> tuple[Mask, ChoiceNeeded | None]:
    """Flag all but one row of each patient visit. It takes any VAS or cost that only the others have.

    `measures` are the VAS and then the costs. Where only costs differ, the question is returned, not raised.
    """
    repeat = np.zeros(len(slot), bool)
    keys = ids.codes.astype(np.int64) * (int(slot.max()) + 1) + slot
    keys = np.where((ids.codes >= 0) & (slot >= 0), keys, -1 - np.arange(len(slot)))
    in_order = np.sort(keys)
    twice = in_order[1:][in_order[1:] == in_order[:-1]]
    if not len(twice):
        return repeat, None
    at = np.flatnonzero(np.isin(keys, twice))
    status = answers.status[at]
    answer = np.select(
        [status == DEAD, answers.unconscious[at], answers.state[at] >= 0, status == SCORED],
        [_DEAD_ANSWER, _UNCONSCIOUS_ANSWER, answers.state[at], answers.utility[at]],
        np.nan,
    )
    copies = pd.DataFrame(np.column_stack([answer, *(values[at] for values in measures)]), index=at)
    by_visit = copies.groupby(keys[at])
    differences = (by_visit.transform("max") > by_visit.transform("min")).to_numpy()
    differ, about_costs = differences.any(axis=1), None
    if differ.any() and layout.repeats is None:
        if (in_answers := differences[:, :2].any(axis=1)).any():
            raise _question("answers", ids, rows, keys, at[in_answers], layout)
        about_costs = _question("costs", ids, rows, keys, at[differ], layout)

    # A row with an answer is preferred to one without.
    preference = np.lexsort((-at if layout.repeats == "last" else at, np.isnan(answer)))
    ranked, ranked_keys = copies.iloc[preference], keys[at[preference]]
    extra = pd.Index(ranked_keys).duplicated()
    repeat[ranked.index[extra]] = True
    filled = ranked.groupby(ranked_keys).transform("first")[~extra]
    for position, values in enumerate(measures, 1):
        values[filled.index] = filled[position].to_numpy()
    if layout.repeats == "exclude":
        excluded = np.zeros(len(slot), bool)
        excluded[at[differ]] = True
        answers.reject(excluded)
        for values in measures:
            values[excluded] = np.nan
        problems.add(excluded, "The patient has different answers for this visit.")
    problems.add(repeat, "An extra row for this patient and visit, which analyses skip.")
    text = f"Analyses skip {headcount(int(repeat.sum()), 'extra row')} of a patient and visit."
    problems.note("extra-rows", text)
    if layout.repeats and differ.any():
        done = "They were left out" if layout.repeats == "exclude" else f"The {layout.repeats} row was used"
        visits = headcount(len(np.unique(keys[at[differ]])), "patient visit")
        problems.warn("rows-differ", f"The file has differing rows for {visits}. {done}.")
    return repeat, about_costs


def _question(
    what: str, ids: pd.Categorical, rows: Ints, keys: Ints, differing: Ints, layout: Layout
) -> ChoiceNeeded:
    """The question which of a visit's differing rows counts."""
    example = np.flatnonzero(keys == keys[differing[0]])
    visits = headcount(len(np.unique(keys[differing])), "patient visit")
    timed = layout.time or layout.visit_columns
    return ChoiceNeeded(
        "repeats",
        f"There are different {what} for {visits}, such as patient {quoted(ids[example[0]])} in rows "
        f"{list_some(rows[example], 4)}. "
        + ("" if timed else "If these are different visits, choose the time column instead. ")
        + "Which row counts?",
        {
            "first": "The first in the file",
            "last": "The last in the file",
            "exclude": "Neither: leave the visit out",
        },
        rows[example][:8].tolist(),
    )
