"""The flags that shape a pack. They are Python's arguments too, and public: add, never rename."""

from dataclasses import dataclass
from typing import Annotated

from valuesets.flags import Flag, changed
from valuesets.report.options import PackOptions


@dataclass(frozen=True)
class PackFlags:
    story: Annotated[
        str | None,
        Flag(
            "The question that the pack answers: countries, change, trial or model. "
            "By default it follows from what was given.",
            "STORY",
        ),
    ] = None
    title: Annotated[str | None, Flag("The pack's title.", "TEXT")] = None
    suppress_below: Annotated[
        int | None, Flag("In the pack, hide counts under N (5 or more) and give the rest in bands.", "N")
    ] = None

    def applied(self, options: PackOptions) -> PackOptions:
        story = None if self.story is None else str(self.story).strip().lower()
        return changed(options, story=story, title=self.title, suppress_below=self.suppress_below)
