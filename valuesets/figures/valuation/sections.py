"""Which exhibits an estimation has, in the groups that the page's tabs and the report's sections share."""

from contextlib import suppress

from valuesets.errors import AnalysisError
from valuesets.figures.base import Exhibit
from valuesets.figures.valuation import checks, models, responses, sample
from valuesets.figures.valuation.interviewers import interviewers
from valuesets.valuation.estimation import Estimation
from valuesets.valuation.fitting.result import Fit


def of_responses(estimation: Estimation, *, named: bool = True) -> list[Exhibit]:
    """The exhibits of the responses, after exclusions and before any model. `named` is for interviewers."""
    study = estimation.screening.study
    found: list[Exhibit | None] = []
    if not study.trade_offs.traditional.all():
        valuers = study.where(choices=False)
        found += [responses.value_histogram(valuers), responses.values_by_severity(valuers)]
        found.append(responses.value_bubbles(valuers))
        found += [responses.values_by_state(valuers), responses.traditional_against_composite(valuers)]
        if "interviewer" in study.people:
            found += interviewers(estimation.reading.study, study, named=named)
    if len(study.choices):
        found.append(responses.choices_by_gap(study.where(trade_offs=False)))
    return [each for each in found if each]


def of_sample(estimation: Estimation) -> list[Exhibit]:
    """The exhibits of who was excluded, who the respondents are, and how they are weighted."""
    whole, screening, weighting = estimation.reading.study, estimation.screening, estimation.weighting
    found = [
        responses.exclusions(whole, screening),
        sample.sample_characteristics(whole, screening.study),
        sample.population_weights(weighting) if weighting else None,
    ]
    return [each for each in found if each]


def of_groups(estimation: Estimation) -> list[Exhibit]:
    """The exhibits of the responses and the sample by group, if the settings name a trait."""
    study, trait = estimation.screening.study, estimation.settings.group_by
    if trait is None:
        return []
    return [
        each
        for each in (sample.responses_by_group(study, trait), sample.sample_by_group(study, trait))
        if each
    ]


def of_fit(estimation: Estimation) -> list[Exhibit]:
    """The exhibits of how well the model fits, ending with its parameters."""
    fit, study = estimation.fit, estimation.study
    found: list[Exhibit | None] = []
    if len(fit.study.trade_offs):
        found.append(models.values_against_predictions(fit))
    if len(fit.study.choices):
        found.append(models.choices_against_predictions(fit))
    if len(study.trade_offs) and len(study.choices) and not study.has_durations:
        found.append(models.choices_against_trade_offs(study, fit))
    if fit.class_search is not None:
        found.append(models.class_search(fit))
    return [each for each in (*found, models.parameters(fit)) if each]


def of_tests(fit: Fit) -> list[Exhibit]:
    """The tests of the model, but for those of adjacent levels: each latent class has its own of those."""
    found: list[Exhibit | None] = [checks.parts(fit), checks.spread(fit)]
    if fit.study.has_durations:
        with suppress(AnalysisError):
            found.insert(0, checks.duration(fit))
    return [each for each in found if each]
