"""The panel mixed logit: independent normal coefficients, fixed within a respondent, by simulation."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count

import numpy as np
from joblib import cpu_count
from scipy.special import ndtri

from valuesets.arrays import Floats
from valuesets.errors import AnalysisError
from valuesets.runtime.memory import require_memory
from valuesets.runtime.progress import Progress, no_progress
from valuesets.valuation.models.logit import ConditionalLogit
from valuesets.valuation.optimise import Optimum, climb, confirm

MOST_NUMBERS = 100_000_000
_NUMBERS_IN_CACHE = 100_000
_HIGHEST_LOG_ODDS = 500  # Not far above this, their exponential overflows.


class MixedLogit:
    """The panel mixed logit by simulated maximum likelihood, a model that Ameri and Poder (2024) use.

    Its parameters are the coefficients' means, then their standard deviations.
    """

    def __init__(
        self, pooled: ConditionalLogit, draws: int, seed: int, progress: Progress = no_progress
    ) -> None:
        from scipy.stats import qmc  # Slow to import, and needed by nothing else.

        tasks, size = pooled.tasks, len(pooled.names)
        self.names = (*pooled.names, *(f"sd_{name}" for name in pooled.names))
        self.progress, self._evaluations = progress, count(1)
        order = np.argsort(tasks.person, kind="stable")
        person, task = tasks.person[order], tasks.task[order]
        turn = np.arange(len(person)) - np.searchsorted(person, person)
        shape = (tasks.n_people, turn.max() + 1, tasks.offered.shape[1])
        if max(tasks.n_people * draws, np.prod(shape)) * size > MOST_NUMBERS:
            raise AnalysisError(
                f"A mixed logit of {tasks.n_people:,} respondents with {draws:,} draws is too large.",
                "Use fewer draws.",
                setting="draws",
            )
        at_once = min(cpu_count(), tasks.n_people) * draws * shape[1] * (shape[2] + 3)
        require_memory(
            8 * (size * (tasks.n_people * draws + np.prod(shape)) + at_once),
            f"A mixed logit with {draws:,} draws and up to {shape[1]:,} choices a respondent",
            "Check the respondent column, or use fewer draws.",
        )
        self._differences, self._offered = np.zeros((*shape, size)), np.zeros((*shape, 1))
        self._differences[person, turn] = tasks.differences[task]
        self._offered[person, turn] = tasks.offered[task][..., None]
        # Scrambled Sobol points stay evenly spread over the 26 coefficients of SF-6Dv2; Halton's do not.
        sequence = qmc.Sobol(size, rng=np.random.default_rng(seed))
        next_power_of_two = 2 ** (draws - 1).bit_length()
        self.draws = np.empty((tasks.n_people, size, draws))
        for own in self.draws:
            own[:] = ndtri(sequence.random(next_power_of_two)[:draws].T + 2.0**-31)
        batch = max(1, _NUMBERS_IN_CACHE // (draws * shape[1] * shape[2]))
        self._batches = [slice(first, first + batch) for first in range(0, tasks.n_people, batch)]

    def evaluate(self, parameters: Floats, weights: Floats) -> tuple[float, Floats]:
        self.progress(f"Fitting the mixed logit: pass {next(self._evaluations)} over the responses", None)
        loglik, scores = self._simulate(parameters)
        return float(weights @ loglik), weights @ scores

    def scores(self, parameters: Floats) -> Floats:
        return self._simulate(parameters)[1]

    def population(self, parameters: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The coefficients that respondents may have, as a row for each draw, and the share with each."""
        (means, sds), draws = np.split(parameters, 2), self.draws[0].T
        return means + sds * draws, np.full(len(draws), 1 / len(draws))

    def _simulate(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Each respondent's simulated log-likelihood, and their scores as rows."""
        with ThreadPoolExecutor(cpu_count()) as threads:
            parts = list(threads.map(partial(self._simulate_batch, parameters), self._batches))
        return np.concatenate([loglik for loglik, _ in parts]), np.vstack([scores for _, scores in parts])

    def _simulate_batch(self, parameters: Floats, people: slice) -> tuple[Floats, Floats]:
        (means, sds), draws = np.split(parameters, 2), self.draws[people]
        n_people, n_tasks, n_rejected, size = self._differences[people].shape
        differences = self._differences[people].reshape(n_people, -1, size)
        odds = (differences * sds) @ draws
        odds += (differences @ means)[..., None]
        odds = np.exp(np.minimum(odds, _HIGHEST_LOG_ODDS, out=odds), out=odds).reshape(
            n_people, n_tasks, n_rejected, -1
        )
        odds *= self._offered[people]
        total = 1 + odds.sum(axis=2)
        log_panel = -np.log(total).sum(axis=1)
        peak = log_panel.max(axis=1, keepdims=True)
        mass = np.exp(log_panel - peak)
        loglik = peak[:, 0] + np.log(mass.mean(axis=1))
        odds *= ((mass / mass.sum(axis=1, keepdims=True))[:, None] / total)[:, :, None]
        by_draw = differences.transpose(0, 2, 1) @ odds.reshape(n_people, n_tasks * n_rejected, -1)
        return loglik, -np.hstack([by_draw.sum(axis=2), np.einsum("pkd,pkd->pk", by_draw, draws)])


def maximise_mixed(likelihood: MixedLogit, weights: Floats, pooled: Optimum) -> Optimum:
    """Fit a mixed logit, starting from the conditional logit. Every standard deviation ends positive."""
    errors = np.sqrt(np.diag(np.linalg.inv(pooled.information)))
    start = np.append(pooled.parameters, 0.25 * np.abs(pooled.parameters) + 3 * errors)
    found = climb(likelihood, weights, start, tolerance=1e-6)
    # A negative deviation is the same model with its draws mirrored.
    signs = np.where(np.split(found.parameters, 2)[1] < 0, -1.0, 1.0)
    likelihood.draws *= signs[:, None]
    flip = np.append(np.ones(len(signs)), signs)
    mirrored = Optimum(
        found.parameters * flip,
        found.loglik,
        found.gradient * flip,
        found.information * np.outer(flip, flip),
        found.converged,
    )
    optimum = confirm(likelihood, weights, mirrored)
    likelihood.progress = no_progress
    return optimum
