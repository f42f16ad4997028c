"""The visitor's analysis: their options, which outlive any page, and its results."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

import streamlit as st

from components import visitor
from components.text import plain
from components.trial import Trial
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.options import ComparisonOptions, Options
from valuesets.report.settings import Settings
from valuesets.sets.valueset import ValueSet


def settings() -> Settings:
    """Everything chosen so far, except how the file is read and scored, which `trial` keeps."""
    current: Settings = st.session_state.setdefault("settings", Settings())
    return current


def _with(record: Any, path: list[str], value: object) -> Any:
    inner = _with(getattr(record, path[0]), path[1:], value) if path[1:] else value
    return type(record).model_validate(dict(record) | {path[0]: inner})


def change(path: str, value: object) -> None:
    """Set one of the settings, such as "options.qalys.discount"."""
    st.session_state["settings"] = _with(settings(), path.split("."), value)


def bound(
    path: str,
    show: Callable[[Any], Any] = lambda value: value,
    read: Callable[[Any], Any] = lambda value: value,
) -> dict[str, Any]:
    """Arguments that tie a widget to one of the settings, converting to and from what it shows."""
    value: Any = settings()
    for name in path.split("."):
        value = getattr(value, name)
    key = f"settings.{path}"
    st.session_state[key] = show(list(value) if isinstance(value, tuple) else value)
    return {"key": key, "on_change": lambda: change(path, read(st.session_state[key]))}


def reopen(saved: Settings) -> None:
    st.session_state["settings"] = st.session_state["reopened"] = saved
    st.session_state.pop("options_are_for", None)


def options_for(trial: Trial) -> Options:
    """The options, less any that were about another file or a column that has gone."""
    digest, reopened = trial.visits.table.sha256, st.session_state.get("reopened")
    if st.session_state.setdefault("options_are_for", digest) != digest:
        st.session_state["options_are_for"] = digest
        if reopened and reopened.data_sha256 == digest:
            change("options", reopened.options)
        else:
            change("options.comparison", ComparisonOptions())
            change("options.qalys.horizon_years", None)
            change("options.costs.cost_difference", None)
    chosen, columns = settings().options.comparison, trial.visits.other_columns
    arms = trial.visits.frame["arm"].cat.categories
    for name, value in chosen:
        offered = arms if name.endswith("_arm") else columns
        named = value if isinstance(value, tuple) else (value,) if value else ()
        if gone := [each for each in named if each not in offered]:
            kept = tuple(each for each in named if each in offered)
            change(f"options.comparison.{name}", kept if isinstance(value, tuple) else None)
            st.warning(
                plain(f"'{gone[0]}' is not available in this file, so it is no longer used in the analysis.")
            )
    return settings().options


@contextmanager
def analysing(trial: Trial) -> Iterator[Analysis]:
    """Shows a progress bar in this place while anything slow is computed."""
    bar, last_drawn = st.empty(), monotonic()

    def progress(task: str, done: float) -> None:
        nonlocal last_drawn
        if monotonic() - last_drawn > 0.15:
            bar.progress(done, text=f"{task}…")
            last_drawn = monotonic()

    kept: dict[str, Any] = visitor.memo("analysis", trial.key, dict)
    try:
        yield Analysis(trial.visits, trial.scores, options_for(trial), trial.simulated, progress, kept)
    finally:
        bar.empty()


def sensitivity_sets(trial: Trial) -> list[ValueSet]:
    """The sets to try beside the base case. Chosen ones that cannot score this file are dropped."""
    if (instrument := trial.visits.instrument) is None:
        return []
    usable = {s.id for s in visitor.available_sets(instrument, alternatives=True, crosswalks=True)}
    change("sensitivity.chosen", [id for id in settings().sensitivity.chosen if id in usable])
    return settings().sensitivity.value_sets(instrument, visitor.own_sets(), visitor.value_set)
