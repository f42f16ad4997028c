"""Turns a fit into a value set that works wherever a built-in one does."""

import re
from collections.abc import Sequence

import numpy as np

from valuesets.caveats import Caveat, note, warning, warnings_first
from valuesets.errors import AnalysisError, ValueSetFileError, list_some
from valuesets.sets.definition import Covariance, Definition, Estimate, Formula, Publication, Reported
from valuesets.sets.valueset import ValueSet
from valuesets.valuation.fitting.accuracy import inconsistencies
from valuesets.valuation.fitting.anchoring import UNANCHORED
from valuesets.valuation.fitting.result import Fit
from valuesets.wording import count, joined, number

DEFAULT_NAME = "My study"
LONGEST_NAME = 80
_LONGEST_ID = 85
INCONSISTENT = "inconsistent"


def to_value_set(
    fit: Fit, name: str = DEFAULT_NAME, position: int = 0, caveats: Sequence[Caveat] = ()
) -> ValueSet:
    """The value set of a fit, or of its latent class at `position`.

    `caveats` are those of the responses, from before the fit. They go into the set's notes with the fit's
    own.
    """
    study, name = fit.study, " ".join(name.split())[:LONGEST_NAME] or DEFAULT_NAME
    label = fit.anchors[position].label
    marker = "simulated data" if study.simulated else None
    words = re.findall("[a-z0-9]+", name.lower())
    if study.simulated:
        words.append("simulated")
    id = "-".join([study.instrument.id, "fitted", *words])[:_LONGEST_ID]
    every = warnings_first((*caveats, *fit.caveats, *anchor_caveats(fit, position)))
    definition = Definition(
        id=f"{id}-class{position + 1}" if label else id,
        instrument=study.instrument.name,
        place=name,
        method=fit.method,
        variant=", ".join(filter(None, [label and f"class {position + 1}", marker])) or None,
        source=Publication(
            citation=f"Fitted in valuesets to {marker or 'your own responses'}, not published",
            preferences="Nobody's: the responses were simulated" if study.simulated else None,
            design=f"{describe_fit(fit)} Standard errors are {fit.uncertainty}.",
            sample_size=study.n_people,
            notes=(
                study.origin,
                *(f"Warning: {each.text}" if each.level == "warning" else each.text for each in every),
            ),
        ),
        unconscious=unconscious_utility(fit),
        formula=_formula(fit, position),
        reported=_reported(fit),
    )
    try:
        return ValueSet.compile(definition)
    except ValueSetFileError:
        utilities = fit.utilities(position)
        raise AnalysisError(
            f"The fitted utilities run from {utilities.min():.2f} to "
            f"{utilities.max():.2f}, which is not plausible.",
            "Check what the responses mean, or choose a simpler model.",
        ) from None


def unconscious_utility(fit: Fit) -> float | None:
    """The mean value given to being unconscious, as in Bouckaert et al. (2022), on the set's own scale.

    None unless it was valued and the model is of trade-offs.
    """
    values = fit.study.unconscious
    if not (len(values) and len(fit.study.trade_offs)):
        return None
    mean = np.average(values.value, weights=fit.weights[values.person])
    if fit.model.best_state == "rescaled":
        mean /= 1 - fit.optimum.parameters[0]
    return round(float(mean), 10)


def describe_fit(fit: Fit) -> str:
    """Two sentences that name the model and count the responses that it was fitted to."""
    study = fit.study
    used = {"trade-off value": len(study.trade_offs), "choice": len(study.choices)}
    responses = joined(count(n, noun) for noun, n in used.items() if n)
    weighted = ", with their survey weights" if fit.model.weighted and "weight" in study.people else ""
    return f"Model: {fit.label}. Fitted to {responses} from {count(study.n_people, 'respondent')}{weighted}."


def anchor_caveats(fit: Fit, position: int = 0) -> list[Caveat]:
    """What to know about the value set of a fit, or of one latent class."""
    anchor = fit.anchors[position]
    found = []
    if anchor.obstacle:
        setting = "anchor" if anchor.obstacle == UNANCHORED else ""
        found.append(warning("no-value-set", anchor.obstacle, setting=setting))
        if fit.study.has_durations:  # The order of the levels is then known only once they are anchored.
            return found
    if not anchor.obstacle and (unconscious := unconscious_utility(fit)) is not None:
        how = ", rescaled as the states are" if fit.model.best_state == "rescaled" else ""
        text = (
            f"Being unconscious scores {number(unconscious)}: the mean of its "
            f"{count(len(fit.study.unconscious), 'value')}{how}. They are not censored, and are in no model."
        )
        found.append(note("unconscious-valued", text))
    if faults := inconsistencies(fit, position=position):
        subject = anchor.label or "This model"
        text = f"{subject} is not logically consistent: it values {list_some(faults)}."
        found.append(warning(INCONSISTENT, text, setting="" if fit.model.ordered else "ordered"))
    return found


def _formula(fit: Fit, position: int) -> Formula:
    """The value set's coefficients, with their standard errors, covariance and any bootstrap intervals."""
    anchored = fit.anchored(position)
    # Rounding leaves levels that a constraint ties exactly equal, and none above zero by noise.
    table = anchored.table().set_index("name").round(10) + 0.0
    covariance = (anchored.covariance + anchored.covariance.T) / 2
    percentiles = (
        {} if anchored.replicates is None else {t: (row.low, row.high) for t, row in table.iterrows()}
    )
    return Formula(
        terms=table["estimate"].to_dict(),
        allow_positive=tuple(table.index[table["estimate"] > 0]),
        standard_errors=table["se"].to_dict(),
        intervals=percentiles,
        covariance=Covariance(terms=anchored.names, matrix=tuple(map(tuple, covariance.tolist()))),
    )


def parameters_caption(fit: Fit) -> str:
    """Say what scale the parameters are on, and where their standard errors come from."""
    if fit.study.has_durations:
        scale = "Coefficients are log-odds per year, before division by the coefficient of years."
    elif len(fit.study.trade_offs):
        scale = "Terms are disutilities, before any rescaling; L marks a level's weight and ln a logarithm."
    else:
        scale = "Coefficients are disutilities in log-odds, not on the utility scale."
    if fit.has_zero_variance:
        scale += " The SD between respondents is 0, so it has no logarithm to list."
    if fit.model.mixed:
        scale += " SD is a coefficient's standard deviation between respondents."
    if len(fit.anchors) > 1:
        scale += " Membership terms are log-odds of belonging to a class."
    return f"{scale} Standard errors are {fit.uncertainty}."


def _reported(fit: Fit) -> Reported:
    """The model's own parameters, to be listed beside the value set as a paper's table would be."""
    estimates = tuple(
        Estimate(name=row.name, estimate=row.estimate, standard_error=row.se)
        for row in fit.parameters.table().itertuples()
    )
    return Reported(caption=f"The model's own parameters. {parameters_caption(fit)}", estimates=estimates)
