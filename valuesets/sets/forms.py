"""Longer questionnaires, some of whose items give an instrument's levels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from valuesets.arrays import Ints, Mask
from valuesets.sets.instruments import INSTRUMENTS, Instrument, data_files, from_data


@dataclass(frozen=True, eq=False)
class Form:
    """A longer questionnaire, such as the SF-12, and the rule that gives an instrument's levels from it."""

    items: Instrument
    """The items that are used, each as a dimension, so that they are read as any answers are."""
    n_items: int
    """How many items the whole questionnaire has."""
    instrument: Instrument
    points: Mapping[str, Mapping[str, Sequence[int]]]
    """By dimension and then by item, what each answer adds to the level."""
    shown_by: Sequence[str]
    """The items whose last answer shows that the questionnaire is this version."""
    doubt: str
    """The warning to give when no answer shows that."""
    item_names: Mapping[str, Sequence[str]]
    """By item, what columns usually call it."""

    @property
    def starts_at_worst(self) -> Mask:
        """For each item, whether its first box is the worst health."""
        points = {item: each for by_item in self.points.values() for item, each in by_item.items()}
        return np.array([points[item][0] > points[item][-1] for item in self.items.dimension_codes])

    def states(self, answers: Ints) -> Ints:
        """Turn state indexes of `items` into those of `instrument`. -1, for no state, stays."""
        given = dict(zip(self.items.dimension_codes, self.items.levels_of(answers).T, strict=True))
        levels = [
            sum(np.array(points)[given[item] - 1] for item, points in self.points[code].items())
            for code in self.instrument.dimension_codes
        ]
        states = (np.column_stack(levels) - 1) @ self.instrument.strides
        return np.where(answers >= 0, states, -1).astype(answers.dtype)


FORMS = {
    id: Form(
        from_data(id, about),
        about["items"],
        INSTRUMENTS[about["instrument"]],
        about["points"],
        about["shown_by"],
        about["doubt"],
        about["item_names"],
    )
    for id, about in data_files("forms").items()
}
