"""Gathers the committee pack's pages. To add a section, write its pages and list it in `_sections`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from valuesets.caveats import Caveat, ChoiceNeeded, texts_of
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.outcomes import doubts
from valuesets.outcomes.analysis import Analysis
from valuesets.report import cheers, decision, methods, set_pages, suppression, trial_pages
from valuesets.report.options import SECTIONS, PackOptions, SectionId
from valuesets.report.pack import Pack, Page
from valuesets.report.trial_pages import Study
from valuesets.sets.valueset import ValueSet
from valuesets.version import __version__

SIMULATED = "The patient data in this pack are simulated."
_ANALYSED: tuple[SectionId, ...] = ("qalys", "cost-effectiveness", "sensitivity")
_EMPTY = "The pack would be empty. Choose a value set or add patients, and a section to include."

_Section = tuple[SectionId, Callable[[], Iterable[Page | None]]]


def _sections(study: Study | None, value_sets: Sequence[ValueSet], *, is_decided: bool) -> Iterator[_Section]:
    """In the order of the argument. Each page says whether it is of the story or the appendix."""
    if study:
        yield "qalys", lambda: trial_pages.of_qalys(study)
        yield "cost-effectiveness", lambda: trial_pages.of_costs(study)
        yield "sensitivity", lambda: trial_pages.of_value_sets(study)
        yield "cost-effectiveness" if study.has_verdict else "qalys", lambda: trial_pages.of_doubts(study)
        yield "patients", lambda: trial_pages.of_patients(study, in_story=not is_decided)
    yield "value-sets", lambda: set_pages.compared(value_sets, in_story=not study)
    yield "each-set", lambda: set_pages.each_set(value_sets, in_story=not study and len(value_sets) == 1)


def build_pack(
    options: PackOptions,
    value_sets: Sequence[ValueSet],
    analysis: Analysis | None = None,
    sensitivity_sets: Sequence[ValueSet] = (),
    trial_caveats: Sequence[Caveat] = (),
    added: Sequence[Page] = (),
    omissions: Sequence[str] = (),
) -> Pack:
    """A section that has nothing to go on is skipped; one that fails is named in the summary."""
    caveats, study = list(trial_caveats), None
    if analysis:
        study = Study(analysis, sensitivity_sets, options.sections)
        if set(_ANALYSED) & set(options.sections) and analysis.visits.has_time:
            analysis.settle()  # A wrong horizon or covariate is the user's to mend, not a section to skip.
            caveats += doubts.of_analysis(analysis)
    is_decided = bool(study and set(_ANALYSED) & set(options.sections) and study.is_compared)
    pages, failures = _gathered(_sections(study, value_sets, is_decided=is_decided), options)
    pages = _with_added(pages, added)
    if not pages:
        raise AnalysisError(next(iter(failures), _EMPTY))
    omissions = [
        *(f"Not included ({', '.join(titles)}): {why}" for why, titles in failures.items()),
        *omissions,
    ]
    if study and is_decided:
        summary = decision.summary(study)
    elif study or not value_sets:
        summary = trial_pages.summary_without_comparison(study, pages)
    else:
        summary = set_pages.summary(value_sets)
    pages = [summary, *pages, *methods.pages(value_sets, study, texts_of(caveats, "note"))]
    if analysis and options.suppress_below:
        screen = suppression.Screen(options.suppress_below, analysis, (*value_sets, *sensitivity_sets))
        pages, caveats, omissions = screen.pack(pages, caveats, omissions, is_compared=is_decided)
    if study and is_decided:
        pages.append(cheers.PLACEHOLDER)
    pack = Pack.of(
        options.title.strip() or PackOptions().title,
        f"{SIMULATED + ' ' if analysis and analysis.simulated else ''}Prepared with valuesets {__version__}.",
        pages,
        caveats,
        omissions,
        options.order,
        options.removed,
    )
    return cheers.filled_in(pack)


def _gathered(sections: Iterable[_Section], options: PackOptions) -> tuple[list[Page], dict[str, list[str]]]:
    """The pages, and by each reason for failing, the sections that did."""
    pages: list[Page] = []
    failures: dict[str, list[str]] = {}
    for id, build in sections:
        try:
            pages += list(filter(None, build())) if id in options.sections else []
        except ChoiceNeeded:
            raise
        except ValueSetsError as error:
            titles = failures.setdefault(str(error), [])
            titles += [SECTIONS[id]] * (SECTIONS[id] not in titles)
    return pages, failures


def _with_added(pages: list[Page], added: Sequence[Page]) -> list[Page]:
    """A chart that the pack has already is not shown twice, but joins the story if there is room."""

    def identity(page: Page) -> tuple[str, ...]:
        return tuple(text for each in page.exhibits[:1] for text in (each.key, each.caption))

    wanted = {identity(page): page for page in added}
    kept = []
    for page in pages:
        twin = wanted.get(identity(page))
        if twin and twin.exhibits[0].table.equals(page.exhibits[0].table):
            added = [each for each in added if each is not twin]
            kept.append(replace(page, in_story=True))
        else:
            kept.append(page)
    return [*kept, *added]
