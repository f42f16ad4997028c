"""Merges or refuses a repeated flag, of which Typer would silently keep the last."""

from copy import copy
from typing import Any

from typer.core import TyperCommand, TyperOption

from valuesets.errors import ValueSetsError
from valuesets.flags import flag_of


class Command(TyperCommand):
    """A command that loses no flag.

    A flag whose value is a list with commas, as its metavar "TIME,..." shows, has its repeats joined. Any
    other that takes one value is refused if it is given two.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        repeated = self._repeated(ctx, list(args))
        rest = super().parse_args(ctx, args)
        for option, values in repeated:
            if not (option.metavar or "").endswith(",..."):
                raise _refusal(option, values)
            ctx.params[option.name] = ",".join(values)
        return rest

    def _repeated(self, ctx: Any, args: list[str]) -> list[tuple[TyperOption, list[Any]]]:
        """Find the flags that take one value and were given several, by parsing as if all took several."""
        single = [each for each in self.params if isinstance(each, TyperOption) and not each.multiple]
        lenient = copy(self)
        lenient.params = [copy(each) for each in self.params]
        for each in lenient.params:
            if isinstance(each, TyperOption):
                each.multiple = True
        given = lenient.make_parser(ctx).parse_args(args)[0]
        distinct = ((each, list(dict.fromkeys(given.get(each.name) or ()))) for each in single)
        return [(option, values) for option, values in distinct if len(values) > 1]


def _refusal(option: TyperOption, values: list[Any]) -> ValueSetsError:
    name = str(option.name)
    if option.secondary_opts:
        cause = f"{flag_of(name, True)} and {flag_of(name, False)} are both given."
    else:
        cause = f"{flag_of(name)} takes one value, and is given both '{values[0]}' and '{values[1]}'."
    remedy = "Give one file." if option.metavar == "FILE" else "Keep one."
    return ValueSetsError(cause, remedy, setting=name)
