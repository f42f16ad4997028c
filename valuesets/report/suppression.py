"""Keeps small counts of patients out of a pack, with no way back to them.

Blanking the small cells would not do, since totals, percentages and other tables give them away. So
every count becomes a band as wide as the limit, and a chart is withheld unless its counts are known to us.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from valuesets.caveats import Caveat
from valuesets.errors import AnalysisError
from valuesets.figures.base import Exhibit, Figure
from valuesets.figures.serialising import as_dict
from valuesets.outcomes.analysis import Analysis
from valuesets.report.formats import cell_text
from valuesets.report.options import SECTIONS
from valuesets.report.pack import KeyNumber, Page
from valuesets.report.pages import added, methods
from valuesets.sets.valueset import ValueSet

OF_VALUE_SETS = (SECTIONS["value-sets"], SECTIONS["each-set"], "References", added.OF_VALUE_SETS)
"""The sections that have nothing of the patients."""
_SHOWN = frozenset(
    (
        *("mean-utility", "qaly-difference", "arm-differences", "subgroups"),
        *("costs", "cost-effectiveness", "plane", "quadrants", "acceptability"),
        *("value-of-information", "robustness", "missing-not-at-random"),
        *("value-sets", "every-set", "forest", "icers", "drivers"),
        *("agency-rules", "state-utilities", "state-table", "age-adjustment", "severity", "mapped-mean"),
        *("model-result", "model-inputs", "model-across-sets", "norms-by-age", "norms-by-visit"),
    )
)
"""The exhibits whose only counts are in `_COUNTS`, or in their words. Any other is withheld."""
_GROUP_SIZES = ("Patients", "With costs", "Patients with it")
_COUNTS = (*_GROUP_SIZES, "Dead by then", "Missing", "Answers")
_WHOLE = r"(?<![\w.,−–£$€+/-])\d{1,3}(?:,\d{3})+(?![\w%–]|[.,]\d)|(?<![\w.,−–£$€+/-])\d+(?![\w%–-]|[.,]\d)"
_QUOTED = r"(?<!\w)'[^']*'(?!\w)|“[^”]*”"
_NAME = "\N{OBJECT REPLACEMENT CHARACTER}"
_NOT_A_COUNT_AFTER = re.compile(
    r" (year|month|week|day|arm|column|value set|other value set)s?\b| \((EQ|SF)-| [35]L\b"
)
_NOT_A_COUNT_BEFORE = re.compile(
    r"\b(Rows?|in row|Rows \d+ (and|to)|[Ll]evels?|time|counted from|this file, so) $"
)
_PATIENTS_AFTER = re.compile(r"( of (the )?[\d,]+)? (patient|visit|death)s?\b")
_ONE_PATIENT = re.compile(r"(?<![\w.,])1 (patient|visit|death)\b")
_ONE = re.compile(
    r"(?<![\w.,])1 (?!year|month|week|day)"
    r"((?:[a-z]+ )??(?:patient|visit|death|row|answer|cell|id|cost|value|date))\b"
)
_VERB_OF_ONE = re.compile(r"(?<![\w.,])(1 (?:of [\d,]+ )?(?:[a-z]+ )??[a-z]+s) (is|was|has)\b")
_PLURAL = {"is": "are", "was": "were", "has": "have"}


@dataclass(frozen=True)
class _Specified:
    """A chart that is already a specification."""

    spec: dict[str, Any]

    def to_dict(self, **_: Any) -> dict[str, Any]:
        return self.spec


def _as_printed(exhibit: Exhibit) -> pd.DataFrame:
    return exhibit.table.round(
        {name: cell_text.decimals(exhibit, each) for name, each in exhibit.table.items()}
    )


def _rounded(row: dict[str, Any]) -> dict[str, Any]:
    return {name: round(value, 3) if isinstance(value, float) else value for name, value in row.items()}


class Screen:
    def __init__(self, limit: int, analysis: Analysis, value_sets: Iterable[ValueSet]) -> None:
        self.limit, self.analysis = limit, analysis
        visits = analysis.visits
        names = [
            *(visits.arm_name(str(arm)) for arm in visits.frame["arm"].cat.categories),
            *map(str, visits.frame["visit"].cat.categories),
            *(name for each in value_sets for name in (each.name, each.short_name)),
        ]
        numbered = sorted(
            (name for name in names if re.search(r"\D.*\d|\d.*\D", name)), key=len, reverse=True
        )
        amount = (
            rf"{re.escape(analysis.options.costs.currency)} ?\d[\d,]*"
            if analysis.options.costs.currency
            else "$^"
        )
        skipped = "|".join([*(rf"(?<![\w.,]){re.escape(name)}(?!\d)" for name in numbered), amount, _QUOTED])
        self._names = re.compile(skipped)

    def band(self, n: int) -> str:
        low = n - n % self.limit
        return f"{low:,}–{low + self.limit - 1:,}" if low else f"fewer than {self.limit}"

    def text(self, text: str, *, every_number: bool = False) -> str:
        """In a caveat, which may be worded any way, a whole number is a count unless it is clearly not."""

        def banded(found: re.Match[str]) -> str:
            before, after = found.string[: found.start()], found.string[found.end() :]
            is_count = _PATIENTS_AFTER.match(after) or before.endswith("(n = ")
            if every_number and not is_count and found[0] != "0":
                is_count = not (_NOT_A_COUNT_AFTER.match(after) or _NOT_A_COUNT_BEFORE.search(before))
            if not is_count:
                return found[0]
            band = self.band(int(found[0].replace(",", "")))
            return band.capitalize() if not before or before.endswith(". ") else band

        # Names are set aside, or the 1 in "Arm 1 is good value" would be taken for a count.
        text = text.replace(_NAME, "")
        names, text = iter(self._names.findall(text)), self._names.sub(_NAME, text)
        if every_number:
            text = re.sub(r" \([\d.]+%\)", "", text)
            text = re.sub(r"[\d.]+% of", "some of", text)
        # A singular would give away a count of one.
        text = (_ONE if every_number else _ONE_PATIENT).sub(r"1 \1s", text)
        text = _VERB_OF_ONE.sub(lambda found: f"{found[1]} {_PLURAL[found[2]]}", text)
        return re.sub(_NAME, lambda _: next(names), re.sub(_WHOLE, banded, text))

    def pack(
        self, pages: Sequence[Page], caveats: Sequence[Caveat], omissions: Sequence[str], *, is_compared: bool
    ) -> tuple[list[Page], list[Caveat], list[str]]:
        if is_compared or any(map(added.rests_on_analysis, pages)):
            self._check_arms()
        screened = [self._page(page) for page in pages]
        withheld = sum(len(page.exhibits) for page in pages) - sum(len(p.exhibits) for p in screened if p)
        kept = [page for page in screened if page]
        if not is_compared:  # Its points are the titles of charts, which hold shares of patients.
            kept[0] = replace(kept[0], points=())
        rule = (
            f"To protect patients, every count is given as a band of {self.limit}, and none under "
            f"{self.limit} "
            "is shown. Charts that are drawn from counts, or that describe a smaller group, are withheld"
            + (f" ({withheld} here)." if withheld else ".")
        )
        last = max(at for at, page in enumerate(kept) if page.section == methods.SECTION)
        kept.insert(last, Page("methods-small-counts", "Small counts", methods.SECTION, prose=(rule,)))
        return (
            kept,
            [replace(each, text=self.text(each.text, every_number=True)) for each in caveats],
            [self.text(text, every_number=True) for text in omissions],
        )

    def _check_arms(self) -> None:
        models = [each.model for each in (self.analysis.comparison, self.analysis.economics_if_any) if each]
        if any(pd.Series(model.position).value_counts().min() < self.limit for model in models):
            raise AnalysisError(
                f"An arm has fewer than {self.limit} patients in the analysis, so its results cannot be "
                "shown "
                "with small counts suppressed. Lower the limit, or turn suppression off."
            )

    def _page(self, page: Page) -> Page | None:
        if page.section in OF_VALUE_SETS or page.key == "methods-value-sets":
            return page
        exhibits = tuple(filter(None, map(self._exhibit, page.exhibits)))
        if page.exhibits and not exhibits:
            return None
        return replace(
            page,
            title=self.text(page.title),
            lead=self.text(page.lead),
            numbers=tuple(KeyNumber(n.label, n.value, self.text(n.detail)) for n in page.numbers),
            exhibits=exhibits,
            points=tuple(map(self.text, page.points)),
            prose=tuple(self.text(text, every_number=page.key == "methods-notes") for text in page.prose),
        )

    def _exhibit(self, exhibit: Exhibit) -> Exhibit | None:
        if exhibit.key not in _SHOWN:
            return None
        table, counts = exhibit.table, [name for name in _COUNTS if name in exhibit.table]
        if any((table[name] < self.limit).any() for name in _GROUP_SIZES if name in table):
            return None
        # An unrounded mean gives away how many it is a mean of: 0.707567567… is of 37 patients.
        is_rounded = exhibit.key != "plane"  # Its draws are no group's mean.
        table = _as_printed(exhibit) if is_rounded else table
        table = table.map(lambda cell: self.text(cell) if isinstance(cell, str) else cell)
        table = table.assign(**{name: exhibit.table[name].map(self._cell) for name in counts})
        screened = replace(
            exhibit,
            title=self.text(exhibit.title),
            caption=self.text(exhibit.caption),
            table=table,
            numbers=None,
        )
        if isinstance(screened, Figure):
            spec = self._node(as_dict(screened.chart))
            if is_rounded and "datasets" in spec:
                spec["datasets"] = {
                    name: list(map(_rounded, rows)) for name, rows in spec["datasets"].items()
                }
            return replace(screened, chart=_Specified(spec), interactive=None)
        return screened

    def _cell(self, cell: Any) -> str:
        return "" if cell == "" else self.band(int(str(cell).replace(",", "")))

    def _node(self, node: Any) -> Any:
        """A chart carries its data, and an SVG repeats them in its labels."""
        if isinstance(node, dict):
            return {
                key: self._cell(each) if key in _COUNTS else self._node(each) for key, each in node.items()
            }
        if isinstance(node, list):
            return [self._node(each) for each in node]
        return self.text(node) if isinstance(node, str) and "(n = " in node else node
