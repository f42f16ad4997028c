"""One likelihood for trade-off values, choices between states without duration, or both."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from valuesets.arrays import Floats
from valuesets.runtime.memory import require_memory
from valuesets.valuation.errors import NotIdentifiedError
from valuesets.valuation.models.logit import Tasks
from valuesets.valuation.models.model import Model
from valuesets.valuation.models.specification import INTERCEPT, mean_specification, spread_specification
from valuesets.valuation.models.trade_off_density import (
    Density,
    Panel,
    independent_density,
    random_intercept_density,
)
from valuesets.valuation.optimise import require_full_rank
from valuesets.valuation.responses.study import A, Choices, Study

LN_SD_RESPONDENT, LN_SD_RESIDUAL, LN_DCE_SCALE = "ln_sd_respondent", "ln_sd_residual", "ln_dce_scale"
SD_SLOPE = "sd_slope"
FEWEST_NODES = 15
_BYTES_PER_NODE = 56
"""The memory that quadrature takes, for each of its points and each censored value."""


class HybridLikelihood:
    """The hybrid model of cTTO values and choices with one scale factor, as in Bouckaert et al. (2022).

    Its parameters, as they apply, are the disutilities, the respondents' spread, the residual spread and the
    DCE scale. The log-odds of a choice are the scale times the difference in disutility, which has no
    intercept.
    """

    def __init__(self, study: Study, model: Model, nodes: int = FEWEST_NODES) -> None:
        values, choices = study.trade_offs, study.choices
        self.nodes = nodes
        self.mean = mean_specification(study.instrument, model)
        self.spread = spread_specification(study.instrument, model)
        self._has_values = len(values) > 0
        self._has_random_intercept = self._has_values and model.random_intercept
        self._has_dce_scale = self._has_values and len(choices) > 0
        self._has_linear_sd = self._has_values and model.linear_sd

        at_floor = values.censored(model.censor_at)
        at_top = values.at_top if model.censor_top else np.zeros(len(values), bool)
        censored = at_floor | at_top
        order = np.argsort(np.where(censored, values.person, -1), kind="stable")
        side = np.where(at_top, -1.0, 1.0)[order][censored[order]]
        self._panel = Panel(values.person[order], int((~censored).sum()), study.n_people, side)
        self._disutility = (
            1 - np.select([at_floor, at_top], [model.censor_at or 0.0, 1.0], values.value)[order]
        )
        self._states, self._state = np.unique(values.state[order], return_inverse=True)
        self._mean_design = self.mean.design[self._states]
        self._spread_design = self.spread.design[self._states]
        self.needs_quadrature = self._has_random_intercept and bool(censored.any())
        require_memory(
            _BYTES_PER_NODE * nodes * int(censored.sum()) if self._has_random_intercept else 0,
            f"A random intercept with {censored.sum():,} censored values",
            "Fit without one of the two.",
        )

        self._in_choices = np.array([self.mean.names[size] != INTERCEPT for size in self.mean.size])
        self._tasks = None
        if len(choices):
            options = np.where((choices.best == A)[:, None], choices.states, choices.states[:, ::-1])
            self._tasks = Tasks(-self.mean.design * self._in_choices, options, choices.person, study.n_people)

        names = list(self.mean.names)
        self.of_mean = slice(len(names))
        if self._has_random_intercept:
            names.append(LN_SD_RESPONDENT)
        spread_names = [LN_SD_RESIDUAL, *(f"ln_sd_{name}" for name in self.spread.names[1:])]
        if self._has_linear_sd:
            spread_names.append(SD_SLOPE)
        self._of_spread = slice(len(names), len(names) + len(spread_names))
        if self._has_values:
            names += spread_names
        if self._has_dce_scale:
            names.append(LN_DCE_SCALE)
        self.names = tuple(names)

    def evaluate(self, parameters: Floats, weights: Floats) -> tuple[float, Floats]:
        coefficients = self.mean.coefficients(parameters[self.of_mean])
        loglik, gradient, by_term = 0.0, np.zeros(len(parameters)), np.zeros(len(coefficients))
        if self._has_values:
            log_sd, sd_by_parameter, sd_by_mean = self._log_sd(parameters, coefficients)
            density = self._density(parameters, coefficients, log_sd)
            row_weights = weights[self._panel.person]
            loglik += float(weights @ density.loglik)
            by_log_sd = np.bincount(self._state, row_weights * density.by_log_sd)
            by_mean = np.bincount(self._state, row_weights * density.by_mean) + by_log_sd * sd_by_mean
            by_term += by_mean @ self._mean_design
            gradient[self._of_spread] = by_log_sd @ sd_by_parameter
            if self._has_random_intercept:
                gradient[self.of_mean.stop] = weights @ density.by_log_sd_respondent
        if self._tasks:
            scale, frequencies = self.scale(parameters), self._tasks.frequencies(weights)
            log_probabilities, gradients = self._tasks.log_probabilities(scale * coefficients)
            loglik += float(frequencies @ log_probabilities)
            from_choices = scale * (frequencies @ gradients)
            by_term += from_choices
            if self._has_dce_scale:
                gradient[-1] = from_choices @ coefficients
        gradient[self.of_mean] = by_term @ self.mean.jacobian(parameters[self.of_mean])
        return loglik, gradient

    def scores(self, parameters: Floats) -> Floats:
        coefficients, n_people = self.mean.coefficients(parameters[self.of_mean]), self._panel.n_people
        scores, by_term = np.zeros((n_people, len(parameters))), np.zeros((n_people, len(coefficients)))
        if self._has_values:
            log_sd, sd_by_parameter, sd_by_mean = self._log_sd(parameters, coefficients)
            density = self._density(parameters, coefficients, log_sd)
            cells, shape = (self._panel.person, self._state), (n_people, len(self._states))
            by_mean = density.by_mean + density.by_log_sd * sd_by_mean[self._state]
            by_term += csr_array((by_mean, cells), shape) @ self._mean_design
            scores[:, self._of_spread] = csr_array((density.by_log_sd, cells), shape) @ sd_by_parameter
            if self._has_random_intercept:
                scores[:, self.of_mean.stop] = density.by_log_sd_respondent
        if self._tasks:
            scale = self.scale(parameters)
            from_choices = scale * (
                self._tasks.counts @ self._tasks.log_probabilities(scale * coefficients)[1]
            )
            by_term += from_choices
            if self._has_dce_scale:
                scores[:, -1] = from_choices @ coefficients
        scores[:, self.of_mean] = by_term @ self.mean.jacobian(parameters[self.of_mean])
        return scores

    def scale(self, parameters: Floats) -> float:
        """The choices' log-odds per unit of disutility; 1 unless there are both kinds of response."""
        return float(np.exp(parameters[-1])) if self._has_dce_scale else 1.0

    def disutilities(self, parameters: Floats) -> Floats:
        """The disutility of every state, before any rescaling."""
        return self.mean.design @ self.mean.coefficients(parameters[self.of_mean])

    def chance_of_a(self, parameters: Floats, choices: Choices) -> Floats:
        """The predicted chance that option A is preferred, in each choice."""
        coefficients = self.mean.coefficients(parameters[self.of_mean]) * self._in_choices
        disutility = (self.mean.design @ coefficients)[choices.states]
        return np.asarray(expit(self.scale(parameters) * (disutility[:, 1] - disutility[:, 0])))

    def require_identified(self) -> None:
        """Raise if the design alone shows that some parameter cannot be estimated."""
        design = np.vstack([self._mean_design, self._tasks.design]) if self._tasks else self._mean_design
        require_full_rank(self.mean.names, design @ self.mean.jacobian(self.mean.neutral + 0.1))
        if not self._has_values:
            return
        slopes = self._spread_design @ self.spread.jacobian(self.spread.neutral + 0.1)
        require_full_rank(self.names[self._of_spread][: slopes.shape[1]], slopes)
        observed = self._disutility[self._panel.observed]
        if len(observed) == 0 or np.ptp(observed) == 0:
            raise NotIdentifiedError(
                "Every trade-off value is the same or censored.", "Check the values and the censoring limit."
            )

    def start(self) -> Floats:
        """Starting values, from least squares on the states' means and on the logs of their spreads."""
        if not self._has_values:
            return self.mean.neutral + np.where(np.isin(np.arange(len(self.names)), self.mean.size), 0.1, 0.0)
        start, counts = np.zeros(len(self.names)), np.bincount(self._state)
        means = np.bincount(self._state, self._disutility) / counts
        start[self.of_mean] = self.mean.approximate(self._states, means, counts)
        residual = self._disutility - self.disutilities(start)[self._states][self._state]
        # Shrunk towards the overall variance, so that a state valued once has a usable start.
        overall = max(residual.var(), 1e-4)
        variance = (np.bincount(self._state, residual**2) + 2 * overall) / (counts + 2)
        log_sd = 0.5 * np.log(variance / (2 if self._has_random_intercept else 1))
        start[self._of_spread][: len(self.spread.names)] = self.spread.approximate(
            self._states, log_sd, counts
        )
        if self._has_random_intercept:
            start[self.of_mean.stop] = log_sd.mean()
        if self._has_dce_scale:
            start[-1] = 1.0
        return start

    def _log_sd(self, parameters: Floats, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """By state: the log of the residual SD, and its slopes in the spread's parameters and in the mean."""
        own = parameters[self._of_spread]
        if not self._has_linear_sd:
            design = self._spread_design
            return (
                design @ self.spread.coefficients(own),
                design @ self.spread.jacobian(own),
                np.zeros(len(design)),
            )
        base, disutility = np.exp(own[0]), self._mean_design @ coefficients
        # An SD below zero makes the likelihood NaN, and the search then shortens its step.
        sd = base + own[1] * disutility
        return np.log(sd), np.column_stack([base / sd, disutility / sd]), own[1] / sd

    def _density(self, parameters: Floats, coefficients: Floats, log_sd: Floats) -> Density:
        residual = self._disutility - (self._mean_design @ coefficients)[self._state]
        log_sd = log_sd[self._state]
        if self._has_random_intercept:
            return random_intercept_density(
                self._panel, residual, log_sd, parameters[self.of_mean.stop], self.nodes
            )
        return independent_density(self._panel, residual, log_sd)
