"""Keeps users' text as text wherever Streamlit reads Markdown: bodies, labels, captions and messages."""

import re

from valuesets.wording import in_order

_WORD_JOINER = "\u2060"
_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit finds links, emoji, icons and arrows after it has removed escapes, so these must be split.
_STILL_ACTIVE = re.compile(r":(?=[A-Za-z_/+\[-]|\d+:)|@|(?<=www)\.|<(?=[-=])|[->~](?=[->=])", re.IGNORECASE)


def message_of(error: Exception) -> str:
    """Without the flags that an error gives in brackets, which mean nothing on a page."""
    return plain(re.sub(r" \(--[a-z][^()]*\)", "", str(error)))


def plain(text: object) -> str:
    inert = _STILL_ACTIVE.sub(
        lambda match: _WORD_JOINER + match[0] + _WORD_JOINER, in_order(" ".join(str(text).split()))
    )
    return _PUNCTUATION.sub(r"\\\g<0>", inert)
