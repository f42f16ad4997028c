"""Value sets for EQ-5D and SF-6Dv2. The names in `__all__` are public; everything else is internal."""

from typing import TYPE_CHECKING

from valuesets.api import analyse
from valuesets.caveats import Caveat
from valuesets.errors import ImpossibleStateError, UnknownValueSetError, ValueSetFileError, ValueSetsError
from valuesets.sets.catalogue import catalogue
from valuesets.sets.loading import load
from valuesets.sets.valueset import ValueSet
from valuesets.version import __version__

if TYPE_CHECKING:
    from valuesets.pipeline.result import Result

__all__ = [
    "Caveat",
    "ImpossibleStateError",
    "Result",
    "UnknownValueSetError",
    "ValueSet",
    "ValueSetFileError",
    "ValueSetsError",
    "__version__",
    "analyse",
    "catalogue",
    "load",
]


def __getattr__(name: str) -> object:
    """Result brings the whole engine with it, so it is imported only when it is named."""
    if name != "Result":
        raise AttributeError(f"module 'valuesets' has no attribute '{name}'")
    from valuesets.pipeline.result import Result

    return Result
