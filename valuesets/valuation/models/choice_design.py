"""The attributes of options. A life is worth its years times (a coefficient + its state's terms).

Without durations there is no such coefficient, and the terms are disutilities, as in a hybrid model.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from valuesets.arrays import Floats, Ints
from valuesets.sets.terms import level_terms
from valuesets.valuation.models.logit import ABSENT, ConditionalLogit, Tasks
from valuesets.valuation.models.model import Model, Triplets
from valuesets.valuation.models.specification import Specification, mean_specification
from valuesets.valuation.responses.study import DEAD, A, B, Choices, Study

YEARS = "years"


@dataclass(frozen=True, eq=False)
class ChoiceDesign:
    """Parameters: any `years`, then one for each group of terms that share a coefficient."""

    study: Study
    model: Model
    groups: tuple[tuple[str, ...], ...]
    """A term in no group has been merged with level 1."""
    variances_before_merging: Floats | None = None
    """By term, on the scale of the fit's anchor."""

    @classmethod
    def unmerged(cls, study: Study, model: Model) -> "ChoiceDesign":
        return cls(study, model, tuple((term,) for term in mean_specification(study.instrument, model).terms))

    @property
    def specification(self) -> Specification:
        return mean_specification(self.study.instrument, self.model)

    @property
    def ties(self) -> Floats:
        """A row per term, a column per group."""
        return np.array(
            [[term in group for group in self.groups] for term in self.specification.terms], float
        )

    def attributes(self, states: Ints, years: Floats) -> Floats:
        terms = self.specification.design[states] @ self.ties
        return (
            np.column_stack([np.ones(len(states)), terms]) * years[:, None]
            if self.study.has_durations
            else -terms
        )

    def worth(self, parameters: Floats) -> Floats:
        """By group, from the conditional logit's parameters: what it adds to an option's log-odds."""
        return parameters[1:] if self.study.has_durations else -parameters

    def chance_of_a(self, tastes: Floats, shares: Floats, choices: Choices) -> Floats:
        """Averaged over a population in which each row of parameters in `tastes` has its share."""
        first, second = (self.attributes(choices.states[:, i], _years(choices)[:, i]) for i in (A, B))
        lead = first - second
        return np.sum(
            [share * expit(lead @ taste) for taste, share in zip(tastes, shares, strict=True)], axis=0
        )

    def logit(self, durations: Floats | None = None) -> ConditionalLogit:
        """With `durations`, a coefficient for each of them takes the place of that of years."""
        choices = self.study.choices
        # As complex numbers, (state, years) pairs sort many times faster than as rows.
        lives, life = np.unique((choices.states + 1j * _years(choices)).ravel(), return_inverse=True)
        attributes = self.attributes(lives.real.astype(int), lives.imag)
        attributes = np.vstack([attributes, np.zeros(attributes.shape[1])])  # Immediate death: no years.
        shown = np.column_stack([life.reshape(-1, 2), np.full(len(choices), len(lives))])
        options, rows = _comparisons(choices, shown, self.model.triplets)
        name_of = dict(zip(self.specification.terms, self.specification.names, strict=True))
        names = [YEARS] * self.study.has_durations
        if durations is not None:
            attributes = np.column_stack([attributes[:, :1] == durations, attributes[:, 1:]])
            names = [f"{years:g} {YEARS}" for years in durations]
        names += ["=".join(name_of[term] for term in group) for group in self.groups]
        return ConditionalLogit(Tasks(attributes, options, choices.person[rows], self.study.n_people), names)

    def merge_worst_disorder(self, parameters: Floats) -> "ChoiceDesign | None":
        """Join the two adjacent levels that are most out of order; None if none are."""
        levels = set(level_terms(self.study.instrument))
        worth = self.worth(parameters)
        rises = {}
        for position, group in enumerate(self.groups):
            if group[0] in levels:
                follows = position > 0 and self.groups[position - 1][0][:2] == group[0][:2]
                rises[position, follows] = worth[position] - (worth[position - 1] if follows else 0.0)
        if not rises or max(rises.values()) <= 0:
            return None
        position, follows = max(rises, key=lambda key: rises[key])
        groups = list(self.groups)
        merged = groups.pop(position)
        if follows:
            groups[position - 1] += merged
        return replace(self, groups=tuple(groups))

    def added_covariance(self) -> Floats | None:
        """Merging a level with level 1 sets it to zero, but does not make that certain."""
        if self.variances_before_merging is None:
            return None
        return np.diag(np.where(self.ties.any(axis=1), 0.0, self.variances_before_merging))

    def merges(self) -> list[str]:
        grouped = {term for group in self.groups for term in group}
        dropped = [f"{term} with level 1" for term in self.specification.terms if term not in grouped]
        return [*dropped, *(" with ".join(group) for group in self.groups if len(group) > 1)]


def _years(choices: Choices) -> Floats:
    return np.ones(choices.states.shape) if choices.years is None else choices.years


def _comparisons(choices: Choices, shown: Ints, triplets: Triplets) -> tuple[Ints, Ints]:
    """Rows of options with the preferred one first, and the response that each comes from."""
    pairs, ranked = np.flatnonzero(~choices.is_triplet), np.flatnonzero(choices.is_triplet)
    blocks = [(pairs, [choices.best[pairs], A + B - choices.best[pairs]])]
    if len(ranked):
        best, worst = choices.best[ranked], choices.worst[ranked]
        middle = A + B + DEAD - best - worst
        above = [[best, middle, worst]] if triplets == "ranking" else [[best, middle], [best, worst]]
        blocks += [(ranked, positions) for positions in [*above, [middle, worst]]]
    width = max(len(positions) for _, positions in blocks)
    options = [
        np.column_stack(
            [shown[rows, position] for position in positions]
            + [np.full(len(rows), ABSENT)] * (width - len(positions))
        )
        for rows, positions in blocks
    ]
    return np.vstack(options), np.concatenate([rows for rows, _ in blocks])
