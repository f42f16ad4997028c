"""Scored visits as tables for the user: their own file with utilities added, and its problem rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints
from valuesets.caveats import warnings_first
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.problems import Problems
from valuesets.patients.scoring.scores import Scores
from valuesets.patients.scoring.tariffs import Tariff
from valuesets.patients.visits import Visits

_PLAIN_NUMBER = r"|-?(0|[1-9]\d{0,14})|-?0\.\d+|-?[1-9]\d*\.(\d{1,2}|\d{4,})"


def scored_file(visits: Visits, scores: Sequence[Scores]) -> pd.DataFrame:
    """A row per patient visit: the user's columns, then state, a utility per tariff, and problem."""
    ours: dict[str, object] = {**_gathered_columns(visits), "state": _state_codes(visits)}
    for each in scores:
        name = f"utility_{each.tariff.id}" if each.tariff and len(scores) > 1 else "utility"
        ours[_free(name, set(ours), "_again")] = each.utility.round(12)  # Shows 0.7627, not 0.76269999...
    ours["problem"] = _problems(visits, scores)
    taken, theirs = {*ours, *visits.table.columns}, {}
    for column in _own_columns(visits):
        name = _free(column, taken, "_input") if column in ours else column
        taken.add(name)
        theirs[name] = visits.table.cells[column].array[visits.source.positions]
    return pd.DataFrame(theirs | ours, copy=False)


def scored_rows(visits: Visits, scores: Sequence[Scores]) -> pd.DataFrame:
    """The user's own rows and columns, then each visit's state, utility and change, and any problem.

    A change is from the first visit, and is blank unless the patient is scored at both, as the dead are not.
    In a file with a row per patient, each of our columns ends in its visit's name.
    """
    first, at_first = _first_visit(visits)
    states, problems = _state_codes(visits), _problems(visits, scores)
    by_visit = _visit_of_each_row(visits)
    changes = [None if at_first is None else _change(each, at_first) for each in scores]
    ours: dict[str, object] = {}
    for visit, at in by_visit.items():
        ending = f"_{visit}" if visit else ""
        columns: dict[str, object] = {"state": states.take(at, allow_fill=True)}
        for each, change in zip(scores, changes, strict=True):
            of_set = f"_{each.tariff.id}" if each.tariff and len(scores) > 1 else ""
            columns[_free(f"utility{of_set}", set(columns), "_again")] = _taken(each.utility, at)
            if change is not None and visit != first:
                columns[_free(f"change{of_set}", set(columns), "_again")] = _taken(change, at)
        columns["problem"] = problems.take(at, allow_fill=True)
        ours |= {name + ending: column for name, column in columns.items()}
    taken, theirs = {*ours, *visits.table.columns}, {}
    for column in visits.table.columns:
        name = _free(column, taken, "_input") if column in ours else column
        taken.add(name)
        theirs[name] = visits.table.cells[column].array
    return pd.DataFrame(theirs | ours, copy=False)


def _change(scores: Scores, at_first: Ints) -> Floats:
    """Each visit's utility less that of the patient's first; NaN unless both are scored."""
    living = np.where(scores.status == "scored", scores.utility, np.nan)
    return np.asarray(living - np.append(living, np.nan)[at_first])


def _taken(values: Floats, at: Ints) -> Floats:
    """The values at these positions, where -1 gives a blank, without the noise of their last bits."""
    return np.append(values, np.nan)[at].round(12) + 0.0


def _first_visit(visits: Visits) -> tuple[str | None, Ints | None]:
    """Find the first visit with an answer, or give None twice if there is no later one.

    That is its name in the columns of a row per patient, and for each patient visit the position of the same
    patient's first, or -1.
    """
    frame, source = visits.frame, visits.source
    order = frame["visit"].cat.codes.to_numpy()
    is_answered = (frame["status"] == "scored").to_numpy() & (order >= 0)
    if not is_answered.any() or order[is_answered].min() == order.max():
        return None, None
    firsts = np.flatnonzero(is_answered & (order == order[is_answered].min()))
    if source.visit is None:
        patient, name = frame["id"].cat.codes.to_numpy(), None
        firsts = firsts[~frame["repeat"].to_numpy()[firsts] & (patient[firsts] >= 0)]
    else:
        patient, name = source.positions, str(source.visit[firsts[0]])
    # Where visits have dates, a patient can have two under one name: the earlier counts.
    firsts = firsts[np.argsort(frame["years"].to_numpy()[firsts], kind="stable")]
    patients, earliest = np.unique(patient[firsts], return_index=True)
    at_first = pd.Series(firsts[earliest], patients).reindex(patient, fill_value=-1).to_numpy()
    return name, np.where(order < 0, -1, at_first)


def _visit_of_each_row(visits: Visits) -> dict[str, Ints]:
    """For each of the file's rows, the position of its patient visit, or -1.

    A row per patient has one for each visit's name, in order. Any other row has one, under "".
    """
    source, cells, layout = visits.source, visits.table.cells, visits.layout
    owner = np.arange(len(cells))
    if layout.item and (keys := list(dict.fromkeys(filter(None, (layout.id, layout.time, layout.visit))))):
        owner = cells.groupby(keys, observed=True).ngroup().to_numpy()  # A visit's answers share its result.
    names = np.full(len(source.positions), "") if source.visit is None else source.visit
    in_order = visits.frame["visit"].cat.codes.groupby(names, observed=True)
    found = {}
    for name in in_order.median().sort_values(kind="stable").index:
        positions, at = in_order.indices[name], np.full(len(cells), -1)
        at[owner[source.positions[positions]]] = positions
        found[str(name)] = at[owner]
    return found


