"""Chained equations with predictive mean matching.

Written here, not taken from a library, because we need each donor's identity: an imputed visit
borrows the donor's whole health state, which every value set can then score. Several imputations run side by
side, along the first axis of every array, since on a trial's few rows the time goes in calling NumPy.
"""

import numpy as np
from numpy.random import Generator

from valuesets.arrays import Floats, Ints, Mask

DONORS = 5
CYCLES = 10
_RIDGE = 1e-5


def choose_donors(
    values: Floats,
    wanted: Mask,
    complete: Floats,
    clusters: Ints | None,
    imputations: int,
    random: Generator,
) -> Ints:
    """For each imputation and each wanted cell of `values`, the row whose value in that column it takes.

    Cells that are NaN but not wanted (visits after death) count as 0 and never donate.
    `complete` holds further predictors, with no gaps. Every column with wanted cells needs a donor.
    """
    observed, each = ~np.isnan(values), np.arange(imputations)[:, None]
    donors = np.full((imputations, *values.shape), -1)
    table = np.tile(np.column_stack([np.nan_to_num(values), complete]), (imputations, 1, 1))
    targets = np.flatnonzero(wanted.any(axis=0))
    pools = {j: np.flatnonzero(observed[:, j]) for j in targets}
    gaps = {j: np.flatnonzero(wanted[:, j]) for j in targets}
    for j in targets:
        table[:, gaps[j], j] = values[random.choice(pools[j], (imputations, len(gaps[j]))), j]
    spread = table.std(axis=1, keepdims=True)
    table = (table - table.mean(axis=1, keepdims=True)) / np.where(spread > 0, spread, 1)
    table = np.concatenate([table, np.ones((imputations, len(values), 1))], axis=2)
    others = {j: np.delete(np.arange(table.shape[2]), j) for j in targets}
    for _ in range(CYCLES if len(targets) > 1 else 1):
        for j in targets:
            predictors, outcome = table.take(others[j], axis=2), table[:, pools[j], j]
            known = predictors.take(pools[j], axis=1)
            fitted, drawn = _regress(known, outcome[:, :, None], random)
            of_donors, of_recipients = (
                (known @ fitted)[:, :, 0],
                (predictors.take(gaps[j], axis=1) @ drawn)[:, :, 0],
            )
            if clusters is not None:
                effects = _cluster_effects(
                    outcome - of_donors, clusters[pools[j]], clusters.max() + 1, random
                )
                of_donors += effects[0][:, clusters[pools[j]]]
                of_recipients += effects[1][:, clusters[gaps[j]]]
            chosen = pools[j][_match(of_donors, of_recipients, random)]
            donors[:, gaps[j], j] = chosen
            table[:, gaps[j], j] = table[each, chosen, j]
    return donors


def _regress(predictors: Floats, outcome: Floats, random: Generator) -> tuple[Floats, Floats]:
    """Least-squares coefficients, and a draw from their posterior."""
    across = predictors.swapaxes(1, 2)
    strengths, directions = np.linalg.eigh(across @ predictors)
    informative = strengths > _RIDGE * strengths[:, -1:]
    ranks = informative.sum(axis=1)
    root = (directions / np.sqrt(np.where(informative, strengths, np.inf))[:, None, :])[:, :, -ranks.max() :]
    # A last bit can decide whether like donors tie, so a seed's result depends on the layout and the sums.
    root = np.ascontiguousarray(root.swapaxes(1, 2)).swapaxes(1, 2) if len(root) == 1 else root
    fitted = root @ (root.swapaxes(1, 2) @ (across @ outcome))
    residuals = outcome - predictors @ fitted
    squares = np.vdot(residuals, residuals)[None] if len(root) == 1 else (residuals**2).sum(axis=(1, 2))
    sigma = np.sqrt(squares / random.chisquare(np.maximum(outcome.shape[1] - ranks, 1)))
    return fitted, fitted + sigma[:, None, None] * root @ random.standard_normal(
        (len(root), root.shape[2], 1)
    )


def _cluster_effects(
    residuals: Floats, clusters: Ints, n_clusters: int, random: Generator
) -> tuple[Floats, Floats]:
    """Each cluster's random intercept, with its variance by analysis of variance; and a posterior draw."""
    sizes, imputations = np.bincount(clusters, minlength=n_clusters), len(residuals)
    seen, n = np.count_nonzero(sizes), len(clusters)
    if seen < 2 or n == seen:
        return np.zeros((imputations, n_clusters)), np.zeros((imputations, n_clusters))
    means = np.array([np.bincount(clusters, row, n_clusters) for row in residuals]) / np.maximum(sizes, 1)
    within = ((residuals - means[:, clusters]) ** 2).sum(axis=1, keepdims=True) / (n - seen)
    among = (means**2 @ sizes / random.chisquare(seen - 1, imputations))[:, None]
    between = ((among - within) * (seen - 1) / (n - sizes @ sizes / n)).clip(min=0)
    trust = sizes * between / (sizes * between + within + 1e-12)
    return trust * means, trust * means + np.sqrt((1 - trust) * between) * random.standard_normal(means.shape)


def _match(of_donors: Floats, of_recipients: Floats, random: Generator) -> Ints:
    """For each recipient, one of the donors whose predictions are nearest."""
    (imputations, n), each = of_donors.shape, np.arange(len(of_donors))[:, None]
    order = random.permuted(np.broadcast_to(np.arange(n), of_donors.shape), axis=1)
    order = order[each, np.argsort(of_donors[each, order], axis=1, kind="stable")]
    # Moved apart, the imputations' predictions make one sorted list, which one search serves.
    apart = each * (
        1 + 4 * max(np.abs(of_donors).max(), np.abs(of_recipients).max()) if imputations > 1 else 0
    )
    ranked, wanted = (of_donors[each, order] + apart).ravel(), of_recipients + apart
    width = min(2 * DONORS, n)
    first = (np.searchsorted(ranked, wanted) - DONORS).clip(each * n, each * n + n - width).ravel()
    distances = np.abs(ranked[first[:, None] + np.arange(width)] - wanted.reshape(-1, 1))
    nearest = np.argsort(distances, axis=1, kind="stable")
    pick = nearest[np.arange(len(first)), random.integers(min(DONORS, width), size=len(first))]
    # Many patients share a state and so a prediction; all of them are equally near.
    prediction = ranked[first + pick]
    tied = np.searchsorted(ranked, prediction, "left"), np.searchsorted(ranked, prediction, "right")
    return np.asarray(order.ravel()[random.integers(*tied)].reshape(wanted.shape))
