"""Finds the columns that hold costs, and which of them only repeat or add up the others."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from valuesets.arrays import Floats
from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import CostColumn, CostKind, Layout, VisitColumns
from valuesets.patients.detecting.column_names import Words, words
from valuesets.patients.detecting.patterns import SAMPLE, titles
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.costs import kind_named
from valuesets.patients.visit_names import is_visit_word, label_of, order_of, same_visit, unit_in, years_of

_COST = frozenset(vocabulary.MEASURES["cost"])
_NO_AMOUNT = frozenset(
    [
        "log",
        "ln",
        "unit",
        "missing",
        "flag",
        "yn",
        "predicted",
        "change",
        "diff",
        "difference",
        "delta",
        "date",
        "id",
    ]
)
_MONEY = re.compile(r"[£$€] ?[\d,.]+")
_SINCE_LAST = re.compile(r"\bsince (the )?(last|previous|prior)( (visit|assessment|contact|follow up))?\b")
_SPENDING = frozenset(
    [
        "spend",
        "spending",
        "spent",
        "expenditure",
        "expenditures",
        "expense",
        "expenses",
        "charges",
        "fee",
        "fees",
        "price",
        "gbp",
        "eur",
        "usd",
        "cad",
        "aud",
        "sgd",
    ]
)
_EARNING = frozenset(["income", "salary", "wage", "wages", "earnings", "rate", "threshold", "nmb", "benefit"])
_THOUSANDS = re.compile(r"[£$€('’] ?000")
_MOST_COMPARED = 30


@dataclass
class Category:
    """One cost: a column, or a column for each visit."""

    about: Words
    """What its name says beyond the visit, the currency and that it is a cost."""
    columns: dict[str | None, str] = field(default_factory=dict)
    """By visit; None for a column that belongs to no visit."""

    @property
    def name(self) -> str:
        return " ".join((*self.about, "cost")).capitalize()

    @property
    def kind(self) -> CostKind | None:
        """As its name suggests."""
        if self.columns and all(visit and years_of(visit) == 0 for visit in self.columns):
            return "before"
        return kind_named(" ".join(self.about))

    @property
    def is_plain(self) -> bool:
        return not self.about and self.kind != "before"

    @property
    def is_whole(self) -> bool:
        return bool(self.about) and vocabulary.WHOLE_COSTS.union(vocabulary.COST_KINDS["total"]).issuperset(
            self.about
        )

    def as_columns(self, wide: bool) -> list[CostColumn]:
        if None in self.columns or self.kind == "before":
            kind = self.kind if wide or self.kind == "before" else None
            return [CostColumn(column=column, kind=kind) for column in self.columns.values()]
        return [CostColumn(column=c, visit=visit, category=self.name) for visit, c in self.columns.items()]


def _rest_of_name(table: Table, column: str) -> Words | None:
    """None if it is not named as a cost."""
    for title in titles(table, column):
        # Every period's cost is since the last visit, and "previous" would put it before the trial.
        said = _SINCE_LAST.sub("", " ".join(title)).split()
        parts = [part for word in said for part in _unglued(word)]
        if _COST.intersection(parts) and _NO_AMOUNT.isdisjoint(parts):
            return tuple(word for word in parts if word not in _COST)
    texts = [text for text in table.distinct(column).array[:5] if text]
    return words(column) if len(texts) > 1 and all(map(_MONEY.fullmatch, texts)) else None


def is_named_as_cost(table: Table, column: str) -> bool:
    return _rest_of_name(table, column) is not None


def may_be_spending(table: Table, column: str) -> bool:
    """Amounts of money that are not called a cost, or a cost so far. They are pointed out, never counted."""
    for title in titles(table, column):
        so_far = _COST.intersection(title) and title[-2:] == ("to", "date")
        is_money = _SPENDING.intersection(title) or re.search("[£$€]", column)
        if so_far or (is_money and (_EARNING | _NO_AMOUNT).isdisjoint(title)):
            return _holds_amounts(table, column)
    return False


def _unglued(word: str) -> Words:
    for cost in ("costs", "cost", "kosten"):
        if word.endswith(cost) and word != cost:
            return word.removesuffix(cost), cost
        if (
            word.startswith(cost)
            and (rest := word.removeprefix(cost))
            and (kind_named(rest) or is_visit_word(rest))
        ):
            return cost, rest
    return (word,)


def _holds_amounts(table: Table, column: str) -> bool:
    cells = Cells.of(table, column)
    numbers = table.distinct_numbers(column, "point")[~cells.missing[:-1]][:SAMPLE]
    return bool(len(numbers) and np.isnan(numbers).mean() < 0.5 and set(numbers) != {0, 1})


def categories(table: Table, layout: Layout) -> list[Category]:
    visits = [at.visit for at in layout.visit_columns]
    if not visits and (timing := layout.visit or layout.time) and len(table.distinct(timing)) <= SAMPLE:
        visits = [text for text in Cells.of(table, timing).labelled() if text]
    # As the R packages for trial-based evaluation name them: e and c, or u.6 and c.6.
    twins = {
        f"c{at.utility[1:].lower()}": getattr(at, "visit", None)
        for at in layout.answer_columns
        if at.utility and re.fullmatch(r"[eu]([a-z]?[\W_]?\d+\w*)?", at.utility.lower())
    }
    names = {
        column: rest
        for column in table.columns
        if (rest := () if column.lower() in twins else _rest_of_name(table, column)) is not None
        if column not in (layout.id, layout.arm, layout.time)
    }
    found: list[Category] = []
    for column, rest in (names | _by_their_ends(names)).items():
        when = () if _THOUSANDS.search(column) else tuple(filter(is_visit_word, rest))
        visit = twins.get(column.lower()) or _visit_of(when, visits, bool(layout.visit_columns))
        about = tuple(
            word for word in rest if word not in vocabulary.CURRENCIES and not (visit and word in when)
        )
        if about and not _holds_amounts(table, column):
            continue
        same = (c for c in found if visit and c.about == about and not {None, visit} & set(c.columns))
        if (category := next(same, None)) is None:
            found.append(category := Category(about))
        category.columns[visit] = column
    return found


def _by_their_ends(names: Mapping[str, Words]) -> dict[str, Words]:
    """Periods that follow one another, as cost_0_3m and cost_3_6m do, named by where each ends."""
    series: dict[Words, dict[str, tuple[float, float, Words]]] = defaultdict(dict)
    for column, rest in names.items():
        rest = tuple("0" if word in vocabulary.BASELINE else word for word in rest)
        numbers = [word for word in rest if word[0].isdigit()]
        units = {word for word in rest if unit_in(word)}
        if len(numbers) == 2 and len(units) <= 1:
            about = tuple(word for word in rest if word != "to" and not is_visit_word(word))
            series[about][column] = float(numbers[0]), float(numbers[1]), (*about, numbers[1], *units)
    ends: dict[str, Words] = {}
    for periods in series.values():
        spans = sorted(each[:2] for each in periods.values())
        follow = all(0 <= later[0] - earlier[1] <= 1 for earlier, later in pairwise(spans))
        if (len(spans) > 1 or spans[0][0] == 0) and follow and all(start < end for start, end in spans):
            ends |= {column: each[2] for column, each in periods.items()}
    return ends


def _visit_of(when: Words, visits: Sequence[str], wide: bool) -> str | None:
    if not when:
        return None
    label = label_of(when, frozenset())
    # A cost counts even at a visit with no questionnaire.
    return same_visit(label, visits) or (label if wide and years_of(label) is not None else None)


class Totals:
    """Compares costs by what each patient's amounts come to."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self._table = table
        self._patient = table.codes(layout.id) if layout.id else np.arange(len(table.rows))
        self._known: dict[str, tuple[Floats, Floats]] = {}

    def _of_column(self, column: str) -> tuple[Floats, Floats]:
        if column not in self._known:
            amounts = np.nan_to_num(self._table.numbers(column, "point")).clip(0)
            largest = np.zeros(int(self._patient.max()) + 1)
            np.maximum.at(largest, self._patient, amounts)
            self._known[column] = np.bincount(self._patient, amounts).astype(float), largest
        return self._known[column]

    def _of(self, parts: Sequence[Category]) -> Floats:
        """Three ways: all the rows added up, the largest of each, and that without the baseline's column."""
        ways = np.zeros((3, int(self._patient.max()) + 1))
        for part in parts:
            for visit, column in part.columns.items():
                added, largest = self._of_column(column)
                ways += [added, largest, largest * (not same_visit("0", [visit or ""]))]
        return ways

    def is_sum(self, whole: Category, parts: Sequence[Category]) -> bool:
        """Also if it is their running total, or the same in another currency or discounted."""
        if not parts:
            return False
        for total in self._of([whole]):
            for added in self._of(parts):
                if (both := (total > 0) & (added > 0)).sum() < max(1, 0.8 * (total > 0).sum()):
                    continue
                ratio = total[both] / added[both]
                # Only amounts that vary widely can show a rate between them.
                varies = len(parts) == 1 and len(ratio) > 3 and np.ptp(total[both]) > total[both].mean() / 2
                rate, slack = (np.median(ratio), 0.02) if varies else (1, 0.002)
                if (abs(ratio / rate - 1) < slack).mean() >= 0.9:
                    return True
        return False

    def unexplained(self, counted: Sequence[Category], others: Sequence[Category]) -> list[Category]:
        """Less those that are parts of what is counted, or that add up other columns."""
        left = [each for each in others if each.kind != "before"]
        for each in left[:_MOST_COMPARED]:
            rest = [other for other in left if other is not each]
            if any(self.is_sum(each, parts) for parts in (counted, [*counted, *rest], rest)):
                left = rest
        if any(self.is_sum(whole, left) for whole in counted):
            return []
        totals = [self._of([whole])[0] for whole in counted if whole.kind == "total"]
        # An item that never exceeds a total is taken to be in it, unless it is the intervention's own cost.
        return [
            each
            for each in left
            if each.kind == "one-off" or not any((self._of([each])[0] <= total).all() for total in totals)
        ]


