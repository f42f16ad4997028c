"""Finds the columns that hold costs, and which of them only repeat or add up the others."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Any

import numpy as np

from valuesets.arrays import Floats
from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import CostColumn, CostKind, Layout, VisitColumns
from valuesets.patients.detecting.arithmetic import numbers_at, parts_of, spread_over
from valuesets.patients.detecting.column_names import Words, words
from valuesets.patients.detecting.patterns import MOST_LOOKED_AT, SAMPLE, Patterns, titles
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
_TEXTS_SHOWING_MONEY = 5
_MOST_UNREADABLE = 0.5
"""The share of a column's different texts that are not numbers, at which it no longer holds amounts."""
_LEAST_SHARED = 0.8
"""Of the patients who have a total, the share who must have some of its parts."""
_LEAST_AGREEING = 0.9
"""The share of patients whose parts must add up to their total."""
_ROUNDING = 0.002
_ROUNDING_AT_A_RATE = 0.02
"""How far, as a share, a total may be from its parts: as they stand, and once converted or discounted."""
_LEAST_PATIENTS_FOR_A_RATE = 4
_FEWEST_PREFIXED = 3
_LEAST_LARGEST_AMOUNT = 20
"""A column that never reaches this holds codes, counts or utilities, and no money."""


@dataclass
class Category:
    """One cost: a column, or a column for each visit."""

    about: Words
    """What its name says beyond the visit, the currency and that it is a cost."""
    columns: dict[str | None, str] = field(default_factory=dict)
    """Its column at each visit. The key is None for a column that belongs to no visit."""

    @property
    def name(self) -> str:
        return " ".join((*self.about, "cost")).capitalize()

    @property
    def kind(self) -> CostKind | None:
        """The kind of cost that its name suggests, if any."""
        if self.columns and all(visit and years_of(visit) == 0 for visit in self.columns):
            return "before"
        if [word for word in self.about if word[0].isdigit()] == ["0"] and all(
            map(is_visit_word, self.about)
        ):
            return "before"  # As with cost_t0, in a file that has no such visit.
        return kind_named(" ".join(self.about))

    @property
    def is_plain(self) -> bool:
        """Whether it is called only a cost, and falls within the trial."""
        return not self.about and self.kind != "before"

    @property
    def is_whole(self) -> bool:
        """Whether it is named as a total or a perspective, such as "NHS cost", and not as one item."""
        return bool(self.about) and vocabulary.WHOLE_COSTS.union(vocabulary.COST_KINDS["total"]).issuperset(
            self.about
        )

    def as_columns(self, wide: bool) -> list[CostColumn]:
        """Describe its columns as a Layout lists them. `wide` says that each visit has columns of its own."""
        if None in self.columns or self.kind == "before":
            kind = self.kind if wide or self.kind == "before" else None
            return [CostColumn(column=column, kind=kind) for column in self.columns.values()]
        return [CostColumn(column=c, visit=visit, category=self.name) for visit, c in self.columns.items()]


def _rest_of_name(table: Table, column: str) -> Words | None:
    """The words of a cost column's name other than "cost"; None if it is not named as a cost."""
    for title in titles(table, column):
        # Every period's cost is since the last visit, and "previous" would put it before the trial.
        said = _SINCE_LAST.sub("", " ".join(title)).split()
        parts = [part for word in said for part in _unglued(word)]
        if _COST.intersection(parts) and _NO_AMOUNT.isdisjoint(parts):
            return tuple(word for word in parts if word not in _COST)
    texts = [text for text in table.distinct(column).array[:_TEXTS_SHOWING_MONEY] if text]
    return words(column) if len(texts) > 1 and all(map(_MONEY.fullmatch, texts)) else None


def is_named_as_cost(table: Table, column: str) -> bool:
    return _rest_of_name(table, column) is not None


