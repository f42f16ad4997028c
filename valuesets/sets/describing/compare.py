"""How value sets differ from each other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints
from valuesets.errors import AnalysisError
from valuesets.sets.describing.mix import Mix, counted, states_to_draw
from valuesets.sets.describing.properties import (
    Z_95,
    one_step_gains,
    ranking,
    summarise,
    without_noise,
    worse_than_dead,
)
from valuesets.sets.instruments import Instrument
from valuesets.sets.shipped import FIVE_STUDIES
from valuesets.sets.valueset import ValueSet

MOST_COMPARED = 8
READY_MADE = {
    "The five papers: how far countries and questionnaires differ": FIVE_STUDIES,
    "Three ways to score the EQ-5D-5L in the UK": (
        "eq5d5l-england-2018",
        "eq5d3l-uk-1997-crosswalk",
        "eq5d5l-uk-2026",
    ),
    "Heart patients against the public, in Singapore": ("eq5d5l-sg-heart-2022", "eq5d5l-sg-2025"),
    "How the UK and Quebec value the SF-6Dv2": ("sf6dv2-uk-2020", "sf6dv2-ca-qc-2024"),
    "SF-6Dv2 against version 1, in the UK": ("sf6dv2-uk-2020", "sf6d-uk-2002"),
}


def names_of(value_sets: Sequence[ValueSet]) -> list[str]:
    """Labels for sets shown together: they name the instrument when it is not the same for all."""
    mixed = len({s.instrument for s in value_sets}) > 1
    return [s.name if mixed else s.short_name for s in value_sets]


def by_instrument(value_sets: Sequence[ValueSet]) -> list[list[ValueSet]]:
    """Group the sets by the instrument that they score."""
    groups: dict[Instrument, list[ValueSet]] = {}
    for value_set in value_sets:
        groups.setdefault(value_set.instrument, []).append(value_set)
    return list(groups.values())


def summary_table(value_sets: Sequence[ValueSet]) -> pd.DataFrame:
    rows = []
    for value_set in value_sets:
        summary, ranks = summarise(value_set), ranking(value_set)
        rows.append(
            {
                "Value set": value_set.name,
                "Best state": summary.best,
                "Worst state": summary.worst,
                "Mean": summary.mean,
                "States worse than dead": summary.worse_than_dead_states,
                "Worse than dead, %": 100 * summary.worse_than_dead_share,
                "Matters most": " and ".join(ranks.loc[ranks["rank"] == 1, "dimension"]),
            }
        )
    return pd.DataFrame(rows)


def concordance(first: Floats, second: Floats) -> float:
    """Lin's concordance correlation coefficient."""
    covariance = np.mean((first - first.mean()) * (second - second.mean()))
    spread = first.var() + second.var() + (first.mean() - second.mean()) ** 2
    return float(2 * covariance / spread) if spread else np.nan


@dataclass(frozen=True)
class Agreement:
    """How closely two value sets agree. Differences are the second set minus the first."""

    mean_difference: float
    mean_absolute_difference: float
    largest_difference: float
    largest_at: str
    correlation: float
    concordance: float
    limits: tuple[float, float]
    """Bland-Altman 95% limits of agreement."""
    worse_than_dead_first_only: int
    worse_than_dead_second_only: int


def agreement(first: ValueSet, second: ValueSet, mix: Mix | None = None) -> Agreement:
    """Measure how two sets agree over the answers of `mix`, or else over all states."""
    difference = counted(first, mix, _difference(first, second))
    ones, others = counted(first, mix), counted(second, mix)
    largest = int(without_noise(np.abs(difference)).argmax())
    mean = float(difference.mean())
    margin = Z_95 * float(difference.std(ddof=1)) if len(difference) > 1 else 0.0
    below_first, below_second = worse_than_dead(ones), worse_than_dead(others)
    both_vary = np.ptp(ones) > 0 and np.ptp(others) > 0
    return Agreement(
        mean_difference=mean,
        mean_absolute_difference=float(np.abs(difference).mean()),
        largest_difference=float(difference[largest]),
        largest_at=first.instrument.code_of(mix.states[largest] if mix else largest),
        correlation=float(np.corrcoef(ones, others)[0, 1]) if both_vary else np.nan,
        concordance=concordance(ones, others),
        limits=(mean - margin, mean + margin),
        worse_than_dead_first_only=int((below_first & ~below_second).sum()),
        worse_than_dead_second_only=int((below_second & ~below_first).sum()),
    )


