"""Value sets as a sentence names them: "Belgium", where a chart's row has "Belgium 2022 (cTTO)"."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from valuesets.sets.crosswalk import SUFFIX
from valuesets.sets.valueset import ValueSet
from valuesets.wording import number

_TAKE_THE = ("United ", "Netherlands", "Philippines", "Czech Republic")


def spoken_names(value_sets: Sequence[ValueSet | str]) -> list[str]:
    """Give each set the shortest name that none of the others could have. A mapping comes as its name."""
    forms = [[each] if isinstance(each, str) else _from_short_to_full(each) for each in value_sets]
    return [
        next((name for name in own if sum(name in other for other in forms) == 1), own[-1]) for own in forms
    ]


def _from_short_to_full(value_set: ValueSet) -> list[str]:
    about = value_set.definition
    dated = " ".join(str(part) for part in (about.place, about.population, about.year) if part)
    if value_set.id.endswith(SUFFIX):
        return [f"the {dated} crosswalk", value_set.short_name, value_set.name]
    place = f"the {about.place}" if about.place.startswith(_TAKE_THE) else about.place
    # The values of one group of patients are not their country's.
    return [*([] if about.population else [place]), dated, value_set.short_name, value_set.name]


@dataclass(frozen=True)
class Ends:
    """The sets with the lowest and the highest of some measure, and those values as they are shown."""

    lowest: str
    low: str
    highest: str
    high: str

    @classmethod
    def of(
        cls, names: Sequence[str], values: Iterable[float], show: Callable[[float], str] = number
    ) -> "Ends":
        found = np.array(list(values))
        low, high = int(np.nanargmin(found)), int(np.nanargmax(found))
        return cls(names[low], show(found[low]), names[high], show(found[high]))

    @property
    def differ(self) -> bool:
        return self.low != self.high

    def ranked(self, most: str = "most", least: str = "least") -> str:
        """Give "most under Belgium (0.5) and least under Canada (0.3)", or the value if there is only one."""
        if not self.differ:
            return self.low
        return f"{most} under {self.highest} ({self.high}) and {least} under {self.lowest} ({self.low})"
