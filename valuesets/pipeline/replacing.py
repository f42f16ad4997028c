"""Settings for a new patient file: every choice that still applies, and a sentence for each that does not."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from valuesets.errors import ValueSetsError
from valuesets.files import Source, Table
from valuesets.outcomes.options import ComparisonOptions, CostOptions
from valuesets.patients import Join, Layout, TrialReader, Visits, carry_over
from valuesets.patients.detecting.detection import with_answers
from valuesets.patients.reading.cells import Cells
from valuesets.pipeline.settings import Settings
from valuesets.runtime.cache import Cache
from valuesets.wording import duration

_COLUMNS = {
    "numeric_covariates": "a covariate",
    "categorical_covariates": "a covariate",
    "subgroup": "the subgroup",
    "cluster": "the cluster",
}
_ARMS = {"reference_arm": "the reference", "compared_arm": "the one compared"}


_HORIZON_MARGIN = 1.05
"""A horizon is kept while it is within this multiple of the time of the last visit."""
_SAME_TRIAL_OVERLAP = 0.5
"""Files that share less than this of their ids, or of their answers, are of different trials."""


def for_new_file(
    settings: Settings, sources: Sequence[Source], cache: Cache | None = None, before: Layout | None = None
) -> tuple[Settings, list[str]]:
    """Keep the settings that apply to a new patient file, and give a sentence for each that is dropped.

    `sources` has the new patient file first. `before` is how the last was read.
    Raises only if the new file cannot be read at all.
    """
    cache = cache or Cache()
    # What saved settings leave empty was not chosen, and the new file may have it.
    saved = {
        field: value for field, value in dict(settings.layout or {}).items() if value not in (None, (), {})
    }
    choices, dropped = with_answers(saved, settings.choices), list[str]()
    table = _joined_table(choices, sources, cache, dropped)
    choices, lost = carry_over(choices, table, before)
    dropped += lost
    visits = None
    with suppress(ValueSetsError):  # The new file has a question of its own, which is asked next.
        visits = TrialReader(sources, choices, None, cache).visits()

    options = settings.options
    comparison = dict(options.comparison)
    dropped += _drop_from_comparison(comparison, table.columns, visits)
    changes: dict[str, Any] = {"comparison": ComparisonOptions(**comparison)}
    horizon = options.qalys.horizon_years
    if (
        horizon
        and visits
        and not visits.time_obstacle
        and horizon > _HORIZON_MARGIN * np.fmax.reduce(visits.frame["years"].to_numpy())
    ):
        changes["qalys"] = options.qalys.model_copy(update={"horizon_years": None})
        dropped.append(f"The data now ends before {duration(horizon)}, so that horizon was dropped.")
    if options.costs.is_typed and visits and visits.costs:
        changes["costs"] = options.costs.model_copy(update={"cost_difference": None, "typed_costs": {}})
        dropped.append("The data now has costs, so the difference in cost that you typed was dropped.")
    if (column := options.submission.states.column) and column not in table.columns:
        changes["submission"] = options.submission.without_states()
        dropped.append(f"The data now has no '{column}', so the health states and your model were dropped.")
    about_file = {"data_sha256": None, "layout": None, "choices": choices, "imputed_the_earlier_way": False}
    return settings.model_copy(update=about_file | {"options": options.model_copy(update=changes)}), dropped


def is_another_trial(old: Source, new: Source, choices: Mapping[str, Any]) -> bool:
    """Whether the new file is plainly of other patients, whom the old one's further files do not describe.

    Two trials may both number their patients from 1, so the same ids must also have given the same answers.
    """
    try:
        (ids, answers), (new_ids, new_answers) = (_patients_of(each, choices) for each in (old, new))
    except ValueSetsError:
        return False
    if not ids or not new_ids:
        return False
    if _overlap(ids, new_ids) < _SAME_TRIAL_OVERLAP:
        return True
    # The very same patients with other answers are a file that was recoded or rescored.
    return bool(
        ids != new_ids and answers and new_answers and _overlap(answers, new_answers) < _SAME_TRIAL_OVERLAP
    )


def _overlap(first: set[Any], second: set[Any]) -> float:
    """The share of the smaller set that is also in the other."""
    return len(first & second) / min(len(first), len(second))


def _patients_of(source: Source, choices: Mapping[str, Any]) -> tuple[set[str], set[tuple[str, float]]]:
    """A file's ids, and each id with its answers. A file that has a question of its own gives only ids."""
    cache, own = Cache(), {field: value for field, value in choices.items() if field != "joins"}
    reader = TrialReader([source], carry_over(own, _joined_table(own, [source], cache, []))[0], None, cache)
    if not (column := reader.layout().id):
        return set(), set()

    def spelled(labels: pd.Categorical) -> pd.Index:
        return labels.categories.str.lower().str.lstrip("0")

    ids = set(spelled(Cells.of(reader.table(), column).as_labels()))
    try:
        visits = reader.visits()
    except ValueSetsError:
        return ids, set()
    frame = visits.frame[(visits.frame["status"] == "scored") & visits.frame["id"].notna()]
    answer = frame["state" if visits.instrument else "utility"].round(3)
    telling = answer != (0 if visits.instrument else 1)  # Full health is common in any trial.
    whose = spelled(frame["id"].array)[frame["id"].cat.codes[telling]]
    return ids, set(zip(whose, answer[telling], strict=True))


