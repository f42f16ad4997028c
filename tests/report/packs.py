"""Small trials whose results can be worked out by hand, and their packs."""

import pandas as pd

import valuesets
from valuesets.report.formats import cell_text


def trial(arms, size=12):
    """`arms` gives each arm's rise in utility by month 12, so twice its QALY gain, and its cost or None."""
    rows = []
    for arm, (rise, cost) in arms.items():
        for n in range(size):
            start, wobble = 0.3 + 0.02 * (n // 2), (-1) ** n
            paid = {} if cost is None else {"cost": cost + 50 * wobble}
            visit = {"id": f"Person-{arm}-{n}", "arm": arm}
            rows.append(visit | {"month": 0, "utility": start})
            rows.append(visit | {"month": 12, "utility": round(start + rise + 0.01 * wobble, 4)} | paid)
    return pd.DataFrame(rows)


def pack_of(frame, **choices):
    return valuesets.analyse(frame, **choices).pack()


def words(pack):
    """All that any format could print."""
    found = [text for page in pack.pages for text in (page.title, page.lead, *page.sentences, *page.prose)]
    for exhibit in pack.exhibits:
        found += [
            exhibit.title,
            exhibit.caption,
            *(cell for row in cell_text.text_rows(exhibit) for cell in row),
        ]
    return "\n".join(found)


def methods(pack):
    return " ".join(text for page in pack.pages for text in page.prose)
