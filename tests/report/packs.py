"""Small trials whose results can be worked out by hand, and their packs."""

import numpy as np

import valuesets
from tests import trials
from valuesets.report.formats import cell_text


def trial(arms, size=12):
    """`arms` gives each arm's rise in utility by month 12, so twice its QALY gain, and its cost or None."""
    rows = trials.trial(size * len(arms), tuple(arms), months=(0, 12))
    rank, position = np.divmod(rows["id"], len(arms))
    rise, cost = np.array(list(arms.values()), float)[position].T
    is_later, wobble = rows["month"] > 0, (-1) ** rank
    rows["id"] = "Person-" + rows["arm"] + "-" + rank.astype(str)
    rows["utility"] = (0.3 + 0.02 * (rank // 2) + np.where(is_later, rise + 0.01 * wobble, 0)).round(4)
    rows["cost"] = (cost + 50 * wobble).where(is_later)
    by_arm = rows.iloc[np.argsort(position, kind="stable")]
    return by_arm.dropna(axis=1, how="all").reset_index(drop=True)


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
