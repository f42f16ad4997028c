"""Gathers the committee pack's pages. To add a section, write its pages and list it in `sections.py`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from valuesets.caveats import Caveat, ChoiceNeeded, texts_of
from valuesets.counts import are_banded
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.submission.submission import Submission
from valuesets.report import suppression
from valuesets.report.options import SECTIONS, PackOptions, StoryId
from valuesets.report.pack import Omission, Pack, Page
from valuesets.report.pages import cheers, trial_pages
from valuesets.report.pages.added import is_same, rests_on_analysis
from valuesets.report.sections import Material
from valuesets.report.stories import STORIES
from valuesets.report.what_if.grid import WhatIf
from valuesets.report.what_if.page import what_if_of
from valuesets.runtime.progress import Progress, no_progress
from valuesets.sets.valueset import ValueSet
from valuesets.version import __version__

SIMULATED = "The patient data in this pack are simulated."

_ByStory = dict[StoryId | None, list[Page]]
"""Pages by the story that they belong to. Under None are those that any story may need."""


@dataclass(frozen=True, eq=False)
class Contents:
    """A pack's pages before they are put in order. They are slow to make, and quick to arrange again."""

    subtitle: str
    pages: Sequence[Page]
    caveats: Sequence[Caveat]
    omissions: Sequence[Omission]
    arms: tuple[str, ...]
    what_if: WhatIf | None

    def arranged(self, options: PackOptions) -> Pack:
        """Make the pack, with the user's title, order and removals."""
        title = options.title.strip() or PackOptions().title
        pack = Pack.of(
            title, self.subtitle, self.pages, self.caveats, self.omissions, options.order, options.removed
        )
        return cheers.filled_in(replace(pack, arms=self.arms, what_if=self.what_if))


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
    material = Material(options, value_sets, analysis, sensitivity_sets, submission, untried_sets, added)
    study, own_caveats = material.study, material.caveats_by_story(trial_caveats)
    caveats = [each for found in own_caveats.values() for each in found]
    by_story, omissions = _gathered(material, progress)
    made = [page for pages in by_story.values() for page in pages]
    if not made and not added:
        raise _why_empty(omissions)
    summary, pages = _one_story(material, by_story, own_caveats)
    pages = _with_added(pages, added, material.story)
    summary = summary or trial_pages.summary_without_comparison(study, pages)
    pages = [summary, *pages, *material.methods_pages(made, texts_of(caveats, "note"))]
    is_decided = bool(study and study.is_compared)
    if analysis and options.suppress_below:
        pages = suppression.protected(pages, options.suppress_below, analysis, is_compared=is_decided)
    if is_decided:
        pages.append(cheers.PLACEHOLDER)
    arms = tuple(study.analysis.comparison.model.names) if study and is_decided else ()
    simulated = f"{SIMULATED} " if analysis and analysis.simulated else ""
    subtitle = f"{simulated}Prepared with valuesets {__version__}."
    return Contents(subtitle, pages, caveats, omissions, arms, what_if_of(material, pages))


def _why_empty(omissions: Sequence[Omission]) -> AnalysisError:
    if omissions:
        error = omissions[0].error
        return AnalysisError(error.cause, error.remedy, setting=error.setting, how=error.how)
    return AnalysisError(
        "The pack would be empty.", "Choose a value set or add patients, and a section to include."
    )


def _check_names_differ(value_sets: Sequence[ValueSet]) -> None:
    ids: dict[str, str] = {}
    for each in value_sets:
        if ids.setdefault(each.name, each.id) != each.id:
            raise AnalysisError(
                f"Two value sets are both called '{each.name}', so no chart could tell them apart.",
                "Change the place or the variant in one of their files.",
            )


def _gathered(material: Material, progress: Progress) -> tuple[_ByStory, list[Omission]]:
    """Make the chosen sections' pages. Sections that fail for the same reason share an omission.

    An open question holds up the pack only if it is about the story.
    """
    by_story: _ByStory = {}
    omissions = {str(each.error): each for each in material.omissions}
    sections = list(material.sections())
    for position, (story, id, build) in enumerate(sections):
        progress("Making the pages", position / len(sections))
        is_of_story = material.story is None or story in (material.story, None)
        try:
            pages = [page for page in build() if page]
        except ValueSetsError as error:
            if isinstance(error, ChoiceNeeded) and is_of_story:
                raise
            earlier = omissions.get(str(error), Omission((), error, is_of_story=False))
            names = tuple(dict.fromkeys((*earlier.sections, SECTIONS[id])))
            omissions[str(error)] = Omission(names, error, is_of_story or earlier.is_of_story)
        else:
            by_story.setdefault(story, []).extend(pages)
    return by_story, list(omissions.values())


def _one_story(
    material: Material, by_story: _ByStory, caveats: dict[StoryId | None, list[Caveat]]
) -> tuple[Page | None, list[Page]]:
    """Give the story's summary, and all other pages: its own, the background, then each other story's."""
    story, background = material.story, by_story.get(None, [])
    summary = material.summary(story, by_story) if story else None
    pages = list(by_story.get(story, ())) if story else []
    # With no answer to give, the pack describes the patients.
    pages += background if summary is None else [replace(page, in_story=False) for page in background]
    if summary and story == "countries":
        pages += material.closing_pages()
    bearing = {*texts_of(caveats[None], "warning"), *texts_of(caveats.get(story, ()), "warning")}
    for other in STORIES:
        if other == story or not by_story.get(other):
            continue
        own = by_story[other]
        if other != "countries" and (first := material.summary(other, by_story)):
            warnings = (text for text in texts_of(caveats.get(other, ()), "warning") if text not in bearing)
            own = [replace(first, key=f"{other}-summary", warnings=tuple(warnings)), *own]
        pages += [
            replace(_labelled(page, other), section=STORIES[other].label, in_story=False) for page in own
        ]
    return summary, pages


def _labelled(page: Page, story: StoryId) -> Page:
    """Say in its title whose a page is, so that no reader takes the trial's result for the model's."""
    prefix = STORIES[story].prefix
    exhibits = tuple(replace(each, title=prefix + each.title) for each in page.exhibits)
    return replace(page, title=prefix + page.title, exhibits=exhibits)


def _with_added(pages: Sequence[Page], added: Iterable[Page], story: StoryId | None) -> list[Page]:
    """Put the added charts in the story, before its ending. One that the pack has already is not repeated."""
    usual = [page for page in pages if not page.is_always_told]
    ending, joining = [page for page in pages if page.is_always_told], []
    for page in added:
        if any(_shows(each, page) for each in ending):
            continue
        twin = next((at for at, each in enumerate(usual) if _shows(each, page)), None)
        if twin is not None and usual[twin].in_story:
            usual[twin] = replace(usual[twin], is_always_told=True)
        elif twin is not None:  # Under its own key, a saved order would hold it in the appendix.
            joining.append(replace(usual.pop(twin), key=page.key, on_slides=True))
        elif story not in ("trial", None) and rests_on_analysis(page):
            joining.append(_labelled(page, "trial"))
        else:
            joining.append(page)
    return [*usual, *(replace(page, in_story=True, is_always_told=True) for page in joining), *ending]


def _shows(page: Page, added: Page) -> bool:
    return any(is_same(added.exhibits[0], own) for own in page.exhibits)
