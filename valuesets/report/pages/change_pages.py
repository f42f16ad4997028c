"""The story of change: whether the patients got better. It needs the visits' order, and not their times."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from valuesets.counts import are_banded, headcount, share_in_brackets
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.figures.base import Exhibit, Figure
from valuesets.figures.patients import change, mean_change, utilities
from valuesets.figures.trial import findings
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.profiles import change as answers_changed
from valuesets.outcomes.profiles import mean_change as paired
from valuesets.outcomes.profiles.sample import Sample, build_sample, can_group_by
from valuesets.report.pack import KeyNumber, Page
from valuesets.report.pages import methods
from valuesets.report.stories import STORIES
from valuesets.report.suppression import may_be_shown
from valuesets.sets.valueset import ValueSet
from valuesets.wording import capitalised, joined, number, percent

SECTION = STORIES["change"].label
_MANY_LEFT_OUT = 0.2
"""The share of patients with no change to measure, above which they are the main doubt."""
_MOST_ARMS_IN_LARGE_TYPE = 3
_NOT_PAIRED = "These means count all who answered at each visit, so their gap is not quite the mean change."


@dataclass(frozen=True, eq=False)
class ReportedChange:
    """The change from the patients' first visit to their last, and what several pages draw on."""

    analysis: Analysis
    listed: Sequence[ValueSet]
    tried: Sequence[ValueSet]
    """The sets to use if the list has no other that can score the answers."""
    fewest: int | None = None
    """The smallest group whose result may be shown."""

    def grouped_by(self, column: str | None) -> Sample:
        analysis = self.analysis
        return build_sample(analysis.visits, analysis.scores, column, simulated=analysis.simulated)

    @cached_property
    def sample(self) -> Sample:
        """The patients, by arm if there are arms."""
        visits = self.analysis.visits
        arm = visits.layout.arm
        return self.grouped_by(arm if arm and can_group_by(visits, arm) else None)

    @cached_property
    def visits(self) -> tuple[str, str]:
        answered = self.sample.answered_visits
        if len(answered) < 2:
            raise AnalysisError(
                "Change needs complete answers at two visits.", "Check which columns hold the answers."
            )
        return answered[0], answered[-1]

    @cached_property
    def patients(self) -> pd.DataFrame:
        return mean_change.paired_patients(self.sample, *self.visits)

    @cached_property
    def everyone(self) -> pd.Series:
        """The row of `mean_change.by_group` for all patients. It raises the reason if there is none."""
        found = paired.overall(self.patients).iloc[0]
        if self.fewest and found["pairs"] < self.fewest:
            raise AnalysisError(
                f"Fewer than {self.fewest} patients have a utility at both visits, so their change cannot be "
                "shown with small counts suppressed.",
                "Lower the limit, or turn suppression off.",
                setting="suppress_below",
            )
        return found

    @cached_property
    def by_arm(self) -> Figure | None:
        """The change in each arm, unless there is only one or one is too small to show."""
        if len(self.sample.groups) < 2:
            return None
        figure = mean_change.by_group(self.sample, *self.visits)
        return figure if may_be_shown(figure, self.fewest) else None

    @cached_property
    def by_subgroup(self) -> Figure | None:
        visits, column = self.analysis.visits, self.analysis.options.comparison.subgroup
        if not column or column == self.sample.group_by:
            return None
        if column not in visits.table.columns or not can_group_by(visits, column):
            raise AnalysisError(
                f"The patients cannot be grouped by '{column}'.",
                "Choose a column of the file that sorts them into groups, such as their hospital.",
                setting="subgroup",
            )
        return mean_change.by_group(self.grouped_by(column), *self.visits)

    @cached_property
    def other_sets(self) -> list[ValueSet]:
        """The sets to score the answers with, beside the one in use."""
        instrument, in_use = self.analysis.visits.instrument, self.analysis.scores.tariff

        def fitting(value_sets: Sequence[ValueSet]) -> list[ValueSet]:
            return [s for s in value_sets if in_use and s.instrument == instrument and s.id != in_use.id]

        return fitting(self.listed) or fitting(self.tried)

    @cached_property
    def by_value_set(self) -> Figure | None:
        if not self.other_sets:
            return None
        return mean_change.by_value_set(self.sample, *self.visits, self.other_sets)


def pages(study: ReportedChange) -> Iterator[Page]:
    """Yield the mean change, what lies behind it, and the change under other value sets."""
    sample, visits, everyone = study.sample, study.visits, study.everyone

    def page(exhibit: Exhibit) -> Page:
        return Page.of(exhibit, SECTION, in_story=True)

    if study.by_arm or not (study.by_subgroup and may_be_shown(study.by_subgroup, study.fewest)):
        yield page(study.by_arm or mean_change.by_group(study.grouped_by(None), *visits))
    if study.by_subgroup:
        yield replace(page(study.by_subgroup), key="mean-change-by-subgroup")
    over_time = page(utilities.utility_by_visit(sample))
    yield replace(over_time, points=(_NOT_PAIRED,)) if everyone["missing"] or everyone["dead"] else over_time
    if sample.visits.instrument:
        yield page(change.paretian(sample, *visits))
        yield page(change.by_dimension(sample, *visits))
    if sample.rows["vas"].notna().any():
        yield page(utilities.vas_by_visit(sample))
    if study.by_value_set:
        yield page(study.by_value_set)


