"""A pack: pages in order, a short story and then an appendix. The screen and every format draw from it.

To make one, pass pages to `Pack.of`. It knows nothing of patients.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import TYPE_CHECKING

from valuesets.caveats import Caveat, texts_of, warnings_first
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.figures.base import Exhibit, Figure, Tabulation
from valuesets.figures.export import images
from valuesets.report.formats.short_names import shortener

if TYPE_CHECKING:
    from valuesets.report.what_if.grid import WhatIf

APPENDIX = "appendix"
"""In an order of page keys, where the story ends."""
LONGEST_STORY = 9
"""With the title, ten slides. Pages that are always told come on top."""


@dataclass(frozen=True)
class Omission:
    """Sections that could not be made, and the error that stopped them."""

    sections: tuple[str, ...]
    error: ValueSetsError
    is_of_story: bool = True
    """False for those of another story, which the committee will not miss."""

    @property
    def for_committee(self) -> str:
        """What is missing and why, without the advice."""
        return self._because(self.error.cause or "Something that it needs was not given.")

    @property
    def for_analyst(self) -> str:
        """What is missing, why, and what to do about it."""
        return self._because(str(self.error))

    def _because(self, reason: str) -> str:
        return f"Not included ({', '.join(self.sections)}): {reason}"


@dataclass(frozen=True)
class KeyNumber:
    """A result in large type, with a label and a line of detail."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True, eq=False)
class Page:
    """One point: a slide, or a headed part of a document. All text is plain, and is shown in this order."""

    key: str
    """The same from one build to the next, since saved settings name it."""
    title: str
    section: str
    lead: str = ""
    """A line under the title, such as the question."""
    numbers: tuple[KeyNumber, ...] = ()
    exhibits: tuple[Exhibit, ...] = ()
    """At most one figure, and then tables."""
    points: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    prose: tuple[str, ...] = ()
    """Paragraphs, for a page that has nothing else."""
    source: str = ""
    """Small print, for a page with no exhibit to give it."""
    in_story: bool = False
    is_always_told: bool = False
    """True for a chart that the user added, or a story's ending: the story grows rather than lose it."""
    on_slides: bool = True
    """False for what is only looked up, such as a list of citations."""

    @classmethod
    def of(cls, exhibit: Exhibit, section: str, *, in_story: bool = False) -> "Page":
        """Make a page of one exhibit, under its own key and title."""
        return cls(exhibit.key, exhibit.title, section, exhibits=(exhibit,), in_story=in_story)

    def reworded(self, change: Callable[[str], str]) -> "Page":
        """Apply a change of wording to the title, lead, numbers and points."""
        numbers = tuple(replace(n, label=change(n.label), detail=change(n.detail)) for n in self.numbers)
        points = tuple(map(change, self.points))
        return replace(self, title=change(self.title), lead=change(self.lead), numbers=numbers, points=points)

    @property
    def sentences(self) -> tuple[str, ...]:
        """Its numbers, points and warnings, for a format that has only lines of text."""
        numbers = (f"{n.label}: {n.value}{f' ({n.detail})' if n.detail else ''}." for n in self.numbers)
        return (*numbers, *self.points, *(f"Warning: {text}" for text in self.warnings))

    @property
    def figure(self) -> Figure | None:
        return next((each for each in self.exhibits if isinstance(each, Figure)), None)

    @property
    def tables(self) -> list[Tabulation]:
        return [each for each in self.exhibits if isinstance(each, Tabulation)]

    @property
    def caption(self) -> str:
        return self.exhibits[0].caption if self.exhibits else self.source


