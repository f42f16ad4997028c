"""The comparison within each subgroup, and a test of whether the subgroups differ."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.errors import AnalysisError
from valuesets.outcomes.comparing.arms import Population
from valuesets.outcomes.comparing.estimators import ArmRegression, CountedCosts
from valuesets.outcomes.comparing.regression import Coefficients, Interval, with_covariance
from valuesets.outcomes.decision.economics import Economics, evaluate
from valuesets.outcomes.distributions import f_tail
from valuesets.outcomes.options import CostOptions
from valuesets.outcomes.qalys.covariates import categories_of

MOST_SUBGROUPS = 12


@dataclass(frozen=True, eq=False)
class Subgroup:
    name: str
    patients: int
    model: ArmRegression | None
    qalys: Coefficients | None
    """Its QALY differences. This and `model` are None where it has too few patients."""
    economics: Economics | None

    @property
    def difference(self) -> Interval | None:
        return Interval.of(self.qalys, self.model.compared) if self.model and self.qalys else None


@dataclass(frozen=True)
class Interaction:
    """An F test of whether subgroups differ; where `degrees[1]` is infinite, a chi-squared one."""

    statistic: float
    degrees: tuple[int, float]

    @property
    def p(self) -> float:
        return f_tail(self.statistic, *self.degrees)


@dataclass(frozen=True, eq=False)
class Subgroups:
    groups: list[Subgroup]
    interaction: Interaction | None


def by_subgroup(population: Population, counted: CountedCosts | None, costs: CostOptions | None) -> Subgroups:
    """Repeat the comparison within each subgroup. With no `costs`, it is of QALYs alone."""
    cohort = population.cohort
    groups = categories_of(cohort.visits, cohort.follow_up, population.options.subgroup or "", MOST_SUBGROUPS)
    found = []
    for code, name in [*enumerate(groups.categories), (-1, "Not recorded")]:
        among = population.analysed & (groups.codes == code)
        if code < 0 and not among.any():
            continue
        model = qalys = economics = None
        with suppress(AnalysisError):  # Too few patients, which the missing result says.
            model = population.model(among)
            qalys = model.fit([cohort.scores.utility])
            economics = evaluate(population, counted, costs, among=among) if costs else None
        found.append(Subgroup(name, int(among.sum()), model, qalys, economics))
    tested = [code for code in range(len(groups.categories)) if found[code].difference]
    if len(tested) < 2:
        return Subgroups(found, None)
    if population.is_mixed:
        return Subgroups(found, _between_estimates([each for at in tested if (each := found[at].difference)]))
    return Subgroups(found, _interaction(population, groups, tested))


def _interaction(population: Population, groups: pd.Categorical, tested: list[int]) -> Interaction | None:
    """Test arm × subgroup, in the headline's regression with the subgroups added."""
    model = population.model(np.isin(groups.codes, tested))
    member = (groups.codes[model.patients, None] == tested[1:]).astype(float)
    arms = model.design[:, 1 : len(model.arms)]
    products = (
        member if model.is_single_arm else (member[:, :, None] * arms[:, None, :]).reshape(len(arms), -1)
    )
    fits = []
    for qalys, baselines in model.outcomes([model.cohort.scores.utility]):
        others = np.column_stack([model.design, *([] if baselines is None else [member, baselines])])
        directions, strengths, _ = np.linalg.svd(others, full_matrices=False)
        design = np.column_stack([products, directions[:, strengths > 1e-8 * strengths[0]]])
        if len(design) <= design.shape[1] or np.linalg.matrix_rank(design) < design.shape[1]:
            return None
        fits.append(with_covariance(design, qalys[:, 0], products.shape[1], model.clusters))
    values, covariances, degrees = (np.array(each) for each in zip(*fits, strict=True))
    return _wald(
        values, covariances.mean(axis=0), float(degrees.min()), is_clustered=model.clusters is not None
    )


def _wald(values: Floats, within: Floats, degrees: float, *, is_clustered: bool) -> Interaction | None:
    """Test that all `values` are 0.

    With a row for each imputation, it is Li, Raghunathan and Rubin's test.
    """
    m, tested = values.shape
    if np.linalg.matrix_rank(within, tol=1e-18) < tested or (is_clustered and degrees <= tested):
        return None
    inverse, mean = np.linalg.inv(within), values.mean(axis=0)
    statistic = float(mean @ inverse @ mean) / tested
    if is_clustered:  # Hotelling's correction, since the covariance rests on few clusters.
        statistic, degrees = statistic * (degrees - tested + 1) / degrees, degrees - tested + 1
    added = (1 + 1 / m) * np.trace(np.atleast_2d(np.cov(values.T)) @ inverse) / tested if m > 1 else 0
    if added > 1e-9:
        t = tested * (m - 1)
        pooled = (
            4 + (t - 4) * (1 + (1 - 2 / t) / added) ** 2
            if t > 4
            else t * (1 + 1 / tested) * (1 + 1 / added) ** 2 / 2
        )
        statistic, degrees = statistic / (1 + added), min(degrees, pooled)
    return Interaction(statistic, (tested, degrees))


def _between_estimates(differences: list[Interval]) -> Interaction | None:
    """Test that independent estimates are equal, by Cochran's Q."""
    values, errors = np.array([(each.value, each.error) for each in differences]).T
    if not errors.all():
        return None
    spread = (((values - np.average(values, weights=errors**-2.0)) / errors) ** 2).sum()
    return Interaction(float(spread) / (len(values) - 1), (len(values) - 1, np.inf))
