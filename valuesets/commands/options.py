"""Turns dataclasses of flags into a command's options, and a question into the flag that answers it."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Annotated, Any, get_args

import typer

from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.flags import flag_of
from valuesets.pipeline.request import how_to_answer


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command its flags.

    Each parameter whose type is a dataclass becomes an option for each of its fields.
    """
    parameters = inspect.signature(command, eval_str=True).parameters.values()
    groups: dict[str, Any] = {
        each.name: each.annotation for each in parameters if is_dataclass(each.annotation)
    }
    expanded = [each for each in parameters if each.name not in groups]
    for flag in (flag for group in groups.values() for flag in fields(group)):
        kind, about = get_args(flag.type)
        names = [] if about.negatable else [flag_of(flag.name)]
        declared = typer.Option(*names, help=about.help, metavar=about.metavar, show_default=False)
        option = Annotated[kind, declared]  # type: ignore[valid-type]
        expanded.append(
            inspect.Parameter(flag.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        )

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        for name, group in groups.items():
            arguments[name] = group(**{flag.name: arguments.pop(flag.name, None) for flag in fields(group)})
        try:
            command(**arguments)
        except ChoiceNeeded as choice:
            raise ValueSetsError(choice.question, setting=choice.field, how=how_to_answer(choice)) from None

    run.__signature__ = inspect.Signature(expanded)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in expanded}
    return run
