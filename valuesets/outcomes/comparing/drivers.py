"""Why value sets disagree about a gain: each dimension's share of it, and time spent worse than dead."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.outcomes.comparing.estimators import ArmRegression
from valuesets.outcomes.comparing.regression import LeastSquares
from valuesets.outcomes.qalys.curves import DEAD, shares_worse_than_dead
from valuesets.sets.describing.shapley import shapley_mixtures
from valuesets.sets.valueset import ValueSet

DEATH, UNCONSCIOUS, BASELINE = "Death", "Unconscious", "Baseline level"
NO_BASELINE = "No baseline state"
_HEADINGS = (DEATH, UNCONSCIOUS, BASELINE, NO_BASELINE, "Value set", "Total")
"""The other columns in a table of shares. A user's own dimension may have the same name."""


def gain_shares(
    model: ArmRegression, value_sets: Sequence[ValueSet], utilities: Sequence[Floats]
) -> pd.DataFrame:
    """Split the headline difference into Shapley shares: a row per value set, a column per share."""
    from scipy.sparse import csr_array

    cohort, instrument = model.cohort, value_sets[0].instrument
    state = np.append(cohort.visits.frame["state"].to_numpy().astype(np.int64), -1)
    # The regression is linear in the areas, so averaging imputations first gives the pooled result.
    visits = pd.concat(
        pd.DataFrame({"patient": c.points.patient, "source": c.points.source, "weight": c.weight})[
            c.weight != 0
        ]
        for c in cohort.curves
    )
    if len(cohort.curves) > 1:
        visits = visits.groupby(["patient", "source"], as_index=False).sum()
    patient, source = visits["patient"].to_numpy(), visits["source"].to_numpy()
    weight, first = visits["weight"].to_numpy() / len(cohort.curves), cohort.answers.baseline_row[patient]
    is_dead = source == DEAD
    has_states = ~is_dead & (state[source] >= 0) & (state[first] >= 0)
    change, distinct = pd.factorize(
        state[first[has_states]] * instrument.n_states + state[source[has_states]]
    )
    mixtures, shapley = shapley_mixtures(instrument, *np.divmod(distinct, instrument.n_states))
    years_in = csr_array(
        (weight[has_states], (patient[has_states], change)),
        shape=(cohort.follow_up.n_patients, len(distinct)),
    )

    rows = []
    for value_set, utility in zip(value_sets, utilities, strict=True):
        baseline = model.baselines([utility])
        utility = cohort.answers.extended(utility)
        moved = weight * (np.where(is_dead, 0, utility[source]) - utility[first])
        # A curve ends at death, and the rest of the horizon is a loss of the whole baseline utility.
        years_after = cohort.discounted_horizon - np.bincount(patient, weight, cohort.follow_up.n_patients)
        death = np.bincount(patient, moved * is_dead, cohort.follow_up.n_patients)[model.patients]
        areas = np.column_stack(
            [
                (years_in @ (value_set.utilities[mixtures] @ shapley))[model.patients],
                death - years_after[model.patients] * baseline[:, 0],
                np.bincount(patient, moved * (~is_dead & ~has_states), cohort.follow_up.n_patients)[
                    model.patients
                ],
                baseline * (0 if model.is_single_arm else cohort.discounted_horizon),
            ]
        )
        adjusted_for = None if model.is_single_arm else np.broadcast_to(baseline, areas.shape)
        fitted = LeastSquares(model.design, areas, adjusted_for)
        rows.append(fitted.value[0 if model.is_single_arm else model.compared])
    names = [
        f"{each.name} (dimension)" if each.name in _HEADINGS else each.name for each in instrument.dimensions
    ]
    stateless = NO_BASELINE if cohort.answers.has_mean_baseline.any() else UNCONSCIOUS
    shares = pd.DataFrame(rows, columns=[*names, DEATH, stateless, BASELINE])
    return shares.drop(
        columns=[name for name in (DEATH, stateless, BASELINE) if shares[name].abs().max() < 1e-10]
    )


def time_worse_than_dead(model: ArmRegression, utilities: Sequence[Floats]) -> list[float]:
    """Give each value set's share of the analysed patients' time alive that is below 0."""
    cohort = model.cohort
    analysed = np.zeros(cohort.follow_up.n_patients, bool)
    analysed[model.patients] = True
    curves = (each.points.where(analysed[each.points.patient]) for each in cohort.curves)
    extended = list(map(cohort.answers.extended, utilities))
    return shares_worse_than_dead(curves, extended, cohort.follow_up.horizon)
