"""Which currency a sign or a code means, and which a table shows."""

import re
from collections.abc import Iterable, Sequence
from itertools import combinations

from valuesets.files import Table

_SHARED_SIGNS = {
    "$": {"USD", "CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "MXN", "CLP", "COP", "ARS"},
    "¥": {"JPY", "CNY"},
    "kr": {"NOK", "SEK", "DKK", "ISK"},
}
_SPELLINGS = {
    "£": "£ gbp pounds sterling",
    "€": "€ eur euro euros",
    "$": "$ dollar dollars",
    "¥": "¥ ￥",
    "kr": "kr kr. kroner kronor",
    "USD": "us$",
    "CAD": "c$ ca$ can$",
    "AUD": "a$ au$",
    "NZD": "nz$",
    "SGD": "s$",
    "HKD": "hk$",
    "TWD": "nt$",
    "BRL": "r$",
    "JPY": "yen 円",
    "CNY": "rmb yuan",
    "INR": "₹",
    "KRW": "₩",
    "THB": "฿ baht",
    "PLN": "zł",
}
_CODES = {*_SPELLINGS, "CHF", "CZK", "HUF", "ZAR", "MYR", "IDR", "VND"}.union(*_SHARED_SIGNS.values())
_SIGN_OF = {code.lower(): code for code in _CODES} | {
    spelling: sign for sign, spellings in _SPELLINGS.items() for spelling in spellings.split()
}
_ALSO_CLINICAL = {"cad", "chf", "inr", "aud", "nok", "cop", "ars", "clp", "kr"}
"""In a column's name these may be a disease or a test, as with coronary artery disease or heart failure."""
_TOKEN = re.compile(r"(?:us|can?|au|nz|hk|nt|[acsr])\$(?![a-z])|\$(?![a-z])|[£€¥￥₹₩฿円]|[a-zł]+")
_CURRENCY_COLUMN = re.compile(r"currency|ccy|währung|waehrung|valuta|devise|moneda", re.IGNORECASE)
_AMOUNT = re.compile(r"[\d\s.,'’()+−–-]+")
_SAMPLE = 200


def _meanings(currency: str) -> set[str]:
    sign = _SIGN_OF.get(currency.strip().lower(), currency.strip().upper())
    return _SHARED_SIGNS.get(sign, {sign})


def may_be_same(one: str, other: str) -> bool:
    """Whether two signs or codes can mean one currency, as $ and CAD can. A blank can mean any."""
    return not (one.strip() and other.strip()) or bool(_meanings(one) & _meanings(other))


def is_shared(currency: str) -> bool:
    """Whether several currencies have this sign."""
    return len(_meanings(currency)) > 1


def shown_in_columns(
    table: Table, columns: Sequence[str], *, known: Iterable[str] = (), only_certain: bool = False
) -> list[str]:
    """List the currencies that these columns of amounts show, with any that are `known` already.

    A column's cells are believed before its name or label, and those before a column of currencies.
    `only_certain` passes over a name such as cost_chf, which may be about heart failure.
    """
    found = [*known, *(sign for column in columns for sign in shown_in_column(table, column))]
    if columns and not found:
        found = _in_currency_column(table)
    if columns and not found and not only_certain:
        in_all = set.intersection(*(set(_tokens(column)) for column in columns))
        found = [_SIGN_OF[token] for token in sorted(in_all & _ALSO_CLINICAL)]
    return _narrowest(found)


def shown_in_column(table: Table, column: str) -> list[str]:
    """List the currencies in a column's cells, or else in its name or label."""
    return _in_cells(table, column) or _in_title(table, column)


def _tokens(text: str) -> list[str]:
    return _TOKEN.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def _narrowest(signs: Iterable[str]) -> list[str]:
    """List each currency once, dropping a shared sign where its code is there too."""
    found = sorted(set(signs), key=lambda sign: (is_shared(sign), sign))
    vaguer = {later for earlier, later in combinations(found, 2) if may_be_same(earlier, later)}
    return [sign for sign in found if sign not in vaguer]


def _in_cells(table: Table, column: str) -> list[str]:
    """Find the currencies that are written beside amounts, in a sample from across the column."""
    texts = table.distinct(column)
    sample = texts[:: len(texts) // _SAMPLE + 1].tolist()
    if not _AMOUNT.sub("", "".join(sample)):  # Bare numbers, as most are.
        return []
    beside = {_AMOUNT.sub("", text).lower() for text in sample if re.search(r"\d", text)}
    return [_SIGN_OF[text] for text in beside if text in _SIGN_OF]


def _in_title(table: Table, column: str) -> list[str]:
    """Find the one currency that a column's name or label gives. Two, as in "€, from GBP", say nothing."""
    for title in (column, table.descriptions.get(column, "")):
        units = " ".join(re.findall(r"(?:[(\[$]|(?<![a-z])in[ _])[^)\]]*", title, re.IGNORECASE))
        tokens = [each for each in _tokens(title) if each not in _ALSO_CLINICAL or each in _tokens(units)]
        if len(found := _narrowest(_SIGN_OF[each] for each in tokens if each in _SIGN_OF)) == 1:
            return found
    return []


def _in_currency_column(table: Table) -> list[str]:
    """Find the currency in a column of them. Of several, the reader warns: the costs may be converted."""
    found: list[str] = []
    for column in filter(_CURRENCY_COLUMN.search, table.columns):
        labels = table.labels.get(column, {})
        for text in (labels.get(code, code) for code in table.distinct(column)[:_SAMPLE]):
            known = [_SIGN_OF[each] for each in _tokens(text) if each in _SIGN_OF]
            found += known or re.findall(r"^[A-Z]{3}$", text)
    return found if len(_narrowest(found)) == 1 else []
