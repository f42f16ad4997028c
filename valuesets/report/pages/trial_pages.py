"""The pages about a trial."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from valuesets.caveats import ChoiceNeeded
from valuesets.counts import are_banded, headcount
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.figures.base import Exhibit, Figure, Tabulation
from valuesets.figures.patients import answers, change, utilities
from valuesets.figures.trial import arms, baseline, economics, findings, qalys, robustness, sensitivity
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.decision.across_value_sets import AcrossSets
from valuesets.outcomes.profiles.sample import build_sample, can_group_by
from valuesets.report.options import SECTIONS, SectionId
from valuesets.report.pack import Page
from valuesets.report.stories import ANALYSED
from valuesets.sets.valueset import ValueSet

DOUBTS = "How sure is this?"
ROBUSTNESS_ONLY = (
    "Another country's value set against our threshold is a test of robustness, not that country's decision."
)
_MOST_ROWS_WITHOUT_A_PAGE = 2
_MOST_ARMS_ON_ONE_PAGE = 3
"""With more arms, the table of QALYs gets a page of its own, apart from its chart."""
_MOST_KEY_FINDINGS = 6


@dataclass(frozen=True, eq=False)
class ReportedTrial:
    """A trial as far as the chosen sections go, and what several pages draw on."""

    whole: Analysis
    """The analysis with its costs, whether or not the pack reports them."""
    sensitivity_sets: Sequence[ValueSet]
    sections: Sequence[SectionId]
    untried_sets: int = 0
    """How many value sets the user chose to leave out."""

    @property
    def narrowing(self) -> tuple[str, ...]:
        """The sentence that must go with any finding across value sets, if some were left out."""
        is_due = self.untried_sets and "sensitivity" in self.sections
        return (findings.narrowed(self.untried_sets),) if is_due else ()

    @cached_property
    def analysis(self) -> Analysis:
        """The analysis to report, without its costs unless a chosen section needs them."""
        weighs_costs = "cost-effectiveness" in self.sections or "sensitivity" in self.sections
        return self.whole if weighs_costs else self.whole.without_costs

    @cached_property
    def is_compared(self) -> bool:
        """Whether the pack has a comparison of QALYs."""
        if not self.whole.visits.has_time or not set(ANALYSED) & set(self.sections):
            return False
        try:
            return self.analysis.comparison is not None
        except ChoiceNeeded:
            raise
        except ValueSetsError:  # Each section that needs the comparison says why there is none.
            return False

    @property
    def has_verdict(self) -> bool:
        """Whether the pack weighs those QALYs against costs."""
        return self.is_compared and self.analysis.economics_if_any is not None

    @cached_property
    def across(self) -> AcrossSets | None:
        """The result under each value set, or None unless another set is tried."""
        if "sensitivity" not in self.sections or not self.sensitivity_sets or not self.is_compared:
            return None
        found = self.analysis.across_sets(self.sensitivity_sets)
        return found if len(found.names) > 1 else None

    @cached_property
    def other_choices(self) -> Figure | None:
        """The figure of the result under other analytic choices, changed one at a time.

        Value sets have their own page. To count a few of them again here would seem to contradict it.
        """
        return robustness.other_choices(self.analysis)

    @cached_property
    def mnar(self) -> Figure | None:
        """The tipping-point figure for data missing not at random, where some visits can be imputed."""
        with suppress(AnalysisError):  # The missed visits cannot be imputed.
            if robustness.has_missing(self.analysis):
                return robustness.departures(self.analysis)
        return None

    @property
    def can_tip(self) -> bool:
        """Whether missed visits that were worse than imputed could change the result."""
        return self.mnar is not None and robustness.can_tip(self.analysis)


def _page(exhibit: Exhibit | None, section: str, *, in_story: bool = False) -> Page | None:
    """Make a page of an exhibit, but not of a table of a row or two, which the methods or a chart repeat."""
    if exhibit is None or (
        isinstance(exhibit, Tabulation) and len(exhibit.table) <= _MOST_ROWS_WITHOUT_A_PAGE
    ):
        return None
    return Page.of(exhibit, section, in_story=in_story)


def of_qalys(study: ReportedTrial) -> Iterator[Page | None]:
    """Yield the pages on utility over time, the QALY difference, and who the patients were."""
    analysis, section = study.analysis, SECTIONS["qalys"]
    table, spread = qalys.difference(analysis), qalys.spread(analysis)
    if not analysis.visits.has_given_qalys:
        yield _page(qalys.mean_utility(analysis), section, in_story=True)
    points = tuple(filter(None, [findings.uncertainty_finding(analysis)]))
    if analysis.comparison.model.is_single_arm:
        yield Page(table.key, spread.title, section, exhibits=(spread, table), points=points, in_story=True)
    else:
        figure = arms.differences(analysis)
        shown = (figure, table) if analysis.n_arms <= _MOST_ARMS_ON_ONE_PAGE else (figure,)
        yield Page(table.key, figure.title, section, exhibits=shown, points=points, in_story=True)
        yield None if table in shown else replace(Page.of(table, section), key="qalys-by-arm")
        yield _page(spread, section)
    yield _page(baseline.characteristics(analysis), section)
    if not analysis.population.analysed.all():
        yield _page(qalys.flow(analysis), section)
    yield _page(qalys.schedule(analysis), section)


def of_costs(study: ReportedTrial) -> Iterator[Page | None]:
    """Yield the pages on costs and cost-effectiveness, if there are costs."""
    analysis, section = study.analysis, SECTIONS["cost-effectiveness"]
    if not analysis.can_cost:
        return
    is_pair = len(analysis.economics.model.strategies) == 2
    if costs := arms.costs(analysis):
        adjusted = (
            "The bars are the costs as recorded. The title has the analysis's difference, which counts."
        )
        yield replace(Page.of(costs, section, in_story=is_pair), points=(adjusted,) if is_pair else ())
    if use := arms.resource_use(analysis):
        yield Page.of(use, section)
    yield _page(economics.result(analysis), section, in_story=not is_pair)
    quadrants = economics.quadrants(analysis)
    plane = Page.of(economics.plane(analysis), section, in_story=True)
    yield replace(plane, points=(f"{quadrants.title}.",)) if is_pair else plane
    yield _page(economics.ceac(analysis), section, in_story=True)
    yield _page(quadrants, section)
    yield _page(economics.evpi(analysis), section)


def of_value_sets(study: ReportedTrial) -> Iterator[Page | None]:
    """Yield the pages on the result under other value sets, if any is tried."""
    analysis, section = study.analysis, SECTIONS["sensitivity"]
    if analysis.visits.instrument and study.sensitivity_sets:
        _ = analysis.comparison  # Raises the reason if the arms cannot be compared.
    if (across := study.across) is None:
        return
    overview = Page.of(sensitivity.overview(analysis, across), section, in_story=True)
    yield replace(overview, points=(*study.narrowing, *reminder_of(analysis, across), *across.notes))
    extremes = sensitivity.extremes(across)
    yield _page(sensitivity.drivers(analysis, across, extremes), section)
    if any(across.time_worse_than_dead):
        yield _page(sensitivity.time_worse_than_dead(analysis, across, extremes), section)
    yield _page(sensitivity.every_set(analysis, across), section)


def reminder_of(analysis: Analysis, across: AcrossSets) -> tuple[str, ...]:
    """Give the sentence that must go with verdicts under several countries' value sets."""
    places = {each.definition.place for each in (*across.value_sets, *analysis.scores.value_sets) if each}
    has_verdicts = bool(across.economics and across.economics.options.thresholds)
    return (ROBUSTNESS_ONLY,) if has_verdicts and len(places) > 1 else ()


