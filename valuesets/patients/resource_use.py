"""Counts of resource use and their unit costs: reading a table of prices, and matching it to the columns."""

import re
from collections.abc import Container, Iterable, Iterator
from typing import Any

import numpy as np

from valuesets.caveats import Caveat, note, warning
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files import Table
from valuesets.files.numerals import DecimalMark
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import CostColumn, Layout
from valuesets.patients.currency_signs import shown_in_columns
from valuesets.patients.detecting.arithmetic import numbers_at, parts_of, spread_over
from valuesets.patients.detecting.column_names import Words, key, words
from valuesets.patients.detecting.patterns import MOST_LOOKED_AT
from valuesets.patients.reading.cells import Cells, quoted
from valuesets.patients.visit_names import is_visit_word, label_of, same_visit, years_of
from valuesets.wording import joined

_PRICE = re.compile(r"cost|price|tariff|rate|kosten|preis|prijs|prix|cout|[£$€]|gbp|eur|usd", re.IGNORECASE)
_NOT_A_PRICE = re.compile(r"year|source|code|\b(?:se|sd|low|lower|high|upper)\b", re.IGNORECASE)
_COUNTING = frozenset(("n", "no", "num", "number", "nr", "of", "count"))
_RESOURCE = re.compile(
    r"visits|nights|admission|appointment|consult|session|contact|attendance|prescription|scan|inpatient"
    r"|outpatient|hospital.*(?:day|stay)|bed.?day|nurse|physio|ambulance|emergency|hours|days.?off"
    r"|overnight|night.?stay|(?:hospital|ward|bed).?night"
    r"|(?<![a-z])(?:gp|icu|los|ae)(?![a-z])",
    re.IGNORECASE,
)
_MOST_ITEMS = 500


def _stem(name: str) -> Words:
    """A name's words in the singular, without those that only say that it is a count."""
    return tuple(word.removesuffix("s") or word for word in words(name) if word not in _COUNTING)


def columns_of(item: str, table: Table) -> dict[str, Words]:
    """The columns that count an item, each with the words of its name that say when."""
    wanted, found = _stem(item), {}
    stems = {column: _stem(column) for column in table.columns}
    if item in table.columns:
        wanted_exactly = {item: ()}
    else:
        wanted_exactly = {c: () for c in stems if key(c) == key(item) or stems[c] == wanted}
    for column, name in stems.items() if wanted else ():
        for start in range(len(name) - len(wanted) + 1):
            when = (*name[:start], *name[start + len(wanted) :])
            is_timed = any(word[0].isdigit() or word in vocabulary.BASELINE for word in when)
            if name[start : start + len(wanted)] == wanted and is_timed and all(map(is_visit_word, when)):
                found[column] = when
    # Beside a total for the whole trial, only the baseline's column is something else.
    if wanted_exactly:
        return {c: when for c, when in found.items() if _is_baseline(when)} | wanted_exactly
    return found


def _is_baseline(when: Words) -> bool:
    return bool(when) and (when == ("0",) or years_of(label_of(when, frozenset())) == 0)


def price_choices(prices: Table, patients: Table, decimal: DecimalMark | None = None) -> dict[str, Any]:
    """The fields of Layout that a table of prices sets: the prices, and the currency that it shows."""
    found, columns = _read_prices(prices, patients, decimal)
    if len(shown := shown_in_columns(prices, columns, only_certain=True)) > 1:
        raise UnreadableFileError(
            f"The table of unit costs has prices in {joined(shown)}.",
            "Convert them to one currency.",
            setting="unit_costs",
        )
    return {"unit_costs": found, "unit_cost_currency": next(iter(shown), None)}


