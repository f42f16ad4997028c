"""The pages for a submission. A part that the analyst has not used has none."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from valuesets.caveats import Caveat, ChoiceNeeded, note
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.figures.base import Exhibit
from valuesets.figures.submission import agency, model, population, states
from valuesets.outcomes.submission.submission import Submission
from valuesets.outcomes.submission.workbook import method
from valuesets.report.options import SECTIONS
from valuesets.report.pack import Page
from valuesets.report.pages import methods
from valuesets.wording import in_sentence

AGENCY = "The agency's rules"
STATES = "Utilities by health state"
MODEL = "The decision model"
POPULATION = "Against the general population"
SEVERITY = "Severity"
MAPPING = "A published mean, mapped"
_MOST_ROWS_ON_A_SLIDE = 12


def _page(exhibit: Exhibit | None, section: str, *, in_story: bool = False) -> Page | None:
    return Page.of(exhibit, section, in_story=in_story) if exhibit else None


def _looked_up(exhibit: Exhibit | None, section: str) -> Page | None:
    """Make a page of a table for reference, which is left off the slides if it is long."""
    return (
        replace(Page.of(exhibit, section), on_slides=len(exhibit.table) <= _MOST_ROWS_ON_A_SLIDE)
        if exhibit
        else None
    )


def of_agency(submission: Submission) -> Iterator[Page | None]:
    if submission.trial:
        yield _page(agency.rules(submission), AGENCY)


def of_states(submission: Submission) -> Iterator[Page | None]:
    if not (submission.trial and submission.chosen.states.is_chosen):
        return
    yield _page(states.utilities(submission), STATES, in_story=True)
    yield _page(states.for_submission(submission), STATES, in_story=not submission.chosen.has_model)
    yield _looked_up(states.covariance(submission), STATES)
    yield _looked_up(states.by_value_set(submission), STATES)
    with suppress(ValueSetsError):  # No norms fit, or there is no age to start from.
        yield _page(states.age_adjustment(submission), STATES)


def of_model(submission: Submission) -> Iterator[Page | None]:
    if not (submission.trial and submission.chosen.has_model):
        return
    result, across = model.result(submission), model.across_sets(submission)
    yield replace(Page.of(result, MODEL, in_story=True), points=tuple(model.verdicts(submission.model)))
    yield _page(across, MODEL, in_story=True)
    yield _page(model.inputs(submission), MODEL)
    yield _looked_up(model.every_set(submission), MODEL)


def _is_wanted(submission: Submission) -> bool:
    """Whether the analysis is a submission, and so is to be set against the general population."""
    chosen = submission.chosen
    return bool(
        submission.trial and (submission.agency or chosen.states.is_chosen or chosen.population.norms)
    )


def _is_compared(submission: Submission) -> bool:
    """Whether the patients are to be set against the general population, and can be."""
    try:
        return _is_wanted(submission) and submission.against_norms is not None
    except ValueSetsError:  # A caveat says so.
        return False


def of_population(submission: Submission) -> Iterator[Page | None]:
    if _is_compared(submission):
        yield _page(population.by_age_and_sex(submission), POPULATION)
        yield _page(population.by_visit(submission), POPULATION)


def of_severity(submission: Submission) -> Iterator[Page | None]:
    if submission.chosen.severity.is_chosen:
        try:
            page = Page.of(population.severity(submission), SEVERITY, in_story=True)
        except ChoiceNeeded as question:  # It is no reason to hold up the rest of the pack.
            raise AnalysisError(remedy=f"For severity: {question}", setting=question.setting) from None
        yield replace(page, points=tuple(population.severity_points(submission)))


def of_mapping(submission: Submission) -> Iterator[Page | None]:
    if submission.chosen.published.mean is not None:
        yield _page(population.mapped_mean(submission), MAPPING)


OF_THE_MODEL = (of_states, of_model, of_severity)
OF_ANY_STORY = (of_agency, of_population, of_mapping)


def population_caveats(submission: Submission) -> Iterator[Caveat]:
    """Yield those of the comparison with the general population."""
    if _is_compared(submission):
        yield from submission.against_norms.caveats
    elif _is_wanted(submission):
        text = "There is no comparison with the general population, which needs age, sex and norms that fit."
        yield note("not-against-norms", text)


def beside_the_trial(summary: Page, submission: Submission, keys: Collection[str]) -> Page:
    """Keep a trial's verdict from being taken for the model's, or for one that is weighted for severity."""
    title, (*points, doubt) = summary.title, summary.points
    if "model-result" in keys:
        title = f"Within the trial, {in_sentence(title)}"
        points.append("The model has a result of its own, in the appendix.")
    if "severity" in keys and submission.has_weight:
        points.append(f"This verdict is without the severity weight of {submission.shortfall.weight:g}.")
    return replace(summary, title=title, points=(*points, doubt))


def methods_pages(submission: Submission, pages: Sequence[Page]) -> list[Page]:
    """Write the methods of those parts of the submission that the pack has."""
    sections, said = {page.section for page in pages}, []
    if AGENCY in sections and (body := submission.agency):
        said.append(f"The analysis was prepared for {body.label}. {body.source}")
    if STATES in sections:
        said.append("Utilities by health state used the answers as given, with none imputed.")
        said.append(method(submission.states))
        if submission.chosen.states.days_to_death:
            said.append(
                "A survivor's answer counted if a later answer or their follow-up time showed that they "
                "lived long enough after it."
            )
    if MODEL in sections:
        said.append(
            "The model's QALYs were its discounted years in each state times that state's utility, with no "
            "adjustment for age. Their intervals came from the covariance of the utilities."
        )
    if SEVERITY in sections:
        said.append(
            "Quality-adjusted life expectancy was worked out for each sex from the norms and the life table, "
            "with deaths at mid-year, and then mixed. "
            "The shortfall was that less the lifetime QALYs under current care, and was "
            f"{submission.shortfall.discounting}. Norms: {submission.shortfall.norms.citation} "
            f"Life table: {submission.shortfall.life_table.citation}"
        )
        if MODEL in sections and submission.is_weighted:
            said.append("The severity weight multiplied the model's QALY differences.")
            said += filter(None, [submission.weights_across_sets])
    if not said:
        return []
    return [Page("methods-submission", SECTIONS["submission"], methods.SECTION, prose=(" ".join(said),))]
