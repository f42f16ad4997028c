"""A mean for each state, a random intercept for each patient, and perhaps a slope on baseline, by REML."""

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
    slope: float | None = None
    """The coefficient of baseline utility, where the means are adjusted for it."""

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
        self._answers = self.counts.sum(axis=1)
        # Patients with the same number of answers share a weight, so each step costs nothing per patient.
        self._sizes, self._group = np.unique(self._answers, return_inverse=True)
        self._members = [np.flatnonzero(self._group == at) for at in range(len(self._sizes))]

    def plain_means(self, utility: Floats) -> Floats:
        """Each state's mean, as if every answer were from another patient."""
        return np.asarray(np.bincount(self.state, utility) / self.counts.sum(axis=0))

    def can_adjust_for(self, baseline: Floats) -> bool:
        """Whether the patients' baselines vary within a state, with answers to spare for their slope."""
        each = baseline[self.patient]
        varies = np.abs(each - self.plain_means(each)[self.state]).max() > 1e-9
        return bool(varies) and len(self.state) > self.counts.shape[1] + 1

    def shifts(
        self,
        means: Means,
        utility: Floats,
        baseline: Floats | None,
        in_utility: Floats,
        in_baseline: Floats | None,
    ) -> Floats:
        """States × changes: how far each fitted mean moves with small changes in what it was fitted to.

        `in_utility` has a row for each answer, `in_baseline` one for each patient, and both a column for each
        change. The baselines count only where the means are adjusted for them.
        """
        ratio = (means.sd_patient / means.sd_residual) ** 2 if means.sd_residual else 0.0
        share = (ratio / (1 + self._answers * ratio))[self.patient]

        def weighted(values: Floats) -> Floats:
            """Multiply by the inverse of the answers' correlation matrix, up to a constant."""
            return np.asarray(values - share * np.bincount(self.patient, values)[self.patient])

        columns = np.eye(len(means.mean))[self.state]
        if means.slope is not None:
            assert baseline is not None
            columns = np.column_stack([columns, _centred(baseline)[self.patient]])
        weights = np.array([weighted(column) for column in columns.T])
        score = weights @ in_utility
        if means.slope is not None:
            assert in_baseline is not None
            in_covariate = _centred(in_baseline)[self.patient]
            score -= means.slope * weights @ in_covariate
            score[-1] += weighted(utility - columns @ np.append(means.mean, means.slope)) @ in_covariate
        return np.asarray(np.linalg.solve(weights @ columns, score)[: len(means.mean)])

    def fit(self, utility: Floats, baseline: Floats | None = None) -> Means:
        """Fit the model by restricted maximum likelihood (REML).

        With each patient's `baseline` utility, the means are those of a patient with the mean baseline.

        Given the correlation between one patient's answers, the rest has a closed form. So only that is
        searched for: on a grid, then between the best point's neighbours.
        """
        from scipy.optimize import minimize_scalar

        plain, n_states = self.plain_means(utility), self.counts.shape[1]
        residual = utility - plain[self.state]
        total, sums = float(residual @ residual), np.bincount(self.patient, residual)
        if total < 1e-20:
            return Means(plain, np.zeros((n_states, n_states)), 0.0, 0.0)
        # With X the design matrix, these are its sums by patient, X'X, and X' times the residuals.
        by_patient, products = self.counts, np.diag(self.counts.sum(axis=0))
        plain_score = np.zeros(n_states)
        if baseline is not None and self.can_adjust_for(baseline):
            centred = _centred(baseline)
            by_patient = np.column_stack([self.counts, self._answers * centred])
            products = np.pad(products, (0, 1))
            products[-1] = products[:, -1] = centred @ by_patient
            plain_score = np.append(plain_score, centred @ sums)
        freedom = len(utility) - len(products)
        crossed = np.array([by_patient[rows].T @ by_patient[rows] for rows in self._members])
        scores_by_size = np.array([sums[rows] @ by_patient[rows] for rows in self._members])
        squares, patients = np.bincount(self._group, sums**2), np.bincount(self._group)

        def at_correlation(correlation: float) -> tuple[float, Floats, Floats, float]:
            """The REML deviance, the shift from the plain means, their information, and the variance."""
            ratio = correlation / (1 - correlation)
            weight = ratio / (1 + self._sizes * ratio)
            information = products - np.tensordot(weight, crossed, 1)
            score = plain_score - weight @ scores_by_size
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
            plain + shift[:n_states],
            variance * np.linalg.inv(information)[:n_states, :n_states],
            float(np.sqrt(variance * correlation / (1 - correlation))),
            float(np.sqrt(variance)),
            float(shift[-1]) if len(shift) > n_states else None,
        )


def _centred(by_patient: Floats) -> Floats:
    return np.asarray(by_patient - by_patient.mean(axis=0))
