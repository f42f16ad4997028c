"""Value sets for EQ-5D and SF-6Dv2. The names in `__all__` are public; everything else is internal."""

from valuesets.errors import ImpossibleStateError, UnknownValueSetError, ValueSetFileError, ValueSetsError
from valuesets.sets.catalogue import catalogue
from valuesets.sets.loading import load
from valuesets.sets.valueset import ValueSet
from valuesets.version import __version__

__all__ = [
    "ImpossibleStateError",
    "UnknownValueSetError",
    "ValueSet",
    "ValueSetFileError",
    "ValueSetsError",
    "__version__",
    "catalogue",
    "load",
]
