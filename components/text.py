"""Keeps users' text as text wherever Streamlit reads Markdown: bodies, labels, captions and messages."""

import re

from valuesets.errors import ValueSetsError
from valuesets.wording import in_order

_WORD_JOINER = "\u2060"
_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit finds links, emoji, icons and arrows after it has removed escapes, so these must be split.
_STILL_ACTIVE = re.compile(r":(?=[A-Za-z_/+\[-]|\d+:)|@|(?<=www)\.|<(?=[-=])|[->~](?=[->=])", re.IGNORECASE)


def message_of(error: ValueSetsError) -> str:
    """An error's cause and remedy, safe to show. Its flags are left out, since a page has none."""
    return plain(error.without_flags)


def plain(text: object) -> str:
    """The text on one line, escaped so that Streamlit shows it exactly as it is."""
    inert = _STILL_ACTIVE.sub(
        lambda match: _WORD_JOINER + match[0] + _WORD_JOINER, in_order(" ".join(str(text).split()))
    )
    return _PUNCTUATION.sub(r"\\\g<0>", inert)
