"""Options that were left to suit the trial. Saved settings say what they came to, and that nobody chose it.

With the same file, read in the same way, the saved values stand, so that no later release's rules can change
a saved analysis. With another file they are worked out again.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any, Literal

from valuesets.errors import ValueSetsError
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.arms import reference_first
from valuesets.outcomes.options import MOST_SCHEDULED, Options

Automatic = Literal[
    "missed_visits",
    "imputations",
    "horizon_years",
    "window_years",
    "schedule_years",
    "cost_schedule_years",
    "reference_arm",
    "compared_arm",
]
OF_METHOD: tuple[Automatic, ...] = ("missed_visits", "imputations")
"""These always have a value, so `Settings.automatic` says which are automatic. The rest are if empty."""
_OF_TIME: tuple[Automatic, ...] = ("horizon_years", "window_years", "schedule_years", "cost_schedule_years")
_OF_ARMS: tuple[Automatic, ...] = ("reference_arm", "compared_arm")
_GROUPS = (OF_METHOD, _OF_TIME, _OF_ARMS)
"""The options in a group depend on each other."""


def value_of(options: Options, name: Automatic) -> Any:
    return getattr(getattr(options, _part(name)), name)


def left_empty(options: Options) -> set[Automatic]:
    """Find the options that are automatic by having no value."""
    return {name for name in (*_OF_TIME, *_OF_ARMS) if value_of(options, name) in (None, ())}


def with_values(options: Options, values: Mapping[Automatic, Any]) -> Options:
    for name, value in values.items():
        part = getattr(options, _part(name)).model_copy(update={name: value})
        options = options.model_copy(update={_part(name): part})
    return options


def emptied(options: Options, names: Collection[Automatic]) -> Options:
    """Take the values out of these options, where to be empty is to be automatic."""
    return with_values(options, {name: value_of(Options(), name) for name in names if name not in OF_METHOD})


def worked_out(analysis: Analysis) -> dict[Automatic, Any]:
    """Find what each such option comes to in an analysis, as far as the analysis can be done."""
    found = {name: value_of(analysis.options, name) for name in (*OF_METHOD, "compared_arm")}
    if analysis.n_arms > 1:
        chosen = analysis.options.comparison.reference_arm
        found["reference_arm"] = reference_first(analysis.visits, chosen)[0]
    if analysis.visits.has_given_qalys:  # Their columns settle all that is about time.
        return {name: value for name, value in found.items() if value is not None}
    with suppress(ValueSetsError):  # A file with no times can still be scored and described.
        follow_up = analysis.follow_up
        found |= {"horizon_years": follow_up.horizon, "window_years": follow_up.window}
        if (schedule := follow_up.schedule) and len(schedule.times) <= MOST_SCHEDULED:
            found["schedule_years"] = tuple(schedule.times[schedule.asks][1:].tolist())
            found["cost_schedule_years"] = tuple(schedule.times[schedule.collects][1:].tolist())
    return {name: value for name, value in found.items() if value not in (None, ())}


def as_saved(analysis: Analysis, saved: Mapping[Automatic, Any]) -> Analysis:
    """Use the saved values of any group that would now be worked out differently."""
    if not saved:
        return analysis
    now, options = worked_out(analysis), analysis.options
    for group in (_OF_TIME, _OF_ARMS):
        values = {name: saved[name] for name in group if name in saved}
        differing = {name: value for name, value in values.items() if now.get(name) != value}
        # Times are found together, so one that is given changes how the others are found.
        options = with_values(options, values if differing and group is _OF_TIME else differing)
    return analysis.changed(qalys=dict(options.qalys), comparison=dict(options.comparison))


def still_standing(saved: Mapping[Automatic, Any], chosen: Collection[str]) -> dict[Automatic, Any]:
    """Drop the saved values that depend on an option which has now been chosen."""
    outdated = {name for group in _GROUPS if set(group) & set(chosen) for name in group}
    return {name: value for name, value in saved.items() if name not in outdated}


def _part(name: Automatic) -> str:
    return "comparison" if name in _OF_ARMS else "qalys"
