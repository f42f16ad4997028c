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
"""The name that stands for one term per dimension, for level 4 or worse, as in Xie et al. (2016)."""


@dataclass(frozen=True)
class Model:
    """What is to be fitted: a specification, any further terms, and options for each kind of response."""

    form: Form = "add20"
    """The specification: a term for every level (ADD20), dimensions times level weights (MULT), or slopes."""
    terms: tuple[str, ...] = ()
    """Further terms, such as "N45", "WORST", "Num45sq" or SEVERE."""
    responses: Responses = "all"
    ordered: bool = False
    """Whether a worse level may not cost less: by constraints, or with durations by merging levels."""
    weighted: bool = False
    robust: bool = False
    """Whether standard errors are clustered by respondent."""

    # Time trade-off values
    intercept: bool = False
    best_state: BestState = "one"
    """What the intercept does to the best state: spares it, is divided out, or applies to it too."""
    random_intercept: bool = False
    heteroscedastic: bool = False
    """Whether the log of the residual SD follows the specification, as in Bouckaert et al. (2022)."""
    linear_sd: bool = False
    """Whether the residual SD is a straight line in the state's disutility."""
    censor_at: float | None = None
    """The utility at or below which cTTO values are censored."""
    censor_top: bool = False
    """Whether values of 1 stand for 1 or more."""

    # Choices
    anchor: Anchoring | None = None
    """What scales choices without durations: the worst state's mean value, every state's, or a utility."""
    triplets: Triplets = "ranking"
    classes: tuple[int, ...] = ()
    """Numbers of latent classes to try; the lowest BIC wins."""
    membership: tuple[str, ...] = ()
    """The respondents' traits that bear on which latent class they are in."""
    starts: int = 10
    mixed: bool = False
    draws: int = 256

    seed: int = 1

    @property
    def is_slow(self) -> bool:
        """Whether fitting may take minutes, as latent classes and the mixed logit do."""
        return self.mixed or bool(self.classes)

    @property
    def fitted_to(self) -> Responses:
        """The responses in the likelihood.

        Trade-off values that only anchor the choices are no part of it.
        """
        return self.responses if self.anchor is None else "dce"

    @property
    def is_censored(self) -> bool:
        return self.censor_at is not None or self.censor_top

    def label(self, instrument: Instrument, durations: bool = False) -> str:
        """The model in words, such as "MULT8, intercept, random intercept"."""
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
    """A specification's name. Its number counts the parameters, so three levels make ADD10 and MULT6."""
    levels = instrument.shape
    sized = {"add20": f"ADD{sum(levels) - len(levels)}", "mult8": f"MULT{len(levels) + max(levels) - 2}"}
    return (sized | {"linear": "Linear"}).get(form, form.upper())
