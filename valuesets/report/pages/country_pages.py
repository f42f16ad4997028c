"""The story of countries: its summary, and its ending on what the choice of value set means for patients."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from valuesets.errors import AnalysisError
from valuesets.figures.patients import mean_change
from valuesets.figures.sets import comparison, state, weighted
from valuesets.figures.sets import value_set as one_set
from valuesets.figures.sets.naming import Ends, spoken_names
from valuesets.figures.trial import findings, sensitivity
from valuesets.outcomes.decision.across_value_sets import AcrossSets
from valuesets.patients.scoring.answer_mix import mix_of
from valuesets.report.options import SECTIONS, Recovery
from valuesets.report.pack import KeyNumber, Page
from valuesets.report.pages import change_pages
from valuesets.report.pages.change_pages import ReportedChange
from valuesets.report.pages.set_pages import has_shared_terms
from valuesets.report.pages.trial_pages import ReportedTrial, reminder_of
from valuesets.report.suppression import may_be_shown
from valuesets.sets.describing import compare, properties
from valuesets.sets.instruments import Instrument
from valuesets.sets.valueset import ValueSet
from valuesets.wording import capitalised, in_sentence, joined, number, percent

FOR_PATIENTS = "For these patients"
_MOST_NAMED = 3
_OTHER_PATIENTS = "The main doubt is other patients: with other problems, the sets may come in another order."


@dataclass(frozen=True)
class Ending:
    """A page on what the choice means for patients, with what the summary says of it."""

    page: Page
    answer: str
    number: KeyNumber
    doubt: str
    points: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class ReportedCountries:
    """The value sets that are compared, and any patients to try them on."""

    value_sets: Sequence[ValueSet]
    recovery: Recovery | None
    study: ReportedTrial | None
    change: ReportedChange | None

    @cached_property
    def across(self) -> AcrossSets | None:
        """The patients' QALYs under each set, where those can be worked out."""
        if not (self.study and self.study.is_compared and self.change and self.change.other_sets):
            return None
        found = self.study.analysis.across_sets(self.change.other_sets)
        return found if len(found.names) > 1 else None

    @cached_property
    def of_change(self) -> Ending | None:
        if self.change and self.change.other_sets:
            with suppress(AnalysisError):  # Nobody has two visits, or too few to show.
                return _of_change(self.change)
        return None

    @cached_property
    def endings(self) -> list[Ending]:
        """The pages that close the story. The last is the nearest to a decision, and gives the answer."""
        found = [self.of_change]
        if self.study and self.across:
            found.append(_of_qalys(self.study, self.across))
        if self.change and not any(found):
            found.append(_of_one_visit(self.change, self.value_sets))
        if self.recovery or not any(found):
            found.insert(0, _of_recovery(self.value_sets, self.recovery))
        return [each for each in found if each]


def _spread(label: str, ends: Ends) -> KeyNumber:
    if not ends.differ:
        return KeyNumber(label, ends.low, "under every set")
    return KeyNumber(label, f"{ends.low} to {ends.high}", f"from {ends.lowest} to {ends.highest}")


def _worth(what: str, names: Sequence[str], gains: Sequence[float], *, is_amount: bool = False) -> str:
    """Say which set makes most of a gain or a loss, and by how much more than the one that makes least."""
    sizes = np.abs(gains)
    if min(gains) < 0 < max(gains):
        ends = Ends.of(names, gains)
        return f"{capitalised(what)} is a gain under {ends.highest}, but a loss under {ends.lowest}"
    ends = Ends.of(names, sizes)
    if not ends.differ:
        return f"These value sets give {what} the same worth"
    if number(sizes.min()) == number(0):
        return f"{capitalised(what)} counts most under {ends.highest}, and for nothing under {ends.lowest}"
    times = sizes.max() / sizes.min()
    if percent(times - 1, 0) == percent(0, 0):
        return f"These value sets give {what} almost the same worth"
    verb = "is worth" if max(gains) > 0 else "weighs"
    verb, much, more = ("is", "large", "larger") if is_amount else (verb, "much", "more")
    if times >= 2:
        size = f"{number(times, 1)} times as {much} under {ends.highest} as"
    else:
        size = f"{percent(times - 1, 0)} {more} under {ends.highest} than"
    return f"{capitalised(what)} {verb} {size} under {ends.lowest}"


