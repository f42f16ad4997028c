"""Whether each further year of life is worth as much as the last, which anchoring by duration assumes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from valuesets.errors import AnalysisError
from valuesets.valuation.checking.chi_squared import ChiSquared, wald
from valuesets.valuation.fitting.result import Estimates, Fit
from valuesets.valuation.fitting.survey import covariance_of
from valuesets.valuation.models.choice_design import ChoiceDesign
from valuesets.valuation.optimise import maximise, require_full_rank

FEWEST_DURATIONS, MOST_DURATIONS = 3, 20


@dataclass(frozen=True, eq=False)
class Linearity:
    """The worth of each duration, and Wald's test that those lie on a straight line."""

    table: pd.DataFrame
    """Each duration's log-odds over the shortest: years, estimate, se, low, high, and the linear `line`."""
    test: ChiSquared


def duration_linearity(fit: Fit) -> Linearity:
    """Test linearity by a conditional logit with a coefficient for each duration.

    Immediate death is a duration of 0.
    """
    study, model = fit.study, replace(fit.model, ordered=False)
    assert study.choices.years is not None
    immediate_death = [0.0] if study.choices.is_triplet.any() else []
    years = np.unique(np.append(study.choices.years, immediate_death))
    if not FEWEST_DURATIONS <= len(years) <= MOST_DURATIONS:
        raise AnalysisError(
            f"Linearity in duration is tested with {FEWEST_DURATIONS} to {MOST_DURATIONS} "
            f"different durations, and these choices have {len(years):,}."
        )
    design, weights = ChoiceDesign.unmerged(study, model), study.weights(model.weighted)
    linear, free, own = design.logit(), design.logit(durations=years[1:]), slice(len(years) - 1)
    require_full_rank(free.names, free.tasks.design)
    slope = maximise(linear, weights, np.zeros(len(linear.names))).parameters[0]
    optimum = maximise(free, weights, np.zeros(len(free.names)))
    covariance = covariance_of(study, model, free, optimum)[0][own, own]
    worth, extra = optimum.parameters[own], years[1:] - years[0]
    # On a straight line, a year is worth the same up to each duration as up to the next.
    contrasts = np.diff(np.diag(1 / extra), axis=0)
    table = Estimates(free.names[own], worth, covariance, None).table().drop(columns="name")
    table = pd.concat([table[:1] * 0, table], ignore_index=True)
    table.insert(0, "years", years)
    return Linearity(
        table.assign(line=slope * (years - years[0])),
        wald(contrasts @ worth, contrasts @ covariance @ contrasts.T),
    )
