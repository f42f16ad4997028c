"""An incremental cost-effectiveness ratio (ICER) in words, according to its kind."""

from valuesets.figures import cells
from valuesets.outcomes.decision.frontier import Icer
from valuesets.wording import capitalised, money

_WORDS = {
    "dominant": "dominant",
    "dominated": "dominated",
    "no difference": "no difference",
    "no cost": "no cost given",
    "unstable": "unstable",
}
"""For each kind that has no ratio to quote. Dominance is named, since a negative ratio has no meaning."""
_SAVED = "saved per QALY lost"


def amount_or_word(icer: Icer, currency: str) -> str:
    """Give "£20" or "Dominant", for where a heading tells a cost from a saving."""
    if icer.kind in _WORDS or icer.value is None:
        return capitalised(_WORDS[icer.kind])
    return money(icer.value, currency)


def label(icer: Icer, currency: str, *, per_qaly: bool = False) -> str:
    """Give "£20" (or "£20 per QALY"), "£20 saved per QALY lost", or a word such as "Dominant"."""
    shown = amount_or_word(icer, currency)
    if icer.kind == "saving":
        return f"{shown} {_SAVED}"
    return f"{shown} per QALY" if per_qaly and icer.kind == "ratio" else shown


def phrase(icer: Icer, currency: str, *, per_qaly: bool = False) -> str:
    """Give the label as it reads within a sentence."""
    return _WORDS.get(icer.kind) or label(icer, currency, per_qaly=per_qaly)


def cell(icer: Icer, currency: str) -> cells.Cell:
    """Give the label as a table's cell, whose download has the number and the words apart."""
    note = _SAVED if icer.kind == "saving" else capitalised(_WORDS.get(icer.kind, ""))
    return cells.ratio(label(icer, currency), icer.value, note)


def step_cell(ratio: float, currency: str, previous: str) -> cells.Cell:
    """Give the cost per QALY of a step along the frontier, from the strategy named `previous`."""
    note = f"against {previous}"
    return cells.ratio(f"{money(ratio, currency)} {note}", ratio, note)
