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
    ("11 to 13", "Outcomes"): ("methods-data", "methods-qalys", "methods-value-sets", "mean-utility"),
    ("17", "Analytics"): ("methods-missing", "methods-comparison", "methods-costs"),
    ("20", "Uncertainty: methods"): ("methods-uncertainty",),
    ("23", "Main results"): ("summary", "qaly-difference", "qalys-by-arm", "costs", "cost-effectiveness"),
    ("24", "Uncertainty: results"): (
        *("plane", "acceptability", "value-of-information", "value-sets", "every-set"),
        *("robustness", "missing-not-at-random"),
    ),
}
"""By item, the keys of the pages that answer it."""


def filled_in(pack: Pack) -> Pack:
    def places(page: Page) -> list[str]:
        heading = page.section if page is pack.story[0] else f"{page.section}: {page.title}"
        return [pack.labels[exhibit] for exhibit in page.exhibits] or [heading]

    rows = [
        (*item, "; ".join(at for page in pack.pages if page.key in keys for at in places(page)))
        for item, keys in _ITEMS.items()
    ]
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