@dataclass(frozen=True, eq=False)
class Pack:
    title: str
    subtitle: str
    story: tuple[Page, ...]
    """The first is the summary, which carries every warning that no other page does."""
    appendix: tuple[Page, ...] = ()
    caveats: tuple[Caveat, ...] = ()
    omissions: tuple[str, ...] = ()
    """What could not be made, why, and what the analyst can do. The summary gives only what and why."""
    removed: tuple[Page, ...] = ()
    """Those that the user took out. No format shows them."""
    arms: tuple[str, ...] = ()
    """Their names, which slides shorten if they are very long."""
    what_if: "WhatIf | None" = None
    """A page with controls, which only the HTML pack and presenting mode can show."""

    @classmethod
    def of(
        cls,
        title: str,
        subtitle: str,
        pages: Sequence[Page],
        caveats: Iterable[Caveat] = (),
        omissions: Sequence[Omission] = (),
        order: Sequence[str] = (),
        removed: Sequence[str] = (),
    ) -> "Pack":
        """Arrange pages as a story and an appendix, into which a story that is too long runs on.

        The first page is the summary, and stays first.
        """
        if any(isinstance(each, Figure) and each.of_one_patient for page in pages for each in page.exhibits):
            raise AnalysisError("A chart of one patient cannot go into a pack.")
        caveats = warnings_first(caveats)
        summary, *rest = _with_unique_keys(pages)
        by_key = {page.key: page for page in rest if page.key not in removed}
        placed = {text for page in by_key.values() for text in page.warnings}
        warnings = (text for text in texts_of(caveats, "warning") if text not in placed)
        summary = replace(
            summary,
            in_story=True,
            warnings=tuple(dict.fromkeys((*summary.warnings, *warnings))),
            points=(*summary.points, *(each.for_committee for each in omissions if each.is_of_story)),
        )
        told = [key for key, page in by_key.items() if page.in_story]
        if _is_for_another_story(order, [key for key in told if not by_key[key].is_always_told]):
            order = ()
        keys = _in_order([*told, APPENDIX, *(key for key in by_key if key not in told)], order)
        # What is not on slides cannot be told, and every format must have the same story.
        told = [key for key in keys[: keys.index(APPENDIX)] if by_key[key].on_slides]
        run_on = [key for key in told if not by_key[key].is_always_told][LONGEST_STORY - 1 :]
        told = [key for key in told if key not in run_on]
        return cls(
            title,
            subtitle,
            story=(summary, *(replace(by_key[key], in_story=True) for key in told)),
            appendix=tuple(
                replace(by_key[key], in_story=False) for key in keys if key not in (*told, APPENDIX)
            ),
            caveats=caveats,
            omissions=tuple(each.for_analyst for each in omissions),
            removed=tuple(page for page in rest if page.key in removed),
        )

    @property
    def pages(self) -> tuple[Page, ...]:
        return (*self.story, *self.appendix)

    @property
    def slides(self) -> tuple[Page, ...]:
        """What is presented: the story, a page titled "Appendix" that lists its sections, and the rest."""
        rest = tuple(page for page in self.appendix if page.on_slides)
        sections = tuple(dict.fromkeys(page.section for page in rest))
        divider = Page(APPENDIX, "Appendix", "Appendix", points=sections)
        short = shortener(self.arms)
        return tuple(page.reworded(short) for page in ((*self.story, divider, *rest) if rest else self.story))

    @property
    def order(self) -> list[str]:
        """The keys of the pages that can be moved."""
        return [*(page.key for page in self.story[1:]), APPENDIX, *(page.key for page in self.appendix)]

    @property
    def exhibits(self) -> list[Exhibit]:
        return [exhibit for page in self.pages for exhibit in page.exhibits]

    @property
    def figures(self) -> list[Figure]:
        return [exhibit for exhibit in self.exhibits if isinstance(exhibit, Figure)]

    @cached_property
    def foreign_letters(self) -> frozenset[str]:
        """The letters for which the charts in slides and Word need an installed font."""
        return frozenset().union(*(images.foreign_letters(each, titled=False) for each in self.figures))

    @cached_property
    def numbering(self) -> dict[Exhibit, tuple[str, int]]:
        """Each exhibit's kind, "Figure" or "Table", and its number among those of that kind."""
        seen, numbering = Counter[str](), {}
        for exhibit in self.exhibits:
            kind = "Figure" if isinstance(exhibit, Figure) else "Table"
            seen[kind] += 1
            numbering[exhibit] = (kind, seen[kind])
        return numbering

    @cached_property
    def labels(self) -> dict[Exhibit, str]:
        """Each exhibit's label, such as "Figure 3" or "Table 1", which is the same in every format."""
        return {exhibit: f"{kind} {number}" for exhibit, (kind, number) in self.numbering.items()}

    @property
    def findings(self) -> tuple[str, ...]:
        """The summary as a list of sentences."""
        page = self.story[0]
        return tuple(filter(None, (page.lead, f"{page.title}.", *page.sentences)))

    def footer(self, page: Page) -> str:
        """A slide's small print. Only a summary lists the settings; the other slides say less."""
        if not page.exhibits:
            return page.source
        names = " and ".join(self.labels[exhibit] for exhibit in page.exhibits)
        return f"{names}. {page.exhibits[0].short_caption or page.caption}"


def _with_unique_keys(pages: Sequence[Page]) -> list[Page]:
    """Give every page and exhibit a key of its own. Exhibits let go of what they were drawn from."""
    seen, found = Counter([APPENDIX]), []
    for page in pages:
        seen[page.key] += 1
        key = page.key if seen[page.key] == 1 else f"{page.key}-{seen[page.key]}"
        exhibits = tuple(replace(each, key=f"{key}.{each.key}", arguments=None) for each in page.exhibits)
        found.append(replace(page, key=key, exhibits=exhibits))
    return found


def _is_for_another_story(order: Sequence[str], usually_told: Sequence[str]) -> bool:
    """Whether an order tells several pages, and none of this story's own."""
    told = list(takewhile(lambda key: key != APPENDIX, order))
    return len(told) > 1 and not set(told) & set(usually_told)


def _in_order(usual: Sequence[str], chosen: Sequence[str]) -> list[str]:
    """Put keys in the chosen order. One that is new since then keeps its usual neighbour and side."""
    keys = [key for key in dict.fromkeys(chosen) if key in usual]
    if APPENDIX not in keys:
        keys.append(APPENDIX)
    for position, key in enumerate(usual):
        if key not in keys:
            is_told, end = position < usual.index(APPENDIX), keys.index(APPENDIX)
            side = keys[:end] if is_told else keys[end:]
            before = next((each for each in reversed(usual[:position]) if each in side), None)
            keys.insert(keys.index(before) + 1 if before else 0, key)
    return keys