def _read_prices(
    prices: Table, patients: Table, decimal: DecimalMark | None
) -> tuple[dict[str, float | None], list[str]]:
    """Give each item's price, and the columns that held them."""
    if len(prices.rows) > _MOST_ITEMS:
        raise _not_prices(f"It has more than {_MOST_ITEMS} rows.")
    texts = {c: _texts(prices, c) for c in prices.columns}
    items = {text for text in set().union(*texts.values()) if text and columns_of(text, patients)}
    matches = {c: sum(text in items for text in texts[c]) for c in texts}
    item = max(matches, key=matches.__getitem__)
    if len(prices.rows) == 1 and not matches[item] and any(columns_of(c, patients) for c in texts):
        columns = [c for c in texts if re.search(r"\d|^$", texts[c][0])]
        return {c: _prices(prices, c, decimal)[0] for c in columns}, columns
    numeric = [c for c in texts if c != item and np.isfinite(prices.numbers(c, "point")).any()]
    numeric += [
        c for c in texts if c not in (item, *numeric) and np.isfinite(prices.numbers(c, "comma")).any()
    ]
    named = [c for c in numeric if _PRICE.search(c)]
    named = [c for c in named if not _NOT_A_PRICE.search(c)] or named or numeric
    if len(named) != 1:
        raise _not_prices(
            f"Its prices could be in {list_some(map(quoted, named))}." if named else "It has no prices."
        )
    entries = list(zip(texts[item], _prices(prices, named[0], decimal), strict=True))
    if columns_of(item, patients) and re.fullmatch(r"[£$€]?\d+(\.\d\d?)?", named[0]):  # It has no header.
        entries.insert(0, (item, float(named[0].lstrip("£$€"))))
    found: dict[str, float | None] = {}
    for name, price in entries:
        if not name and price is not None:
            raise _not_prices("One of its prices has no item.")
        if name and found.setdefault(name, price) != price:
            raise _not_prices(f"It gives {quoted(name)} two prices.")
    return found, named


def _texts(table: Table, column: str) -> list[str]:
    cells = Cells.of(table, column)
    return [str(text) for text in cells.texts[cells.codes]]


def _prices(prices: Table, column: str, decimal: DecimalMark | None) -> list[float | None]:
    cells = Cells.of(prices, column)
    numbers = cells.numbers(decimal)
    if len(bad := np.flatnonzero((~(numbers >= 0) & ~cells.missing)[cells.codes])):
        raise _not_prices(
            f"Row {prices.rows[bad[0]]} has {quoted(cells.texts[cells.codes[bad[0]]])} as a price."
        )
    return [None if np.isnan(price) else float(price) for price in numbers[cells.codes]]


def _not_prices(why: str) -> UnreadableFileError:
    return UnreadableFileError(
        f"The table of unit costs cannot be used. {why}",
        "Give it a column of items, named like the patient file's columns, and one column of prices.",
        setting="unit_costs",
    )


def with_resource_use(table: Table, layout: Layout, earlier: tuple[CostColumn, ...]) -> Layout:
    """List the columns that have a unit cost, and take them from among the amounts of money.

    Such a column keeps any kind that it was given as a cost, here or among the `earlier` ones.
    """
    if not layout.unit_costs:
        return layout
    kinds = {each.column: each.kind for each in (*earlier, *layout.other_costs)}
    visits, found = [at.visit for at in layout.visit_columns], dict[str, CostColumn]()
    taken = layout.columns - set(layout.cost_columns)
    # An item that names its very column comes last, and so wins.
    for item in sorted(layout.unit_costs, key=lambda item: item in table.columns):
        for column, when in columns_of(item, table).items() if layout.unit_costs[item] is not None else ():
            if column in taken:
                continue
            if (
                column in found
                and item != column
                and layout.unit_costs[found[column].name] != layout.unit_costs[item]
            ):
                raise _not_prices(f"Both {quoted(item)} and {quoted(found[column].name)} price '{column}'.")
            when = when or _ending_in_time(column)
            kind, visit = kinds.get(column), None
            if _is_baseline(when):
                kind = "before"
            elif when and visits and kind in (None, "period"):
                label = label_of(when, frozenset())
                visit = same_visit(label, visits) or (label if years_of(label) else None)
            kind = None if kind == "period" and visits else kind
            found[column] = CostColumn(column=column, kind=kind, visit=visit, category=item)
    return _without_money(layout, found).model_copy(update={"resource_use": tuple(found.values())})


