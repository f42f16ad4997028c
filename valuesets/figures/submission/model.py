"""Figures of the user's own model under each value set."""

import numpy as np
import pandas as pd

from valuesets.figures import cells
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.registry import declared
from valuesets.figures.submission.states import method_line
from valuesets.figures.trial import findings, icer_text
from valuesets.figures.trial.forest import forest
from valuesets.outcomes.decision.frontier import Icer
from valuesets.outcomes.submission.model import ModelResult
from valuesets.outcomes.submission.submission import Submission
from valuesets.wording import capitalised, count, in_sentence, number

_MOST_DRAWN = 8
_UNCERTAINTY = "Intervals reflect the uncertainty of the utilities alone; years and costs are as supplied."


def leading(model: ModelResult) -> int:
    """Pick the arm to set against current care: the best rival or, with no threshold, the most effective."""
    decision = model.decision()
    return 1 + int((decision.net_benefit if decision.verdict else decision.qalys)[1:].argmax())


def _icer(model: ModelResult, strategy: int, weight: float = 1) -> Icer:
    return model.decision(weight).icer_against(strategy)


def ratio_label(model: ModelResult, strategy: int, weight: float = 1) -> str:
    """Word a strategy's ICER against current care, with its QALYs under a severity weight."""
    return icer_text.label(_icer(model, strategy, weight), model.options.currency)


def _ratio_cell(model: ModelResult, strategy: int) -> cells.Cell:
    return icer_text.cell(_icer(model, strategy), model.options.currency)


def _standing_cell(model: ModelResult, strategy: int) -> cells.Cell:
    """Give a strategy's ICER against the previous one on the frontier, or the reason that it has none."""
    decision = model.decision()
    previous, ratio = decision.previous(strategy), decision.icer(strategy)
    if previous is not None and ratio is not None:
        return icer_text.step_cell(ratio, model.options.currency, model.names[previous])
    standing = decision.standing(strategy)
    words = "Cheapest" if standing == "frontier" else capitalised(standing or "")
    return cells.ratio(words, None, words)


def _limits_cell(model: ModelResult, strategy: int) -> cells.Cell | str:
    limits = model.ratio_limits(strategy)
    return cells.interval(limits[0], limits[1], model.options.currency) if limits else ""


def verdict_clause(model: ModelResult, weight: float = 1) -> str:
    """Word the model's verdict at the threshold, with no full stop. It is empty with no threshold."""
    found = model.decision(weight).verdict
    if not found:
        return ""
    return f"{findings.over_thresholds(model.options)}, {findings.verdict_on(model.names, found)}"


def verdict(model: ModelResult, weight: float = 1) -> str:
    clause = verdict_clause(model, weight)
    return f"{clause}." if clause else ""


def base_verdict(submission: Submission, ending: str = ".") -> str:
    """State the model's verdict, and that it is unweighted where a severity weight follows."""
    clause = verdict_clause(submission.model)
    if not clause:
        return ""
    if submission.has_weight:
        clause = f"Before the severity weight, and {in_sentence(clause)}"
    return clause + ending


@declared("model-result", when_suppressed="rounded")
def result(submission: Submission) -> Tabulation:
    """Tabulate each arm's cost, QALYs and ICER in the model."""
    model = submission.model
    currency, strategy, rows = model.options.currency, leading(model), []
    for at, name in enumerate(model.names):
        gain = model.gain(at)
        limits = {"95% low": gain.low, "95% high": gain.high}
        row = {"Arm": name, "Cost": cells.amount(model.costs[at], currency), "QALYs": float(model.qalys[at])}
        row |= {
            "QALY difference": cells.Cell(
                f"{number(gain.value)} ({findings.limits(gain)})", gain.value, limits
            )
            if at
            else "",
            "Cost per QALY": _ratio_cell(model, at) if at else "",
            "95% interval": _limits_cell(model, at),
        }
        if len(model.names) > 2:
            row["Full incremental analysis"] = _standing_cell(model, at)
        rows.append(row)
    icer = _icer(model, strategy)
    phrase = icer_text.phrase(icer, currency, per_qaly=True)
    if icer.kind == "ratio":
        outcome = f"costs {phrase}"
    elif icer.kind in ("dominant", "dominated"):
        outcome = f"is {phrase}"
    else:
        outcome = f"has this result: {phrase}"
    return cells.split(
        Tabulation(
            "model-result",
            f"In the model, against {model.names[0]}, {model.names[strategy]} {outcome}",
            f"{base_verdict(submission)} {_UNCERTAINTY} {method_line(submission)}".strip(),
            pd.DataFrame(rows),
        )
    )


