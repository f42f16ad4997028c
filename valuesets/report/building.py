"""Gathers the committee pack's pages. To add a section, write its pages and list it in `_sections`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from valuesets.caveats import Caveat, ChoiceNeeded, texts_of
from valuesets.counts import are_banded
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.caveats import of_analysis
from valuesets.outcomes.submission.submission import Submission
from valuesets.report import suppression
from valuesets.report.options import SECTIONS, PackOptions, SectionId
from valuesets.report.pack import Omission, Pack, Page
from valuesets.report.pages import cheers, decision, methods, set_pages, submission_pages, trial_pages
from valuesets.report.pages.added import is_same, rests_on_analysis
from valuesets.report.pages.trial_pages import ReportedTrial
from valuesets.report.stories import ANALYSED
from valuesets.runtime.progress import Progress, no_progress
from valuesets.sets.valueset import ValueSet
from valuesets.version import __version__

SIMULATED = "The patient data in this pack are simulated."


_Section = tuple[SectionId, Callable[[], Iterable[Page | None]]]


def _sections(
    study: ReportedTrial | None,
    value_sets: Sequence[ValueSet],
    submission: Submission | None,
    *,
    is_decided: bool,
) -> Iterator[_Section]:
    """List the sections in the order of the argument. Each page says whether it belongs to the story."""
    if submission:
        yield from (("submission", partial(part, submission)) for part in submission_pages.PARTS)
    if study:
        yield "qalys", lambda: trial_pages.of_qalys(study)
        yield "cost-effectiveness", lambda: trial_pages.of_costs(study)
        yield "sensitivity", lambda: trial_pages.of_value_sets(study)
        yield "cost-effectiveness" if study.has_verdict else "qalys", lambda: trial_pages.of_doubts(study)
        yield "patients", lambda: trial_pages.of_patients(study, in_story=not is_decided)
    yield "value-sets", lambda: set_pages.compared(value_sets, in_story=not study)
    yield "each-set", lambda: set_pages.each_set(value_sets, in_story=not study and len(value_sets) == 1)


@dataclass(frozen=True, eq=False)
class Contents:
    """A pack's pages before they are put in order. They are slow to make, and quick to arrange again."""

    subtitle: str
    pages: Sequence[Page]
    caveats: Sequence[Caveat]
    omissions: Sequence[Omission]
    arms: tuple[str, ...]

    def arranged(self, options: PackOptions) -> Pack:
        """Make the pack, with the user's title, order and removals."""
        title = options.title.strip() or PackOptions().title
        pack = Pack.of(
            title, self.subtitle, self.pages, self.caveats, self.omissions, options.order, options.removed
        )
        return cheers.filled_in(replace(pack, arms=self.arms))


def gather(
    options: PackOptions,
    value_sets: Sequence[ValueSet],
    analysis: Analysis | None = None,
    sensitivity_sets: Sequence[ValueSet] = (),
    trial_caveats: Sequence[Caveat] = (),
    added: Sequence[Page] = (),
    submission: Submission | None = None,
    progress: Progress = no_progress,
    untried_sets: int = 0,
) -> Contents:
    """Make every page of a pack. A section with nothing to go on is skipped; one that fails is named.

    To suppress small counts, the analysis and its caveats must have been made within `counts.banded` too.
    """
    assert are_banded() or not (analysis and options.suppress_below), "Gather within counts.banded."
    _check_names_differ((*value_sets, *sensitivity_sets))
    caveats, study = list(trial_caveats), None
    if analysis:
        study = ReportedTrial(analysis, sensitivity_sets, options.sections, untried_sets)
        is_wanted = set(ANALYSED) & set(options.sections) or any(map(rests_on_analysis, added))
        if is_wanted and analysis.visits.has_time:
            analysis.validate()  # A wrong horizon or covariate is the user's to mend, not a section to skip.
            caveats += of_analysis(analysis)
    is_decided = bool(study and study.is_compared)
    sections = list(_sections(study, value_sets, submission, is_decided=is_decided))
    pages, omissions = _gathered(sections, options, progress)
    pages = _with_added(pages, added)
    if not pages and omissions:
        error = omissions[0].error
        raise AnalysisError(error.cause, error.remedy, setting=error.setting, how=error.how)
    if not pages:
        raise AnalysisError(
            "The pack would be empty.", "Choose a value set or add patients, and a section to include."
        )
    if study and is_decided:
        summary = decision.summary(study)
    elif study or not value_sets:
        summary = trial_pages.summary_without_comparison(study, pages)
    else:
        summary = set_pages.summary(value_sets)
    if submission and "submission" in options.sections:
        caveats += submission_pages.caveats(submission)
        states_verdict = bool(study and decision.states_verdict(study))
        summary = submission_pages.with_findings(summary, submission, pages, states_verdict=states_verdict)
        pages += submission_pages.methods_pages(submission, pages)
    pages = [summary, *pages, *methods.pages(value_sets, study, texts_of(caveats, "note"))]
    if analysis and options.suppress_below:
        pages = suppression.protected(pages, options.suppress_below, analysis, is_compared=is_decided)
    if study and is_decided:
        pages.append(cheers.PLACEHOLDER)
    arms = tuple(study.analysis.comparison.model.names) if study and is_decided else ()
    simulated = f"{SIMULATED} " if analysis and analysis.simulated else ""
    return Contents(f"{simulated}Prepared with valuesets {__version__}.", pages, caveats, omissions, arms)


def _check_names_differ(value_sets: Sequence[ValueSet]) -> None:
    ids: dict[str, str] = {}
    for each in value_sets:
        if ids.setdefault(each.name, each.id) != each.id:
            raise AnalysisError(
                f"Two value sets are both called '{each.name}', so no chart could tell them apart.",
                "Change the place or the variant in one of their files.",
            )


def _gathered(
    sections: Sequence[_Section], options: PackOptions, progress: Progress
) -> tuple[list[Page], list[Omission]]:
    """Make the chosen sections' pages. Sections that fail for the same reason share an omission."""
    pages: list[Page] = []
    omissions: dict[str, Omission] = {}
    for position, (id, build) in enumerate(sections):
        progress("Making the pages", position / len(sections))
        if id not in options.sections:
            continue
        try:
            pages += [page for page in build() if page]
        except ChoiceNeeded:
            raise
        except ValueSetsError as error:
            earlier = omissions[str(error)].sections if str(error) in omissions else ()
            omissions[str(error)] = Omission(tuple(dict.fromkeys((*earlier, SECTIONS[id]))), error)
    return pages, list(omissions.values())


def _with_added(pages: list[Page], added: Sequence[Page]) -> list[Page]:
    """Append the added charts. One that the pack has already joins the story, and is not repeated."""
    usual = []
    for page in pages:
        twins = [each for each in added if any(is_same(each.exhibits[0], own) for own in page.exhibits)]
        added = [each for each in added if each not in twins]
        usual.append(replace(page, in_story=True) if twins else page)
    return [*usual, *added]