def of_doubts(study: ReportedTrial) -> Iterator[Page | None]:
    """Yield the pages on how sure the result is: other choices, subgroups and missing data."""
    if not study.is_compared:
        return
    choices, mnar = _page(study.other_choices, DOUBTS, in_story=True), study.mnar
    if choices and mnar and not study.can_tip:  # Its chart would be one block of colour.
        choices, mnar = replace(choices, points=(f"{mnar.title}.",)), None
    yield choices
    if study.analysis.options.comparison.subgroup:
        yield _page(qalys.subgroups(study.analysis), DOUBTS, in_story=True)
    yield _page(mnar, DOUBTS, in_story=True)


def of_patients(study: ReportedTrial, *, with_change: bool) -> Iterator[Page | None]:
    """Yield the pages that describe the patients' answers. They are told only where there is no story."""
    visits, analysis = study.analysis.visits, study.analysis
    if visits.has_given_qalys:
        return
    arm = visits.layout.arm if visits.layout.arm and can_group_by(visits, visits.layout.arm) else None
    sample = build_sample(visits, analysis.scores, arm, simulated=analysis.simulated)
    if not sample.answered_visits:
        raise AnalysisError("No visit has a complete answer.")
    first, last = sample.answered_visits[0], sample.answered_visits[-1]
    has_states = visits.instrument is not None
    completeness = answers.completeness(sample)
    exhibits = [
        completeness if completeness.table.query("Patients > 0")["Status"].nunique() > 1 else None,
        answers.levels(sample, first) if has_states else None,
        utilities.utility_distribution(sample, first),
    ]
    if with_change and has_states and first != last:
        with suppress(AnalysisError):  # Change needs patients who answered at both visits.
            exhibits.append(change.paretian(sample, first, last))
    yield from (_page(exhibit, SECTIONS["patients"], in_story=True) for exhibit in exhibits)


def summary_without_comparison(study: ReportedTrial | None, pages: Sequence[Page]) -> Page:
    """Summarise what the story's charts find, where there is no decision to state."""
    told = [page for page in pages if page.in_story] or pages
    return Page(
        "summary",
        f"This pack describes {headcount(study.analysis.visits.n_patients, 'patient')}"
        if study
        else "What the charts show",
        "Key findings",
        # The charts' titles hold shares of patients.
        points=() if are_banded() else tuple(f"{page.title}." for page in told[:_MOST_KEY_FINDINGS]),
        source=findings.data_line(study.analysis) if study else "",
    )
