"""The options that make up a model."""

from dataclasses import dataclass
from typing import Literal

Form = Literal["add20", "mult8", "mult9", "mult11", "linear"]
BestState = Literal["one", "rescaled", "predicted"]
Triplets = Literal["ranking", "pairs", "omit"]
Responses = Literal["all", "ctto", "dce"]

SEVERE = "severe"
"""Stands for one term per dimension, for level 4 or worse."""


@dataclass(frozen=True)
class Model:
    form: Form = "add20"
    terms: tuple[str, ...] = ()
    """Further terms, such as "N45", "WORST", "Num45sq" or SEVERE."""
    responses: Responses = "all"
    ordered: bool = False
    """A worse level may not cost less: by constraints, or with durations by merging levels."""
    weighted: bool = False
    robust: bool = False
    """Standard errors clustered by respondent."""

    # Time trade-off values
    intercept: bool = False
    best_state: BestState = "one"
    """What the intercept does to the best state: spares it, is divided out, or applies to it too."""
    random_intercept: bool = False
    heteroscedastic: bool = False
    censor_at: float | None = None

    # Choices with duration
    triplets: Triplets = "ranking"
    classes: tuple[int, ...] = ()
    """Numbers of latent classes to try; the lowest BIC wins."""
    membership: tuple[str, ...] = ()
    starts: int = 10
    mixed: bool = False
    draws: int = 256

    seed: int = 1

    @property
    def is_slow(self) -> bool:
        return self.mixed or bool(self.classes)

    def label(self, durations: bool = False) -> str:
        """Such as "MULT8, intercept, random intercept"."""
        additive = "Level terms" if durations else "ADD20"
        form = {"add20": additive, "linear": "Linear"}.get(self.form, self.form.upper())
        terms = ["severe-level terms" if term == SEVERE else term for term in self.terms]
        options = {
            "intercept": self.intercept,
            "random intercept": self.random_intercept,
            "heteroscedastic": self.heteroscedastic,
            f"censored at {self.censor_at or 0:g}": self.censor_at is not None,
            "disordered levels merged" if durations else "ordered": self.ordered,
            "rescaled": self.intercept and self.best_state == "rescaled",
            "latent classes": bool(self.classes),
            "mixed logit": self.mixed,
        }
        return ", ".join([" + ".join([form, *terms]), *(name for name, is_on in options.items() if is_on)])
