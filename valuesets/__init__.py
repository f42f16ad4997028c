"""Value sets for EQ-5D and SF-6Dv2. The names in `__all__` are public; everything else is internal."""

from valuesets.errors import ImpossibleStateError, UnknownValueSetError, ValueSetFileError, ValueSetsError
from valuesets.listing import catalogue
from valuesets.own import load
from valuesets.valueset import ValueSet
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
