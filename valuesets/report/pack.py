"""The one description of a committee pack that the screen and every format draw from."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from valuesets.caveats import Caveat, ChoiceNeeded, texts_of, warnings_first
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.figures import comparison, economics, findings, pair, qalys, robustness, sensitivity
from valuesets.figures import value_set as one_set
from valuesets.figures.base import Exhibit, Figure
from valuesets.figures.patients import answers, change, utilities
from valuesets.outcomes import doubts
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.decision.sensitivity import AcrossSets
from valuesets.outcomes.profiles.sample import build_sample, can_group_by
from valuesets.report.methods import Methods, describe_methods
from valuesets.report.options import SECTIONS, PackOptions, SectionId
from valuesets.sets import compare
from valuesets.sets.valueset import ValueSet
from valuesets.version import __version__
from valuesets.wording import number, percent

SIMULATED = "The patient data in this pack are simulated."
_ROWS_ON_A_SLIDE = 17


@dataclass(frozen=True)
class Section:
    title: str
    exhibits: tuple[Exhibit, ...]
    findings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Pack:
    title: str
    subtitle: str
    findings: tuple[str, ...]
    sections: tuple[Section, ...]
    methods: tuple[Methods, ...]
    omissions: tuple[str, ...]
    """Sections that could not be made, and why. They also end the findings."""
    caveats: tuple[Caveat, ...] = ()

    @property
    def exhibits(self) -> list[Exhibit]:
        """Each one's number is its position here, from 1."""
        return [exhibit for section in self.sections for exhibit in section.exhibits]

    def numbered(self) -> Iterator[tuple[int, Section, Exhibit]]:
        pairs = ((section, exhibit) for section in self.sections for exhibit in section.exhibits)
        return ((position, *pair) for position, pair in enumerate(pairs, 1))


_Content = tuple[Sequence[Exhibit | None], Sequence[str | None]]


def build_pack(
    options: PackOptions,
    value_sets: Sequence[ValueSet],
    analysis: Analysis | None = None,
    sensitivity_sets: Sequence[ValueSet] = (),
    trial_caveats: Sequence[Caveat] = (),
) -> Pack:
    """A section that has nothing to go on is skipped; one that fails is named among the key findings."""
    builders: dict[SectionId, Callable[[], _Content]] = {}
    across: list[AcrossSets] = []
    caveats = list(trial_caveats)
    if analysis:
        if {"qalys", "cost-effectiveness", "sensitivity"} & set(
            options.sections
        ) and analysis.visits.has_time:
            analysis.settle()  # A wrong horizon or covariate is the user's to mend, not a section to skip.
            caveats += doubts.of_analysis(analysis)
        builders["qalys"] = lambda: _qalys(analysis)
        builders["cost-effectiveness"] = lambda: _costs(analysis)
        if analysis.visits.instrument and sensitivity_sets:
            builders["sensitivity"] = lambda: _sensitivity(analysis, sensitivity_sets, across)
        builders["patients"] = lambda: _patients(analysis)
    if len(value_sets) > 1:
        builders["value-sets"] = lambda: _compared(value_sets)
    if value_sets:
        builders["each-set"] = lambda: _each_set(value_sets, is_main=not analysis and len(value_sets) == 1)
    sections = []
    failures: dict[str, list[str]] = {}
    for id, build in builders.items():
        if id not in options.sections:
            continue
        try:
            exhibits, sentences = build()
        except ChoiceNeeded:
            raise
        except ValueSetsError as error:
            failures.setdefault(str(error), []).append(SECTIONS[id])
            continue
        keyed = [replace(e, key=f"{id}-{i}-{e.key}") for i, e in enumerate(filter(None, exhibits), 1)]
        if keyed:
            sections.append(Section(SECTIONS[id], tuple(keyed), tuple(filter(None, sentences))))
    if not sections:
        raise AnalysisError(
            next(
                iter(failures),
                "The pack would be empty. Choose a value set or add patients, and a section to include.",
            )
        )
    omissions = tuple(f"Not included ({', '.join(titles)}): {why}" for why, titles in failures.items())
    is_simulated = bool(analysis and analysis.simulated)
    key_findings = [sentence for section in sections for sentence in section.findings]
    key_findings = key_findings or [f"{section.exhibits[0].title}." for section in sections]
    return Pack(
        title=options.title.strip() or PackOptions().title,
        subtitle=f"{SIMULATED + ' ' if is_simulated else ''}Prepared with valuesets {__version__}.",
        findings=(
            *key_findings[:1],
            *(f"Warning: {text}" for text in texts_of(caveats, "warning")),
            *key_findings[1:],
            *omissions,
        ),
        caveats=warnings_first(caveats),
        omissions=omissions,
        sections=tuple(sections),
        methods=describe_methods(
            value_sets, analysis, across[0] if across else None, texts_of(caveats, "note")
        ),
    )


