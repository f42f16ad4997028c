"""The four questions that people come with. A pack tells the story of one."""

from dataclasses import dataclass

from valuesets.errors import AnalysisError
from valuesets.flags import flag_of
from valuesets.outcomes.options import Options
from valuesets.patients import Visits
from valuesets.report.options import PackOptions, SectionId, StoryId

ANALYSED: tuple[SectionId, ...] = ("qalys", "cost-effectiveness", "sensitivity")
"""The sections that rest on a comparison of QALYs."""


@dataclass(frozen=True)
class Story:
    label: str
    question: str
    sections: tuple[SectionId, ...]
    """Those that it is told from."""

    @property
    def prefix(self) -> str:
        """What opens the titles of its pages in a pack that tells another story."""
        return f"{self.label} · "


STORIES: dict[StoryId, Story] = {
    "countries": Story(
        "Countries compared",
        "How do these value sets differ, and does it matter for patients like ours?",
        ("value-sets", "each-set"),
    ),
    "change": Story("Change in health", "Did our patients get better?", ("patients",)),
    "trial": Story("The trial", "Is the treatment worth its cost?", ANALYSED),
    "model": Story(
        "The model", "What does our model need, and does the value set move its result?", ("submission",)
    ),
}


@dataclass(frozen=True, eq=False)
class Given:
    """What there is to tell a story from."""

    pack: PackOptions
    options: Options
    visits: Visits | None

    def obstacle(self, story: StoryId) -> AnalysisError | None:
        """Say why a story cannot be told, or give None if it can."""
        visits, submission = self.visits, self.options.submission

        def lacking(what: str, remedy: str, how: str = "") -> AnalysisError:
            return AnalysisError(f"The {story} story needs {what}.", remedy, setting="story", how=how)

        if story == "countries":
            if self.pack.value_sets:
                return None
            how = f"Give {flag_of('value_set', 'ID')} for each."
            return lacking("value sets to compare", "Choose some.", how)
        if story == "model" and submission.severity.is_chosen:
            return None
        if visits is None:
            return lacking("patients", "Add a patient file.", f"Give {flag_of('data', 'FILE')}.")
        if story != "trial" and visits.has_given_qalys:
            what = "utilities, and this file's QALYs are already worked out"
            return lacking(what, "Use a file with the answers.")
        if story == "model":
            if submission.states.is_chosen:
                return None
            how = f"Give {flag_of('health_state', 'COLUMN')} or {flag_of('lifetime_qalys', 'QALYS')}."
            return lacking("health states, or lifetime QALYs for severity", "Choose either.", how)
        if not visits.has_time or (story == "change" and len(visits.frame["visit"].cat.categories) < 2):
            return lacking("two visits or more, and this file has one", "Use a file with a later visit.")
        return None

    @property
    def possible(self) -> tuple[StoryId, ...]:
        return tuple(story for story in STORIES if self.obstacle(story) is None)

    @property
    def story(self) -> StoryId:
        """The story that was chosen, if it can be told, and otherwise the one that follows from the rest."""
        possible = self.possible
        if self.pack.story in possible:
            return self.pack.story
        wanted = (each for each in self._likeliest_first() if self._has_a_section(each))
        return next((each for each in wanted if each in possible), "countries")

    @property
    def sections(self) -> tuple[SectionId, ...]:
        """The sections of the pack. Choosing a story switches its own on, if they were all off."""
        story = self.story
        if story == self.pack.story and not self._has_a_section(story):
            return (*self.pack.sections, *STORIES[story].sections)
        return self.pack.sections

    @property
    def is_audit(self) -> bool:
        """Whether there is one group of patients, with no times or cost that would call for QALYs."""
        visits = self.visits
        if visits is None or len(visits.frame["arm"].cat.categories) > 1:
            return False
        return visits.time_obstacle is not None and not self.options.costs.is_typed

    def _has_a_section(self, story: StoryId) -> bool:
        return bool(set(self.pack.sections) & set(STORIES[story].sections))

    def _likeliest_first(self) -> tuple[StoryId, ...]:
        if not self.pack.includes_patients:
            return ("countries", "model")
        if self.options.submission.states.is_chosen:
            return ("model", "trial", "change", "countries")
        return (
            ("change", "trial", "model", "countries")
            if self.is_audit
            else ("trial", "change", "model", "countries")
        )