def may_be_spending(table: Table, column: str) -> bool:
    """Whether it holds money that is not called a cost, or a cost so far.

    Such columns are pointed out, never counted.
    """
    for title in titles(table, column):
        so_far = _COST.intersection(title) and title[-2:] == ("to", "date")
        is_money = _SPENDING.intersection(title) or re.search("[£$€]", column)
        if so_far or (is_money and (_EARNING | _NO_AMOUNT).isdisjoint(title)):
            return _holds_amounts(table, column)
    return False


def _unglued(word: str) -> Words:
    """Split a word such as "drugcost" or "costtotal" in two."""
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
    """Whether it holds mostly numbers, and is not a flag of 0 and 1."""
    cells = Cells.of(table, column)
    numbers = table.distinct_numbers(column, "point")[~cells.missing[:-1]][:SAMPLE]
    return bool(len(numbers) and np.isnan(numbers).mean() < _MOST_UNREADABLE and set(numbers) != {0, 1})


def categories(table: Table, layout: Layout) -> list[Category]:
    """Group the columns that are named as costs: those that differ only in their visit are one cost."""
    # As the R packages for trial-based evaluation name them: e and c, or u.6 and c.6.
    paired_with_utility = {
        f"c{at.utility[1:].lower()}": getattr(at, "visit", None)
        for at in layout.answer_columns
        if at.utility and re.fullmatch(r"[eu]([a-z]?[\W_]?\d+\w*)?", at.utility.lower())
    }
    names: dict[str, Words] = {}
    for column in table.columns:
        rest = () if column.lower() in paired_with_utility else _rest_of_name(table, column)
        if rest is not None and column not in (layout.id, layout.arm, layout.time):
            names[column] = rest
    names = names or _prefixed(table, layout)
    found = _grouped(table, layout, names, paired_with_utility)
    if _main_cost(found, bool(layout.visit_columns)) is None and (
        totals := _unnamed_totals(table, layout, names)
    ):
        return _grouped(table, layout, names | totals, paired_with_utility)
    return found


def _grouped(
    table: Table, layout: Layout, names: dict[str, Words], paired_with_utility: Mapping[str, str | None]
) -> list[Category]:
    """Make categories of cost columns, given the rest of each one's name."""
    visits = [at.visit for at in layout.visit_columns]
    if not visits and (timing := layout.visit or layout.time) and len(table.distinct(timing)) <= SAMPLE:
        visits = [text for text in Cells.of(table, timing).labelled() if text]
    found: list[Category] = []
    for column, rest in (names | _by_their_ends(names)).items():
        when = () if _THOUSANDS.search(column) else tuple(filter(is_visit_word, rest))
        visit = paired_with_utility.get(column.lower()) or _visit_of(when, visits, bool(layout.visit_columns))
        about = tuple(
            word for word in rest if word not in vocabulary.CURRENCIES and not (visit and word in when)
        )
        if about and not _holds_amounts(table, column):
            continue
        same = (c for c in found if visit and c.about == about and not {None, visit} & set(c.columns))
        category = next(same, None)
        if category is None:
            category = Category(about)
            found.append(category)
        category.columns[visit] = column
    return found


def _unnamed_totals(table: Table, layout: Layout, names: Mapping[str, Words]) -> dict[str, Words]:
    """Find the columns, such as "Total (£)", that add up some named costs and some that are not so named.

    The named ones alone would miss part of the cost, which is often the treatment's own.
    """
    if not names:
        return {}
    used = layout.columns - set(layout.cost_columns) - names.keys()
    free = [column for column in table.columns if column not in used]
    spare = [column for column in free if column not in names][:MOST_LOOKED_AT]
    likely = [column for column in spare if "total" in words(column) or may_be_spending(table, column)]
    amounts = _amounts_in(table, free) if likely else {}
    found = {}
    for column in filter(amounts.__contains__, likely[:_MOST_COMPARED]):
        parts = set(parts_of(amounts[column], {c: each for c, each in amounts.items() if c != column}))
        if parts & names.keys() and parts - names.keys():
            found[column] = ("total", *filter(is_visit_word, words(column)))
    return found


