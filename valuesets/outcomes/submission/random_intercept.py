"""A mean for each state and a random intercept for each patient, by REML."""

from dataclasses import dataclass

import numpy as np

from valuesets.arrays import Floats, Ints
from valuesets.errors import AnalysisError

_CORRELATIONS = np.linspace(0, 1 - 1e-9, 21)


@dataclass(frozen=True, eq=False)
class Means:
    """Each state's fitted mean, their covariance, and the spread between and within patients."""

    mean: Floats
    covariance: Floats
    sd_patient: float
    sd_residual: float

    @property
    def se(self) -> Floats:
        return np.asarray(np.sqrt(np.diag(self.covariance)))

    @property
    def beta(self) -> tuple[Floats, Floats]:
        """Each state's beta distribution, as alpha and beta by the method of moments.

        They are NaN where no beta distribution has that mean and error.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            k = self.mean * (1 - self.mean) / self.se**2 - 1
        k = np.where(np.isfinite(k) & (k > 0), k, np.nan)
        return self.mean * k, (1 - self.mean) * k


class Design:
    """Who answered in which state. It serves the same answers under any value set."""

    def __init__(self, patient: Ints, state: Ints) -> None:
        """Take each answer's patient and state. Both are codes from 0, with none unused."""
        self.patient, self.state = patient, state
        n_states = int(state.max()) + 1
        if len(state) <= n_states:
            raise AnalysisError(
                "Each state has only one answer, so its mean has no error.", "Use fewer states."
            )
        cells = np.bincount(patient * n_states + state, minlength=(int(patient.max()) + 1) * n_states)
        self.counts = cells.reshape(-1, n_states).astype(float)
        # Patients with the same number of answers share a weight, so each step costs nothing per patient.
        self._sizes, self._group = np.unique(self.counts.sum(axis=1), return_inverse=True)
        self._members = [np.flatnonzero(self._group == at) for at in range(len(self._sizes))]
        self._crossed = np.array([self.counts[rows].T @ self.counts[rows] for rows in self._members])

    def plain_means(self, utility: Floats) -> Floats:
        """Each state's mean, as if every answer were from another patient."""
        return np.asarray(np.bincount(self.state, utility) / self.counts.sum(axis=0))

    def answer_weights(self, means: Means) -> Floats:
        """States × answers: how far each fitted mean moves with each answer's utility."""
        ratio = (means.sd_patient / means.sd_residual) ** 2 if means.sd_residual else 0.0
        shared = self.counts * (ratio / (1 + self.counts.sum(axis=1) * ratio))[:, None]
        weighted = np.eye(self.counts.shape[1])[self.state] - shared[self.patient]
        information = np.diag(self.counts.sum(axis=0)) - self.counts.T @ shared
        return np.asarray(np.linalg.solve(information, weighted.T))

    def fit(self, utility: Floats) -> Means:
        """Fit the model by restricted maximum likelihood (REML).

        Given the correlation between one patient's answers, the rest has a closed form. So only that is
        searched for: on a grid, then between the best point's neighbours.
        """
        from scipy.optimize import minimize_scalar

        plain, answers = self.plain_means(utility), self.counts.sum(axis=0)
        residual, freedom = utility - plain[self.state], len(utility) - len(plain)
        total, sums = float(residual @ residual), np.bincount(self.patient, residual)
        if total < 1e-20:
            return Means(plain, np.zeros((len(plain),) * 2), 0.0, 0.0)
        scores_by_size = np.array([sums[rows] @ self.counts[rows] for rows in self._members])
        squares, patients = np.bincount(self._group, sums**2), np.bincount(self._group)

        def at_correlation(correlation: float) -> tuple[float, Floats, Floats, float]:
            """The REML deviance, the shift from the plain means, their information, and the variance."""
            ratio = correlation / (1 - correlation)
            weight = ratio / (1 + self._sizes * ratio)
            information = np.diag(answers) - np.tensordot(weight, self._crossed, 1)
            score = -weight @ scores_by_size
            shift = np.linalg.solve(information, score)
            variance = max(total - weight @ squares - score @ shift, 1e-300) / freedom
            deviance = freedom * np.log(variance) + patients @ np.log1p(self._sizes * ratio)
            return deviance + np.linalg.slogdet(information)[1], shift, information, variance

        correlation = 0.0
        if self._sizes.max() > 1:
            near = int(np.argmin([at_correlation(each)[0] for each in _CORRELATIONS]))
            bounds = _CORRELATIONS[max(near - 1, 0)], _CORRELATIONS[min(near + 1, len(_CORRELATIONS) - 1)]
            found = minimize_scalar(
                lambda each: at_correlation(each)[0], bounds=bounds, options={"xatol": 1e-10}
            )
            correlation = float(found.x)
        _, shift, information, variance = at_correlation(correlation)
        return Means(
            plain + shift,
            variance * np.linalg.inv(information),
            float(np.sqrt(variance * correlation / (1 - correlation))),
            float(np.sqrt(variance)),
        )
