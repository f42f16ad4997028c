"""Short forms of very long names, for the sentences on slides. Tables and documents keep them whole."""

import re
from collections.abc import Callable, Sequence
from itertools import takewhile

from valuesets.wording import breadth, wrapped

_LONGEST, _SHORT = 50, 40


def shortener(names: Sequence[str]) -> Callable[[str], str]:
    """Make a function that shortens these names in a text, where their short forms still differ."""
    forms = {name: _short_form(name, names) for name in names if breadth(name) > _LONGEST}
    shown = [forms.get(name, name) for name in set(names)]
    forms = {name: form for name, form in forms.items() if shown.count(form) == 1}
    if not forms:
        return str
    pattern = re.compile("|".join(map(re.escape, sorted(filter(None, names), key=len, reverse=True))))
    return lambda text: pattern.sub(lambda found: forms.get(found[0], found[0]), text)


def _short_form(name: str, names: Sequence[str]) -> str:
    """Shorten a name to its start and, if another begins the same way, the words where they part."""
    start = _start(name, _SHORT)
    shared = max((_shared_start(name, other) for other in names if other != name), key=len, default="")
    if len(shared) < len(start) - 1 or shared == name:
        return start
    word = shared.rfind(" ", max(len(shared) - 10, 0)) + 1 or len(shared)
    return f"{_start(name, _SHORT // 2)} {_start(name[word:], _SHORT * 2 // 3)}"


def _shared_start(name: str, other: str) -> str:
    return "".join(
        pair[0] for pair in takewhile(lambda pair: pair[0] == pair[1], zip(name, other, strict=False))
    )


def _start(text: str, most: int) -> str:
    first, *rest = wrapped(text, most) or [""]
    return f"{first}…" if rest else first