def _prefixed(table: Table, layout: Layout) -> dict[str, Words]:
    """The rest of each name in a family such as c_hosp_y1 and c_drug_y1: several amounts by visit."""
    used = layout.columns - set(layout.cost_columns)
    names = {c: words(c)[1:] for c in table.columns if c.lower().startswith("c_") and c not in used}
    timed = [rest for rest in names.values() if years_of(" ".join(filter(is_visit_word, rest)))]
    subjects = {tuple(word for word in rest if not is_visit_word(word)) for rest in timed}
    if not layout.visit_columns or len(timed) < _FEWEST_PREFIXED or len(subjects) < 2:
        return {}
    return names if len(_amounts_in(table, list(names))) == len(names) else {}


def _amounts_in(table: Table, columns: Sequence[str]) -> dict[str, Floats]:
    """A sample of the rows of each column that could hold money."""
    rows = spread_over(len(table.rows))
    sampled = {column: numbers_at(table, column, rows) for column in columns[:MOST_LOOKED_AT]}
    return {column: each for column, each in sampled.items() if (each >= _LEAST_LARGEST_AMOUNT).any()}


def cost_parts(table: Table, layout: Layout) -> dict[str, tuple[str, ...]]:
    """For each counted column that is the sum of unused ones, whatever their names: those parts."""
    used = layout.columns
    counted = [column for column in layout.cost_columns if column in table.columns][:_MOST_COMPARED]
    spare = _amounts_in(table, [column for column in table.columns if column not in used]) if counted else {}
    found = {}
    for column, total in _amounts_in(table, counted if len(spare) > 1 else []).items():
        others = {c: each for c, each in spare.items() if not np.allclose(each, total, equal_nan=True)}
        if len(parts := parts_of(total, others)) > 1:
            found[column] = tuple(parts)
    return found


def _by_their_ends(names: Mapping[str, Words]) -> dict[str, Words]:
    """Rename periods that follow one another, as cost_0_3m and cost_3_6m do, by where each ends."""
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
    """The visit that the words `when` of a cost's name mean, if any."""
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
        """For each patient, the sum of their rows and the largest of them."""
        if column not in self._known:
            amounts = np.nan_to_num(self._table.numbers(column, "point")).clip(0)
            largest = np.zeros(int(self._patient.max()) + 1)
            np.maximum.at(largest, self._patient, amounts)
            self._known[column] = np.bincount(self._patient, amounts).astype(float), largest
        return self._known[column]

    def _of(self, parts: Sequence[Category]) -> Floats:
        """Each patient's total of these costs, reckoned in three ways.

        They are: all the rows added up; the largest row of each column; and that without the baseline's
        column.
        """
        ways = np.zeros((3, int(self._patient.max()) + 1))
        for part in parts:
            for visit, column in part.columns.items():
                added, largest = self._of_column(column)
                is_baseline = same_visit("0", [visit or ""])
                ways += [added, largest, np.zeros_like(largest) if is_baseline else largest]
        return ways

    def is_sum(self, whole: Category, parts: Sequence[Category]) -> bool:
        """Whether `whole` is the sum or running total of `parts`, or one part converted or discounted."""
        if not parts:
            return False
        return any(
            _amounts_agree(total, added, allow_rate=len(parts) == 1)
            for total, added in product(self._of([whole]), self._of(parts))
        )

    def runs_on_from(self, whole: Category, part: Category) -> bool:
        """Whether `part` is named as `whole` is but for a visit, and is never more than it."""
        if part.about != whole.about or None in part.columns or None not in whole.columns:
            return False
        return bool((self._of([part])[2] <= self._of([whole])[1]).all())

    def _repeats_some(self, whole: Category, others: Sequence[Category]) -> bool:
        """Whether it is a copy of one of the others, or the subtotal of a few."""
        amounts = {at: self._of([each])[0] for at, each in enumerate(others[:_MOST_COMPARED])}
        return bool(parts_of(self._of([whole])[0], amounts))

    def unexplained(self, counted: Sequence[Category], others: Sequence[Category]) -> list[Category]:
        """Those of `others` that are neither parts of what is counted nor sums of other columns."""
        left = [
            each
            for each in others
            if each.kind != "before" and not any(self.runs_on_from(whole, each) for whole in counted)
        ]
        for each in left[:_MOST_COMPARED]:
            rest = [other for other in left if other is not each]
            if self._repeats_some(each, [*counted, *rest]) or any(
                self.is_sum(each, parts) for parts in (counted, [*counted, *rest], rest)
            ):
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