def for_visits(settings: Settings, visits: Visits) -> tuple[Settings, list[str]]:
    """Drop the options that name a column, an arm or a cost that these visits lack, and say which."""
    options, arms = settings.options, visits.frame["arm"].cat.categories
    comparison, costs = dict(options.comparison), dict(options.costs)
    dropped = [*_drop_from_comparison(comparison, visits.other_columns, visits)]
    if lacking := [arm for arm in options.costs.typed_costs if arm not in arms]:
        costs["typed_costs"] = {}
        dropped.append(f"The data now has no arm '{lacking[0]}', so the costs that you typed were dropped.")
    names = [cost.name for cost in visits.costs]
    if not visits.cost_obstacle and (lacking := [n for n in options.costs.not_counted if n not in names]):
        costs["not_counted"] = tuple(name for name in options.costs.not_counted if name in names)
        dropped += [f"The data now has no cost '{name}' to leave out." for name in lacking]
    changes = {"comparison": ComparisonOptions(**comparison), "costs": CostOptions(**costs)}
    return settings.model_copy(update={"options": options.model_copy(update=changes)}), dropped


def _joined_table(
    choices: dict[str, Any], sources: Sequence[Source], cache: Cache, dropped: list[str]
) -> Table:
    """Read the new file with the joins that still work, and take the rest out of `choices`."""
    try:
        first = TrialReader(sources, choices, None, cache).first_table()
    except ValueSetsError:
        first = TrialReader(sources, {}, None, cache).first_table()
    joins: list[Join] = []
    for each in choices.get("joins", ()):
        if each.file >= len(sources):
            dropped.append("A further file is no longer there, so it is not joined.")
        elif not each.file and (each.sheet not in first.sheets or each.sheet == first.sheet):
            dropped.append(f"The data now has no sheet '{each.sheet}' to join, so that was dropped.")
        else:
            joins.append(each.model_copy(update={"sha256": None}))
    if "joins" in choices:
        choices["joins"] = tuple(joins)
    with suppress(ValueSetsError):
        return TrialReader(sources, carry_over(choices, first)[0], None, cache).table()
    return first


def _drop_from_comparison(
    comparison: dict[str, Any], columns: Sequence[str], visits: Visits | None
) -> Iterator[str]:
    """Take absent columns and arms out of `comparison`, and give a sentence for each."""
    for field, what in _COLUMNS.items():
        chosen = comparison.get(field) or ()
        for column in [chosen] if isinstance(chosen, str) else chosen:
            if column not in columns:
                rest = None if isinstance(chosen, str) else tuple(c for c in chosen if c in columns)
                comparison[field] = rest
                has_role = visits and column in visits.table.columns
                why = f"'{column}' now has another role" if has_role else f"The data now has no '{column}'"
                yield f"{why}, so it is no longer {what}."
    for field, what in _ARMS.items():
        if visits and (arm := comparison.get(field)) and arm not in visits.frame["arm"].cat.categories:
            comparison[field] = None
            yield f"The data now has no arm '{arm}', so it is no longer {what}."
