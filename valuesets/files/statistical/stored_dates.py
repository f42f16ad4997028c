"""Dates that statistics programs store as numbers. Only a column's format says that it holds them."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from valuesets.files.grid import typed_column

_1960, _1582 = datetime.datetime(1960, 1, 1), datetime.datetime(1582, 10, 14)


@dataclass(frozen=True)
class Clock:
    """A way of storing dates or times as numbers."""

    moment: Callable[[float], object]

    def column(self, values: pd.Series) -> pd.Categorical:
        """Turn stored numbers into a column of dates or times as text."""
        codes, distinct = pd.factorize(values.astype(float), use_na_sentinel=False)
        return typed_column([self._read(number) for number in distinct])[codes]

    def _read(self, number: float) -> object:
        try:
            return self.moment(number)
        except (OverflowError, ValueError):  # A blank, or a number that no date has, stays as it is.
            return number


def counting(start: datetime.datetime, seconds: float) -> Clock:
    """The clock that counts units of so many seconds from `start`."""
    return Clock(lambda number: start + datetime.timedelta(seconds=round(number * seconds)))


def _periods(months: int) -> Clock:
    """The clock that counts periods of so many months from 1960. Each is read as its first day."""
    return Clock(lambda n: datetime.date(1960 + int(n) * months // 12, int(n) * months % 12 + 1, 1))


def _first_day_of_week(number: float) -> datetime.date:
    """The date of a Stata week, of which every year has 52."""
    years, weeks = divmod(int(number), 52)
    return datetime.date(1960 + years, 1, 1) + datetime.timedelta(weeks=weeks)


def _time_of_day(seconds: float) -> str:
    """Seconds as 09:30:00. A duration may be negative, or over 24 hours."""
    sign = "-" if seconds < 0 else ""
    whole = int(abs(seconds))
    return f"{sign}{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"


_WEEKS, _TIME = Clock(_first_day_of_week), Clock(_time_of_day)
_SAS = (
    (
        r"DATEAMPM|DATETIME|MDYAMPM|DT[A-Z]+|(?:[BE]|IS)8601(?:D[NTXZ]|LX)|NLDATM[A-Z]*|[A-Z]{3}DFDT",
        counting(_1960, 1),
    ),
    (
        r"DATE|DAY|DOWNAME|(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(?:[BE]|IS)8601DA|JULDAY|JULIAN"
        r"|MONNAME|MONTH|MONYY|QTRR?|WEEKDAT[EX]|WEEKDAY|WEEK[UVW]|WORDDAT[EX]|YEAR|YYMON|YYWEEK[UVW]"
        r"|NLDATE[A-Z]*|[A-Z]{3}DF(?:DD|DE|DN|DWN|MN|MY|WDX|WKX)|MINGUO|NENGO",
        counting(_1960, 86_400),
    ),
    (r"TIME|TIMEAMPM|TOD|HHMM|(?:[BE]|IS)8601(?:T[MXZ]|LZ)|NLTIM[A-Z]*", _TIME),
)
_CLOCKS = {
    "dta": (
        (r"%-?t?d.*", counting(_1960, 86_400)),
        (r"%-?t[cC].*", counting(_1960, 0.001)),
        (r"%-?tw.*", _WEEKS),
        (r"%-?tm.*", _periods(1)),
        (r"%-?tq.*", _periods(3)),
        (r"%-?th.*", _periods(6)),
    ),
    "sav": ((r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR", counting(_1582, 1)), (r"[DM]?TIME", _TIME)),
    "sas7bdat": _SAS,
    "xport": _SAS,
}


def clock_of(kind: str, column_format: str) -> Clock | None:
    """The clock that a column's format implies in this kind of file, or None for plain numbers."""
    name = column_format if kind == "dta" else column_format.upper().rstrip("0123456789. ")
    return next((clock for pattern, clock in _CLOCKS[kind] if re.fullmatch(pattern, name)), None)
