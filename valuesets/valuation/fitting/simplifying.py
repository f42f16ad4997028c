"""When a model fails, finds the parts without which it would not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from typing import Any

from valuesets.errors import AnalysisError
from valuesets.valuation.models.model import Model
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
    def __init__(self, cause: AnalysisError, parts: tuple[Part, ...], simpler: Model) -> None:
        self.names, self.simpler = joined(part.name for part in parts), simpler
        self.finding = (
            f"{str(cause).partition('. ')[0]}. These responses cannot support {self.names}, "
            f"and the model can be fitted without {'it' if len(parts) == 1 else 'them'}."
        )
        flags = " ".join(part.flag for part in parts)
        super().__init__(f"{self.finding} {f'Add {flags}' if flags else 'Leave out --mixed'}.")


def blame(error: AnalysisError, model: Model, attempt: Callable[[Model], object]) -> AnalysisError:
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
                    return PartAtFaultError(error, parts, simpler)
    return error
