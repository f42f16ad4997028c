"""Uncertainty that respects who answered: clustered standard errors and resampled weights."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints
from valuesets.errors import AnalysisError, list_some
from valuesets.valuation.models.model import Model
from valuesets.valuation.optimise import Likelihood, Optimum
from valuesets.valuation.responses.study import Study


def has_design(study: Study) -> bool:
    """Whether the study has a survey design: weights, strata or clusters."""
    return bool({"weight", "stratum", "cluster"} & set(study.people.columns))


def has_triplets_as_pairs(study: Study, model: Model) -> bool:
    """Whether the model splits triplets into three pairs, which are not independent answers."""
    return model.triplets == "pairs" and bool(study.choices.is_triplet.any())


@dataclass(frozen=True, eq=False)
class Sampling:
    """Units drawn independently within strata: respondents, or in a weighted survey its clusters."""

    unit: Ints
    """Each respondent's sampling unit."""
    strata: list[Ints]
    """The units of each stratum."""
    is_survey: bool

    @classmethod
    def of(cls, study: Study, model: Model) -> "Sampling":
        people = study.people
        is_survey = model.weighted and has_design(study)
        stratum = people["stratum"] if is_survey and "stratum" in people else "all respondents"
        cluster = people["cluster"] if is_survey and "cluster" in people else people.index
        design = pd.DataFrame({"stratum": stratum, "cluster": cluster})
        design["unit"] = design.groupby(["stratum", "cluster"]).ngroup()
        strata = design.groupby("stratum")["unit"].unique()
        if lonely := [name for name, units in strata.items() if len(units) < 2]:
            raise AnalysisError(
                "These strata hold one respondent or cluster, so their variance "
                f"is unknown: {list_some(lonely)}.",
                "Merge each with a similar stratum, or fit without survey weights.",
            )
        return cls(design["unit"].to_numpy(), list(strata), is_survey)

    @property
    def n_units(self) -> int:
        return sum(map(len, self.strata))

    def variance_of_total(self, rows: Floats) -> Floats:
        """The covariance of the sum of respondents' rows, from how units' totals vary within strata."""
        totals = pd.DataFrame(rows).groupby(self.unit).sum().to_numpy()
        return np.sum([len(units) * np.cov(totals[units].T) for units in self.strata], axis=0)

    def resample(self, random: np.random.Generator) -> Floats:
        """What each respondent's weight is multiplied by in one bootstrap sample.

        A survey draws one unit fewer than each stratum has and scales up: the Rao-Wu bootstrap,
        as in Bouckaert et al. (2022).
        """
        factors = np.empty(self.n_units)
        for units in self.strata:
            drawn = len(units) - 1 if self.is_survey else len(units)
            factors[units] = (
                random.multinomial(drawn, np.full(len(units), 1 / len(units))) * len(units) / drawn
            )
        return factors[self.unit]


def covariance_of(study: Study, model: Model, likelihood: Likelihood, optimum: Optimum) -> tuple[Floats, str]:
    """The parameters' covariance, and words for where it comes from.

    It is the inverse of the observed information, or a sandwich estimator where errors are clustered.
    """
    inverse = np.asarray(np.linalg.inv(optimum.information), float)
    if not (model.robust or model.weighted or has_triplets_as_pairs(study, model)):
        return inverse, "from the observed information"
    sampling = Sampling.of(study, model)
    if sampling.n_units - len(sampling.strata) < len(inverse):
        raise AnalysisError(
            f"Clustered standard errors for {len(inverse)} parameters need more than "
            f"{sampling.n_units} respondents or clusters.",
            "Choose a simpler model, or fit without weights and clustered errors.",
        )
    scores = likelihood.scores(optimum.parameters) * study.weights(model.weighted)[:, None]
    words = "linearised for the survey design" if sampling.is_survey else "clustered by respondent"
    return inverse @ sampling.variance_of_total(scores) @ inverse, words
