"""Chained equations with predictive mean matching.

Written here, not taken from a library, because we need each donor's identity: an imputed visit
borrows the donor's whole health state, which every value set can then score.
"""

import numpy as np

from valuesets.arrays import Flags, Floats, Ints

DONORS = 5
CYCLES = 10
_RIDGE = 1e-5


def choose_donors(
    values: Floats, wanted: Flags, complete: Floats, random: np.random.Generator, clusters: Ints | None = None
) -> Ints:
    """One imputation: for each wanted cell of `values`, the row whose value in that column it takes.

    Cells that are NaN but not wanted (visits after death) count as 0 and never donate.
    `complete` holds further predictors, with no gaps. Every column with wanted cells needs a donor.
    """
    observed = ~np.isnan(values)
    donors = np.full(values.shape, -1)
    filled = np.nan_to_num(values)
    targets = np.flatnonzero(wanted.any(axis=0))
    pools = {j: np.flatnonzero(observed[:, j]) for j in targets}
    gaps = {j: np.flatnonzero(wanted[:, j]) for j in targets}
    for j in targets:
        filled[gaps[j], j] = values[random.choice(pools[j], len(gaps[j])), j]
    table = np.column_stack([filled, complete])
    spread = table.std(axis=0)
    table = np.column_stack(
        [(table - table.mean(axis=0)) / np.where(spread > 0, spread, 1), np.ones(len(table))]
    )
    for _ in range(CYCLES if len(targets) > 1 else 1):
        for j in targets:
            predictors = np.delete(table, j, axis=1)
            known = predictors[pools[j]]
            fitted, drawn = _regress(known, table[pools[j], j], random)
            of_donors, of_recipients = known @ fitted, predictors[gaps[j]] @ drawn
            if clusters is not None:
                effects = _cluster_effects(
                    table[pools[j], j] - of_donors, clusters[pools[j]], clusters.max() + 1, random
                )
                of_donors += effects[0][clusters[pools[j]]]
                of_recipients += effects[1][clusters[gaps[j]]]
            chosen = pools[j][_match(of_donors, of_recipients, random)]
            donors[gaps[j], j] = chosen
            table[gaps[j], j] = table[chosen, j]
    return donors


def _regress(predictors: Floats, outcome: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Least-squares coefficients, and a draw from their posterior."""
    strengths, directions = np.linalg.eigh(predictors.T @ predictors)
    informative = strengths > _RIDGE * strengths[-1]
    root = directions[:, informative] / np.sqrt(strengths[informative])
    fitted = root @ (root.T @ (predictors.T @ outcome))
    residuals = outcome - predictors @ fitted
    sigma = np.sqrt(residuals @ residuals / random.chisquare(max(len(outcome) - root.shape[1], 1)))
    return fitted, fitted + sigma * root @ random.standard_normal(root.shape[1])


def _cluster_effects(
    residuals: Floats, clusters: Ints, n_clusters: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each cluster's random intercept, with its variance by analysis of variance; and a posterior draw."""
    sizes = np.bincount(clusters, minlength=n_clusters)
    means = np.bincount(clusters, residuals, n_clusters) / np.maximum(sizes, 1)
    seen, n = np.count_nonzero(sizes), len(residuals)
    if seen < 2 or n == seen:
        return np.zeros(n_clusters), np.zeros(n_clusters)
    within = ((residuals - means[clusters]) ** 2).sum() / (n - seen)
    between = (sizes @ means**2 / random.chisquare(seen - 1) - within) * (seen - 1) / (n - sizes @ sizes / n)
    if between <= 0:
        return np.zeros(n_clusters), np.zeros(n_clusters)
    trust = sizes * between / (sizes * between + within + 1e-12)
    return trust * means, trust * means + np.sqrt((1 - trust) * between) * random.standard_normal(n_clusters)


def _match(of_donors: Floats, of_recipients: Floats, random: np.random.Generator) -> Ints:
    """For each recipient, one of the donors whose predictions are nearest."""
    order = random.permutation(len(of_donors))
    order = order[np.argsort(of_donors[order], kind="stable")]
    ranked = of_donors[order]
    width = min(2 * DONORS, len(ranked))
    first = np.clip(np.searchsorted(ranked, of_recipients) - DONORS, 0, len(ranked) - width)
    window = first[:, None] + np.arange(width)
    nearest = np.argsort(np.abs(ranked[window] - of_recipients[:, None]), axis=1, kind="stable")
    pick = nearest[np.arange(len(first)), random.integers(min(DONORS, width), size=len(first))]
    # Many patients share a state and so a prediction; all of them are equally near.
    prediction = ranked[first + pick]
    tied = np.searchsorted(ranked, prediction, "left"), np.searchsorted(ranked, prediction, "right")
    return np.asarray(order[random.integers(*tied)])
