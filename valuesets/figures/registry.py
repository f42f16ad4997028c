"""What a pack must know about each figure, declared where the figure is defined.

A figure with no declaration can still be shown and downloaded. Add to pack then holds it as it stands, and
one of patients is withheld when small counts are suppressed.
"""

import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, wraps
from importlib import import_module
from typing import Any, Literal, ParamSpec, TypeVar

DrawnFrom = Literal[
    "value set", "pair", "value sets", "analysis", "scenarios", "across sets", "answers", "utilities"
]
"""What a figure is drawn from. A pack can supply each of these from the file and the settings."""
_INPUTS: dict[DrawnFrom, tuple[str, ...]] = {
    "value set": ("value_set",),
    "pair": ("first", "second"),  # Two sets of one instrument.
    "value sets": ("value_sets",),
    "analysis": ("analysis",),
    "scenarios": ("analysis", "across"),  # `across` is None for utilities that came scored.
    "across sets": ("analysis", "across", "rows"),
    "answers": ("sample", "visit", "first", "second"),  # A sample with health states, and up to two visits.
    "utilities": ("sample", "visit", "first", "second"),  # The same, for any sample.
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
    """None for a figure that the user cannot add to a pack, since only the pack's own sections draw it."""
    draw: Callable[..., Any]
    applies: Callable[..., object] | None
    """Takes the same arguments as `draw`, and says whether there is anything to draw."""
    switch: str | None
    """A keyword of `draw` that follows the key when it is on, as in "decrements-alone"."""
    when_suppressed: WhenSuppressed
    cheers_item: str | None
    """The item of the CHEERS 2022 checklist that it answers."""

    @property
    def inputs(self) -> list[str]:
        """The names of the arguments of `draw` that a pack supplies."""
        supplied = _INPUTS[self.drawn_from] if self.drawn_from else ()
        return [name for name in inspect.signature(self.draw).parameters if name in supplied]

    def arguments_to_repeat(self, *arguments: Any, **keywords: Any) -> tuple[Any, ...] | None:
        """Pick out a call's inputs, or give None if it also set an option that settings cannot save."""
        if self.drawn_from is None:
            return None
        call, inputs = inspect.signature(self.draw).bind(*arguments, **keywords), self.inputs
        call.apply_defaults()
        options = call.arguments.keys() - {*inputs, self.switch}
        if any(call.arguments[name] != call.signature.parameters[name].default for name in options):
            return None
        return tuple(call.arguments[name] for name in inputs)


_DECLARED: list[Declaration] = []


def declared(
    key: str,
    drawn_from: DrawnFrom | None = None,
    *,
    applies: Callable[..., object] | None = None,
    switch: str | None = None,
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
            key, drawn_from, draw_and_mark, applies, switch, when_suppressed, cheers_item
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
