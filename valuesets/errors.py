"""Errors whose message is written for the user: each names the cause and the remedy."""

from collections.abc import Iterable


class ValueSetsError(ValueError):
    """Base of every error that bad input can cause. Its message is fit to show to whoever gave the input.

    Example:
        >>> try:
        ...     valuesets.load("no-such-file.toml")
        ... except valuesets.ValueSetsError as error:
        ...     print(error)
        Cannot open 'no-such-file.toml': No such file or directory. Check the path.
    """

    def __init__(self, cause: str = "", remedy: str = "", *, setting: str = "", how: str = "") -> None:
        super().__init__(" ".join(filter(None, (cause, remedy, how))))
        self.cause = cause
        """What is wrong, in whole sentences."""
        self.remedy = remedy
        """What to do about it, in words that suit the dashboard too."""
        self.setting = setting
        """The choice that is at fault or would mend it, named as its flag is but with underscores."""
        self.how = how
        """The flags or arguments that apply the remedy, as in "Give --join FILE." The dashboard omits it."""

    @property
    def without_flags(self) -> str:
        """The message for someone who has no command line."""
        return f"{self.cause} {self.remedy}".strip()


class OutputWarning(UserWarning):
    """A file was written, but will not look as it should."""


class ImpossibleStateError(ValueSetsError):
    """A health state that the instrument does not have. A missing state is no error.

    Example:
        >>> valuesets.load("eq5d3l-uk-1997").score(["11114"])
        Traceback (most recent call last):
        valuesets.errors.ImpossibleStateError: ... has levels 1 to 3, not 4...
    """


class UnknownValueSetError(ValueSetsError):
    """An id that names no value set. The message suggests near ones.

    Example:
        >>> valuesets.load("eq5d5l-ca-2015")
        Traceback (most recent call last):
        valuesets.errors.UnknownValueSetError: There is no value set ... Did you mean eq5d5l-ca-2016...
    """


class ValueSetFileError(ValueSetsError):
    """A value set file that cannot be used as it stands. The message names the term or field to mend.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("mine.csv").write_text("term,value\\nMO2,-0.1\\nMO2,-0.2")
        >>> valuesets.load("mine.csv")
        Traceback (most recent call last):
        valuesets.errors.ValueSetFileError: ... more than once: MO2...
    """


class UnreadableFileError(ValueSetsError):
    """A file that is empty, corrupt, locked, too large or of the wrong kind."""


class AnalysisError(ValueSetsError):
    """Data that were read but cannot support the analysis asked for."""


def list_some(items: Iterable[object], most: int = 8) -> str:
    """Name the first few items and count the rest, so that a message stays one sentence."""
    names = [str(item) for item in items]
    shown = ", ".join(name if len(name) <= 60 else name[:57] + "..." for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
