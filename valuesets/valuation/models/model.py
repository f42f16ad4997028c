"""The options that make up a model."""

from dataclasses import dataclass
from typing import Literal

from valuesets.sets.instruments import Instrument

Form = Literal["add20", "mult8", "mult9", "mult11", "linear"]
BestState = Literal["one", "rescaled", "predicted"]
Triplets = Literal["ranking", "pairs", "omit"]
Responses = Literal["all", "ctto", "dce"]
Anchoring = Literal["worst", "mapped"] | float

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
    linear_sd: bool = False
    """The residual SD is a straight line in the state's disutility."""
    censor_at: float | None = None
    censor_top: bool = False
    """Values of 1 stand for 1 or more."""

    # Choices
    anchor: Anchoring | None = None
    """Without durations: the worst state's mean value, every state's, or the worst state's utility."""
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

    @property
    def fitted_to(self) -> Responses:
        """Trade-off values that only anchor the choices are no part of the likelihood."""
        return self.responses if self.anchor is None else "dce"

    def label(self, instrument: Instrument, durations: bool = False) -> str:
        """Such as "MULT8, intercept, random intercept"."""
        form = "Level terms" if durations and self.form == "add20" else form_name(self.form, instrument)
        limits = [
            f"{limit:g}" for limit in (self.censor_at, 1 if self.censor_top else None) if limit is not None
        ]
        anchors = {"worst": f"anchored on {instrument.worst}", "mapped": "mapped to trade-off values"}
        terms = ["severe-level terms" if term == SEVERE else term for term in self.terms]
        options = {
            "intercept": self.intercept,
            "random intercept": self.random_intercept,
            "heteroscedastic": self.heteroscedastic,
            "SD linear in disutility": self.linear_sd,
            f"censored at {' and '.join(limits)}": bool(limits),
            "disordered levels merged" if durations or self.mixed else "ordered": self.ordered,
            "rescaled": self.intercept and self.best_state == "rescaled",
            "latent classes": bool(self.classes),
            "mixed logit": self.mixed,
            anchors.get(str(self.anchor), f"anchored at {self.anchor}"): self.anchor is not None,
        }
        return ", ".join([" + ".join([form, *terms]), *(name for name, is_on in options.items() if is_on)])


def form_name(form: Form, instrument: Instrument) -> str:
    """The number in a name counts its parameters, so three levels make ADD10 and MULT6."""
    levels = instrument.shape
    sized = {"add20": f"ADD{sum(levels) - len(levels)}", "mult8": f"MULT{len(levels) + max(levels) - 2}"}
    return (sized | {"linear": "Linear"}).get(form, form.upper())
