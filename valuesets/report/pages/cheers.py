"""Where the pack answers items of the CHEERS 2022 checklist. The topics are in our own words."""

from dataclasses import replace

import pandas as pd

from valuesets.figures.base import Tabulation
from valuesets.report.pack import Pack, Page

PLACEHOLDER = Page("cheers", "Where this pack answers CHEERS 2022", "Checklist", on_slides=False)
"""Filled in last, when the pages are in their order and their exhibits have numbers."""

_ITEMS = {
    ("9", "Time horizon"): ("methods-qalys",),
    ("10", "Discount rate"): ("methods-qalys", "methods-costs"),
    ("11 to 13", "Outcomes"): ("methods-data", "methods-qalys", "methods-value-sets"),
    ("17", "Analytics"): ("methods-missing", "methods-comparison", "methods-costs"),
    ("20", "Uncertainty: methods"): ("methods-uncertainty",),
    ("23", "Main results"): ("summary",),
    ("24", "Uncertainty: results"): (),
}
"""By item and topic, the keys of the pages of prose that answer it. A figure declares its own item."""


def _answers(page: Page, item: str) -> bool:
    """Whether one of a page's exhibits declares that it answers this item."""
    return any(each.declaration and each.declaration.cheers_item == item for each in page.exhibits)


def filled_in(pack: Pack) -> Pack:
    """Put the checklist's table on its page, if the pack has one."""

    def places(page: Page) -> list[str]:
        heading = page.section if page is pack.story[0] else f"{page.section}: {page.title}"
        return [pack.labels[exhibit] for exhibit in page.exhibits] or [heading]

    rows = []
    for (item, topic), keys in _ITEMS.items():
        pages = [page for page in pack.pages if page.key in keys or _answers(page, item)]
        rows.append((item, topic, "; ".join(place for page in pages for place in places(page))))
    table = Tabulation(
        "cheers",
        PLACEHOLDER.title,
        "The checklist's other items are for the authors to answer, as are their reasons for each choice.",
        pd.DataFrame(rows, columns=["Item", "Topic", "Where"]).replace("", "Not in this pack"),
    )
    return replace(
        pack,
        appendix=tuple(
            replace(page, exhibits=(table,)) if page.key == PLACEHOLDER.key else page
            for page in pack.appendix
        ),
    )
