"""The door for Python programs. What is heavy is imported only when it is called."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.sets.valueset import ValueSet

if TYPE_CHECKING:
    from valuesets.pipeline.fit_result import FitResult
    from valuesets.pipeline.result import Result

_Data: TypeAlias = pd.DataFrame | str | os.PathLike[str]
_OneSet = str | os.PathLike[str] | ValueSet


def analyse(
    data: _Data,
    value_set: _OneSet | Sequence[_OneSet] | Mapping[str, _OneSet] | None = None,
    *,
    settings: str | os.PathLike[str] | None = None,
    **choices: Any,
) -> "Result":
    """Score a trial's patients, and compare its arms' QALYs and costs.

    Args:
        data: A DataFrame, or the path of a file in any format that the dashboard reads.
        value_set: An id, a path or a ValueSet. Of a list, the first is the base case and the rest are tried
            beside it. A dict gives each country its own. Leave it out if `agency` or `settings` chooses it,
            or if the file holds utilities that are already scored.
        settings: The path of a settings file saved from the dashboard. Other arguments override it.
        **choices: Any flag of `valuesets analyse`, with underscores for hyphens. A flag that can be repeated
            takes a list, and one of NAME=VALUE pairs takes a dict. Columns that you do not name are detected.

    Returns:
        A Result. Read its `caveats` before you quote it.

    Raises:
        ValueSetsError: If the file cannot be read or analysed, if a choice cannot be applied, or if only you
            can say which of two readings is right. The message names the argument to give.

    Example:
        >>> result = valuesets.analyse("trial.csv", "eq5d5l-uk-2026", arm="arm", discount=0.035)
        >>> result.summary()["arm"].tolist()
        ['Control', 'Treatment']
    """
    from valuesets.pipeline.request import Request

    choices |= {"value_set": value_set}
    groups: dict[str, Any] = {
        each.name: each.default_factory for each in fields(Request) if isinstance(each.default_factory, type)
    }
    with _as_flags("analyse", groups, choices) as flags:
        result = Request(data, settings, **flags).result()
        is_told_without_times = choices.get("story") is not None and result.story != "trial"
        if not (is_told_without_times and result.trial.visits.time_obstacle):
            result.analysis.validate()
    return result


def fit(ctto: _Data | None = None, dce: _Data | None = None, **choices: Any) -> "FitResult":
    """Estimate a value set from valuation responses.

    Args:
        ctto: Time trade-off values: a DataFrame, or a file in any format that the dashboard reads.
        dce: Choices, likewise. For one table that holds both kinds, give `responses=` instead.
        **choices: Any flag of `valuesets fit` but those that write files, with underscores for hyphens.
            A switch takes True or False, a repeated flag a list, and ROLE=COLUMN pairs a dict.

    Returns:
        A FitResult. Read its `caveats` before you quote it.

    Raises:
        ValueSetsError: If the responses cannot be read or fitted, if a choice cannot be applied, or if only
            you can say which of two readings is right. The message names the argument to give.

    Example:
        >>> result = valuesets.fit(recipe="belgium", simulated=True, bootstrap=0)
        >>> result.value_set().score(["11111", "55555"]) < 0
        array([False,  True])
    """
    from valuesets.pipeline.fit_result import FitResult
    from valuesets.valuation.estimation import Estimation
    from valuesets.valuation.flags import MethodFlags, ModelFlags, ResponseFlags, fit_settings

    groups = {"responses": ResponseFlags, "methods": MethodFlags, "model": ModelFlags}
    with _as_flags("fit", groups, choices | {"ctto": ctto, "dce": dce}) as flags:
        settings = fit_settings(**flags)
        return FitResult(Estimation(flags["responses"].sources(), settings))


@contextmanager
def _as_flags(
    function: str, groups: Mapping[str, Any], choices: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    """Sort arguments into a command's groups of flags, and word any question or error as arguments."""
    from valuesets.flags import worded_for_python
    from valuesets.pipeline.request import how_to_answer

    known = {name: [flag.name for flag in fields(group)] for name, group in groups.items()}
    names = [flag for flags in known.values() for flag in flags]
    if unknown := [name for name in choices if name not in names]:
        near = get_close_matches(unknown[0], names, 1)
        hint = f"Did you mean '{near[0]}'?" if near else f"It takes {', '.join(names)}."
        raise ValueSetsError(f"{function} has no argument '{unknown[0]}'.", hint)
    with worded_for_python():
        try:
            yield {
                name: group(**{flag: choices[flag] for flag in known[name] if flag in choices})
                for name, group in groups.items()
            }
        except ChoiceNeeded as choice:
            raise ValueSetsError(choice.question, setting=choice.field, how=how_to_answer(choice)) from None
