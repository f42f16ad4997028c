"""What the columns with no role say of a trial's design: its clusters, its periods and its arms' likeness."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from valuesets.arrays import Ints
from valuesets.outcomes.comparing import balance, clusters
from valuesets.outcomes.comparing.arms import MOST_ARMS, Population, reference_first
from valuesets.outcomes.comparing.balance import Compared
from valuesets.outcomes.comparing.characteristics import (
    Characteristic,
    columns_to_search,
    read_characteristics,
)
from valuesets.outcomes.comparing.stepped_wedge import SteppedWedge, find_stepped_wedges
from valuesets.outcomes.options import ComparisonOptions
from valuesets.outcomes.qalys.follow_up import FollowUp
from valuesets.patients import Visits


@dataclass(frozen=True, eq=False)
class TrialDesign:
    """What the file shows, whatever the user has chosen."""

    visits: Visits
    follow_up: FollowUp

    @cached_property
    def characteristics(self) -> list[Characteristic]:
        """The columns that are searched. There are none if the arms are too many to compare."""
        can_compare = len(self.follow_up.arms.categories) <= MOST_ARMS
        columns = columns_to_search(self.visits) if can_compare else []
        return read_characteristics(self.visits, self.follow_up, columns)

    @cached_property
    def position(self) -> Ints:
        """The position of each patient's arm among `arms`; -1 if they have none."""
        arms = self.follow_up.arms
        return np.array([*(self.arms.index(str(arm)) for arm in arms.categories), -1])[arms.codes]

    @cached_property
    def arms(self) -> list[str]:
        return reference_first(self.visits)

    @cached_property
    def nested_clusters(self) -> list[str]:
        """The columns that look like sites that were randomised whole."""
        return clusters.nested_in_arms(self.characteristics, self.follow_up.arms)

    @cached_property
    def one_arm_clusters(self) -> list[str]:
        """The columns that look like therapists or groups, which some arm does not have."""
        return clusters.in_some_arms_only(self.characteristics, self.follow_up.arms)

    @property
    def likely_clusters(self) -> list[str]:
        return list(dict.fromkeys([*self.nested_clusters, *self.one_arm_clusters]))

    @cached_property
    def stepped_wedges(self) -> list[SteppedWedge]:
        return find_stepped_wedges(self.visits, self.follow_up, self.characteristics)

    @cached_property
    def treatment_in_a_crossover(self) -> str | None:
        """A column that follows the arm and then swaps, as the treatment does if the arm is the sequence."""
        follow_up = self.follow_up
        for each in self.characteristics:
            if (
                each.groups is None
                or each.throughout is not None
                or not 2 <= len(each.groups.categories) <= MOST_ARMS
            ):
                continue
            rows = follow_up.rows
            given = pd.Series(self.visits.column(each.column).cat.codes.to_numpy()[rows]).loc[
                lambda codes: codes >= 0
            ]
            turns = given.groupby(follow_up.patient[rows][given.index]).agg(["first", "last"])
            changed = turns[turns["first"] != turns["last"]]
            by_arm = changed.groupby(follow_up.arms.codes[changed.index])
            starts, ends = by_arm["first"].first(), by_arm["last"].first()
            follows_the_arm = (by_arm["first"].nunique() == 1).all() and starts.nunique() > 1
            if 2 * len(changed) > len(turns) and follows_the_arm and set(ends) & set(starts):
                return each.column
        return None

    @cached_property
    def plain_columns(self) -> list[Compared]:
        """The columns that describe patients before treatment, by arm."""
        of_wedges = [column for each in self.stepped_wedges for column in (each.site, each.period)]
        return balance.plain_columns(
            self.characteristics,
            self.position,
            {*self.likely_clusters, *of_wedges},
            is_wide=bool(self.visits.layout.visit_columns),
        )

    def unheeded_wedge(self, chosen: ComparisonOptions) -> SteppedWedge | None:
        """Give the stepped wedge, unless its site is the cluster and its period is adjusted for."""
        adjusted = (*chosen.numeric_covariates, *chosen.categorical_covariates)
        wedges = sorted(
            self.stepped_wedges, key=lambda each: (each.site != chosen.cluster, each.period not in adjusted)
        )
        if not wedges or (wedges[0].site == chosen.cluster and wedges[0].period in adjusted):
            return None
        return wedges[0]

    def clusters_to_allow_for(self, population: Population) -> Ints | None:
        """Give each patient's cluster: the chosen one, or else the likeliest."""
        likely = [*(each.site for each in self.stepped_wedges), *self.likely_clusters]
        if population.clusters is not None or not likely:
            return population.clusters
        return clusters.clusters_of(self.visits, self.follow_up, likely[0])

    def unlike_at_baseline(self, population: Population) -> list[Compared]:
        """List what differs between arms by more than chance would give, and is not adjusted for."""
        adjusted = {each.column: each.filled for each in population.covariates}
        taken = {*adjusted, population.options.cluster}
        return balance.unlike(
            (each for each in self.plain_columns if each.name not in taken),
            self.clusters_to_allow_for(population),
            np.hstack(list(adjusted.values())) if adjusted else None,
        )

    def covariates_by_arm(self, chosen: ComparisonOptions) -> list[Compared]:
        """Compare the chosen covariates, whatever they hold."""
        columns = dict.fromkeys((*chosen.numeric_covariates, *chosen.categorical_covariates))
        return [
            balance.by_arm(each, self.position, as_number=each.column in chosen.numeric_covariates)
            for each in read_characteristics(self.visits, self.follow_up, columns)
        ]
