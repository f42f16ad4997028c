"""Collects what is wrong with each row, and what the user should know about the whole file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from valuesets.arrays import Ints, Mask
from valuesets.caveats import Caveat, note, warning

STATUSES = ("scored", "dead", "incomplete", "impossible")
SCORED, DEAD, INCOMPLETE, IMPOSSIBLE = range(4)


class Problems:
    """The problems of each row, and the caveats about the file, as reading finds them."""

    def __init__(self, rows: Ints) -> None:
        self.rows = rows
        """The file's own number of each row."""
        self.caveats: list[Caveat] = []
        self._texts = {"": 0}
        self._codes = np.zeros(len(rows), np.int64)

    def add(self, rows: Mask, problem: str) -> None:
        """Give these rows a problem, after any that they have."""
        if rows.any():
            self.add_each(rows.view(np.int8), ["", problem])

    def add_each(self, codes: Ints, problems: Sequence[str]) -> None:
        """Give each row the problem that its code picks, after any that it has. "" is none."""
        rows = np.flatnonzero(np.array([bool(problem) for problem in problems])[codes])
        pairs = self._codes[rows] * len(problems) + codes[rows].astype(np.int64) % len(problems)
        pair_of_row, distinct = pd.factorize(pairs)
        earlier = list(self._texts)
        joined = (
            f"{earlier[pair // len(problems)]} {problems[pair % len(problems)]}".strip() for pair in distinct
        )
        new = np.array([self._texts.setdefault(text, len(self._texts)) for text in joined], np.int64)
        self._codes[rows] = new[pair_of_row]

    def warn(self, code: str, text: str, detail: str = "", **more: Any) -> None:
        self.caveats.append(warning(code, text, detail, **more))

    def note(self, code: str, text: str, detail: str = "", **more: Any) -> None:
        self.caveats.append(note(code, text, detail, **more))

    def clear(self, rows: Mask) -> None:
        """Forget the problems of these rows."""
        self._codes[rows] = 0

    def extend(self, later: "Problems") -> None:
        """Add another collection's problems and caveats after these."""
        self.add_each(later._codes, list(later._texts))
        self.caveats += later.caveats

    def by_row(self) -> pd.Categorical:
        """Each row's problems as one text, which is "" if it has none."""
        return pd.Categorical.from_codes(self._codes, pd.Index(self._texts, dtype="str"), validate=False)


def as_statuses(codes: Ints) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, STATUSES, validate=False)
