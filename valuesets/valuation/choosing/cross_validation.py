"""Cross-validation of trade-off models: leave out a state, a block, or a random block.

Xie et al. (2016) leave out a state; Bouckaert et al. (2022) use all three schemes.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.valuation.errors import NotIdentifiedError
from valuesets.valuation.fitting.accuracy import Errors, inconsistencies
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.models.hybrid import HybridLikelihood
from valuesets.valuation.optimise import ROUGH_TOLERANCE, climb
from valuesets.valuation.responses.study import Study

SCHEMES = {"state": "Leave a state out", "block": "Leave a block out", "random": "Leave a random block out"}
RANDOM_ROUNDS = 10
MOST_BLOCKS = 50
_SETTLED_UTILITY, _SETTLED_LOGLIK = 5e-4, 0.05


@dataclass(frozen=True, eq=False)
class Fold:
    """The responses that one refit goes without, and the states that it must predict."""

    rows: Ints
    """The trade-off values that are left out."""
    states: Ints
    """The states that are predicted: no value of theirs remains."""
    people: Ints | None = None
    """Respondents whose choices are left out too."""


@dataclass(frozen=True)
class Validation:
    """A model's errors over the folds of one scheme."""

    mae: float
    """The mean of the folds' mean absolute errors."""
    pooled: Errors
    """The errors over the predictions of all folds together."""
    folds: int
    inconsistent: int
    """The number of folds whose fit is not logically consistent."""
    failed: int
    """Folds with no fit. Any makes the errors NaN, since the rest would flatter the model."""


def blocks_of(study: Study) -> Ints:
    """Each respondent's block, found from the states that they valued; -1 for those who valued none.

    Files number blocks in too many ways to trust: some give a shared state the same block for everyone.
    """
    valued = pd.Series(study.trade_offs.state).groupby(study.trade_offs.person).agg(frozenset)
    blocks: list[frozenset[int]] = []
    number = {}
    for states, _ in Counter(valued).most_common():
        overlaps = [len(states & block) for block in blocks]
        if 2 * max(overlaps, default=0) > len(states):
            number[states] = int(np.argmax(overlaps))
        elif len(blocks) == MOST_BLOCKS:
            return np.full(study.n_people, -1)
        else:
            number[states] = len(blocks)
            blocks.append(states)
    return valued.map(number).reindex(range(study.n_people), fill_value=-1).to_numpy(int)


def make_folds(study: Study, scheme: str, scored: Ints, seed: int) -> list[Fold]:
    """Folds that predict at least one of the `scored` states. A design without blocks has none by block."""
    values = study.trade_offs

    def fold(left_out: Mask, people: Ints | None = None) -> Fold:
        unseen = np.bincount(values.state[~left_out], minlength=study.instrument.n_states)[scored] == 0
        return Fold(np.flatnonzero(left_out), scored[unseen], people)

    if scheme == "state":
        return [fold(values.state == state) for state in scored]
    blocks = blocks_of(study)
    block, n_blocks = blocks[values.person], blocks.max() + 1
    if n_blocks < 2:
        return []
    if scheme == "block":
        folds = [fold(block == number, np.flatnonzero(blocks == number)) for number in range(n_blocks)]
    else:
        random = np.random.default_rng(seed)
        rounds = [_random_blocks(study, block, random) for _ in range(RANDOM_ROUNDS)]
        folds = [fold(mixed == number) for mixed in rounds for number in range(n_blocks)]
    return [each for each in folds if len(each.states)]


def _random_blocks(study: Study, block: Ints, random: np.random.Generator) -> Ints:
    """Each row's new block, by a random Latin square, as in Bouckaert et al. (2022).

    A new block has a state of every old one, with one mildest and one worst.
    """
    state, n_blocks = study.trade_offs.state, block.max() + 1
    mixed, shifts = np.empty(len(state), int), random.permutation(n_blocks)
    worst_turn = random.integers(1, n_blocks)
    for number in range(n_blocks):
        states, position = np.unique(state[block == number], return_inverse=True)
        mildest_first = np.argsort(study.instrument.levels[states].sum(axis=1), kind="stable")
        # Every block gives its mildest state the first turn and its worst the same later one.
        others = [turn for turn in range(1, n_blocks + len(states)) if turn != worst_turn]
        turn = np.zeros(len(states), int)
        turn[mildest_first[1:-1]] = random.permutation(others[: len(mildest_first[1:-1])])
        turn[mildest_first[-1]] = worst_turn
        mixed[block == number] = (turn[position] + shifts[number]) % n_blocks
    return mixed


def cross_validate(fit: Fit, folds: Sequence[Fold], observed: pd.Series) -> Validation:
    """Refit the model without each fold, and measure its errors in the states left out.

    `observed` holds the mean value of each scored state, by state index.
    """
    assert isinstance(fit.likelihood, HybridLikelihood)
    refits = [_refit(fit, fit.likelihood.nodes, fold) for fold in folds]
    fitted = [parameters for parameters in refits if parameters is not None]
    inconsistent = sum(bool(inconsistencies(fit, parameters)) for parameters in fitted)
    if not folds or len(fitted) < len(folds):
        nothing = Errors.between(np.empty(0), np.empty(0))
        return Validation(np.nan, nothing, len(folds), inconsistent, len(folds) - len(fitted))
    truths = [observed.loc[fold.states].to_numpy() for fold in folds]
    predictions = [
        1 - fit.disutilities(parameters)[fold.states] for fold, parameters in zip(folds, fitted, strict=True)
    ]
    mae = np.mean(
        [np.abs(prediction - truth).mean() for prediction, truth in zip(predictions, truths, strict=True)]
    )
    pooled = Errors.between(np.concatenate(truths), np.concatenate(predictions))
    return Validation(float(mae), pooled, len(folds), inconsistent, 0)


def _refit(fit: Fit, nodes: int, fold: Fold) -> Floats | None:
    """The parameters fitted without one fold; None if not identified, or if the utilities do not settle."""
    study = fit.study
    remaining = np.ones(len(study.trade_offs), bool)
    remaining[fold.rows] = False
    choices = study.choices
    if fold.people is not None:
        choices = choices.where(~np.isin(choices.person, fold.people))
    model = replace(fit.model, random_intercept=False) if fit.has_zero_variance else fit.model
    likelihood = HybridLikelihood(
        replace(study, trade_offs=study.trade_offs.where(remaining), choices=choices), model, nodes
    )
    if likelihood.names != fit.likelihood.names:
        return None
    try:
        likelihood.require_identified()
    except NotIdentifiedError:
        return None
    start, curvature = fit.optimum.parameters, fit.optimum.information
    found = climb(likelihood, fit.weights, start, curvature, fit.constraints, tolerance=ROUGH_TOLERANCE)
    if found.converged:
        return found.parameters
    if not np.isfinite(found.loglik):
        return None
    # The spread's parameters can run along a ridge for ever, as a size shrinks and its level weights grow.
    # Only the utilities are scored, so it is enough that a second search leaves them where they were.
    further = climb(
        likelihood, fit.weights, found.parameters, None, fit.constraints, tolerance=ROUGH_TOLERANCE
    )
    moved = np.abs(fit.disutilities(further.parameters) - fit.disutilities(found.parameters)).max()
    has_settled = moved < _SETTLED_UTILITY and abs(further.loglik - found.loglik) < _SETTLED_LOGLIK
    return further.parameters if has_settled else None