def scored_workbook(
    visits: Visits, scores: Scores, scored: pd.DataFrame, more: Sequence[Tariff]
) -> dict[str, pd.DataFrame]:
    """The sheets of an Excel download: the scored file with its numbers as numbers, and what made it."""
    columns = {}
    for name, column in scored.items():
        texts = column.cat.categories if column.dtype == "category" else None
        is_state = name == "state" or name in {f"state_{at.visit}" for at in visits.layout.visit_columns}
        # Ids with zeros in front, state codes and numbers that read two ways stay text.
        if texts is not None and not is_state and texts.str.fullmatch(_PLAIN_NUMBER).all():
            numbers = pd.to_numeric(texts.where(texts != "")).to_numpy(float)
            columns[name] = np.append(numbers, np.nan)[column.cat.codes]
    about = {
        "File": visits.table.name,
        "Scored with": scores.name,
        **{f"utility_{value_set.id}": value_set.name for value_set in more},
        "Counts": str(scores.counts),
        **{
            f"{caveat.level.capitalize()} {number}": caveat.in_full
            for number, caveat in enumerate(warnings_first((*visits.caveats, *scores.caveats)), 1)
        },
    }
    return {
        "Scored": scored.assign(**columns),
        "About": pd.DataFrame(about.items(), columns=["Item", "Detail"]),
    }


def problem_rows(visits: Visits, scores: Scores) -> pd.DataFrame:
    """A table of the visits that have a problem, with their rows in the file."""
    frame = visits.frame[["row", "id", "visit"]].assign(status=scores.status, problem=scores.problem)
    frame = frame[frame["problem"] != ""].reset_index(drop=True)
    frame.columns = ["Row", "Patient", "Visit", "Counted as", "Problem"]
    return frame if visits.has_id else frame.drop(columns="Patient")


def _free(name: str, taken: set[str], suffix: str) -> str:
    """The name, with the suffix added until it is not taken."""
    while name in taken:
        name += suffix
    return name


def _is_reshaped(visits: Visits) -> bool:
    return bool(visits.layout.visit_columns or visits.layout.item)


def _own_columns(visits: Visits) -> list[str]:
    """The user's columns that still describe a row once there is one per visit."""
    table, layout = visits.table, visits.layout
    if not _is_reshaped(visits):
        return table.columns
    columns = [column for column in table.columns if column not in visits.answer_columns]
    if layout.item and layout.id:  # A column that differs between one visit's answers describes no visit.
        keys = list(dict.fromkeys(filter(None, (layout.id, layout.time, layout.visit))))
        n_visits = (~table.cells.duplicated(keys)).sum()
        return [
            c for c in columns if c in keys or (~table.cells.duplicated([*keys, c])).sum() < 1.5 * n_visits
        ]
    return columns


def _gathered_columns(visits: Visits) -> dict[str, pd.Categorical]:
    """What stands in for the columns or rows of each visit, where the file had another shape."""
    if not _is_reshaped(visits):
        return {}
    source = visits.source
    names = [f"{visits.layout.answer_kind}_given"]
    if (questionnaire := visits.layout.questionnaire) and len(source.answers) > 1:
        names = [each.name if each.item else each.code for each in questionnaire.dimensions]
    cells: dict[str, Cells] = dict(zip(names, source.answers, strict=True)) | source.measures
    visit = {} if source.visit is None else {"visit": source.visit}
    return visit | {name: each.as_written() for name, each in cells.items()}


def _state_codes(visits: Visits) -> pd.Categorical:
    """Each visit's state code, or "dead" or "unconscious"."""
    frame = visits.frame
    position, states = pd.factorize(frame["state"].where(frame["state"] >= 0), sort=True)
    codes = [
        *(visits.instrument.codes_of(states).tolist() if visits.instrument else ()),
        "dead",
        "unconscious",
    ]
    position = np.select(
        [frame["status"] == "dead", frame["unconscious"]], [len(codes) - 2, len(codes) - 1], position
    )
    return pd.Categorical.from_codes(position, codes)


def _problems(visits: Visits, scores: Sequence[Scores]) -> pd.Categorical:
    """Each row's problems under any of the tariffs, with no sentence twice."""
    if all(each.problem.equals(scores[0].problem) for each in scores[1:]):
        return scores[0].problem.array
    problems = Problems(visits.frame["row"].to_numpy())
    for each in scores:
        problems.add_each(each.problem.cat.codes.to_numpy(), list(each.problem.cat.categories))
    joined = problems.by_row()
    texts = [" ".join(dict.fromkeys(text.replace(". ", ".\n").split("\n"))) for text in joined.categories]
    codes, distinct = pd.factorize(pd.Index(texts))
    return pd.Categorical.from_codes(codes[joined.codes], distinct)
