"""Keeps small counts of patients out of a pack, with no way back to them.

Blanking the small cells would not do, since totals, percentages and other tables give them away. So the pack
is worded within `counts.banded`, which makes every count a band as wide as the limit. What is left to do here
is to withhold the charts that would give a count away, and to round the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from valuesets.errors import AnalysisError
from valuesets.figures.base import Exhibit, Figure
from valuesets.figures.serialising import as_dict
from valuesets.outcomes.analysis import Analysis
from valuesets.report.formats import cell_text
from valuesets.report.options import SECTIONS
from valuesets.report.pack import Page
from valuesets.report.pages import added, methods
from valuesets.report.stories import STORIES

OF_VALUE_SETS = (
    STORIES["countries"].label,
    SECTIONS["value-sets"],
    SECTIONS["each-set"],
    methods.REFERENCES,
    added.OF_VALUE_SETS,
)
"""The sections that have nothing of the patients."""
_CHART_DECIMALS = 3


def protected(pages: Sequence[Page], limit: int, analysis: Analysis, *, is_compared: bool) -> list[Page]:
    """Withhold or round each exhibit of the patients, and add a page that states the rule."""
    if is_compared or any(map(added.rests_on_analysis, pages)):
        _check_arms(analysis, limit)
    shown = [each for page in pages if (each := _protected_page(page, limit))]
    withheld = sum(len(page.exhibits) for page in pages) - sum(len(page.exhibits) for page in shown)
    rule = (
        f"To protect patients, every count is given as a band of {limit}, and none under {limit} is shown. "
        "Charts that are drawn from counts, or that describe a smaller group, are withheld"
        + (f" ({withheld} here)." if withheld else ".")
    )
    last = max(at for at, page in enumerate(shown) if page.section == methods.SECTION)
    shown.insert(last, Page("methods-small-counts", "Small counts", methods.SECTION, prose=(rule,)))
    return shown


def _check_arms(analysis: Analysis, limit: int) -> None:
    models = [each.model for each in (analysis.comparison, analysis.economics_if_any) if each]
    if any(pd.Series(model.position).value_counts().min() < limit for model in models):
        raise AnalysisError(
            f"An arm has fewer than {limit} patients in the analysis, so its results cannot be shown with "
            "small counts suppressed.",
            "Lower the limit, or turn suppression off.",
            setting="suppress_below",
        )


def _protected_page(page: Page, limit: int) -> Page | None:
    """Give a page with only what it may show, or None if all its exhibits are withheld."""
    if page.section in OF_VALUE_SETS or not page.exhibits:
        return page
    exhibits = tuple(_as_printed(each) for each in page.exhibits if may_be_shown(each, limit))
    return replace(page, exhibits=exhibits) if exhibits else None


def may_be_shown(exhibit: Exhibit, limit: int | None) -> bool:
    """Whether a pack with this limit, or with none, may show an exhibit of patients or quote from it."""
    if limit is None:
        return True
    if exhibit.declaration is None or exhibit.declaration.when_suppressed == "withheld":
        return False
    return exhibit.smallest_group is None or exhibit.smallest_group >= limit


def _as_printed(exhibit: Exhibit) -> Exhibit:
    """Round an exhibit's table and its chart's own data, since 0.707567567… is a mean of 37 patients."""
    if exhibit.declaration and exhibit.declaration.when_suppressed == "unrounded":
        return exhibit
    decimals = {name: cell_text.decimals(exhibit, column) for name, column in exhibit.table.items()}
    exhibit = replace(exhibit, table=exhibit.table.round(decimals), numbers=None)
    if not isinstance(exhibit, Figure):
        return exhibit
    spec = as_dict(exhibit.chart)
    spec["datasets"] = {name: list(map(_rounded, rows)) for name, rows in spec["datasets"].items()}
    return replace(exhibit, chart=_Specified(spec), interactive=None)


def _rounded(row: dict[str, Any]) -> dict[str, Any]:
    return {
        name: round(value, _CHART_DECIMALS) if isinstance(value, float) else value
        for name, value in row.items()
    }


@dataclass(frozen=True)
class _Specified:
    """A chart that is already a Vega-Lite specification."""

    spec: dict[str, Any]

    def to_dict(self, **_: Any) -> dict[str, Any]:
        return self.spec