def states_differing_most(first: ValueSet, second: ValueSet, n: int = 10) -> pd.DataFrame:
    """The `n` states on which two sets differ most, largest first: state, first, second, difference."""
    sizes = without_noise(np.abs(_difference(first, second)))
    n = min(n, len(sizes))
    nth_largest = np.partition(sizes, -n)[-n]  # Sorting millions of states would be slow.
    rivals = np.flatnonzero(sizes >= nth_largest)
    return _side_by_side(first, second, rivals[np.argsort(-sizes[rivals], kind="stable")[:n]])


def states_behind_difference(first: ValueSet, second: ValueSet, mix: Mix) -> pd.DataFrame:
    """Every state given, by its `share` of the summed absolute difference, with its number of `answers`."""
    states, answers = np.unique(mix.states, return_counts=True)
    table = _side_by_side(first, second, states).assign(answers=answers)
    sizes = without_noise(np.abs(table["difference"].to_numpy())) * answers
    table["share"] = sizes / (sizes.sum() or 1)
    return table.sort_values("share", ascending=False, kind="stable", ignore_index=True)


def _side_by_side(first: ValueSet, second: ValueSet, states: Ints) -> pd.DataFrame:
    ones, others = first.utilities[states], second.utilities[states]
    return pd.DataFrame(
        {
            "state": first.instrument.codes_of(states),
            "first": ones,
            "second": others,
            "difference": others - ones,
        }
    )


def gain_by_starting_utility(value_set: ValueSet, mix: Mix | None = None, width: float = 0.1) -> pd.DataFrame:
    """Mean one-step gain within bands of starting utility: utility, gain, states."""
    gains = counted(value_set, mix, one_step_gains(value_set))
    states = pd.DataFrame({"utility": counted(value_set, mix), "gain": gains}).dropna()
    bands = states.groupby(np.floor(without_noise(states["utility"].to_numpy() / width)))
    return bands.mean().assign(states=bands.size()).reset_index(drop=True)


def distances(value_sets: Sequence[ValueSet]) -> Floats:
    """The mean absolute difference between each pair."""
    return np.array([[np.abs(_difference(one, other)).mean() for other in value_sets] for one in value_sets])


def resemblance(value_sets: Sequence[ValueSet]) -> tuple[Floats, float]:
    """Place the sets on a plane, by the first two principal components of their utilities.

    Returns two coordinates for each set, whose distances approach the root mean square differences between
    sets, and the share of the squared differences that they keep.
    """
    states, *_ = states_to_draw(value_sets[0].instrument)
    utilities = np.array([each.utilities[states] for each in value_sets])
    centred = (utilities - utilities.mean(axis=0)) / np.sqrt(len(states))
    spreads, directions = np.linalg.eigh(centred @ centred.T)
    spreads = np.maximum(spreads[::-1], 0)
    coordinates = directions[:, ::-1][:, :2] * np.sqrt(spreads[:2])
    # An axis's direction is arbitrary; this puts the sets with higher utilities at its high end.
    coordinates *= np.where(centred.mean(axis=1) @ coordinates < 0, -1, 1)
    return coordinates, float(spreads[:2].sum() / spreads.sum()) if spreads.sum() else 1.0


def most_alike(value_set: ValueSet, candidates: Sequence[ValueSet]) -> pd.DataFrame:
    """Other sets of the same instrument, nearest first: id, name, mean_absolute_difference, concordance."""
    rows = [
        (
            s.id,
            s.short_name,
            np.abs(_difference(value_set, s)).mean(),
            concordance(value_set.utilities, s.utilities),
        )
        for s in candidates
        if s.instrument == value_set.instrument and s.id != value_set.id
    ]
    table = pd.DataFrame(rows, columns=["id", "name", "mean_absolute_difference", "concordance"])
    return table.sort_values("mean_absolute_difference", kind="stable", ignore_index=True)


def _difference(first: ValueSet, second: ValueSet) -> Floats:
    if first.instrument != second.instrument:
        raise AnalysisError(
            f"The states of {first.instrument.name} and {second.instrument.name} do not correspond.",
            "Choose two value sets of one instrument.",
        )
    return second.utilities - first.utilities
