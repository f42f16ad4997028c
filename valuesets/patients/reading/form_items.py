"""Reads a longer form's items where the file has turned them all to run one way, as for scoring."""

import numpy as np

from valuesets.arrays import Ints
from valuesets.caveats import ChoiceNeeded
from valuesets.patients.choices.layout import Layout
from valuesets.patients.choices.questions import some_rows
from valuesets.patients.reading.coding import are_opposed
from valuesets.patients.reading.problems import Problems
from valuesets.sets.forms import Form


def as_boxes(form: Form, state: Ints, layout: Layout, problems: Problems) -> Ints:
    """Give each visit's items as the boxes that were ticked. `state` is -1 where there is none.

    On the form, some items start at the best answer and some at the worst, so their numbers are opposed. If
    they rise together, the file has turned some round.
    """
    answered, worst_first = state >= 0, form.starts_at_worst
    given = form.items.levels_of(state[answered])
    one, other = (given[:, items].sum(axis=1).astype(float) for items in (worst_first, ~worst_first))
    if not layout.level_order:
        if are_opposed(one, -other):
            raise ChoiceNeeded(
                "level_order",
                f"The {form.items.name} all run one way here, unlike the form's boxes. "
                "Which code is the best health?",
                {"worst-first": "The highest", "best-first": "The lowest"},
                some_rows(problems.rows, answered),
            )
        return state
    if len(given) < 2 or np.cov(one, other)[0, 1] <= 0:
        return state
    problems.note(
        "items-turned", "The items all run one way in this file, so were turned back to the form's order."
    )
    boxes, turned = np.where(worst_first, np.array(form.items.shape) + 1 - given, given), state.copy()
    turned[answered] = (boxes - 1) @ form.items.strides
    return turned
