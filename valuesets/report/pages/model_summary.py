"""The model's story on one page: its verdict, whether the value set moves it, and the main doubt."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from valuesets.figures.submission import model as of_model
from valuesets.figures.submission import population, states
from valuesets.figures.trial import findings, icer_text, verdicts
from valuesets.outcomes.decision.frontier import Decision
from valuesets.outcomes.submission.model import ModelResult
from valuesets.outcomes.submission.submission import Submission
from valuesets.report.pack import KeyNumber, Page
from valuesets.wording import in_sentence, money, money_range, number, percent

_MOST_NUMBERS = 4
_OF_THE_MODEL = "The main doubt is the model itself: its years and costs are taken as certain."


def summary(submission: Submission, shown: Mapping[str, Page]) -> Page | None:
    """Make the first page of the story, from those of its pages that are `shown`, by their keys."""
    if "model-result" in shown:
        page = _of_model(submission, shown)
    elif "state-utilities" in shown:
        page = _of_states(submission, shown)
    elif "severity" in shown:
        page = _of_severity(submission, shown["severity"])
    else:
        return None
    return replace(page, source=findings.data_line(submission.analysis)) if submission.analysis else page


def _page(title: str, question: str, numbers: Iterator[KeyNumber], points: list[str]) -> Page:
    lead = f"The question: {question}"
    return Page("summary", title, "Key findings", lead, tuple(numbers), points=tuple(filter(None, points)))


def _finding(shown: Mapping[str, Page], key: str) -> str:
    return f"{shown[key].title}." if key in shown else ""


def _of_model(submission: Submission, shown: Mapping[str, Page]) -> Page:
    model = submission.model
    names, verdict = model.names, model.weighted.verdict
    points = [verdicts.model_headroom(model)]
    if verdict:
        at_threshold = in_sentence(findings.over_thresholds(model.options))
        title = f"{at_threshold}, {findings.verdict_on(names, verdict)}"
        title = f"In the {'severity-weighted ' if model.is_raised else ''}model, {title}"
        if model.is_raised:
            unweighted = findings.verdict_on(names, model.decision().verdict)
            points.append(f"Without the severity weight, {unweighted}.")
    else:
        strategy = of_model.leading(model)
        gain = model.gain(strategy).value
        more = f"{number(abs(gain))} {'more' if gain >= 0 else 'fewer'}"
        title = f"In the model, {names[strategy]} gives {more} QALYs than {names[0]}"
        points.append(f"{findings.no_verdict(model.options)}.")
    points.append(_finding(shown, "state-utilities"))
    if model.weight is None:
        points.append(_finding(shown, "severity"))
    question = (
        f"is {names[1]} good value against {names[0]}" if len(names) == 2 else "which arm is best value"
    )
    return _page(
        title,
        f"{question} in the model, and does the value set move that?",
        _numbers_of_model(submission, model),
        [*points, _across_sets(submission), _main_doubt(submission, model)],
    )


def _numbers_of_model(submission: Submission, model: ModelResult) -> Iterator[KeyNumber]:
    strategy, options = of_model.leading(model), model.options
    whose = "" if len(model.names) == 2 else f", {model.names[strategy]} against {model.names[0]}"
    gain, cost = model.gain(strategy), float(model.costs[strategy] - model.costs[0])
    yield KeyNumber(
        f"QALY difference{whose}", number(gain.value, signed=True), f"95% interval {findings.limits(gain)}"
    )
    yield KeyNumber(
        f"Cost difference{whose}", f"{'+' if cost > 0 else ''}{money(cost, options.currency)}", "as supplied"
    )
    if model.weight is not None:
        found = submission.shortfall
        shortfall = f"shortfall {number(found.absolute, 2)} QALYs, or {percent(found.proportional)}"
        yield KeyNumber("Severity weight", f"×{model.weight:g}", shortfall)
    icer = model.weighted.icer_against(strategy)
    label = "Saved per QALY lost" if icer.kind == "saving" else "Cost per QALY"
    yield KeyNumber(
        f"{label}{', weighted' if model.is_raised else ''}{whose}",
        icer_text.amount_or_word(icer, options.currency),
        f"threshold {money_range(options.thresholds, options.currency)}" if options.thresholds else "",
    )


def _changed_by_sets(submission: Submission) -> int:
    base, *others = submission.model_by_set
    return sum(each.weighted.verdict != base.weighted.verdict for each in others)


def _across_sets(submission: Submission) -> str:
    """Say whether the value set moves the model's result."""
    models = submission.model_by_set
    if len(models) < 2:
        return _no_other_set(submission)
    if not models[0].options.thresholds:
        gains = [each.gain(of_model.leading(models[0])).value for each in models]
        return (
            f"Across {len(models)} value sets, the model's QALY difference runs from "
            f"{number(min(gains))} to {number(max(gains))}."
        )
    if changed := _changed_by_sets(submission):
        verb = "changes" if changed == 1 else "change"
        return f"The value set matters: {changed} of the {len(models)} tried {verb} the model's verdict."
    return f"The model's verdict holds under {findings.all_of(len(models))} value sets tried."


