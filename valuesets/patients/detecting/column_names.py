"""Takes a column's name apart: the questionnaire that it mentions, what it measures, and the rest."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from valuesets.patients.vocabulary import FILLERS

Words = tuple[str, ...]

_GAP = r"[\W_]?"
_LONGEST_NAME = 300
"""Characters beyond this many are not read."""
_MOST_WORDS_IN_AN_ALIAS = 4
_CDISC = re.compile(r"eq5d0([12])0([1-6])", re.IGNORECASE)
_QUESTIONNAIRE = re.compile(
    rf"(?:eq{_GAP}5{_GAP}d(?P<youth>{_GAP}y(?={_GAP}3l|[\W_]\D|$))?(?:{_GAP}(?P<levels>[35])l)?"
    rf"|(?P<sf>sf{_GAP}6{_GAP}d(?:{_GAP}v2)?)|\beq(?={_GAP}q?[1-6](?!\d)))",
    re.IGNORECASE,
)
_LEVELS = re.compile(r"(?<!\d)([35])l(?![a-z])", re.IGNORECASE)
_ITEM_NUMBER = re.compile(rf"{_GAP}(?:s?q|item)?{_GAP}0{{0,2}}([1-6])(?!\d)", re.IGNORECASE)


def fold(text: str) -> str:
    """Put text in lower case, without accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()


def words(text: str) -> Words:
    """Split a name into folded words and numbers: "painScore_6m" gives pain, score, 6 and m."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:_LONGEST_NAME])
    return tuple(re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?", fold(spaced)))


def key(text: str) -> str:
    """The name without case, accents, spaces or punctuation."""
    return "".join(words(text))


def natural(text: str) -> list[tuple[int, str]]:
    """A sort key that puts "Visit 2" before "Visit 10"."""
    return [(0, word.zfill(20)) if word[0].isdigit() else (1, word) for word in words(text)]


@dataclass(frozen=True)
class Name:
    """A column's name, taken apart."""

    words: Words
    """Its words, without the questionnaire's name or fillers such as "score"."""
    marked: bool
    """Whether it mentions one of our questionnaires."""
    instrument: str | None
    item: tuple[int, Words] | None
    """A number that may count the questions, as in eq5d3, and the words without it."""

    def without(self, aliases: Sequence[str]) -> Iterator[Words]:
        """For each place where one of the aliases occurs, the remaining words."""
        start = 0
        while start < len(self.words):
            end = start
            # Runs such as "pain discomfort" are one mention.
            while (further := self._end_of_alias(end, aliases)) and self.words[end] not in self.words[
                start:end
            ]:
                end = further
            if end > start:
                yield self.words[:start] + self.words[end:]
            start = max(end, start + 1)

    def _end_of_alias(self, start: int, aliases: Sequence[str]) -> int | None:
        """The position after the longest alias that begins at `start`, if one does."""
        ends = range(min(start + _MOST_WORDS_IN_AN_ALIAS, len(self.words)), start, -1)
        return next((end for end in ends if "".join(self.words[start:end]) in aliases), None)


def parse_name(text: str) -> Name:
    """Take a column's name apart. A CDISC test code, such as EQ5D0201, gives its version and question."""
    text = text[:_LONGEST_NAME]
    if cdisc := _CDISC.search(text):
        rest = _meaningful(_CDISC.sub(" ", text))
        return Name(rest, True, "eq5d3l" if cdisc[1] == "1" else "eq5d5l", (int(cdisc[2]), rest))
    found = _QUESTIONNAIRE.search(text)
    before, after = (text[: found.start()], text[found.end() :]) if found else (text, "")
    levels = found["levels"] if found else None
    if not levels and (elsewhere := _LEVELS.search(f"{before} {after}")):
        levels = elsewhere[1]
    instrument = f"eq5d{levels}l" if levels else None
    if found and (found["sf"] or found["youth"]):
        instrument = "sf6dv2" if found["sf"] else "eq5dy3l"
    number = _ITEM_NUMBER.match(_LEVELS.sub("", after))
    item = (int(number[1]), _meaningful(f"{before} {number.string[number.end() :]}")) if number else None
    return Name(_meaningful(f"{before} {after}"), bool(found), instrument, item)


def says_sf6dv2(text: str) -> bool:
    """Whether it names version 2 of SF-6D. sf6d_v2 does not, as that may be the second visit."""
    return bool(re.search(rf"sf{_GAP}6{_GAP}dv2", text, re.IGNORECASE))


def _meaningful(text: str) -> Words:
    return tuple(word for word in words(_LEVELS.sub(" ", text)) if word not in FILLERS)


def inverted(table: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Turn a table of each meaning's aliases into one of each alias's meaning."""
    return {alias: meaning for meaning, aliases in table.items() for alias in aliases}
