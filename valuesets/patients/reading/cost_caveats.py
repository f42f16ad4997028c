"""Amounts that would pass for costs and may be something else: codes, other currencies, running totals."""

import re

import numpy as np

from valuesets.arrays import Floats, Ints, Mask
from valuesets.errors import list_some
from valuesets.patients.detecting.column_names import words
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.problems import Problems

_FILLERS = [int(digit * length) for digit in "987" for length in range(3, 10)]
_SAMPLE = 5_000


def labelled_as_codes(cells: Cells, values: Floats) -> Mask:
    """Per text: an amount has no need of words, so 8888 labelled "Not collected" is none."""
    found = np.zeros(len(values), bool)
    if any(column in cells.table.labels for column in cells.columns):
        labels = cells.labelled()
        for at in np.flatnonzero((labels != cells.texts) & (values > 0)):
            found[at] = not re.search(r"\d", labels[at])
    return found


def doubt_codes(cells: Cells, values: Floats, problems: Problems) -> None:
    """Such as 9999. It may be a real amount, so it is kept. `values` are per text, NaN if not used."""
    suspect = np.isin(values, _FILLERS)
    if not suspect.any():
        return
    others = (values > 0) & ~suspect & (cells.counts > 0)
    if others.sum() < 5:
        return
    largest, commonest = values[others].max(), cells.counts[others].max()
    codes = [
        f"{code:.0f}"
        for code in np.unique(values[suspect])
        if (rows := cells.counts[values == code].sum())
        and (code > (1 if rows > 1 else 3) * largest or (rows > 2 * commonest and others.sum() >= 20))
    ]
    if codes:
        problems.warn(
            "cost-may-be-code",
            f"'{cells.name}' has amounts that look like a code for missing, and they were counted as costs.",
            f"If {list_some(codes)} means missing, declare it as a missing code.",
            setting="missing_code",
            costs_only=True,
        )


def doubt_currency(cells: Cells, problems: Problems) -> None:
    table, texts = cells.table, cells.texts[:_SAMPLE]
    in_cells = sum(bool(texts.str.contains(sign, regex=False).any()) for sign in "£$€")
    named = (Cells.of(table, column) for column in table.columns if "currency" in words(column))
    if in_cells > 1 or any(len(each.as_labels().categories) > 1 for each in named):
        problems.warn(
            "cost-currencies",
            f"The costs in '{cells.name}' may be in several currencies, and none was converted.",
            costs_only=True,
        )


def doubt_running_total(name: str, amounts: Floats, patient: Ints, years: Floats, problems: Problems) -> None:
    """The arguments are by visit."""
    rows = np.flatnonzero((amounts[:_SAMPLE] > 0) & (patient[:_SAMPLE] >= 0) & (years[:_SAMPLE] >= 0))
    rows = rows[np.lexsort((years[rows], patient[rows]))]
    own = np.diff(patient[rows]) == 0
    steps = np.diff(amounts[rows])[own]
    # One rise can be a longer period, and equal rises a price list.
    varied = (own[1:] & own[:-1]).sum() >= 8 and len(np.unique(steps)) > len(steps) / 2
    if varied and (steps >= 0).all():
        problems.warn(
            "cost-may-be-running-total",
            f"No patient's amount in '{name}' ever falls, and the amounts were added up. "
            "If they are running totals, costs are too high.",
            "Give each period's own cost, or only the last total.",
            costs_only=True,
        )
