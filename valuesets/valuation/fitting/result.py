"""A fitted model, and its coefficients on the utility scale."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.caveats import Caveat
from valuesets.errors import AnalysisError
from valuesets.sets.describing.properties import Z_95
from valuesets.sets.terms import design_matrix
from valuesets.valuation.models.hybrid import HybridLikelihood
from valuesets.valuation.models.model import Model
from valuesets.valuation.optimise import Constraints, Likelihood, Optimum
from valuesets.valuation.responses.study import Choices, Study


@dataclass(frozen=True, eq=False)
class Anchor:
    """Turns parameters into coefficients for which utility = 1 + Σ coefficient × term."""

    terms: tuple[str, ...]
    coefficients: Callable[[Floats], Floats]
    label: str | None = None
    """Names a latent class."""
    obstacle: str | None = None
    """Why these parameters give no utilities."""
    added_covariance: Floats | None = None
    """The terms' covariance beyond the parameters': an anchor's error, or a level's before it was merged."""
    has_outside_error: bool = False
    """Whether every term has added covariance, so that a bootstrap's percentiles would be too close."""


@dataclass(frozen=True, eq=False)
class Estimates:
    """Named estimates with their covariance."""

    names: tuple[str, ...]
    values: Floats
    covariance: Floats
    replicates: Floats | None
    """The estimates of each bootstrap sample, as rows."""

    @property
    def errors(self) -> Floats:
        """The standard errors."""
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    def table(self) -> pd.DataFrame:
        """A row for each estimate: name, estimate, se, and the low and high of its 95% interval.

        Intervals are percentiles of whatever a bootstrap has varied, and otherwise normal.
        """
        limits = self.values + Z_95 * np.outer([-1, 1], self.errors)
        if self.replicates is not None:
            percentiles = np.percentile(self.replicates, [2.5, 97.5], axis=0)
            limits = np.where(self.replicates.any(axis=0), percentiles, limits)
        low, high = limits
        return pd.DataFrame(
            {"name": self.names, "estimate": self.values, "se": self.errors, "low": low, "high": high}
        )


@dataclass(frozen=True, eq=False)
class Fit:
    """A model fitted to a study: its estimates, their uncertainty, and the way to its value set."""

    study: Study
    """The responses that the model uses, and no others."""
    model: Model
    likelihood: Likelihood
    optimum: Optimum
    covariance: Floats
    uncertainty: str
    """Where the covariance comes from, as in "Standard errors are ..."."""
    anchors: tuple[Anchor, ...]
    """The way from parameters to utilities: one, or one for each latent class."""
    n_observations: int
    chance_of_a: Callable[[Choices], Floats]
    """The predicted share of respondents who put option A above B."""
    constraints: Constraints | None = None
    caveats: tuple[Caveat, ...] = ()
    replicates: Floats | None = None
    class_search: pd.DataFrame | None = None
    """A row for each number of latent classes that was tried."""
    has_zero_variance: bool = False
    """Whether the random intercept's variance is best at zero, which leaves it out of the likelihood."""

    @property
    def n_parameters(self) -> int:
        """The number of parameters that were estimated. A variance that came out at zero is one."""
        return len(self.likelihood.names) + self.has_zero_variance

    @property
    def method(self) -> str:
        """The valuation method, as a value set names it: "hybrid", "cTTO" and so on."""
        values = self.study.trade_offs
        if self.model.anchor is not None:
            return "DCE, mapped to cTTO" if self.model.anchor == "mapped" else "DCE, anchored"
        if not len(values):
            return "DCE with duration" if self.study.has_durations else "DCE"
        if len(self.study.choices):
            return "hybrid"
        return "TTO" if values.traditional.any() else "cTTO"

    @property
    def label(self) -> str:
        return self.model.label(self.study.instrument, self.study.has_durations)

    @cached_property
    def weights(self) -> Floats:
        return self.study.weights(self.model.weighted)

    @property
    def loglik(self) -> float:
        return self.optimum.loglik

    @property
    def aic(self) -> float:
        return 2 * self.n_parameters - 2 * self.loglik

    @property
    def bic(self) -> float:
        return float(np.log(self.n_observations) * self.n_parameters - 2 * self.loglik)

    @property
    def parameters(self) -> Estimates:
        return Estimates(self.likelihood.names, self.optimum.parameters, self.covariance, self.replicates)

    def anchored(self, position: int = 0) -> Estimates:
        """The coefficients on the utility scale."""
        if obstacle := self.anchors[position].obstacle:
            raise AnalysisError(obstacle)
        return self.terms(position)

    def terms(self, position: int = 0) -> Estimates:
        """The terms' coefficients, with the bootstrap's covariance or the delta method's.

        Choices with no anchor give log-odds. Ameri and Poder (2024) use the delta method for anchored
        coefficients.
        """
        anchor, here = self.anchors[position], self.optimum.parameters
        if self.replicates is None:
            replicates, covariance = None, delta_method(anchor.coefficients, here, self.covariance)
        else:
            replicates = np.array([anchor.coefficients(row) for row in self.replicates])
            covariance = np.cov(replicates.T)
        if anchor.added_covariance is not None:
            covariance = covariance + anchor.added_covariance
        return Estimates(
            anchor.terms,
            anchor.coefficients(here),
            covariance,
            None if anchor.has_outside_error else replicates,
        )

    def disutilities(self, parameters: Floats | None = None) -> Floats:
        """What a hybrid model, or either half of one, predicts for every state, before any rescaling."""
        assert isinstance(self.likelihood, HybridLikelihood)
        return self.likelihood.disutilities(self.optimum.parameters if parameters is None else parameters)

    def utilities(self, position: int = 0) -> Floats:
        """Every state's utility, by state index."""
        anchored = self.anchored(position)
        return 1 + design_matrix(self.study.instrument, anchored.names) @ anchored.values


def delta_method(function: Callable[[Floats], Floats], here: Floats, covariance: Floats) -> Floats:
    """The covariance of a function of the parameters, from its numerical derivatives at `here`."""
    nudge = 1e-6
    changes = np.array([function(here + step) - function(here - step) for step in nudge * np.eye(len(here))])
    return np.asarray(changes.T @ covariance @ changes / (2 * nudge) ** 2)