def _of_recovery(value_sets: Sequence[ValueSet], chosen: Recovery | None) -> Ending | None:
    """Show the user's own patient or else an example, under the sets that share an instrument."""
    groups = [group for group in compare.by_instrument(value_sets) if len(group) > 1]
    if not groups:
        return None
    shown = max(groups, key=len)
    codes = state.example_recovery(shown[0].instrument)
    for group in groups:
        if chosen and chosen.fits(group[0].instrument):
            shown, codes = group, (chosen.before, chosen.after)
    instrument, names = shown[0].instrument, spoken_names(shown)
    before, after = map(instrument.index, codes)
    if before is None or after is None:
        return None
    figure = state.change_of_state(shown, before, after, coloured=len(shown) == len(value_sets))
    gains = figure.table["Gain"].tolist()
    what = "the same recovery" if max(gains) > 0 else "the same decline"
    if len(shown) < len(value_sets):
        what += f" on the {instrument.name}"
    lead = f"One patient goes from state {codes[0]} to {codes[1]}: {_in_words(instrument, before, after)}."
    answer = _worth(what, names, gains)
    page = Page.of(replace(figure, title=answer), SECTIONS["value-sets"])
    return Ending(
        replace(page, lead=lead),
        answer,
        _spread("One patient's QALYs gained in a year", Ends.of(names, gains)),
        "The main doubt is the patients: this is one made-up case, and yours may change in other ways.",
    )


def _in_words(instrument: Instrument, before: int, after: int) -> str:
    """Say what changes for the patient, since a committee cannot read a state's code."""
    moves: dict[str, list[str]] = {}
    for dimension, start, end in zip(
        instrument.dimensions, *instrument.levels_of([before, after]), strict=True
    ):
        if start != end:
            levels = f"{abs(end - start)} levels" if abs(end - start) > 1 else "a level"
            moves.setdefault(f"{levels} {'better' if end < start else 'worse'}", []).append(dimension.name)
    said = (f"{how} in {joined(map(in_sentence, names))}" for how, names in moves.items())
    return "; ".join(said)


def _of_one_visit(change: ReportedChange, value_sets: Sequence[ValueSet]) -> Ending | None:
    """Show the patients' mean utility under each set, where there is no change to value."""
    fitting = [each for each in value_sets if each.instrument == change.analysis.visits.instrument]
    if len(fitting) < 2 or not change.sample.answered_visits:
        return None
    figure = weighted.means(fitting, mix_of(change.analysis.visits, change.sample.answered_visits[0]))
    if not may_be_shown(figure, change.fewest):
        return None
    return Ending(
        Page.of(figure, FOR_PATIENTS),
        figure.title,
        _spread("These patients' mean utility", Ends.of(spoken_names(fitting), figure.table["Mean utility"])),
        "The main doubt is change: one visit cannot show what each set would make of a recovery.",
    )


def _of_change(change: ReportedChange) -> Ending | None:
    figure, _ = change.by_value_set, change.everyone
    if figure is None:
        return None
    names = mean_change.names_beside(change.sample, change.other_sets)
    means = figure.table["Mean change"].tolist()
    what = "these patients' change"
    if min(means) > 0 or max(means) < 0:
        what = f"these patients' {'recovery' if min(means) > 0 else 'decline'}"
    return Ending(
        replace(Page.of(figure, FOR_PATIENTS), key="patients-change"),
        _worth(what, names, means),
        _spread("These patients' mean change in utility", Ends.of(names, means)),
        change_pages.main_doubt(change) or _OTHER_PATIENTS,
    )