def summary(study: ReportedChange) -> Page:
    """Make the first page of the story."""
    first, last = study.visits
    points = [f"{study.by_arm.title}."] if study.by_arm and not _arms_in_large_type(study) else []
    if study.by_subgroup and may_be_shown(study.by_subgroup, study.fewest):
        points.append(_who_stands_apart(study))
    if study.by_value_set:
        points.append(f"{study.by_value_set.title}.")
    elif study.analysis.visits.instrument is None:
        points.append(findings.ALREADY_SCORED)
    if dead := int(study.everyone["dead"]):
        points.append(f"This is the survivors' change: {headcount(dead, 'patient')} had died by {last}.")
    return Page(
        "summary",
        _answer(study),
        "Key findings",
        lead=f"The question: did the patients get better from {first} to {last}?",
        numbers=tuple(_numbers(study)),
        points=(*points, main_doubt(study) or _doubt_about_cause(study)),
        warnings=clustering(study),
        source=findings.data_line(study.analysis),
    )


def _who_stands_apart(study: ReportedChange) -> str:
    column = study.analysis.options.comparison.subgroup
    groups = paired.by_group(mean_change.paired_patients(study.grouped_by(column), *study.visits))
    apart = mean_change.standing_apart(study.everyone, groups)
    if not apart:
        return f"By {column}, no group clearly stands apart from the overall change."
    who = joined(apart) if len(apart) <= 2 else f"{len(apart)} groups"
    verb = "stands" if len(apart) == 1 else "stand"
    return f"By {column}, {who} {verb} apart from the overall change, with no allowance for case mix."


def clustering(study: ReportedChange) -> tuple[str, ...]:
    """Warn where patients came in clusters, for which the intervals of change make no allowance."""
    analysis = study.analysis
    columns = [analysis.options.comparison.cluster]
    if analysis.n_arms > 1:
        with suppress(ValueSetsError):  # With no times, clusters cannot be looked for.
            columns += analysis.likely_clusters
    if column := next(filter(None, columns), None):
        return (
            f"The intervals of change make no allowance for clustering by '{column}', so may be too narrow.",
        )
    return ()


def _answer(study: ReportedChange) -> str:
    everyone = study.everyone
    who = "Over all arms, patients" if len(study.sample.groups) > 1 else "Patients"
    if everyone["low"] > 0:
        return f"{who} got better: their mean utility rose by {number(everyone['mean'])}"
    if everyone["high"] < 0:
        return f"{who} got worse: their mean utility fell by {number(-everyone['mean'])}"
    return f"{who} did not clearly get better or worse"


def _arms_in_large_type(study: ReportedChange) -> bool:
    return study.by_arm is not None and len(study.sample.groups) <= _MOST_ARMS_IN_LARGE_TYPE


def _numbers(study: ReportedChange) -> Iterator[KeyNumber]:
    def of_change(label: str, row: pd.Series) -> KeyNumber:
        interval = f"95% interval {number(row['low'])} to {number(row['high'])}"
        return KeyNumber(label, number(row["mean"], signed=True), interval if row["pairs"] > 1 else "")

    everyone = study.everyone
    yield of_change("Mean change in utility", everyone)
    if _arms_in_large_type(study):
        for _, row in paired.by_group(study.patients).query("pairs > 0").iterrows():
            yield of_change(f"Change in {row['group']}", row)
        return
    yield KeyNumber(
        "Mean utility, before and after",
        f"{number(everyone['before'])} to {number(everyone['after'])}",
        capitalised(headcount(int(everyone["pairs"]), "patient")),
    )
    if study.analysis.visits.instrument and not are_banded():
        pairs = answers_changed.pair_up(study.sample, *study.visits)
        classes = answers_changed.paretian(study.sample, pairs, no_problems_apart=True)
        shares = classes.groupby("change", observed=False)["patients"].sum() / len(pairs)
        yield KeyNumber(
            "Better, and in no way worse",
            percent(shares["Better"], 0),
            f"{percent(shares['Worse'], 0)} were worse, and in no way better",
        )


def main_doubt(study: ReportedChange) -> str:
    """Name what most undermines the mean change itself, or give "" if nothing does."""
    everyone = study.everyone
    if everyone["pairs"] < 2:
        return "The main doubt is chance: there are too few patients for an interval."
    if everyone["low"] <= 0 <= everyone["high"]:
        return "The main doubt is chance: the 95% interval includes no change."
    left_out = int(everyone["dead"] + everyone["missing"])
    if (share := left_out / len(study.patients)) > _MANY_LEFT_OUT:
        return (
            f"The main doubt is who is left out: {headcount(left_out, 'patient')}{share_in_brackets(share)} "
            f"{'had died, or ' if everyone['dead'] and not are_banded() else ''}"
            "had no utility at one visit or both."
        )
    if study.by_value_set:
        table = study.by_value_set.table
        if not ((table["95% low"] > 0).all() or (table["95% high"] < 0).all()):
            return "The main doubt is which value set to use: they do not all show this change."
    return ""


def _doubt_about_cause(study: ReportedChange) -> str:
    if len(study.sample.groups) > 1:
        return "The main doubt is the cause: these changes are not adjusted for how the arms began."
    return "The main doubt is the cause: with no control group, some change might have come anyway."


def methods_page(study: ReportedChange) -> Page:
    first, last = study.visits
    said = (
        f"Each patient's change was their utility at {last} less that at {first}. Only patients with a "
        "utility at both counted, so none who had died, and nothing was imputed. Intervals were at 95%, from "
        "the t distribution, and took the patients as independent. No change was adjusted for case mix."
    )
    if study.other_sets:
        said += " The same answers were then scored with each other value set."
    return Page("methods-change", SECTION, methods.SECTION, prose=(said,))
