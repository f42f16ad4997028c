"""Choice tasks among options with any attributes, and the conditional logit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from valuesets.arrays import Floats, Ints

ABSENT = -1


class Tasks:
    """Choice tasks and their answers.

    Each distinct one is held once: a design has few, however many answer.
    """

    def __init__(self, attributes: Floats, options: Ints, person: Ints, n_people: int) -> None:
        """Index the tasks.

        Each row of `options` lists rows of `attributes`, the chosen first, then any ABSENT.
        """
        task = np.zeros(len(options), int)
        for column in options.T:
            task = pd.factorize(task * (len(attributes) + 1) + column + 1)[0]
        distinct = np.empty((task.max() + 1, options.shape[1]), int)
        distinct[task] = options
        self.person, self.task, self.n_people = person, task, n_people
        self.offered = distinct[:, 1:] != ABSENT
        differences = attributes[distinct[:, 1:]] - attributes[distinct[:, :1]]
        self.differences = np.where(self.offered[..., None], differences, 0.0)
        self.counts = csr_array((np.ones(len(task)), (person, task)), shape=(n_people, len(distinct)))

    @property
    def design(self) -> Floats:
        """The attributes of each rejected option less those of the chosen one, as rows."""
        return np.asarray(self.differences.reshape(-1, self.differences.shape[2]))

    def frequencies(self, weights: Floats) -> Floats:
        """The weighted number of times that each distinct answer was given."""
        return np.asarray(np.bincount(self.task, weights[self.person], len(self.offered)), float)

    def log_probabilities(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The log-probability of each distinct answer, and their gradients as rows."""
        advantage = np.where(self.offered, (self.design @ coefficients).reshape(self.offered.shape), -np.inf)
        log_total = np.logaddexp.reduce(advantage, axis=1, initial=0.0)
        shares = np.exp(advantage - log_total[:, None])
        return -log_total, -np.einsum("to,tok->tk", shares, self.differences)


class ConditionalLogit:
    """The conditional logit, in which every respondent has the same coefficients."""

    def __init__(self, tasks: Tasks, names: Sequence[str]) -> None:
        self.tasks, self.names = tasks, tuple(names)

    def evaluate(self, parameters: Floats, weights: Floats) -> tuple[float, Floats]:
        frequencies = self.tasks.frequencies(weights)
        log_probabilities, gradients = self.tasks.log_probabilities(parameters)
        return float(frequencies @ log_probabilities), frequencies @ gradients

    def population(self, parameters: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The coefficients that respondents may have, as rows, and the share with each."""
        return parameters[None], np.ones(1)

    def scores(self, parameters: Floats) -> Floats:
        return np.asarray(self.tasks.counts @ self.tasks.log_probabilities(parameters)[1])
