"""What a pack must know about each figure, declared where the figure is defined.

A figure with no declaration can still be shown and downloaded. It has no Add to pack button, and
one of patients is withheld when small counts are suppressed.
"""

import inspect
import pkgutil
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, wraps
from importlib import import_module
from typing import Any, Literal, ParamSpec, TypeVar

DrawnFrom = Literal["value set", "pair", "value sets", "analysis", "across sets", "answers", "utilities"]
"""What a figure is drawn from. A pack can supply each of these from the file and the settings."""
_INPUTS: dict[DrawnFrom, tuple[str, ...]] = {
    "value set": ("value_set", "mix", "state"),  # `mix` is the patients' answers, if those are counted.
    "pair": ("first", "second", "mix"),  # Two sets of one instrument.
    "value sets": ("value_sets", "mix", "state", "before", "after"),
    "analysis": ("analysis",),
    "across sets": ("analysis", "across", "rows"),
    "answers": ("sample", "visit", "first", "second", "value_sets"),  # A sample with health states.
    "utilities": ("sample", "visit", "first", "second", "classed_by", "among", "value_set"),  # Any sample.
}
"""The names that a figure's function gives its arguments. Any other argument is an option."""
WhenSuppressed = Literal["withheld", "rounded", "unrounded"]
"""What a pack that hides small counts does with a figure of patients.

To be shown, it must format each count with `counts` or `cells.headcounts`, and give its `smallest_group`. It
is "rounded" as printed, since an unrounded mean tells how many it is a mean of; "unrounded" has no means.
"""

_Arguments = ParamSpec("_Arguments")
_Drawn = TypeVar("_Drawn")


@dataclass(frozen=True, eq=False)
class Declaration:
    key: str
    """That of its exhibit, or the start of it where there are several. Saved settings hold it, so keep it."""
    drawn_from: DrawnFrom | None
    """None for a figure that the user cannot add to a pack, since the pack's own sections draw it."""
    draw: Callable[..., Any]
    applies: Callable[..., object] | None
    """Takes the inputs of `draw` in their order, and says whether there is anything to draw."""
    switch: str | None
    """A keyword of `draw` that follows the key when it is on, as in "decrements-alone"."""
    option: str | None
    """The one other argument of `draw` that settings can save."""
    choices: Collection[bool | str]
    """The values that the option may have."""
    when_suppressed: WhenSuppressed
    cheers_item: str | None
    """The item of the CHEERS 2022 checklist that it answers."""

    @cached_property
    def _signature(self) -> inspect.Signature:
        return inspect.signature(self.draw)

    @property
    def inputs(self) -> list[str]:
        """The names of the arguments of `draw` that a pack supplies."""
        supplied = _INPUTS[self.drawn_from] if self.drawn_from else ()
        return [name for name in self._signature.parameters if name in supplied]

    def takes(self, arguments: Mapping[str, Any]) -> bool:
        """Whether these are all the arguments that `draw` needs, and none that it does not know."""
        try:
            self._signature.bind(**arguments)
        except TypeError:
            return False
        return True

    def arguments_to_repeat(self, *arguments: Any, **keywords: Any) -> dict[str, Any] | None:
        """Name a call's inputs and option, or give None if it also set one that settings cannot save."""
        if self.drawn_from is None:
            return None
        given, parameters = self._signature.bind(*arguments, **keywords).arguments, self._signature.parameters
        inputs = {name: given[name] for name in self.inputs if name in given}
        others = {name: given[name] for name in given.keys() - {*inputs, self.switch}}
        options = {name: value for name, value in others.items() if value != parameters[name].default}
        return inputs | options if options.keys() <= {self.option} else None


_DECLARED: list[Declaration] = []


def declared(
    key: str,
    drawn_from: DrawnFrom | None = None,
    *,
    applies: Callable[..., object] | None = None,
    switch: str | None = None,
    option: str | None = None,
    choices: Collection[bool | str] = (True, False),
    when_suppressed: WhenSuppressed = "withheld",
    cheers_item: str | None = None,
) -> Callable[[Callable[_Arguments, _Drawn]], Callable[_Arguments, _Drawn]]:
    """Register a function that gives an exhibit, a list of them or None. See `Declaration`.

    Each exhibit that it draws then carries the declaration, and the arguments that would draw it again.
    """

    def register(draw: Callable[_Arguments, Any]) -> Callable[_Arguments, Any]:
        @wraps(draw)
        def draw_and_mark(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Any:
            drawn = draw(*arguments, **keywords)
            inputs = declaration.arguments_to_repeat(*arguments, **keywords)
            if isinstance(drawn, list):
                return [replace(each, declaration=declaration, arguments=inputs) for each in drawn]
            return drawn and replace(drawn, declaration=declaration, arguments=inputs)

        declaration = Declaration(
            key, drawn_from, draw_and_mark, applies, switch, option, choices, when_suppressed, cheers_item
        )
        _DECLARED.append(declaration)
        return draw_and_mark

    return register


@cache
def declarations() -> tuple[Declaration, ...]:
    """List every declared figure, importing the modules that define them."""
    for room in ("patients", "sets", "submission", "trial"):
        package = import_module(f"valuesets.figures.{room}")
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    return tuple(_DECLARED)
