"""The "What if?" page as markup, with its style sheet and script. The HTML pack and presenting share them."""

from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

from valuesets.report.formats.markup import template
from valuesets.report.what_if.grid import Answer, WhatIf
from valuesets.wording import in_order

STYLE, SCRIPT = (Path(__file__).with_suffix(suffix) for suffix in (".css", ".js"))


def markup(what_if: WhatIf, reword: Callable[[str], str] = str) -> str:
    """Lay out the page. `reword` is applied to whatever may hold an arm's name."""
    page = template(Path(__file__).with_suffix(".html"))
    return page.render(
        what_if=what_if, base=what_if.answers[0][0], grid=_grid(what_if, reword), reword=reword
    )


def _grid(what_if: WhatIf, reword: Callable[[str], str]) -> dict[str, Any]:
    """Give what the script looks up. Most texts recur, so each is held once in a pool, and named by place."""
    places: dict[Hashable, int] = {}
    pool: list[object] = []

    def pooled(value: Hashable) -> int:
        if value not in places:
            if isinstance(value, tuple):
                pool.append(list(map(pooled, value)))
            else:
                pool.append(in_order(reword(value)) if isinstance(value, str) else value)
            places[value] = len(pool) - 1
        return places[value]

    return {
        "rows": [[pooled(_as_tuple(answer)) for answer in row] for row in what_if.answers],
        "pool": pool,
        "labels": [stop.label for stop in what_if.stops],
        "ownLabel": what_if.own.label,
        "ownStops": what_if.own_stops,
    }


def _as_tuple(answer: Answer) -> tuple[Hashable, ...]:
    """Put an answer's parts in the order in which the script reads them."""
    numbers = tuple((each.label, each.value, each.detail) for each in answer.numbers)
    return answer.verdict, numbers, answer.closing, answer.best, answer.percent
