"""Finds the columns of an instrument that the vocabulary does not cover, from its own description."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from valuesets.patients.detecting.column_names import Name, Words, fold, key, words
from valuesets.patients.vocabulary import FILLERS
from valuesets.sets.forms import FORMS
from valuesets.sets.instruments import Instrument

_GAP = r"[\W_]?"
_NUMBER = re.compile(rf"{_GAP}(?:q|item)?{_GAP}0?([1-9]\d?)(?!\d|[a-z](?![a-z]))")


def without_mention(column: str, instrument: Instrument) -> tuple[str, str] | None:
    """What a column's name has before and after the instrument's, if it has that."""
    for name in (*instrument.column_names, instrument.name):
        if letters := re.sub(r"[\W_]", "", fold(name)):
            parts = re.split(rf"(?<![a-z]){_GAP.join(letters)}", fold(column), maxsplit=1)
            if len(parts) == 2:
                return parts[0], parts[1]
    return None


def tag_of(text: str) -> Words:
    """The words of part of a name, without fillers such as "score"."""
    return tuple(word for word in words(text) if word not in FILLERS)


def dimension_columns(
    columns: Iterable[str], instrument: Instrument
) -> Iterator[tuple[tuple[str, ...], Words, bool]]:
    """Find each complete set of an instrument's columns, by its dimensions' names or else by number.

    Yields the columns in the instrument's order, what else their names say, and whether they were matched by
    number alone.
    """
    named: dict[Words, dict[int, str]] = defaultdict(dict)
    numbered: dict[Words, dict[int, str]] = defaultdict(dict)
    for column in columns:
        around = without_mention(column, instrument)
        if around and (number := _NUMBER.match(around[1])):
            numbered[tag_of(f"{around[0]} {around[1][number.end() :]}")].setdefault(int(number[1]), column)
        name = Name(words(" ".join(around) if around else column), bool(around), None, None)
        for position, dimension in enumerate(instrument.dimensions):
            form = FORMS.get(instrument.id)
            aliases = form.item_names[dimension.code] if form else (key(dimension.code), key(dimension.name))
            for rest in name.without(aliases):
                named[tag_of(" ".join(rest))].setdefault(position, column)
    size = len(instrument.shape)
    whole = {tag: found for tag, found in named.items() if len(set(found.values())) == size}
    for tag, found in whole.items():
        yield tuple(found[position] for position in range(size)), tag, False
    # Numbers say which question a column is only if they count exactly the questionnaire's items.
    n_items = FORMS[instrument.id].n_items if instrument.id in FORMS else size
    used = [dimension.item or position for position, dimension in enumerate(instrument.dimensions, 1)]
    for tag, found in numbered.items():
        if not whole and set(used) <= found.keys() and max(found) == n_items:
            yield tuple(found[number] for number in used), tag, True
