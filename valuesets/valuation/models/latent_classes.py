"""The latent class logit: each respondent belongs to one class, with its own coefficients."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from valuesets.arrays import Floats
from valuesets.runtime.progress import Progress, no_progress
from valuesets.valuation.models.logit import ConditionalLogit
from valuesets.valuation.optimise import ROUGH_TOLERANCE, Optimum, climb, confirm
from valuesets.valuation.parallel import run_all

_SAME_LOGLIK = 0.01
"""Two starts whose log-likelihoods are this close have reached the same fit."""


class LatentClassLogit:
    """The latent class logit with covariates of membership, as in Mulhern et al. (2020).

    Its parameters are each class's coefficients, then each class's log-odds of membership against the last.
    """

    def __init__(
        self,
        pooled: ConditionalLogit,
        n_classes: int,
        traits: Floats | None = None,
        trait_names: Sequence[str] = (),
    ) -> None:
        self.pooled, self.n_classes = pooled, n_classes
        constant = np.ones((pooled.tasks.n_people, 1))
        self.traits = constant if traits is None else np.hstack([constant, traits])
        classes = [f"class{number}" for number in range(1, n_classes + 1)]
        self.names = (
            *(f"{label}_{name}" for label in classes for name in pooled.names),
            *(f"{label}_membership_{name}" for label in classes[:-1] for name in ("constant", *trait_names)),
        )

    def coefficients(self, parameters: Floats) -> Floats:
        """The choice coefficients, with a row per class."""
        return parameters[: self.n_classes * len(self.pooled.names)].reshape(self.n_classes, -1)

    def membership(self, parameters: Floats) -> Floats:
        """The coefficients of membership, with a row per class. The last is all zero."""
        free = parameters[self.n_classes * len(self.pooled.names) :]
        return np.append(free, np.zeros(self.traits.shape[1])).reshape(self.n_classes, -1)

    def shares(self, parameters: Floats, weights: Floats) -> Floats:
        """Each class's share of the respondents."""
        return np.asarray(np.average(np.exp(self._log_prior(parameters)), axis=1, weights=weights))

    def population(self, parameters: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The coefficients that respondents may have, as rows, and the share with each."""
        return self.coefficients(parameters), self.shares(parameters, weights)

    def evaluate(self, parameters: Floats, weights: Floats) -> tuple[float, Floats]:
        loglik, posterior, posterior_less_prior, gradients = self._expectation(parameters)
        frequencies = (posterior * weights) @ self.pooled.tasks.counts
        by_class = [frequency @ gradient for frequency, gradient in zip(frequencies, gradients, strict=True)]
        return float(weights @ loglik), np.concatenate(
            [*by_class, *(posterior_less_prior * weights) @ self.traits]
        )

    def scores(self, parameters: Floats) -> Floats:
        _, posterior, posterior_less_prior, gradients = self._expectation(parameters)
        counts = self.pooled.tasks.counts
        by_class = [row[:, None] * (counts @ each) for row, each in zip(posterior, gradients, strict=True)]
        return np.hstack([*by_class, *(row[:, None] * self.traits for row in posterior_less_prior)])

    def _log_prior(self, parameters: Floats) -> Floats:
        """The log of each respondent's chance of being in each class, from their traits alone."""
        odds = self.membership(parameters) @ self.traits.T
        return odds - _log_sum_exp(odds)

    def _expectation(self, parameters: Floats) -> tuple[Floats, Floats, Floats, list[Floats]]:
        """What the likelihood and its gradient are made of.

        These are each respondent's log-likelihood, their posterior chance of each class, that less the prior
        (for all classes but the last), and each class's gradients by task.
        """
        tasks, log_prior = self.pooled.tasks, self._log_prior(parameters)
        answers = [tasks.log_probabilities(row) for row in self.coefficients(parameters)]
        joint = log_prior + np.array([tasks.counts @ log_probabilities for log_probabilities, _ in answers])
        loglik = _log_sum_exp(joint)
        posterior = np.exp(joint - loglik)
        return loglik, posterior, (posterior - np.exp(log_prior))[:-1], [gradient for _, gradient in answers]


def search_classes(
    likelihood: LatentClassLogit,
    weights: Floats,
    pooled: Optimum,
    starts: int,
    seed: int,
    progress: Progress = no_progress,
) -> tuple[Optimum, int]:
    """The best of several starts with its classes largest first, and how many starts reached it."""
    seeds = np.random.SeedSequence([seed, likelihood.n_classes]).spawn(starts)
    doing = f"Fitting {likelihood.n_classes} latent classes from {starts} starts"
    found = run_all(partial(_climb_from_random_start, likelihood, weights, pooled), seeds, doing, progress)
    best = max(found, key=lambda optimum: optimum.loglik)
    order = np.argsort(-likelihood.shares(best.parameters, weights))
    membership = likelihood.membership(best.parameters)[order]
    relabelled = np.append(likelihood.coefficients(best.parameters)[order], membership[:-1] - membership[-1])
    optimum = confirm(likelihood, weights, climb(likelihood, weights, relabelled))
    return optimum, sum(other.loglik > best.loglik - _SAME_LOGLIK for other in found)


def _climb_from_random_start(
    likelihood: LatentClassLogit, weights: Floats, pooled: Optimum, seed: np.random.SeedSequence
) -> Optimum:
    """Climb from one random start.

    Each class begins as the pooled fit to a very uneven, random weighting of the respondents.
    """
    random, n_classes = np.random.default_rng(seed), likelihood.n_classes
    start = np.zeros(len(likelihood.names))
    shares = random.dirichlet(np.full(n_classes, 0.1), len(weights)).T * n_classes
    scores = likelihood.pooled.scores(pooled.parameters)
    moves = np.linalg.solve(pooled.information, ((shares * weights) @ scores).T).T
    likelihood.coefficients(start)[:] = pooled.parameters + moves * random.uniform(1, 4)
    return climb(likelihood, weights, start, tolerance=ROUGH_TOLERANCE)


def _log_sum_exp(logs: Floats) -> Floats:
    peak = logs.max(axis=0)
    return np.asarray(peak + np.log(np.exp(logs - peak).sum(axis=0)))
