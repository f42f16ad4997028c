"""The verdict in words, with how close it is and its headroom. Every page that states one takes it from here.

`value_set` is a position in `Economics`. A `threshold` stands in for the user's own, or for their range.
"""

from collections.abc import Sequence

from valuesets.figures.trial import findings
from valuesets.outcomes.decision.economics import Economics
from valuesets.outcomes.decision.frontier import Decision
from valuesets.outcomes.submission.model import ModelResult
from valuesets.wording import capitalised, joined, money

_TIED_WITHIN = 0.5
"""Net benefits that differ by less than half a unit of money are a tie."""


def headline(economics: Economics, value_set: int = 0, threshold: float | None = None) -> str:
    """State the verdict as a title, such as "At £20,000 per QALY, Drug A is cost-effective"."""
    if threshold is not None:
        opening = f"At {money(threshold, economics.options.currency)} per QALY"
    elif economics.options.thresholds:
        opening = findings.at_threshold(economics)
    else:
        return findings.no_verdict(economics.options)
    return f"{opening}, {in_words(economics, value_set, threshold)}"


def in_words(economics: Economics, value_set: int = 0, threshold: float | None = None) -> str:
    """Word the verdict, such as "Drug A is not cost-effective, but it is a close call"."""
    decision, names = economics.decision(value_set).at(threshold), economics.model.names
    top = decision.net_benefit[decision.best]
    tied = [name for name, each in zip(names, decision.net_benefit, strict=True) if top - each < _TIED_WITHIN]
    if len(tied) > 1 and len(decision.ends) == 1:
        return f"{joined(tied)} are equally good value"
    said = findings.verdict_on(names, decision.verdict)
    if len(decision.verdict) > 1:  # It says already that it could go either way.
        return said
    close = [end for end in decision.ends if economics.is_close_call(value_set, end)]
    if not close:
        return said
    where = "" if len(close) == len(decision.ends) else f" at {money(close[0], economics.options.currency)}"
    return f"{said}, but it is a close call{where}"


def headroom(economics: Economics, value_set: int = 0, threshold: float | None = None) -> str:
    """Say how much more a patient the treatment could cost, or how much less it must; with no verdict, ""."""
    decision = economics.decision(value_set).at(threshold)
    return headroom_of(economics.model.names, decision, economics.options.currency)


def headroom_of(names: Sequence[str], decision: Decision, currency: str) -> str:
    return capitalised(_headroom(names, decision, currency))


def model_headroom(model: ModelResult) -> str:
    """Give the headroom in the user's own model, under its severity weight if it has one."""
    said = _headroom(model.names, model.weighted, model.options.currency)
    return f"With the severity weight, {said}" if said and model.is_raised else capitalised(said)


def _headroom(names: Sequence[str], decision: Decision, currency: str) -> str:
    """Word the leading treatment's headroom at each threshold, with a full stop but no first capital."""
    ends = [decision.at(end) for end in decision.ends]
    if not ends or len(decision.by_cost) < 2:
        return ""
    goal = "cost-effective" if len(names) == 2 else "the best value"

    def sentence(end: Decision) -> str:
        name, room = names[end.leading], end.headroom(end.leading)
        if abs(room) < _TIED_WITHIN:
            return f"{name} just breaks even, with no room to cost more."
        if room > 0:
            return f"{name} could cost {money(room, currency)} more a patient and still be {goal}."
        return f"{name} would have to cost {money(-room, currency)} less a patient to be {goal}."

    if len(ends) == 1:
        return sentence(ends[0])
    low, high = ends
    lower, upper = (money(end.threshold, currency) for end in ends)
    first, second = low.headroom(low.leading), high.headroom(high.leading)
    if low.leading != high.leading or min(abs(first), abs(second)) < _TIED_WITHIN:
        return f"at {lower} per QALY, {sentence(low)} At {upper}, {sentence(high)}"
    verb, then = ("could cost" if room > 0 else "would have to cost" for room in (first, second))
    amount, other = (
        f"{money(abs(room), currency)} {'more' if room > 0 else 'less'}" for room in (first, second)
    )
    link = "or" if verb == then else f"but {then}"
    return f"{names[low.leading]} {verb} {amount} a patient at {lower} per QALY, {link} {other} at {upper}."


def with_reasons(economics: Economics) -> list[str]:
    """State the verdict, how sure it is, what it rests on, and its headroom."""
    arms = len(economics.decision().by_cost)
    among = f"{arms} arms, " if len(economics.model.strategies) > 2 else ""
    stated = f"{headline(economics)} ({among}{findings.patients_of(economics.model)})."
    steps = findings.step_findings(economics)
    if not economics.options.thresholds:
        return [stated, *steps]
    return [stated, *filter(None, [findings.chance_finding(economics), *steps, headroom(economics)])]