def _no_other_set(submission: Submission) -> str:
    is_scored = submission.patients.visits.instrument is None
    return findings.ALREADY_SCORED if is_scored else ""


def _main_doubt(submission: Submission, model: ModelResult) -> str:
    """Name the first doubt that bites: the threshold, the utilities, the value set, the weight, the model."""
    verdict = model.weighted.verdict
    if len(verdict) > 1:
        return "The main doubt is the threshold: the verdict changes within its range."
    if verdict and _can_tip(model):
        return (
            "The main doubt is the utilities: the verdict changes within the QALY difference's 95% interval."
        )
    if verdict and _changed_by_sets(submission):
        return "The main doubt is which value set to use."
    if verdict != model.decision().verdict:
        return "The main doubt is the severity weight, on which the verdict rests."
    return _OF_THE_MODEL


def _can_tip(model: ModelResult) -> bool:
    """Whether another arm is best at either end of the interval of its QALYs against the best arm's."""
    decision, weight = model.weighted, model.weight or 1
    for rival in range(len(model.names)):
        gain = model.gain(rival, against=decision.best)
        for limit in (gain.low, gain.high):
            qalys = model.qalys.copy()
            qalys[rival] += limit - gain.value
            moved = Decision.under(weight * (qalys - qalys[0]), model.costs - model.costs[0], model.options)
            if moved.verdict != decision.verdict:
                return True
    return False


def _of_states(submission: Submission, shown: Mapping[str, Page]) -> Page:
    table = shown["state-utilities"].exhibits[0].table
    rows = table[["State", "Mean", "95% low", "95% high"]].to_numpy()
    if len(rows) > _MOST_NUMBERS:
        rows = rows[[table["Mean"].argmax(), table["Mean"].argmin()]]
    numbers = (
        KeyNumber(name, number(mean), f"95% interval {number(low)} to {number(high)}")
        for name, mean, low, high in rows
    )
    by_set = states.by_value_set(submission)
    return _page(
        shown["state-utilities"].title,
        "what utility should the model give each health state?",
        numbers,
        [
            f"{by_set.title}." if by_set else _no_other_set(submission),
            _finding(shown, "severity"),
            "The main doubt is who answered: these utilities may not hold for patients who did not.",
        ],
    )


def _of_severity(submission: Submission, page: Page) -> Page:
    found = submission.shortfall
    numbers = [
        KeyNumber("General population", number(found.qale, 2), "QALYs over a lifetime"),
        KeyNumber("Under current care", number(found.qalys, 2), "QALYs over a lifetime"),
    ]
    doubt = "The main doubt is the QALYs under current care, which are taken as the analyst gave them."
    points = [*population.severity_points(submission), doubt]
    return _page(page.title, "how severe is the condition?", iter(numbers), points)
