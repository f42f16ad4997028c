"""The reader's questions, and how an answer becomes choices."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from valuesets.arrays import Ints, Mask
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError


class Question(ChoiceNeeded):
    """A question whose answers are not simply values of its field."""

    def __init__(
        self,
        field: str,
        question: str,
        answers: Mapping[str, tuple[str, Mapping[str, Any]]],
        how: str,
        rows: Sequence[int] = (),
    ) -> None:
        """Take from `answers` each option's wording, and the fields of Layout that it sets."""
        super().__init__(field, question, {value: text for value, (text, _) in answers.items()}, rows)
        self.changes = {value: changes for value, (_, changes) in answers.items()}
        self.how = how
        """The sentence that says how to answer with flags."""


def answer(question: ChoiceNeeded, option: Any) -> dict[str, Any]:
    """The fields of Layout to set when the user picks one of `question.options`.

    "times" and "sex_codes" can also be answered by setting that field to a dict. The options of "sex_codes"
    are the codes, of which the user picks the one for male.
    """
    if question.options and option not in question.options:
        raise ValueSetsError(f"Choose one of: {'; '.join(question.options.values())}.")
    return dict(question.changes[option]) if isinstance(question, Question) else {question.field: option}


def some_rows(rows: Ints, raised: Mask, most: int = 8) -> list[int]:
    """The first few of the file's row numbers where `raised` holds."""
    found: list[int] = np.unique(rows[np.flatnonzero(raised)[: 50 * most]])[:most].tolist()
    return found
