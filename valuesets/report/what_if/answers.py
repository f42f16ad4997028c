"""What the "What if?" page says of a trial, or of the user's own model."""

from collections.abc import Sequence
from dataclasses import replace

from valuesets.figures.trial import findings, icer_text, verdicts
from valuesets.outcomes.decision.economics import Economics
from valuesets.outcomes.decision.frontier import Decision, Icer
from valuesets.outcomes.options import CostOptions
from valuesets.outcomes.submission.model import ModelResult
from valuesets.report.pack import KeyNumber
from valuesets.report.pages.decision import probability
from valuesets.report.what_if.grid import Answer
from valuesets.wording import capitalised, in_sentence


def of_trial(economics: Economics, value_set: int, options: CostOptions) -> Answer:
    # A range, or no threshold, can only be the analysis's own.
    threshold = options.threshold if len(options.thresholds) == 1 else None
    names, decision = economics.model.names, economics.decision(value_set).at(threshold)
    step = _deciding_step(decision)
    ratio = _ratio(economics.icer(*step, value_set), names, step, options)
    if not decision.verdict:
        return Answer(findings.no_verdict(options), (ratio,))
    strategy = 1 if len(names) == 2 else decision.best
    chance = economics.probability_best(value_set, options.threshold)[strategy]
    return Answer(
        f"{findings.over_thresholds(options)}, {verdicts.in_words(economics, value_set, threshold)}",
        (ratio, probability(economics, options, value_set)),
        verdicts.headroom_of(names, decision, options.currency),
        best=_best(names, decision),
        percent=round(100 * chance),
    )


def of_model(models: Sequence[ModelResult], value_set: int, options: CostOptions) -> Answer:
    model = replace(models[value_set], options=options)
    names, decision, unweighted = model.names, model.weighted, model.decision()
    step = _deciding_step(decision)
    numbers = [_ratio(decision.icer_against(*step), names, step, options)]
    if model.is_raised:
        weighted, plain = numbers[0], _ratio(unweighted.icer_against(*step), names, step, options)
        numbers = [
            replace(weighted, label=f"{weighted.label}, with the severity weight of {model.weight:g}"),
            replace(plain, label=f"{plain.label}, without it"),
        ]
    if not decision.verdict:
        return Answer(findings.no_verdict(options), tuple(numbers))
    verdict = f"{findings.over_thresholds(options)}, {findings.verdict_on(names, decision.verdict)}"
    remark = ""
    if model.is_raised:
        verdict = f"With the severity weight, {in_sentence(verdict)}"
        remark = f"Without the weight, {findings.verdict_on(names, unweighted.verdict)}."
    headroom = verdicts.headroom_of(names, decision, options.currency)
    return Answer(verdict, tuple(numbers), headroom, remark, _best(names, decision))


def _deciding_step(decision: Decision) -> tuple[int, int]:
    """Pick a strategy and the one to set it against, for the cost per QALY.

    Of three or more, that is the step along the frontier up to the best or, if that is the cheapest, from it.
    """
    if len(decision.costs) == 2:
        return 1, 0
    frontier = decision.frontier
    if len(frontier) == 1:
        rivals = [at for at in decision.by_cost if at != frontier[0]]
        return (frontier[0], rivals[0]) if rivals else (1, 0)
    best = decision.verdict[-1] if decision.verdict else frontier[-1]
    previous = decision.previous(best)
    return (frontier[1], frontier[0]) if previous is None else (best, previous)


def _ratio(icer: Icer, names: Sequence[str], step: tuple[int, int], options: CostOptions) -> KeyNumber:
    return KeyNumber(
        "Saved per QALY lost" if icer.kind == "saving" else "Cost per QALY",
        icer_text.amount_or_word(icer, options.currency),
        f"{capitalised(names[step[0]])} against {names[step[1]]}",
    )


def _best(names: Sequence[str], decision: Decision) -> str:
    if len(names) > 2:
        return names[decision.best]
    return "Cost-effective" if decision.best else "Not cost-effective"
