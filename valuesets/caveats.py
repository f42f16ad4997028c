"""What the reader or an analysis noticed. It travels with the result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from valuesets.errors import ValueSetsError

Level = Literal["warning", "note"]


@dataclass(frozen=True)
class Caveat:
    """Something to know about a result. The attributes below are public; the rest are internal.

    Attributes:
        code: Names the kind of caveat, such as "patients-left-out". It stays the same between releases.
        level: "warning" if whoever quotes the result must know it; "note" if a reviewer may want to.
        text: What was noticed. It has counts and column names, and no patient id or cell.

    Example:
        >>> result = valuesets.analyse("trial.csv", "eq5d5l-ca-2016")
        >>> [caveat.code for caveat in result.caveats if caveat.level == "warning"]
        ['patients-left-out']
    """

    code: str
    level: Level
    text: str
    detail: str = field(default="", repr=False)
    """More about it, which may quote cells: for the Upload page and the terminal, and never a pack."""
    setting: str = field(default="", repr=False)
    """The choice that would clear it, named as its flag is but with underscores."""
    costs_only: bool = field(default=False, repr=False)
    """Whether it leaves utilities and QALYs untouched."""

    @property
    def in_full(self) -> str:
        return f"{self.text} {self.detail}".strip()


def warning(code: str, text: str, detail: str = "", *, setting: str = "", costs_only: bool = False) -> Caveat:
    """Make a caveat that whoever quotes the result must know."""
    return Caveat(code, "warning", text, detail, setting, costs_only)


def note(code: str, text: str, detail: str = "", *, setting: str = "", costs_only: bool = False) -> Caveat:
    """Make a caveat that a reviewer may want."""
    return Caveat(code, "note", text, detail, setting, costs_only)


def warnings_first(caveats: Iterable[Caveat]) -> tuple[Caveat, ...]:
    """List each caveat once, the warnings first and otherwise in the order given."""
    return tuple(sorted(dict.fromkeys(caveats), key=lambda caveat: caveat.level != "warning"))


def texts_of(caveats: Iterable[Caveat], level: Level) -> list[str]:
    """List the distinct texts of the caveats of one level."""
    return list(dict.fromkeys(caveat.text for caveat in caveats if caveat.level == level))


class ChoiceNeeded(ValueSetsError):  # noqa: N818
    """A question: two readings give different results, and only the user knows which is right."""

    def __init__(
        self, field: str, question: str, options: Mapping[Any, str] | None = None, rows: Sequence[int] = ()
    ) -> None:
        super().__init__(question, setting=field)
        self.field = field
        """The setting that answers it, which is also the question's stable code."""
        self.question = question
        self.options = dict(options or {})
        """Each value that the setting could take, and what it means."""
        self.rows = tuple(rows)
        """A few of the file's row numbers that raised it."""
        self.join: int | None = None
        """The position of the joined table that `rows` are in, if they are not the patient file's."""
