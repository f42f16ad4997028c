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
    """Turns a study's choices into the attributes of a logit, as in Mulhern et al. (2020).

    The parameters are any `years`, then one for each group of terms that share a coefficient.
    """

    study: Study
    model: Model
    groups: tuple[tuple[str, ...], ...]
    """The terms that share each coefficient. A term in no group has been merged with level 1."""
    variances_before_merging: Floats | None = None
    """Each term's variance in the fit before any merging, on the scale of the fit's anchor."""

    @classmethod
    def unmerged(cls, study: Study, model: Model) -> "ChoiceDesign":
        """The design in which every term has its own coefficient."""
        return cls(study, model, tuple((term,) for term in mean_specification(study.instrument, model).terms))

    @property
    def specification(self) -> Specification:
        return mean_specification(self.study.instrument, self.model)

    @property
    def ties(self) -> Floats:
        """Which group each term is in, as 1s and 0s: a row per term, a column per group."""
        return np.array(
            [[term in group for group in self.groups] for term in self.specification.terms], float
        )

    def attributes(self, states: Ints, years: Floats) -> Floats:
        """What the parameters multiply, with a row for each life of a state and its years."""
        terms = self.specification.design[states] @ self.ties
        return (
            np.column_stack([np.ones(len(states)), terms]) * years[:, None]
            if self.study.has_durations
            else -terms
        )

    def worth(self, parameters: Floats) -> Floats:
        """What each group adds to an option's log-odds, from the conditional logit's parameters."""
        return parameters[1:] if self.study.has_durations else -parameters

    def chance_of_a(self, tastes: Floats, shares: Floats, choices: Choices) -> Floats:
        """The chance of preferring A, averaged over the rows of parameters in `tastes` by their shares."""
        first, second = (self.attributes(choices.states[:, i], _years(choices)[:, i]) for i in (A, B))
        lead = first - second
        return np.sum(
            [share * expit(lead @ taste) for taste, share in zip(tastes, shares, strict=True)], axis=0
        )

    def logit(self, durations: Floats | None = None) -> ConditionalLogit:
        """The conditional logit of these choices.

        With `durations`, a coefficient for each of them takes the place of that of years.
        """
        choices = self.study.choices
        states, years, life = _distinct_lives(choices)
        attributes = self.attributes(states, years)
        attributes = np.vstack([attributes, np.zeros(attributes.shape[1])])  # Immediate death: no years.
        shown = np.column_stack([life.reshape(-1, 2), np.full(len(choices), len(states))])
        options, rows = _comparisons(choices, shown, self.model.triplets)
        name_of = dict(zip(self.specification.terms, self.specification.names, strict=True))
        names = [YEARS] if self.study.has_durations else []
        if durations is not None:
            attributes = np.column_stack([attributes[:, :1] == durations, attributes[:, 1:]])
            names = [f"{duration:g} {YEARS}" for duration in durations]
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
        """The earlier variances of levels merged with level 1.

        Merging sets them to zero, but not certainly.
        """
        if self.variances_before_merging is None:
            return None
        return np.diag(np.where(self.ties.any(axis=1), 0.0, self.variances_before_merging))

    def merges(self) -> list[str]:
        """The merged levels in words, such as "PA2 with PA3"."""
        grouped = {term for group in self.groups for term in group}
        dropped = [f"{term} with level 1" for term in self.specification.terms if term not in grouped]
        return [*dropped, *(" with ".join(group) for group in self.groups if len(group) > 1)]


def _years(choices: Choices) -> Floats:
    return np.ones(choices.states.shape) if choices.years is None else choices.years


def _distinct_lives(choices: Choices) -> tuple[Ints, Floats, Ints]:
    """The state and the years of each distinct life, and which of those lives each option shown is."""
    durations, duration = np.unique(_years(choices).ravel(), return_inverse=True)
    # One whole number for each (state, duration) sorts many times faster than rows of two would.
    lives, life = np.unique(choices.states.ravel() * len(durations) + duration, return_inverse=True)
    return lives // len(durations), durations[lives % len(durations)], life


def _comparisons(choices: Choices, shown: Ints, triplets: Triplets) -> tuple[Ints, Ints]:
    """Rows of options with the preferred one first, and the response that each comes from.

    A triplet is a best of three and then a best of two, or three pairs as in Ameri and Poder (2024).
    """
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
