"""Amounts that would pass for costs and may be something else: codes, other currencies, running totals."""

import re

import numpy as np

from valuesets.arrays import Floats, Ints, Mask
from valuesets.errors import list_some
from valuesets.patients.detecting.column_names import words
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.problems import Problems

_FILLERS = [int(digit * length) for digit in "987" for length in range(3, 10)]
_IN_THOUSANDS = re.compile(
    r"[£$€¥('’_] ?000(?!\d)|[£$€¥(_ ]1,?000s|thousands|[£$€¥]k(?![a-z])|(?<![a-z])k(?:[£$€¥]|eur|gbp|usd)",
    re.IGNORECASE,
)
_SAMPLE = 5_000
_FEWEST_AMOUNTS = 5
"""With fewer distinct amounts beside it, nothing shows that 9999 is out of place."""
_FEWEST_AMOUNTS_FOR_FREQUENCY = 20
_LONE_OUTLIER_RATIO = 3
"""How many times the largest other amount a code must be, if only one row holds it."""
_FEWEST_RUNS = 8
"""Runs of three amounts within a patient that are needed before "never falls" is telling."""


def labelled_as_codes(cells: Cells, values: Floats) -> Mask:
    """Flag the texts that are codes: an amount needs no words, so 8888 labelled "Not collected" is one."""
    found = np.zeros(len(values), bool)
    if any(column in cells.table.labels for column in cells.columns):
        labels = cells.labelled()
        for at in np.flatnonzero((labels != cells.texts) & (values > 0)):
            found[at] = not re.search(r"\d", labels[at])
    return found


def check_missing_codes(cells: Cells, values: Floats, problems: Problems) -> None:
    """Warn of amounts such as 9999 that may mean missing.

    They may be real, so they are kept. `values` are per text, NaN if not used.
    """
    suspect = np.isin(values, _FILLERS)
    if not suspect.any():
        return
    others = (values > 0) & ~suspect & (cells.counts > 0)
    if others.sum() < _FEWEST_AMOUNTS:
        return
    largest, commonest = values[others].max(), cells.counts[others].max()
    codes = []
    for code in np.unique(values[suspect]):
        rows = cells.counts[values == code].sum()
        is_too_large = code > (largest if rows > 1 else _LONE_OUTLIER_RATIO * largest)
        is_too_common = rows > 2 * commonest and others.sum() >= _FEWEST_AMOUNTS_FOR_FREQUENCY
        if rows and (is_too_large or is_too_common):
            codes.append(f"{code:.0f}")
    if codes:
        problems.warn(
            "cost-may-be-code",
            f"'{cells.name}' has amounts that look like a code for missing, and they were counted as costs.",
            f"If {list_some(codes)} means missing, declare it as a missing code.",
            setting="missing_code",
            costs_only=True,
        )


def check_currency(cells: Cells, problems: Problems) -> None:
    """Warn if the cells, or a column named for the currency, show more than one."""
    table, texts = cells.table, cells.texts[:_SAMPLE]
    in_cells = sum(bool(texts.str.contains(sign, regex=False).any()) for sign in "£$€")
    named = (Cells.of(table, column) for column in table.columns if "currency" in words(column))
    if in_cells > 1 or any(len(each.as_labels().categories) > 1 for each in named):
        problems.warn(
            "cost-currencies",
            f"The costs in '{cells.name}' may be in several currencies, and none was converted.",
            costs_only=True,
        )


def check_thousands(cells: Cells, problems: Problems) -> None:
    """Warn if a name or label says that the amounts are thousands, since they are used as they stand."""
    titles = [*cells.columns, *(cells.table.descriptions.get(column, "") for column in cells.columns)]
    if any(_IN_THOUSANDS.search(title) for title in titles if title):
        problems.warn(
            "cost-in-thousands",
            f"'{cells.name}' seems to be in thousands, but was used as it stands, so costs are far too low.",
            "Multiply it by 1,000 in the file, or give it a unit cost of 1,000.",
            setting="unit_cost",
            costs_only=True,
        )


def check_running_total(name: str, amounts: Floats, patient: Ints, years: Floats, problems: Problems) -> None:
    """Warn if no patient's amount ever falls, as with running totals. The arguments are by visit."""
    rows = np.flatnonzero((amounts[:_SAMPLE] > 0) & (patient[:_SAMPLE] >= 0) & (years[:_SAMPLE] >= 0))
    rows = rows[np.lexsort((years[rows], patient[rows]))]
    own = np.diff(patient[rows]) == 0
    steps = np.diff(amounts[rows])[own]
    # One rise can be a longer period, and equal rises a price list.
    varied = (own[1:] & own[:-1]).sum() >= _FEWEST_RUNS and len(np.unique(steps)) > len(steps) / 2
    if varied and (steps >= 0).all():
        problems.warn(
            "cost-may-be-running-total",
            f"No patient's amount in '{name}' ever falls, and the amounts were added up. "
            "If they are running totals, costs are too high.",
            "Give each period's own cost, or only the last total.",
            costs_only=True,
        )
