"""Dates as people write them, as a count of days."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.caveats import ChoiceNeeded
from valuesets.files import Table
from valuesets.patients.choices.layout import DateOrder
from valuesets.patients.choices.questions import some_rows
from valuesets.patients.detecting.column_names import fold

_CLOCK = r"[T ,:]+\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([AaPp][Mm]|Z|UTC|[+-]\d\d:?\d\d)?$"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.] ?(\d{1,2})[-/.] ?(\d{1,2})|((?:19|20)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d\d)")
_DAY_THEN_NAME = re.compile(r"(?:[a-z]+,? )?(\d{1,2})(?:st|nd|rd|th|er)?\W*([a-z]{3,})\W*(\d{4}|\d\d)")
_NAME_THEN_DAY = re.compile(r"(?:[a-z]+,? )?([a-z]{3,})\W*(\d{1,2})(?:st|nd|rd|th)?\W+(\d{4})")
_MONTHS = (
    "jan|ene", "feb|fev", "mar|maa|mrt", "apr|avr|abr", "may|mai|mei", "jun|juin",
    "jul|juil", "aug|aou|ago", "sep", "oct|okt", "nov", "dec|dez|dic",
)  # fmt: skip
_ORDERS: dict[DateOrder, str] = {
    "day-first": "Day first (31/12/2024)",
    "month-first": "Month first (12/31/2024)",
    "year-first": "Year first (24/12/31)",
}
_TEXTS_SAMPLED = 200
_CENTURY_PIVOT = 69
"""A year of two digits is in the 1900s from this one on, and otherwise in the 2000s."""
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()


def read_days(texts: pd.Index, order: DateOrder | None) -> Floats:
    """Read each text as a day's ordinal number, or NaN if it is no date."""
    codes, distinct = pd.factorize(texts.str.replace(_CLOCK, "", regex=True))
    return np.array([_day(fold(text[:40]), order) for text in distinct], float)[codes]


def are_dates(texts: pd.Index, name: str) -> bool:
    """Whether most of these texts are dates. Bare numbers count only in a column named as dates."""
    sample = texts[texts.str.contains(r"\d")][:_TEXTS_SAMPLED]
    bare = np.zeros(len(sample), bool)
    if not re.search("dat|dt|dod|fecha", fold(name)):
        bare = np.asarray(sample.str.fullmatch(r"\d+([.,]\d+)?"), bool)
    if bare.sum() >= len(sample) / 2:
        return False
    either = np.fmax.reduce([read_days(sample, order) for order in _ORDERS])
    return bool((~np.isnan(either) & ~bare).sum() > len(sample) / 2)


def find_order(table: Table, columns: Sequence[str]) -> DateOrder:
    """Find the order that the dates themselves prove, as 25/03/2024 does. Asks if none does."""
    in_figures = {c: np.asarray(table.distinct(c).str.contains(r"^\d{1,2}[-/.]"), bool) for c in columns}
    texts = pd.Index(
        [text for c, found in in_figures.items() for text in table.distinct(c)[found]], dtype="str"
    )
    by_day, by_month, by_year = (read_days(texts, order) for order in _ORDERS)
    day_first = (np.isnan(by_month) & ~np.isnan(by_day)).any()
    month_first = (np.isnan(by_day) & ~np.isnan(by_month)).any()
    doubtful = np.abs(by_day - by_month) > 0
    usual = by_month if month_first else by_day
    year_first = _could_be_year_first(usual, by_year)
    if not year_first and day_first != month_first:
        return "day-first" if day_first else "month-first"
    if not (year_first or doubtful.any() or day_first):
        return "day-first"
    example = next(iter(texts[doubtful]), texts[0])
    column = next(column for column in columns if example in table.distinct(column))
    options = {order: text for order, text in _ORDERS.items() if year_first or order != "year-first"}
    first = "the day, the month or the year" if year_first else "the day or the month"
    raise ChoiceNeeded(
        "date_order",
        f"Does {first} come first in dates such as {example}?",
        options,
        some_rows(table.rows, in_figures[column][table.codes(column)]),
    )


def _could_be_year_first(usual: Floats, by_year: Floats) -> bool:
    """Whether the dates span less time when read with the year first.

    Days of the month, taken for years, scatter a study over decades, so the shorter span is likelier.
    """
    if np.isnan(by_year).all() or np.isnan(by_year).sum() > np.isnan(usual).sum():
        return False
    if np.isnan(usual).all():
        return True
    span, usual_span = (np.nanmax(days) - np.nanmin(days) for days in (by_year, usual))
    return bool(span < usual_span - 366)


def _day(text: str, order: DateOrder | None) -> float:
    """Read one date as its ordinal number, or NaN."""
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = filter(None, found.groups())
    elif found := _YEAR_LAST.fullmatch(text):
        day, month, year = found.group(2, 1, 3) if order == "month-first" else found.groups()
        if order == "year-first" and len(year) == 2:
            day, year = year, day.zfill(2)
    elif found := _DAY_THEN_NAME.fullmatch(text):
        day, month, year = found.groups()
    elif found := _NAME_THEN_DAY.fullmatch(text):
        month, day, year = found.groups()
    else:  # A spreadsheet's own count of days, left when a date loses its format.
        return _SPREADSHEET_EPOCH + int(text[:5]) if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text) else np.nan
    if not month.isdigit():
        month = str(next((i for i, names in enumerate(_MONTHS, 1) if re.match(names, month)), 0))
    full_year = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < _CENTURY_PIVOT else 1900)
    try:
        # Years such as 1900 and 9999 stand for "no date".
        return (
            datetime.date(full_year, int(month), int(day)).toordinal() if 1900 < full_year < 2200 else np.nan
        )
    except ValueError:
        return np.nan
