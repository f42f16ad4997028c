"""A submission's numbers as JSON. Their names are public: add, never rename."""

import math
from collections.abc import Iterable
from typing import Any

from valuesets.caveats import Caveat
from valuesets.outcomes.submission.model import ModelResult
from valuesets.outcomes.submission.states import States, StateUtilities
from valuesets.outcomes.submission.submission import Submission
from valuesets.pipeline.summary import verdict_json
from valuesets.sets.describing.properties import Z_95


def of_chosen(submission: Submission, *, across_sets: bool = False) -> dict[str, Any]:
    """The JSON of those parts of a submission that were asked for."""
    chosen, found = submission.chosen, dict[str, Any]()

    def under(utilities: StateUtilities) -> dict[str, Any]:
        model = {"model": _model(submission.model_under(utilities))} if chosen.has_model else {}
        return _states(submission.states, utilities) | model

    if submission.options.agency:
        found["agency"] = submission.options.agency
    if chosen.states.is_chosen:
        found |= under(submission.utilities)
        if across_sets:
            found["value_sets"] = {each.id: under(each) for each in submission.utilities_by_set}
    if chosen.severity.is_chosen:
        found["severity"] = of_shortfall(submission)
    return found


def of_caveats(caveats: Iterable[Caveat]) -> dict[str, Any]:
    return {"caveats": [{"code": c.code, "level": c.level, "text": c.text} for c in caveats]}


def _states(states: States, utilities: StateUtilities) -> dict[str, Any]:
    means, names = utilities.means, states.names
    columns = {
        "mean": means.mean,
        "se": means.se,
        "patients": states.patients,
        "answers": states.answers,
        "low": means.mean - Z_95 * means.se,
        "high": means.mean + Z_95 * means.se,
        "plain_mean": utilities.plain,
        "alpha": means.beta[0],
        "beta": means.beta[1],
    }
    return {
        "states": {
            name: {key: each[at].item() if math.isfinite(each[at]) else None for key, each in columns.items()}
            for at, name in enumerate(names)
        },
        "covariance": means.covariance.tolist(),
    }


def _model(model: ModelResult) -> dict[str, Any]:
    decision, arms = model.decision(), {}
    for at, name in enumerate(model.names):
        gain = model.gain(at)
        arms[name] = {
            "total_qalys": float(model.qalys[at]),
            "qalys": {"estimate": gain.value, "se": gain.error, "low": gain.low, "high": gain.high},
            "cost": float(decision.costs[at]),
            "icer": decision.icer(at),
            "standing": decision.standing(at),
        }
    verdict = verdict_json(decision, model.names)
    weighted = dict.fromkeys(verdict) if model.weight is None else verdict_json(model.weighted, model.names)
    verdict |= {f"{key}_weighted": best for key, best in weighted.items()}
    return verdict | {"weight": model.weight, "weight_from": model.weight_from or None, "arms": arms}


def of_shortfall(submission: Submission) -> dict[str, Any]:
    """The JSON of the QALY shortfall, its severity weight, and what they were worked out from."""
    found, is_weighted = submission.shortfall, submission.is_weighted
    answer: dict[str, Any] = {
        "qale": found.qale,
        "absolute": found.absolute,
        "proportional": found.proportional,
        "weight": found.weight if is_weighted else None,
    }
    for name, step in (("next_weight_up", found.next_up), ("next_weight_down", found.next_down)):
        answer[name] = {"weight": step[0], "qalys_away": step[1]} if step and is_weighted else None
    if is_weighted and submission.chosen.has_model:
        weighted = (model := submission.model).weighted
        answer["weighted_icers"] = {name: weighted.icer(at) for at, name in enumerate(model.names)}
    elif is_weighted and (icer := submission.chosen.severity.icer):
        answer["weighted_icer"] = icer / found.weight
    used = {"age": found.age, "female": found.female, "discount": found.discount}
    return answer | used | {"norms": submission.norms_id, "life_table": submission.life_table_id}
