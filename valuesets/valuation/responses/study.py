"""The responses of a valuation study, as arrays that point at respondents and state indexes."""

from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.sets.instruments import Instrument

A, B, DEAD = 0, 1, 2
NOT_ASKED = -1
_ROUNDING_NOISE = 1e-9
_ADULT_BODY_WEIGHTS = (35, 350)
_NEARLY_ALL = 0.95


@dataclass(frozen=True, eq=False)
class _Rows:
    """Responses of one kind, as arrays with a row for each."""

    person: Ints
    """Each row's position among the study's respondents."""

    def __len__(self) -> int:
        return len(self.person)

    def where(self, keep: Mask | Ints) -> Self:
        columns = {each.name: getattr(self, each.name) for each in fields(self)}
        return replace(self, **{name: rows[keep] for name, rows in columns.items() if rows is not None})


@dataclass(frozen=True, eq=False)
class TradeOffs(_Rows):
    """Time trade-off (TTO) responses: who gave which value to which state."""

    state: Ints
    value: Floats
    """A utility."""
    traditional: Mask
    """Whether each is from a traditional task, which is never censored from below, or a composite (cTTO)."""
    flagged: Mask

    @classmethod
    def none(cls) -> Self:
        whole, flags = np.empty(0, int), np.empty(0, bool)
        return cls(whole, whole, np.empty(0), flags, flags)

    @property
    def at_top(self) -> Mask:
        """Whether each value is at the task's ceiling of 1."""
        return self.value >= 1 - _ROUNDING_NOISE

    def censored(self, limit: float | None) -> Mask:
        """Whether each is a cTTO value at or below `limit`.

        As in Xie et al. (2016), traditional ones never are.
        """
        if limit is None:
            return np.zeros(len(self), bool)
        return ~self.traditional & (self.value <= limit + _ROUNDING_NOISE)


@dataclass(frozen=True, eq=False)
class Choices(_Rows):
    """Discrete choice (DCE) responses, in the order in which each respondent answered."""

    states: Ints
    """The states shown, in two columns: options A and B."""
    best: Ints
    """The option preferred: A, B, or DEAD in a triplet."""
    worst: Ints
    """The option put last in a triplet; NOT_ASKED in a pair."""
    years: Floats | None = None
    """The options' durations in two columns, if they have any."""
    seconds: Floats | None = None

    @classmethod
    def none(cls) -> Self:
        whole = np.empty(0, int)
        return cls(whole, np.empty((0, 2), int), whole, whole)

    @property
    def is_triplet(self) -> Mask:
        """Whether each choice also offered immediate death."""
        return np.asarray(self.worst != NOT_ASKED)

    @property
    def prefers_a(self) -> Mask:
        """Whether A was put above B, wherever death was put."""
        return np.asarray((self.best == A) | (self.worst == B))

    def pair_numbers(self) -> Ints:
        """Number the pairs, with the same number for every showing of the same two options."""
        shown = self.states if self.years is None else np.hstack([self.states, self.years])
        return pd.DataFrame(shown).groupby(list(range(shown.shape[1]))).ngroup().to_numpy()


@dataclass(frozen=True, eq=False)
class Study:
    """A valuation study: its respondents, and their trade-off values and choices."""

    instrument: Instrument
    people: pd.DataFrame
    """A row per respondent: `respondent`, and any of `interviewer`, `weight`, `stratum` and `cluster`."""
    traits: pd.DataFrame
    """A row per respondent: the files' other columns that never vary within one, as text."""
    trade_offs: TradeOffs
    choices: Choices
    origin: str
    """Where the responses come from, in a sentence."""
    simulated: bool = False
    has_flags: bool = False
    """Whether the trade-off values came with a flagged column, even one that marks none."""
    unconscious: TradeOffs = field(default_factory=TradeOffs.none)
    """The values given to being unconscious. It has no levels, so no model is fitted to them."""

    @property
    def n_people(self) -> int:
        return len(self.people)

    @property
    def n_responses(self) -> int:
        return len(self.trade_offs) + len(self.choices)

    @property
    def has_durations(self) -> bool:
        return len(self.choices) > 0 and self.choices.years is not None

    @property
    def may_have_body_weights(self) -> bool:
        """Whether nearly every weight is an adult's, in kilograms or pounds."""
        return (
            "weight" in self.people
            and self.people["weight"].between(*_ADULT_BODY_WEIGHTS).mean() > _NEARLY_ALL
        )

    def where(self, trade_offs: Mask | bool = True, choices: Mask | bool = True) -> "Study":
        """Keep some responses, and the respondents who still have any."""
        values = self.trade_offs.where(np.broadcast_to(trade_offs, len(self.trade_offs)))
        picks = self.choices.where(np.broadcast_to(choices, len(self.choices)))
        present = np.bincount(np.concatenate([values.person, picks.person]), minlength=self.n_people) > 0
        position = np.cumsum(present) - 1
        unconscious = self.unconscious.where(present[self.unconscious.person])
        return replace(
            self,
            people=self.people[present].reset_index(drop=True),
            traits=self.traits[present].reset_index(drop=True),
            trade_offs=replace(values, person=position[values.person]),
            choices=replace(picks, person=position[picks.person]),
            unconscious=replace(unconscious, person=position[unconscious.person]),
        )

    def weights(self, weighted: bool) -> Floats:
        """Each respondent's weight, with a mean of 1 so that AIC and BIC keep their scale."""
        if not weighted or "weight" not in self.people:
            return np.ones(self.n_people)
        weights = self.people["weight"].to_numpy(float)
        return np.asarray(weights / weights.mean())
