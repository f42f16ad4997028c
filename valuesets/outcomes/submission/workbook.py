"""The workbook for a model: unrounded numbers, in tables that formulas can look up."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.caveats import Caveat, warnings_first
from valuesets.errors import ValueSetsError
from valuesets.outcomes.submission.model import ModelResult
from valuesets.outcomes.submission.states import States, StateUtilities
from valuesets.outcomes.submission.submission import Submission
from valuesets.sets.describing.properties import Z_95
from valuesets.wording import money_range, number, percent


def method(states: States) -> str:
    """Say how the means were estimated, in whole sentences."""
    said = (
        "Means are from a linear mixed model with a mean for each state and a random intercept for each "
        "patient, fitted by restricted maximum likelihood."
    )
    if states.baselines:
        said += (
            " Each patient's baseline utility, centred on the patients' mean, is a covariate. So every arm's "
            "means are for a patient with that mean baseline."
        )
    return said


def utilities_table(states: States, utilities: StateUtilities) -> pd.DataFrame:
    means = utilities.means
    return pd.DataFrame(
        {
            "State": states.names,
            "Mean": means.mean,
            "Standard error": means.se,
            "95% low": means.mean - Z_95 * means.se,
            "95% high": means.mean + Z_95 * means.se,
            "Patients": states.patients,
            "Answers": states.answers,
            "Plain mean": utilities.plain,
            "Alpha": means.beta[0],
            "Beta": means.beta[1],
        }
    )


def every_set(submission: Submission) -> pd.DataFrame:
    """The table of utilities under each value set, one below another."""
    return _stacked((each, utilities_table(submission.states, each)) for each in submission.utilities_by_set)


def covariance_table(states: States, matrix: Floats) -> pd.DataFrame:
    table = pd.DataFrame(matrix, columns=states.names)
    table.insert(0, "State", states.names, allow_duplicates=True)
    return table


def age_table(submission: Submission) -> pd.DataFrame:
    return submission.age_adjustment.rename(columns=str.capitalize)


def sheets(submission: Submission, caveats: Iterable[Caveat]) -> dict[str, pd.DataFrame]:
    """The workbook's sheets by name. The last, About, gives the method, the caveats and what is left out."""
    states, base, analysis = submission.states, submission.utilities, submission.patients
    covariance = base.means.covariance
    found = {
        "Utilities": utilities_table(states, base),
        "Covariance": covariance_table(states, covariance),
        "Cholesky": covariance_table(
            states, np.linalg.cholesky(covariance).astype(float) if covariance.any() else covariance
        ),
        "Every value set": every_set(submission),
        "Every covariance": _stacked(
            (each, covariance_table(states, each.means.covariance)) for each in submission.utilities_by_set
        ),
    }
    about = {
        "Data": "Simulated: none of the patients is real."
        if analysis.simulated
        else "The analyst's patients.",
        "Scored with": analysis.scores.name,
        "Method": f"{method(states)} Intervals are normal ones. They include a value set's own uncertainty "
        "only where it was fitted here, since published sets carry no covariance.",
        "To draw the utilities together": "Add to the means the Cholesky matrix times standard normal draws.",
        "To draw each alone": "Use a beta distribution with Alpha and Beta, which ignores their correlation.",
    }
    try:
        found["Age adjustment"] = age_table(submission)
        about["Age adjustment"] = (
            "Multiply a state's utility by the multiplier for the model's year. It is for the base case's "
            f"value set, with {percent(submission.entrants[1], 0)} female. Norms: {submission.norms.citation}"
        )
    except ValueSetsError as error:
        about["Age adjustment"] = f"Not included. {error.without_flags}"
    if submission.chosen.has_model:
        try:
            found["Your model"] = _stacked(
                (each.utilities, _model_table(each)) for each in submission.model_by_set
            )
            about |= _about_the_verdicts(submission)
        except ValueSetsError as error:
            about["Your model"] = f"Not included. {error.without_flags}"
    said = [(caveat.level.capitalize(), caveat.text) for caveat in warnings_first(caveats)]
    return found | {"About": pd.DataFrame([*about.items(), *said], columns=["Item", "Detail"])}


def _about_the_verdicts(submission: Submission) -> dict[str, str]:
    model, about = submission.model, {}
    if thresholds := model.options.thresholds:
        about["Threshold"] = f"{money_range(thresholds, model.options.currency)} per QALY"
    if model.weight is not None:
        found = submission.shortfall
        about["Severity weight"] = (
            f"In the base case the shortfall is {number(found.absolute, 2)} QALYs, or "
            f"{percent(found.proportional)}, {found.discounting}, and its weight is {found.weight:g}. "
            f"{submission.weights_across_sets}"
        ).strip()
    return about


def _model_table(model: ModelResult) -> pd.DataFrame:
    decision, strategies = model.decision(), range(len(model.names))
    columns: dict[str, object] = {
        "Arm": model.names,
        "Cost": model.costs,
        "QALYs": model.qalys,
        "QALY difference": decision.qalys,
        "Standard error": [model.gain(at).error for at in strategies],
        "Standing": [decision.standing(at) for at in strategies],
        "ICER": np.array([decision.icer(at) for at in strategies], float),
    }
    verdicts = {"Best arm": decision.verdict}
    if model.weight is not None:
        weighted = model.weighted
        columns["Severity weight"] = model.weight
        columns["Weighted ICER"] = np.array([weighted.icer(at) for at in strategies], float)
        verdicts = {"Best arm, unweighted": decision.verdict, "Best arm, weighted": weighted.verdict}
    for heading, verdict in verdicts.items():
        if verdict:
            columns[heading] = ", then ".join(model.names[at] for at in verdict)
    return pd.DataFrame(columns)


def _stacked(tables: Iterable[tuple[StateUtilities, pd.DataFrame]]) -> pd.DataFrame:
    """The tables one below another, each row headed by its value set."""
    named = (
        pd.concat([pd.DataFrame({"Value set": each.name, "Id": each.id}, table.index), table], axis=1)
        for each, table in tables
    )
    return pd.concat(named, ignore_index=True)
