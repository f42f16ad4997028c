"""Each view of the Patients page: its controls and its figures."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from components.controls import tariff
from components.controls.widgets import bound
from components.state import visitor
from components.text import message_of
from components.views.frame import show, show_table
from valuesets.errors import AnalysisError
from valuesets.figures.base import Figure
from valuesets.figures.patients import answers, change, utilities
from valuesets.figures.patients import known_groups as known_figures
from valuesets.outcomes.profiles import known_groups
from valuesets.outcomes.profiles.sample import EVERYONE, Sample, build_sample, grouping_columns
from valuesets.patients import Trial, score

View = Callable[[Sample, str], None]


def _select(
    title: str, options: Sequence[Any], default: int = 0, name: Callable[[Any], str] = str, **more: Any
) -> Any:
    """Draw a list and return its choice, which is kept across pages while it is among the options."""
    choices = st.session_state.setdefault("patients.choices", {})
    chosen = choices[title] if title in choices and choices[title] in options else options[default]
    change = partial(choices.__setitem__, title)
    st.selectbox(title, options, format_func=name, **bound(f"patients.{title}", chosen, change), **more)
    return chosen


def controls(trial: Trial) -> tuple[Sample, str]:
    """Draw the controls.

    Return the patients in their groups, and the visit that single-visit figures show.
    """
    visits = trial.visits
    columns = visitor.cached("patients.columns", visits, lambda: grouping_columns(visits))
    tariff_place, group_place, visit_place = st.columns([2, 1, 1])
    with tariff_place, st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        tariff.picker(visits)
        tariff.confirm_default()
    with group_place:
        by_arm = visits.layout.arm in columns
        column = _select("Group by", ["", *columns], 1 if by_arm else 0, lambda column: column or "No groups")
    sample = visitor.cached(
        "patients.sample",
        (trial.scores, column),
        lambda: build_sample(visits, trial.scores, column or None, simulated=trial.simulated),
    )
    if not sample.answered_visits:
        raise AnalysisError("No visit has a complete answer. See the problem rows on the Upload page.")
    with visit_place:
        return sample, _select("Visit", sample.answered_visits, disabled=len(sample.answered_visits) == 1)


def _show(draw: Callable[..., Figure], sample: Sample, *arguments: Any, **options: Any) -> None:
    """Show a figure and its table. One that the data cannot support says why, and leaves the others be."""
    try:
        key = (sample, *arguments, *options.items())
        figure = visitor.cached(f"patients.{draw.__name__}", key, lambda: draw(sample, *arguments, **options))
    except AnalysisError as error:
        st.info(message_of(error))
        return
    show(figure)
    with st.expander("The numbers", key=f"numbers-{figure.key}"):
        percents = {name: 1 for name in figure.table.columns if name.lower().endswith(("%)", "percent"))}
        show_table(figure.table, percents, alt=figure.title)


def _answers(sample: Sample, visit: str) -> None:
    _show(answers.levels, sample, visit)
    _show(answers.any_problem, sample)


def _utility(sample: Sample, visit: str) -> None:
    _show(utilities.utility_by_visit, sample)
    _show(utilities.utility_distribution, sample, visit)


def _two_visits(sample: Sample, visit: str) -> tuple[str, str]:
    """The chosen visit and another, the earlier first."""
    names = sample.answered_visits
    others = [name for name in names if name != visit]
    other = _select("Compared with", others, 0 if visit == names[-1] else -1, width=260)
    first, second = sorted((visit, other), key=names.index)
    return first, second


def _change(sample: Sample, visit: str) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        visits = _two_visits(sample, visit)
        apart = st.toggle(
            "Set apart those with no problems at both", True, key="patients.apart", persist_state="session"
        )
    _show(change.paretian, sample, *visits, no_problems_apart=apart)
    _show(change.by_dimension, sample, *visits)


def _more_change(sample: Sample, visit: str) -> None:
    visits = _two_visits(sample, visit)
    _show(change.superiority, sample, *visits)
    _show(change.profile_grid, sample, *visits)


def _states(sample: Sample, visit: str) -> None:
    _show(answers.commonest_states, sample, visit)
    _show(answers.ceiling_and_floor, sample)


def _level_scores(sample: Sample, visit: str) -> None:
    _show(utilities.level_sum, sample, visit)
    _show(utilities.level_frequency, sample, visit)


def _diversity(sample: Sample, visit: str) -> None:
    _show(answers.shannon, sample, visit)
    _show(answers.density_curve, sample, visit)


def _vas(sample: Sample, visit: str) -> None:
    _show(utilities.vas_by_visit, sample)
    if sample.rows["vas"].notna().any():
        _show(utilities.vas_and_utility, sample, visit)


def _known_groups(sample: Sample, visit: str) -> None:
    columns = visitor.cached("patients.classes", sample, lambda: known_groups.class_columns(sample))
    if not columns:
        st.info("This needs a column that puts patients in classes, such as severity, and the file has none.")
        return
    instrument, scores = sample.visits.instrument, sample.scores
    sets = {s.id: s for s in visitor.available_sets(instrument, crosswalks=True) if s is not scores.tariff}

    def name(column: str) -> str:
        return "EQ VAS" if column == known_groups.VAS else column

    with st.container(horizontal=True):
        column = _select("Classes", columns, name=name)
        groups = ["", *sample.groups] if len(sample.groups) > 1 else [""]
        group = _select("Among", groups, name=lambda group: group or EVERYONE, disabled=len(groups) == 1)
        other = instrument and _select(
            "Against another value set",
            ["", *sets],
            name=lambda id: sets[id].name if id else "(none)",
            filter_mode="contains",
        )
    try:
        classes = known_groups.classify(sample, column, visit, group or None)
        result = known_groups.compare_classes(scores.utility, classes)
        _show(
            known_figures.class_means,
            sample,
            result,
            name(column) + (f" within {group}" if group else ""),
            visit,
        )
        show(known_figures.class_differences(result))
        if other:
            ratio = known_groups.relative_efficiency(scores, score(sample.visits, sets[other]), classes)
            show(known_figures.efficiency(ratio, scores.name, sets[other].name))
    except AnalysisError as error:
        st.info(message_of(error))


def _more(views: dict[str, View], sample: Sample, visit: str) -> None:
    views[_select("Description", list(views), width=420)](sample, visit)


def available(sample: Sample) -> dict[str, View]:
    """The tabs that the file can support: the few that everyone wants, and the rest under More."""
    has_states = sample.visits.instrument is not None
    has_change = has_states and len(sample.answered_visits) > 1
    rest: list[tuple[str, View, bool]] = [
        ("Commonest states, ceiling and floor", _states, has_states),
        ("EQ VAS and its relation to utility", _vas, True),
        ("Known-groups validity", _known_groups, True),
        ("Probability of superiority and health profile grid", _more_change, has_change),
        ("Level sum and level frequency scores", _level_scores, has_states),
        ("Shannon indices and density curve", _diversity, has_states),
    ]
    leading: list[tuple[str, View, bool]] = [
        ("Answers", _answers, has_states),
        ("Utility", _utility, True),
        ("Change", _change, has_change),
        ("Completeness", lambda sample, _: _show(answers.completeness, sample), True),
        ("More", partial(_more, {title: view for title, view, possible in rest if possible}), True),
    ]
    return {title: view for title, view, possible in leading if possible}
