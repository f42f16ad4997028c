"""The flags that shape a pack. They are Python's arguments too, and public: add, never rename."""

from dataclasses import dataclass
from typing import Annotated

from valuesets.flags import Flag, changed
from valuesets.report.options import PackOptions


@dataclass(frozen=True)
class PackFlags:
    title: Annotated[str | None, Flag("The pack's title.", "TEXT")] = None
    suppress_below: Annotated[
        int | None, Flag("In the pack, hide counts under N (5 or more) and give the rest in bands.", "N")
    ] = None

    def applied(self, options: PackOptions) -> PackOptions:
        return changed(options, title=self.title, suppress_below=self.suppress_below)
