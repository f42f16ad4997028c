"""When a model fails, finds the parts without which it would not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from valuesets.errors import AnalysisError
from valuesets.flags import flag_of
from valuesets.sets.instruments import Instrument
from valuesets.valuation.errors import UnstableError
from valuesets.valuation.models.model import Model
from valuesets.valuation.models.specification import mean_specification
from valuesets.wording import joined

MOST_PARTS_DROPPED = 3


@dataclass(frozen=True, eq=False)
class Part:
    """A part of a model that can be left out."""

    name: str
    setting: str
    off: str | bool | None
    """The setting's value that leaves it out; None for the mixed logit, which is only ever on by request."""
    without: Mapping[str, Any]
    """The fields of a Model that lacks it."""
    is_plural: bool = False


# Those that matter least to the value set come first.
PARTS = (
    Part("heteroscedasticity", "heteroscedastic", False, {"heteroscedastic": False}),
    Part("the SD that is linear in disutility", "linear_sd", False, {"linear_sd": False}),
    Part("the random intercept", "random_effects", False, {"random_intercept": False}),
    Part("the mixed logit", "mixed", None, {"mixed": False}),
    Part("censoring", "censor_at", "none", {"censor_at": None, "censor_top": False}),
    Part("the further terms", "term", "none", {"terms": ()}, is_plural=True),
    Part("the intercept", "intercept", False, {"intercept": False, "best_state": "one"}),
)


class PartAtFaultError(AnalysisError):
    """A fit that failed, with the parts that are to blame and the simpler model that can be fitted."""

    def __init__(
        self, failure: UnstableError, parts: tuple[Part, ...], simpler: Model, overlap: bool
    ) -> None:
        self.names, self.simpler = joined(part.name for part in parts), simpler
        them = "them" if len(parts) > 1 or parts[0].is_plural else "it"
        why = (
            f"In every state, one term follows from the others, so no responses could support {self.names}"
            if overlap
            else f"These responses cannot support {self.names}"
        )
        flags = " ".join(flag_of(part.setting, part.off) for part in parts if part.off is not None)
        super().__init__(
            f"{failure.verdict} {why}, and the model can be fitted without {them}.",
            setting=parts[0].setting,
            how=f"Add {flags}." if flags else f"Leave out {flag_of('mixed')}.",
        )


def blame(
    error: UnstableError, model: Model, attempt: Callable[[Model], object], instrument: Instrument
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
    """Whether a term follows from the others in every state, as D1 does from an intercept and levels."""
    design = mean_specification(instrument, model).design
    return not model.form.startswith("mult") and np.linalg.matrix_rank(design.T @ design) < design.shape[1]
