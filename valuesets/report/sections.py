"""A pack's sections, summaries and caveats, each with the story that it belongs to."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from valuesets.caveats import Caveat, ChoiceNeeded
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.caveats import of_analysis
from valuesets.outcomes.options import Options
from valuesets.outcomes.submission.submission import Submission
from valuesets.report.options import SECTIONS, PackOptions, SectionId, StoryId
from valuesets.report.pack import Omission, Page
from valuesets.report.pages import (
    change_pages,
    country_pages,
    decision,
    methods,
    model_summary,
    set_pages,
    submission_pages,
    trial_pages,
)
from valuesets.report.pages.added import rests_on_analysis
from valuesets.report.pages.change_pages import ReportedChange
from valuesets.report.pages.country_pages import ReportedCountries
from valuesets.report.pages.trial_pages import ReportedTrial
from valuesets.report.stories import ANALYSED, STORIES, Given
from valuesets.report.suppression import may_be_shown
from valuesets.sets.valueset import ValueSet

Section = tuple[StoryId | None, SectionId, Callable[[], Iterable[Page | None]]]
"""The story that it belongs to, or None for any; what switches it on; and what makes its pages."""


@dataclass(frozen=True, eq=False)
class Material:
    """All that a pack is made from."""

    options: PackOptions
    value_sets: Sequence[ValueSet]
    analysis: Analysis | None
    sensitivity_sets: Sequence[ValueSet]
    submission: Submission | None
    untried_sets: int
    added: Sequence[Page]

    @cached_property
    def given(self) -> Given:
        pack = self.options.model_copy(update={"value_sets": tuple(each.id for each in self.value_sets)})
        chosen = self.submission or self.analysis
        visits = self.analysis.visits if self.analysis else None
        return Given(pack, chosen.options if chosen else Options(), visits)

    @cached_property
    def story(self) -> StoryId | None:
        """The story to tell, or None if there are only patients to describe or charts that were added."""
        story = self.given.story
        if story == "countries" and story != self.options.story and self.analysis:
            return story if len(self.value_sets) > 1 else None
        return story if story in self.given.possible else None

    def sections(self) -> Iterator[Section]:
        """List the chosen sections in the order of the argument. Each page says whether it is told."""
        return (each for each in self._every_section() if each[1] in self._chosen)

    def _every_section(self) -> Iterator[Section]:
        study, value_sets = self.study, self.value_sets
        if self.story == "change" and self._change:
            yield "change", "patients", partial(change_pages.pages, self._change)
        if study:
            yield "trial", "qalys", lambda: trial_pages.of_qalys(study)
            yield "trial", "cost-effectiveness", lambda: trial_pages.of_costs(study)
            yield "trial", "sensitivity", lambda: trial_pages.of_value_sets(study)
            doubted: SectionId = "cost-effectiveness" if study.has_verdict else "qalys"
            yield "trial", doubted, lambda: trial_pages.of_doubts(study)
            yield None, "patients", lambda: trial_pages.of_patients(study, with_change=self.story != "change")
        if submission := self.submission:
            for part in submission_pages.OF_THE_MODEL:
                yield "model", "submission", partial(part, submission)
            for part in submission_pages.OF_ANY_STORY:
                yield None, "submission", partial(part, submission)
        yield "countries", "value-sets", lambda: set_pages.compared(value_sets)
        is_told = self.story == "countries" and len(value_sets) == 1
        yield (
            "countries" if is_told else None,
            "each-set",
            lambda: set_pages.each_set(value_sets, in_story=is_told),
        )

    @cached_property
    def _chosen(self) -> tuple[SectionId, ...]:
        """The sections to make. Another story does without the trial's if those cannot be had."""
        is_aside = self.story not in ("trial", None) and (self.given.obstacle("trial") or self._open_question)
        return tuple(id for id in self.given.sections if not (is_aside and id in ANALYSED))

    @cached_property
    def _open_question(self) -> ChoiceNeeded | None:
        """Check the trial's options if it is to be analysed. Give any question that can stay open."""
        analysis = self.analysis
        is_wanted = set(ANALYSED) & set(self.given.sections) or self._shows_trial_chart
        if not (analysis and analysis.visits.has_time and is_wanted):
            return None
        try:
            analysis.validate()  # A wrong horizon or covariate is the user's to mend, not a section to skip.
        except ChoiceNeeded as question:
            if self.story in ("trial", None):
                raise
            return question
        return None

    @property
    def omissions(self) -> list[Omission]:
        """Tell the analyst why the appendix lacks the trial. An audit has none to miss."""
        if self._open_question is None or self.given.is_audit:
            return []
        return [Omission((SECTIONS["qalys"],), self._open_question, is_of_story=False)]

    @property
    def _shows_trial_chart(self) -> bool:
        return any(map(rests_on_analysis, self.added))

    @cached_property
    def study(self) -> ReportedTrial | None:
        if self.analysis is None:
            return None
        return ReportedTrial(self.analysis, self.sensitivity_sets, self._chosen, self.untried_sets)

    @cached_property
    def _change(self) -> ReportedChange | None:
        if self.analysis is None or self.analysis.visits.has_given_qalys:
            return None
        return ReportedChange(self.analysis, self.value_sets, self.sensitivity_sets, self._fewest)

    @property
    def _fewest(self) -> int | None:
        return self.options.suppress_below if self.analysis else None

    @cached_property
    def _countries(self) -> ReportedCountries | None:
        """What the story of countries ends with, if it is the story and has its comparison."""
        if self.story != "countries" or "value-sets" not in self._chosen:
            return None
        return ReportedCountries(self.value_sets, self.options.recovery, self.study, self._change)

    def closing_pages(self) -> list[Page]:
        endings = self._countries.endings if self._countries else ()
        return [replace(each.page, in_story=True, is_always_told=True) for each in endings]

    def summary(self, story: StoryId, by_story: Mapping[StoryId | None, Sequence[Page]]) -> Page | None:
        """Make a story's first page, or give None if it has no answer to give."""
        if story == "countries":
            return country_pages.summary(self.value_sets, self._countries)
        if story == "change":
            return change_pages.summary(self._change) if self._change and by_story.get(story) else None
        of_model = {
            page.key: page
            for page in by_story.get("model", ())
            if all(may_be_shown(each, self._fewest) for each in page.exhibits)
        }
        if story == "model":
            return model_summary.summary(self.submission, of_model) if self.submission else None
        if not (self.study and self.study.is_compared):
            return None
        summary = decision.summary(self.study)
        if self.submission and self.story == "trial" and decision.states_verdict(self.study):
            return submission_pages.beside_the_trial(summary, self.submission, of_model)
        return summary

    def caveats_by_story(self, of_file: Sequence[Caveat]) -> dict[StoryId | None, list[Caveat]]:
        """Sort the caveats by the story that they bear on. Under None are those that bear on any."""
        found: dict[StoryId | None, list[Caveat]] = {None: [], "trial": [], "model": []}
        quotes_trial = self._shows_trial_chart or bool(self._countries and self._countries.across)
        of_trial = found[None if quotes_trial else "trial"]
        for each in of_file:
            (of_trial if each.costs_only and self.story != "model" else found[None]).append(each)
        is_analysed = self._open_question is None and (set(ANALYSED) & set(self._chosen) or quotes_trial)
        if self.analysis and self.analysis.visits.has_time and is_analysed:
            of_trial += of_analysis(self.analysis)
        if self.submission and "submission" in self._chosen:
            found["model"] += self.submission.caveats
            found[None] += submission_pages.population_caveats(self.submission)
        return found

    def methods_pages(self, made: Sequence[Page], notes: Sequence[str]) -> list[Page]:
        """Write the methods of the pages that were `made`."""
        pages = submission_pages.methods_pages(self.submission, made) if self.submission else []
        has_change = any(page.section == change_pages.SECTION for page in made)
        tried: Sequence[ValueSet] = ()
        if self._change and (has_change or (self._countries and self._countries.of_change)):
            pages.append(change_pages.methods_page(self._change))
            tried = self._change.other_sets
        label = "" if self.story in ("trial", None) else STORIES["trial"].prefix
        return [*pages, *methods.pages(self.value_sets, self.study, notes, tried, label)]