def _of_qalys(study: ReportedTrial, across: AcrossSets) -> Ending:
    model, names = across.model, spoken_names([each or across.names[0] for each in across.value_sets])
    values = [each.value for each in across.differences]
    ends = Ends.of(names, values)
    kind = "gain" if min(values) > 0 else "loss" if max(values) < 0 else "difference"
    whose = "of these patients" if model.is_single_arm else f"with {model.names[model.compared]}"
    what = f"the QALY {kind} {whose}"
    ranked = ends.ranked("highest", "lowest")
    if kind == "loss":
        ranked = Ends.of(names, np.abs(values)).ranked("largest", "smallest")
    title = f"{capitalised(what)} is {ranked}"
    verdict = tuple(_verdicts(across, names))
    figure = replace(sensitivity.overview(study.analysis, across), title=title)
    page = Page.of(figure, FOR_PATIENTS)
    doubt = _OTHER_PATIENTS
    if all(each.includes_zero for each in across.differences):
        doubt = "The main doubt is chance: under every set, the 95% interval includes no difference."
    elif across.flipped:
        doubt = "The main doubt is which value set to use, since the verdict rests on it."
    return Ending(
        replace(page, key="patients-qalys", points=(*verdict, *reminder_of(study.analysis, across))),
        _worth(what, names, values, is_amount=True),
        _spread(findings.difference_title(model), ends),
        doubt,
        verdict,
    )


def _verdicts(across: AcrossSets, names: Sequence[str]) -> Iterator[str]:
    """State the trial's verdict, and name the sets that change it."""
    economics = across.economics
    if not (economics and economics.options.thresholds):
        return
    said = f"{findings.at_threshold(economics)}, {findings.verdict(economics)}"
    if not (changed := [names[at] for at in across.flipped]):
        yield f"{said} under {findings.all_of(len(names))} of these value sets."
        return
    which = joined(changed) if len(changed) <= _MOST_NAMED else f"{len(changed)} of these {len(names)} sets"
    yield f"{said} under {names[0]}. That verdict changes under {which}."


def summary(value_sets: Sequence[ValueSet], countries: ReportedCountries | None) -> Page:
    """Make the first page of the story. Its answer is that of the ending, if there is one."""
    names, found = spoken_names(value_sets), [properties.summarise(each) for each in value_sets]
    measures: list[tuple[str, list[float], Callable[[float], str]]] = [
        ("Lowest utility", [each.lowest for each in found], number),
        ("States worse than dead", [each.worse_than_dead_share for each in found], percent),
    ]
    if len(value_sets) == 1:
        question = f"how does {value_sets[0].name} value health?"
        share = percent(found[0].worse_than_dead_share)
        title = f"{value_sets[0].name} scores {share} of states as worse than dead"
        numbers = [KeyNumber(label, show(values[0])) for label, values, show in measures]
        points = [f"{one_set.dimension_ranking(value_sets[0]).title}."]
    else:
        which = joined(compare.names_of(value_sets)) if len(names) == 2 else f"these {len(names)} value sets"
        question = f"how far do {which} disagree?"
        title = comparison.worse_than_dead_shares(value_sets).title
        numbers = [_spread(label, Ends.of(names, values, show)) for label, values, show in measures]
        points = list(_differences(value_sets))
    doubt = "The main doubt is the patients: every state counts once here, however rare it is among them."
    source = comparison.sources(value_sets)
    if countries and countries.endings:
        ending = countries.endings[-1]
        title, doubt = ending.answer, ending.doubt
        numbers.insert(0, ending.number)
        points += ending.points
        if ending.page.section == FOR_PATIENTS and countries.study:
            # With one set described, the answer still compares it with the others that were tried.
            matter = "does it matter" if len(value_sets) > 1 else "would another value set matter"
            question = f"{question[:-1]}, and {matter} for these patients?"
            source = f"{'Simulated patients. ' if countries.study.analysis.simulated else ''}{source}"
    if countries and countries.study and countries.study.analysis.visits.instrument is None:
        points.append("The patients' file holds no answers, so these sets cannot be tried on them.")
    change = countries.change if countries and countries.of_change else None
    return Page(
        "summary",
        title,
        "Key findings",
        lead=f"The question: {question}",
        numbers=tuple(numbers),
        points=(*points, doubt),
        warnings=change_pages.clustering(change) if change else (),
        source=source,
    )


def _differences(value_sets: Sequence[ValueSet]) -> Iterator[str]:
    """Say what the sets disagree on."""
    if len(compare.by_instrument(value_sets)) > 1:  # A level is a different step in each instrument.
        yield "The instruments describe different states, so between them only the ranges can be compared."
        return
    losses = comparison.decrements(value_sets, alone=has_shared_terms(value_sets))
    for figure in (*losses, *comparison.rankings(value_sets)):
        yield f"{figure.title}."
