"""The papers' rules for leaving out respondents or responses, each with its count."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from valuesets.arrays import Ints, Mask
from valuesets.caveats import Caveat, note, warning
from valuesets.errors import AnalysisError, list_some
from valuesets.valuation.models.model import Responses
from valuesets.valuation.responses.study import Study

FLAGGED = "flagged"
SLOWEST_SPEEDER_SECONDS = 45
FEWEST_FOR_A_PATTERN = 5
MOST_EXCLUDED_QUIETLY = 0.25


@dataclass(frozen=True)
class ExclusionRule:
    """A reason to leave out respondents or responses, and the way to find them."""

    name: str
    description: str
    needs: str
    """What the responses must have for the rule to be checked, as in "it needs ..."."""
    find: Callable[[Study], Mask | None]
    """Gives the respondents who meet the rule; None if the responses cannot show."""


@dataclass(frozen=True, eq=False)
class Screening:
    """The outcome of applying exclusion rules to a study."""

    study: Study
    """The responses that are left."""
    counts: pd.DataFrame
    """For each rule that can be checked: rule, name, description, respondents, responses, applied."""
    excluded: pd.DataFrame
    """For each respondent and applied rule that they meet: respondent, rule."""
    unchecked: tuple[str, ...]
    """The rules that were to be applied, and that these responses cannot show."""
    caveats: tuple[Caveat, ...]


def _dominance(study: Study) -> Mask | None:
    """Who breaks the dominance rule of Xie et al. (2016).

    They valued a very mild state no higher than the worst state, or than half the others it dominates.
    """
    values = study.trade_offs.where(~study.trade_offs.traditional)
    levels = study.instrument.levels
    rows = pd.DataFrame({"person": values.person, "state": values.state, "value": values.value})
    mild = rows[(levels[values.state] - 1).sum(axis=1) == 1].reset_index(names="row")
    pairs = mild.merge(rows, on="person", suffixes=("_mild", ""))
    dominated = (levels[pairs["state"]] >= levels[pairs["state_mild"]]).all(axis=1)
    pairs = pairs[dominated & (pairs["state"] != pairs["state_mild"])]
    if pairs.empty:
        return None
    no_better = pairs["value_mild"] <= pairs["value"]
    is_worst = pairs["state"] == study.instrument.n_states - 1
    # Canada's "majority" is 3 of 5 or 6, and 4 of 7 or 8: at least half. Those counts omit the worst state.
    against_most = no_better.astype(float).mask(is_worst).groupby(pairs["row"]).transform("mean") >= 0.5
    return _among(study, pairs["person"][against_most | (no_better & is_worst)].to_numpy())


def _incomplete(study: Study, responses: Responses = "all") -> Mask:
    """Who gave fewer responses than is most common, of the kinds in `responses`."""
    short = np.zeros(study.n_people, bool)
    for kind, rows in (("ctto", study.trade_offs), ("dce", study.choices)):
        if len(rows) and responses in ("all", kind):
            answered = np.bincount(rows.person, minlength=study.n_people)
            is_short = answered < np.bincount(answered[answered > 0]).argmax()
            # Those who gave only the other kind are not in this model's sample, and may be in its anchor's.
            short |= is_short & ((answered > 0) | (responses == "all"))
    return short


def _speeders(study: Study) -> Mask | None:
    """Who took too little time over all their choices, as in Ameri and Poder (2024)."""
    choices = study.choices
    if choices.seconds is None:
        return None
    # A missing time makes the total NaN, which is no evidence of speeding.
    total = np.bincount(choices.person, choices.seconds, study.n_people)
    return (total < SLOWEST_SPEEDER_SECONDS - 1e-6) & _among(study, choices.person)


def _patterns(study: Study) -> Mask | None:
    """Who chose always A, always B or each in turn, as in Ameri and Poder (2024)."""
    pairs = study.choices.where(~study.choices.is_triplet)
    if not len(pairs):
        return None
    switches = pd.Series(pairs.best).groupby(pairs.person).diff().abs().groupby(pairs.person)
    fixed = switches.mean().isin((0, 1)) & (switches.size() >= FEWEST_FOR_A_PATTERN)
    return _among(study, fixed.index[fixed].to_numpy())


def _reversals(study: Study) -> Mask | None:
    """Who reversed every pair that was shown to them again in a triplet."""
    choices = study.choices
    if not choices.is_triplet.any():
        return None
    rows = pd.DataFrame({"person": choices.person, "pair": choices.pair_numbers(), "a": choices.prefers_a})
    repeats = rows[~choices.is_triplet].merge(rows[choices.is_triplet], on=["person", "pair"])
    if repeats.empty:
        return None
    always = (repeats["a_x"] != repeats["a_y"]).groupby(repeats["person"]).all()
    return _among(study, always.index[always].to_numpy())


def _flagged(study: Study) -> Mask | None:
    """Who has any flagged trade-off value."""
    values = study.trade_offs
    return _among(study, values.person[values.flagged]) if study.has_flags and len(values) else None


def _among(study: Study, people: Ints) -> Mask:
    """Whether each respondent is one of `people`."""
    return np.isin(np.arange(study.n_people), people)


RULES = {
    "dominance": ExclusionRule(
        "Dominance",
        "Valued a very mild state no higher than the worst state, or than half the others it dominates",
        "cTTO values of a very mild state and of states that it dominates",
        _dominance,
    ),
    "incomplete": ExclusionRule(
        "Incomplete", "Gave fewer usable responses than is most common", "", _incomplete
    ),
    "speeders": ExclusionRule(
        "Speeders",
        f"Took under {SLOWEST_SPEEDER_SECONDS} seconds over all the choices",
        "a seconds column among the choices",
        _speeders,
    ),
    "patterns": ExclusionRule(
        "Fixed patterns", "Chose always A, always B, or each in turn", "choices between pairs", _patterns
    ),
    "reversals": ExclusionRule(
        "Reversals",
        "Reversed every pair that was shown again in a triplet",
        "triplets that repeat a pair",
        _reversals,
    ),
    FLAGGED: ExclusionRule(
        "Flagged values",
        "Values marked in the flagged column; the respondent's others stay",
        "a flagged column among the trade-off values",
        _flagged,
    ),
}


def screen(study: Study, rules: Collection[str], responses: Responses = "all") -> Screening:
    """Count everyone who meets each rule, applied or not, and leave out those who meet one in `rules`.

    Only `responses`, the kind that the model is fitted to, can make someone incomplete.
    """
    if unknown := sorted(set(rules) - set(RULES)):
        raise AnalysisError(
            f"There is no exclusion rule {list_some(unknown)}.",
            f"Choose from {list_some(RULES)}.",
            setting="exclude",
        )
    values, choices = study.trade_offs, study.choices
    out = np.zeros(study.n_people, bool)
    counts, excluded, unchecked, caveats = [], [], [], []
    for id, rule in RULES.items():
        met = _incomplete(study, responses) if id == "incomplete" else rule.find(study)
        if met is None:
            if id in rules:
                unchecked.append(id)
            continue
        lost = values.flagged.sum() if id == FLAGGED else met[values.person].sum() + met[choices.person].sum()
        counts.append((id, rule.name, rule.description, int(met.sum()), int(lost), id in rules))
        if id in rules:
            excluded += [(respondent, rule.name) for respondent in study.people["respondent"][met]]
            if id != FLAGGED:
                out |= met
    values_out = out[values.person]
    if FLAGGED in rules:
        values_out |= values.flagged
    included = study.where(~values_out, ~out[choices.person])
    if FLAGGED in rules:
        included = replace(included, unconscious=included.unconscious.where(~included.unconscious.flagged))
    if not included.n_responses:
        raise AnalysisError(
            "The exclusion rules leave no responses.", "Apply fewer of them.", setting="exclude"
        )
    if applied := [name.lower() for _, name, *_, is_applied in counts if is_applied]:
        text = (
            f"Exclusion rules ({list_some(applied)}) left out "
            f"{study.n_people - included.n_people:,} of {study.n_people:,} respondents and "
            f"{study.n_responses - included.n_responses:,} of {study.n_responses:,} responses."
        )
        is_many = 1 - included.n_responses / study.n_responses > MOST_EXCLUDED_QUIETLY
        caveats.append((warning if is_many else note)("exclusions", text))
    if flagged := included.trade_offs.flagged.sum():
        text = f"Flagged values are used ({flagged:,}). The exclusion rule for them leaves them out."
        caveats.append(note("flagged-values-used", text, setting="exclude"))
    columns = ["rule", "name", "description", "respondents", "responses", "applied"]
    return Screening(
        included,
        pd.DataFrame(counts, columns=columns),
        pd.DataFrame(excluded, columns=["respondent", "rule"]),
        tuple(unchecked),
        tuple(caveats),
    )