def every_set(submission: Submission) -> Tabulation | None:
    """Tabulate the model's result under each value set, or give None with only one."""
    models = submission.model_by_set
    if len(models) < 2:
        return None
    strategy, names = leading(models[0]), models[0].names
    table = pd.DataFrame(
        {
            "Value set": [each.utilities.name for each in models],
            f"QALYs, {names[0]}": [each.qalys[0] for each in models],
            f"QALYs, {names[strategy]}": [each.qalys[strategy] for each in models],
            "Cost per QALY": [_ratio_cell(each, strategy) for each in models],
            "95% interval": [_limits_cell(each, strategy) for each in models],
        }
    )
    if models[0].options.thresholds:
        heading = "Good value" if len(names) == 2 else "Best arm"
        table[heading] = [findings.verdict_cell(names, each.decision().verdict) for each in models]
    return cells.split(
        Tabulation(
            "model-by-set",
            f"The model's result under each of the {len(models)} value sets",
            f"The base case comes first. {_UNCERTAINTY} {method_line(submission)}",
            table,
        )
    )


@declared("model-across-sets", when_suppressed="rounded")
def across_sets(submission: Submission) -> Figure | None:
    """Draw a forest plot of the model's QALY difference by value set, or give None with only one."""
    models = submission.model_by_set
    if len(models) < 2:
        return None
    strategy, names, n = leading(models[0]), models[0].names, len(models)
    gains = [each.gain(strategy) for each in models]
    order = np.argsort([-gain.value for gain in gains]).tolist()
    verdicts = [each.decision().verdict for each in models]
    each_end = _MOST_DRAWN // 2 - 1
    extremes = (0, *order[:each_end], *order[-each_end:])
    rows = order if n <= _MOST_DRAWN else [at for at in order if at in extremes]
    table = pd.DataFrame(
        [
            (
                models[at].utilities.name,
                gains[at].value,
                gains[at].low,
                gains[at].high,
                _ratio_cell(models[at], strategy),
            )
            for at in rows
        ],
        columns=["Value set", "QALY difference", "95% low", "95% high", "Cost per QALY"],
    )
    labels = [
        icer_text.label(_icer(models[at], strategy), models[at].options.currency, per_qaly=True)
        + ("; verdict changes" if verdicts[at] != verdicts[0] else "")
        for at in rows
    ]
    low, high = ratio_label(models[order[0]], strategy), ratio_label(models[order[-1]], strategy)
    title = f"Across {count(n, 'value set')}, the model's "
    if all(_icer(models[at], strategy).kind == "ratio" for at in (order[0], order[-1])):
        title += f"cost per QALY runs from {low} to {high}"
    else:
        title += (
            f"QALY difference runs from {number(gains[order[-1]].value)} to {number(gains[order[0]].value)}"
        )
    changed = sum(each != verdicts[0] for each in verdicts)
    if verdicts[0]:
        title += f"; {changed or 'none'} {'change' if changed > 1 else 'changes'} the verdict"
    shown = (
        "" if len(rows) == n else f" The base case is shown with the {each_end} largest and smallest gains."
    )
    axis_title = f"QALY difference of {names[strategy]} against {names[0]}"
    return cells.split(
        Figure(
            "model-across-sets",
            title,
            f"{base_verdict(submission, ' in the base case.')}{shown} "
            f"{_UNCERTAINTY} {method_line(submission)}".strip(),
            forest(
                cells.printed(table),
                table["Value set"].tolist(),
                models[0].utilities.name,
                axis_title,
                labels=labels,
            ),
            table,
        )
    )


@declared("model-inputs", when_suppressed="rounded")
def inputs(submission: Submission) -> Tabulation:
    """Tabulate the years and costs that the analyst supplied."""
    model = submission.model
    table = pd.DataFrame(model.years, columns=[f"Years, {name}" for name in submission.states.names])
    table.insert(0, "Arm", model.names)
    table["Cost"] = [cells.amount(cost, model.options.currency) for cost in model.costs]
    caption = "Supplied by the analyst from their own model, already discounted."
    return cells.split(
        Tabulation("model-inputs", "The model's years in each state, and its costs", caption, table)
    )