def find_costs(table: Table, layout: Layout, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of Layout for the costs. Where several could count, the choice is left open."""
    wide, found = bool(layout.visit_columns), categories(table, layout)
    if "visit_columns" in chosen:  # Then the user has said what each visit has.
        found = [] if layout.cost_columns else [each for each in found if None in each.columns]
    if not found:
        return {}
    whole = [each for each in found if each.is_whole]
    totals = [each for each in whole if each.kind == "total"]
    plain = [
        each
        for each in found
        if each.is_plain or (each.about == ("total",) and not (wide and None in each.columns))
    ]
    main = next(iter(plain or totals[:1] or (whole if len(whole) == 1 else [])), None)
    others = [each for each in found if each is not main]
    left = Totals(table, layout).unexplained([main] if main else [], others) if others else []
    if main:
        # A total is not added to anything, nor anything to it.
        left = (
            [] if main.kind == "total" else [each for each in left if not each.is_whole and not each.is_plain]
        )
    elif len(left) == 1 and (None in left[0].columns or left[0].kind == "one-off"):
        left = []  # One item alone is seldom the whole cost.
    fields: dict[str, Any] = {"possible_costs": tuple(c for each in left for c in each.as_columns(wide))}
    if main and None in main.columns and not layout.item:
        fields["cost"] = main.columns[None]
    elif main:
        fields["other_costs"] = tuple(main.as_columns(wide))
    if main in plain and main and wide and None not in main.columns:
        fields |= {"other_costs": (), "visit_columns": with_visit_costs(layout, main.columns)}
    elif wide and not main:
        # A baseline cost alone is still that visit's cost.
        first = next((each for each in found if not each.about and None not in each.columns), None)
        if first and len(found) == 1:
            fields["visit_columns"] = with_visit_costs(layout, first.columns)
    return fields


def with_visit_costs(layout: Layout, costs: Mapping[Any, str | None]) -> tuple[VisitColumns, ...]:
    """Visits that have only a cost are added."""
    visits = {at.visit: at for at in layout.visit_columns}
    for name, column in costs.items():
        at = visits.get(name, VisitColumns(visit=name))
        visits[name] = at.model_copy(update={"cost": column or at.cost})
    if len(visits) == len(layout.visit_columns):
        return tuple(visits.values())
    return tuple(visits[name] for name in sorted(visits, key=lambda name: order_of(name, years_of(name))))


def with_further_costs(layout: Layout) -> Layout:
    """Applies the answer to whether the possible costs count."""
    if layout.further_costs == "count":
        changes = {"other_costs": (*layout.other_costs, *layout.possible_costs), "possible_costs": ()}
        layout = layout.model_copy(update=changes)
    names = [at.visit for at in layout.visit_columns]
    lacking = {
        each.visit: None
        for each in layout.other_costs
        if names and each.visit and not same_visit(each.visit, names) and years_of(each.visit) is not None
    }
    return (
        layout.model_copy(update={"visit_columns": with_visit_costs(layout, lacking)}) if lacking else layout
    )
