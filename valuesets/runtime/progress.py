"""How slow work says what it is doing."""

from collections.abc import Callable

Progress = Callable[[str, float | None], None]
"""A function that is told what is under way, and the share of it that is done if that is known."""


def no_progress(task: str, done: float | None) -> None:
    """Report nothing, for a caller who shows no progress."""