def _amounts_agree(total: Floats, added: Floats, *, allow_rate: bool) -> bool:
    """Whether nearly every patient's two amounts are the same or, with `allow_rate`, in the same ratio."""
    both = (total > 0) & (added > 0)
    if both.sum() < max(1, _LEAST_SHARED * (total > 0).sum()):
        return False
    ratio = total[both] / added[both]
    rate, slack = 1.0, _ROUNDING
    # Only amounts that vary widely can show a rate between them.
    if (
        allow_rate
        and len(ratio) >= _LEAST_PATIENTS_FOR_A_RATE
        and np.ptp(total[both]) > total[both].mean() / 2
    ):
        rate, slack = float(np.median(ratio)), _ROUNDING_AT_A_RATE
    return bool((abs(ratio / rate - 1) < slack).mean() >= _LEAST_AGREEING)


def find_costs(table: Table, layout: Layout, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of Layout for the costs. Where several could count, the choice is left open."""
    wide, found = bool(layout.visit_columns), categories(table, layout)
    if "visit_columns" in chosen:  # Then the user has said what each visit has.
        found = [] if layout.cost_columns else [each for each in found if None in each.columns]
    if not found:
        return {}
    main = _main_cost(found, wide) or _running_total(table, layout, found)
    possible = _possible_costs(table, layout, found, main)
    prior = _prior_costs(table, layout, found, [main] if main else possible)
    asked = tuple(column for each in possible for column in each.as_columns(wide))
    if main:
        fields = _fields_of_main_cost(main, layout)
        return fields | {"possible_costs": asked, "other_costs": (*fields.get("other_costs", ()), *prior)}
    if asked and _prefixed(table, layout).keys() >= {each.column for each in asked}:
        return {"other_costs": (*asked, *prior), "guessed": (*layout.guessed, "cost")}
    return {"possible_costs": (*asked, *prior)} | _lone_baseline_cost(found, layout)


def _running_total(table: Table, layout: Layout, found: Sequence[Category]) -> Category | None:
    """The whole trial's cost, where the file's only other is named alike and is the cost up to some visit."""
    during = sorted((each for each in found if each.kind != "before"), key=lambda each: None in each.columns)
    if len(during) != 2 or not layout.visit_columns:
        return None
    part, whole = during
    totals = Totals(table, layout)
    return whole if totals.runs_on_from(whole, part) and not totals.is_sum(whole, [part]) else None


def _prior_costs(
    table: Table, layout: Layout, found: Sequence[Category], counted: Sequence[Category]
) -> list[CostColumn]:
    """The columns of costs from before the trial, for which the cost difference is adjusted."""
    before = [each for each in found if each.kind == "before" and each not in counted]
    if not before or not counted:
        return []
    # A name such as "base case" or "before discounting" marks the trial's own cost, and so does arithmetic.
    totals, patterns = Totals(table, layout), Patterns(table)
    as_counted = layout.model_copy(update={"cost": next(iter(counted[0].columns.values()))})
    parts = {part for each in cost_parts(table, as_counted).values() for part in each}
    before = [
        each
        for each in before
        if not any(word.startswith(("case", "discount")) for word in each.about)
        if parts.isdisjoint(each.columns.values()) and not totals.is_sum(each, counted)
        if all(patterns.is_constant(patterns.codes(c), layout.id) for c in each.columns.values())
    ]
    whole = [each for each in before if totals.is_sum(each, [other for other in before if other is not each])]
    return [column for each in whole[:1] or before for column in each.as_columns(wide=True)]


def _is_simply_the_cost(category: Category, wide: bool) -> bool:
    """Whether it is called "cost", or is the "total cost" of one visit and not of the whole trial."""
    covers_all_visits = wide and None in category.columns
    return category.is_plain or (category.about == ("total",) and not covers_all_visits)


def _main_cost(found: Sequence[Category], wide: bool) -> Category | None:
    """The cost that counts unasked: one called simply the cost, else a total, else the only perspective."""
    plain = [each for each in found if _is_simply_the_cost(each, wide)]
    whole = [each for each in found if each.is_whole]
    totals = [each for each in whole if each.kind == "total"]
    if plain or totals:
        return (plain or totals)[0]
    return whole[0] if len(whole) == 1 else None


def _possible_costs(
    table: Table, layout: Layout, found: Sequence[Category], main: Category | None
) -> list[Category]:
    """The costs to ask about: those that may have to be added to the main one, or to each other."""
    others = [each for each in found if each is not main]
    # A total is not added to anything, nor anything to it.
    if not others or (main and main.kind == "total"):
        return []
    left = Totals(table, layout).unexplained([main] if main else [], others)
    if main:
        return [each for each in left if not each.is_whole and not each.is_plain]
    if len(left) == 1 and (None in left[0].columns or left[0].kind == "one-off"):
        return []  # One item alone is seldom the whole cost.
    return left


def _fields_of_main_cost(main: Category, layout: Layout) -> dict[str, Any]:
    """Put the main cost where a Layout keeps it: in one column, with each visit, or among the other costs."""
    wide, is_by_visit = bool(layout.visit_columns), None not in main.columns
    if not is_by_visit and not layout.item:
        return {"cost": main.columns[None]}
    if is_by_visit and wide and _is_simply_the_cost(main, wide):
        return {"other_costs": (), "visit_columns": with_visit_costs(layout, main.columns)}
    return {"other_costs": tuple(main.as_columns(wide))}


def _lone_baseline_cost(found: Sequence[Category], layout: Layout) -> dict[str, Any]:
    """Give the baseline visit its cost, where that is the file's only one."""
    first = found[0]
    if layout.visit_columns and len(found) == 1 and not first.about and None not in first.columns:
        return {"visit_columns": with_visit_costs(layout, first.columns)}
    return {}


def with_visit_costs(layout: Layout, costs: Mapping[Any, str | None]) -> tuple[VisitColumns, ...]:
    """The layout's visits, each with its column from `costs`. Visits that have only a cost are added."""
    visits = {at.visit: at for at in layout.visit_columns}
    for name, column in costs.items():
        at = visits.get(name, VisitColumns(visit=name))
        visits[name] = at.model_copy(update={"cost": column or at.cost})
    if len(visits) == len(layout.visit_columns):
        return tuple(visits.values())
    return tuple(visits[name] for name in sorted(visits, key=lambda name: order_of(name, years_of(name))))


def with_further_costs(layout: Layout) -> Layout:
    """Apply the user's choice of whether the possible costs count, and add the visits that costs need."""
    if layout.further_costs == "count":
        changes = {"other_costs": (*layout.other_costs, *layout.possible_costs), "possible_costs": ()}
        layout = layout.model_copy(update=changes)
    names = [at.visit for at in layout.visit_columns]
    lacking = {
        each.visit: None
        for each in (*layout.other_costs, *layout.resource_use)
        if names and each.visit and not same_visit(each.visit, names) and years_of(each.visit) is not None
    }
    return (
        layout.model_copy(update={"visit_columns": with_visit_costs(layout, lacking)}) if lacking else layout
    )