def already_priced(table: Table, layout: Layout, columns: Iterable[str]) -> set[str]:
    """Those of the columns whose amounts are only what some of the priced counts come to."""
    rows = spread_over(len(table.rows))
    priced = {
        each.column: numbers_at(table, each.column, rows) * (layout.unit_costs[each.name] or 0)
        for each in layout.resource_use
        if each.kind != "before"
    }
    money = [c for c in columns if priced and c in table.columns and c not in priced][:MOST_LOOKED_AT]
    return {column for column in money if parts_of(numbers_at(table, column, rows), priced)}


def without_priced_twice(table: Table, layout: Layout) -> Layout:
    """Leave out the amounts of money that were found, where the priced counts already hold them."""
    twice = already_priced(table, layout, [*layout.cost_columns, *(c.column for c in layout.possible_costs)])
    return _without_money(layout, twice) if twice else layout


def _without_money(layout: Layout, columns: Container[str | None]) -> Layout:
    """Take these columns from among the amounts of money."""
    changes = {
        "cost": None if layout.cost in columns else layout.cost,
        "other_costs": tuple(each for each in layout.other_costs if each.column not in columns),
        "possible_costs": tuple(each for each in layout.possible_costs if each.column not in columns),
        "visit_columns": tuple(
            at.model_copy(update={"cost": None}) if at.cost in columns else at for at in layout.visit_columns
        ),
    }
    return layout.model_copy(update=changes)


def _ending_in_time(column: str) -> Words:
    """The words that end a name such as gp_visits_6m and say when, if it has any."""
    name = words(column)
    for when in (name[-2:], name[-1:]):
        may_be_time = len(when) < len(name) and all(map(is_visit_word, when)) and "visit" not in when[0]
        if may_be_time and years_of(label_of(when, frozenset())) is not None:
            return when
    return ()


def unpriced_counts(table: Table, layout: Layout) -> list[str]:
    """The columns with no role that hold only numbers of 0 or more."""
    used, rows, found = layout.columns, spread_over(len(table.rows)), []
    for column in [column for column in table.columns if column not in used][:MOST_LOOKED_AT]:
        numbers = numbers_at(table, column, rows)
        if np.isfinite(numbers).any() and np.nanmedian(numbers) >= 0:
            found.append(column)
    return found


def is_named_as_resource(column: str) -> bool:
    return bool(_RESOURCE.search(column)) and not re.search(
        r"cost|date|(?<![a-z])id\b", column, re.IGNORECASE
    )


def resource_caveats(table: Table, layout: Layout) -> Iterator[Caveat]:
    """Point out the items that match no column, and the counts that have no price."""
    if not layout.unit_costs and (layout.cost_columns or not any(map(is_named_as_resource, table.columns))):
        return
    spare = unpriced_counts(table, layout)
    blank = {c for item, price in layout.unit_costs.items() if price is None for c in columns_of(item, table)}
    if unpriced := [column for column in spare if is_named_as_resource(column) or column in blank]:
        text = f"Not costed, for want of a unit cost: {list_some(map(quoted, unpriced), 8)}."
        level = warning if layout.unit_costs else note
        yield level("resource-unpriced", text, setting="unit_cost", costs_only=True)
    if not layout.unit_costs:
        return
    explained = {*unpriced, *already_priced(table, layout, spare)}
    if rest := [column for column in spare if column not in explained]:
        text = f"Other columns of numbers have no unit cost: {list_some(map(quoted, rest), 8)}."
        yield note("numbers-unpriced", text, setting="unit_cost", costs_only=True)
    used = {each.name for each in layout.resource_use}
    if unmatched := [
        item for item, price in layout.unit_costs.items() if price is not None and item not in used
    ]:
        text = f"These unit costs match no column, and add nothing: {list_some(map(quoted, unmatched), 8)}."
        yield warning("unit-cost-unmatched", text, setting="unit_cost", costs_only=True)
    priced = {each.column for each in layout.resource_use}
    if priced and (money := [column for column in layout.cost_columns if column not in priced]):
        text = f"Resource use is added to {list_some(map(quoted, money), 4)}, which must not include it."
        may_overlap = any("total" in key(column) or key(column) in ("cost", "costs") for column in money)
        yield (warning if may_overlap else note)("resource-use-added", text, setting="cost", costs_only=True)
