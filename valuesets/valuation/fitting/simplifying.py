"""When a model fails, finds the parts without which it would not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from valuesets.errors import AnalysisError
from valuesets.sets.instruments import Instrument
from valuesets.valuation.models.model import Model
from valuesets.valuation.models.specification import mean_specification
from valuesets.wording import joined

MOST_PARTS_DROPPED = 3


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    flag: str
    """The one that leaves it out; empty for the mixed logit, which is only ever on by request."""
    without: Mapping[str, Any]


# Those that matter least to the value set come first.
PARTS = (
    Part("heteroscedasticity", "--no-heteroscedastic", {"heteroscedastic": False}),
    Part("the SD that is linear in disutility", "--no-linear-sd", {"linear_sd": False}),
    Part("the random intercept", "--no-random-effects", {"random_intercept": False}),
    Part("the mixed logit", "", {"mixed": False}),
    Part("censoring", "--censor-at none", {"censor_at": None, "censor_top": False}),
    Part("the further terms", "--term none", {"terms": ()}),
    Part("the intercept", "--no-intercept", {"intercept": False, "best_state": "one"}),
)


class PartAtFaultError(AnalysisError):
    def __init__(self, cause: AnalysisError, parts: tuple[Part, ...], simpler: Model, overlap: bool) -> None:
        self.names, self.simpler = joined(part.name for part in parts), simpler
        them = "it" if len(parts) == 1 and not self.names.endswith("terms") else "them"
        why = (
            f"In every state, one term follows from the others, so no responses could support {self.names}"
            if overlap
            else f"These responses cannot support {self.names}"
        )
        self.finding = f"{str(cause).partition('. ')[0]}. {why}, and the model can be fitted without {them}."
        flags = " ".join(part.flag for part in parts)
        super().__init__(f"{self.finding} {f'Add {flags}' if flags else 'Leave out --mixed'}.")


def blame(
    error: AnalysisError, model: Model, attempt: Callable[[Model], object], instrument: Instrument
) -> AnalysisError:
    """An error that names the fewest parts that `attempt` succeeds without; else the same error."""
    present = [part for part in PARTS if replace(model, **part.without) != model]
    if model.is_slow:  # Trying anything else would take minutes more.
        present = [part for part in present if "mixed" in part.without]

    @cache
    def working_without(parts: tuple[Part, ...]) -> Model | None:
        simpler = replace(model, **{name: off for part in parts for name, off in part.without.items()})
        try:
            attempt(simpler)
        except AnalysisError:
            return None
        return simpler

    # A failing fit is slow, so the search begins only if it can end well.
    if present and working_without(tuple(present)):
        for size in range(1, MOST_PARTS_DROPPED + 1):
            for parts in combinations(present, size):
                if simpler := working_without(parts):
                    return PartAtFaultError(error, parts, simpler, _terms_overlap(instrument, model))
    return error


def _terms_overlap(instrument: Instrument, model: Model) -> bool:
    """As D1 does with an intercept and level terms."""
    design = mean_specification(instrument, model).design
    return not model.form.startswith("mult") and np.linalg.matrix_rank(design.T @ design) < design.shape[1]
