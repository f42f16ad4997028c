"""Results that are computed once for as long as their inputs stay the same."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from valuesets.errors import ValueSetsError

_Result = TypeVar("_Result")


class Cache:
    """Named slots that each hold one result, so memory stays bounded.

    Each visitor and each command has its own cache.
    """

    def __init__(self) -> None:
        self._slots: dict[str, tuple[Hashable, Any]] = {}

    def __call__(self, slot: str, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        """Give the slot's result, computing it if the key has changed.

        A refusal is cached as a result is, so that a bad file is not parsed on every click.
        """
        if slot not in self._slots or self._slots[slot][0] != key:
            self._slots.pop(slot, None)
            try:
                self._slots[slot] = (key, compute())
            except ValueSetsError as error:
                self._slots[slot] = (key, error)
        found: _Result = self._slots[slot][1]
        if isinstance(found, ValueSetsError):
            raise found.with_traceback(None)
        return found
