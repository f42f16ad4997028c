"""Value sets for EQ-5D and SF-6D. The names in `__all__` are public; everything else is internal."""

from importlib import import_module
from typing import TYPE_CHECKING

from valuesets.api import analyse, fit
from valuesets.caveats import Caveat
from valuesets.errors import ImpossibleStateError, UnknownValueSetError, ValueSetFileError, ValueSetsError
from valuesets.sets.describing.catalogue import catalogue
from valuesets.sets.loading import load
from valuesets.sets.valueset import ValueSet
from valuesets.version import __version__

if TYPE_CHECKING:
    from valuesets.pipeline.fit_result import FitResult
    from valuesets.pipeline.result import Result

__all__ = [
    "Caveat",
    "FitResult",
    "ImpossibleStateError",
    "Result",
    "UnknownValueSetError",
    "ValueSet",
    "ValueSetFileError",
    "ValueSetsError",
    "__version__",
    "analyse",
    "catalogue",
    "fit",
    "load",
]


def __getattr__(name: str) -> object:
    """The results bring the whole engine with them, so each is imported only when it is named."""
    modules = {"Result": "result", "FitResult": "fit_result"}
    if name not in modules:
        raise AttributeError(f"module 'valuesets' has no attribute '{name}'")
    return getattr(import_module(f"valuesets.pipeline.{modules[name]}"), name)