def _compared(value_sets: Sequence[ValueSet]) -> _Content:
    ranges, below_zero = comparison.ranges(value_sets), comparison.worse_than_dead_shares(value_sets)
    rankings = comparison.rankings(value_sets)
    pairs = [group for group in compare.by_instrument(value_sets) if len(group) == 2]
    exhibits = [
        ranges,
        comparison.summary(value_sets),
        *comparison.decrements(value_sets),
        comparison.shared_terms(value_sets),
        comparison.distributions(value_sets),
        below_zero,
        *rankings,
        comparison.one_step_gain(value_sets),
        *(exhibit for two in pairs for exhibit in _state_by_state(*two)),
    ]
    firsts = [f"{ranking.title}." for ranking in rankings]
    extremes = [
        _extremes(ranges, "Lowest utility", "The lowest utility", number),
        _extremes(
            below_zero,
            "Worse than dead, %",
            "The share of states worse than dead",
            lambda x: percent(x / 100),
        ),
    ]
    return exhibits, [*extremes, *firsts]


def _state_by_state(first: ValueSet, second: ValueSet) -> list[Exhibit]:
    exhibits: list[Exhibit] = [pair.scatter(first, second), pair.agreement_table(first, second)]
    return [replace(exhibit, title=f"{first.instrument.name}. {exhibit.title}") for exhibit in exhibits]


def _extremes(figure: Figure, column: str, subject: str, show: Callable[[float], str]) -> str:
    values = figure.table.set_index(comparison.SET)[column]
    if show(values.min()) == show(values.max()):
        return f"{subject} is {show(values.min())} under every set."
    return (
        f"{subject} runs from {show(values.min())} under {values.idxmin()} "
        f"to {show(values.max())} under {values.idxmax()}."
    )


def _each_set(value_sets: Sequence[ValueSet], *, is_main: bool) -> _Content:
    alone = len(value_sets) == 1
    drawings = (one_set.decrement_plot, one_set.distribution, one_set.dimension_ranking)[: 3 if alone else 1]
    exhibits = [
        replace(figure := draw(s), title=f"{s.name}. {figure.title}") for s in value_sets for draw in drawings
    ]
    return exhibits, [f"{exhibit.title}." for exhibit in exhibits] if is_main else []


def _patients(analysis: Analysis) -> _Content:
    visits = analysis.visits
    arm = visits.layout.arm if visits.layout.arm and can_group_by(visits, visits.layout.arm) else None
    sample = build_sample(visits, analysis.scores, arm, simulated=analysis.simulated)
    if not sample.answered_visits:
        raise AnalysisError("No visit has a complete answer.")
    first, last = sample.answered_visits[0], sample.answered_visits[-1]
    has_states = visits.instrument is not None
    exhibits = [
        answers.completeness(sample),
        answers.levels(sample, first) if has_states else None,
        utilities.utility_distribution(sample, first),
    ]
    if has_states and first != last:
        with suppress(AnalysisError):  # Change needs patients who answered at both visits.
            exhibits.append(change.paretian(sample, first, last))
    return exhibits, []


def _qalys(analysis: Analysis) -> _Content:
    has_verdict = analysis.economics_if_any is not None
    exhibits: list[Exhibit | None] = [
        qalys.flow(analysis),
        qalys.schedule(analysis),
        qalys.mean_utility(analysis),
        qalys.difference(analysis),
        qalys.spread(analysis),
        qalys.subgroups(analysis) if analysis.options.comparison.subgroup else None,
        *([] if has_verdict else _robustness(analysis)),
    ]
    basis = f"{qalys.flow(analysis).title}. {findings.data_line(analysis)}"
    return exhibits, [*findings.qaly_findings(analysis), findings.uncertainty_finding(analysis), basis]


def _robustness(analysis: Analysis) -> list[Exhibit | None]:
    departures = robustness.departures(analysis) if robustness.has_missing(analysis) else None
    return [robustness.other_choices(analysis), departures]


def _costs(analysis: Analysis) -> _Content:
    if not analysis.can_cost:
        return [], []
    exhibits: list[Exhibit | None] = [
        economics.result(analysis),
        economics.costs_by_category(analysis),
        economics.plane(analysis),
        economics.quadrants(analysis),
        economics.acceptability(analysis),
        economics.information(analysis),
        *_robustness(analysis),
    ]
    return exhibits, [" ".join(findings.cost_findings(analysis.economics))]


def _in_parts(figures: list[Figure]) -> list[Figure]:
    if len(figures) == 1:
        return figures
    return [replace(f, title=f"{f.title}: part {n} of {len(figures)}") for n, f in enumerate(figures, 1)]


def _sensitivity(analysis: Analysis, value_sets: Sequence[ValueSet], found: list[AcrossSets]) -> _Content:
    across = analysis.across_sets(value_sets)
    if len(across.names) < 2:
        return [], []
    found.append(across)
    order = sensitivity.by_size(across)
    size = math.ceil(len(order) / math.ceil(len(order) / _ROWS_ON_A_SLIDE))
    pages = [order[start : start + size] for start in range(0, len(order), size)]
    extremes = sensitivity.extremes(across)
    exhibits = [
        *_in_parts([sensitivity.differences(analysis, across, rows) for rows in pages]),
        *_in_parts([sensitivity.icers(analysis, across, rows) for rows in pages if across.economics]),
        sensitivity.drivers(analysis, across, extremes),
        sensitivity.time_worse_than_dead(analysis, across, extremes),
    ]
    return exhibits, [" ".join(findings.value_set_findings(across)), *across.notes]
