"""Figures of the user's own model under each value set."""

import numpy as np
import pandas as pd

from valuesets.figures import cells
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.submission.states import method_line
from valuesets.figures.trial import findings
from valuesets.figures.trial.forest import forest
from valuesets.outcomes.submission.model import ModelResult
from valuesets.outcomes.submission.submission import Submission
from valuesets.wording import capitalised, count, money, number

_MOST_DRAWN = 8
_UNCERTAINTY = "Intervals reflect the uncertainty of the utilities alone; years and costs are as supplied."


def leading(model: ModelResult) -> int:
    """The arm to set against current care: the best rival or, with no threshold, that with most QALYs."""
    decision = model.decision()
    return 1 + int((decision.net_benefit if decision.verdict else decision.qalys)[1:].argmax())


def ratio_label(model: ModelResult, strategy: int, weight: float = 1) -> str:
    """Against current care."""
    return findings.ratio_label(model.decision(weight), strategy, model.options.currency)


def _ratio_cell(model: ModelResult, strategy: int) -> cells.Cell:
    return cells.ratio(ratio_label(model, strategy), model.decision().ratio(strategy))


def _limits_cell(model: ModelResult, strategy: int) -> cells.Cell | str:
    limits = model.ratio_limits(strategy)
    return cells.interval(limits[0], limits[1], model.options.currency) if limits else ""


def verdict(model: ModelResult, weight: float = 1) -> str:
    """Empty with no threshold."""
    found = model.decision(weight).verdict
    return (
        f"{findings.over_thresholds(model.options)}, {findings.verdict_on(model.names, found)}."
        if found
        else ""
    )


def base_verdict(submission: Submission) -> str:
    """It says that it is unweighted, where a severity weight follows."""
    said = verdict(submission.model)
    return f"Before the severity weight, and a{said[1:]}" if said and submission.has_weight else said


def result(submission: Submission) -> Tabulation:
    model = submission.model
    decision, currency, strategy, rows = model.decision(), model.options.currency, leading(model), []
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
            previous, icer = decision.previous(at), decision.icer(at)
            row["Full incremental analysis"] = cells.ratio(
                capitalised(decision.standing(at) or "").replace("Frontier", "Cheapest")
                if previous is None or icer is None
                else f"{money(icer, currency)} against {model.names[previous]}",
                icer,
            )
        rows.append(row)
    label = ratio_label(model, strategy)
    outcome = (
        f"costs {label} per QALY"
        if label[-1].isdigit()
        else f"has this result: {label[0].lower()}{label[1:]}"
    )
    if label.startswith("Domina"):
        outcome = f"is {label.lower()}"
    return cells.split(
        Tabulation(
            "model-result",
            f"In the model, against {model.names[0]}, {model.names[strategy]} {outcome}",
            f"{base_verdict(submission)} {_UNCERTAINTY} {method_line(submission)}".strip(),
            pd.DataFrame(rows),
        )
    )


def every_set(submission: Submission) -> Tabulation | None:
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


def across_sets(submission: Submission) -> Figure | None:
    models = submission.model_by_set
    if len(models) < 2:
        return None
    strategy, names, n = leading(models[0]), models[0].names, len(models)
    gains = [each.gain(strategy) for each in models]
    order = np.argsort([-gain.value for gain in gains]).tolist()
    verdicts = [each.decision().verdict for each in models]
    thresholds = _MOST_DRAWN // 2 - 1
    rows = (
        order
        if n <= _MOST_DRAWN
        else [at for at in order if at in (0, *order[:thresholds], *order[-thresholds:])]
    )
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
        (f"{label} per QALY" if label[-1].isdigit() else label)
        + "; verdict changes" * (verdicts[at] != verdicts[0])
        for at, label in zip(rows, cells.printed(table)["Cost per QALY"], strict=True)
    ]
    low, high = ratio_label(models[order[0]], strategy), ratio_label(models[order[-1]], strategy)
    title = f"Across {count(n, 'value set')}, the model's "
    if low[-1].isdigit() and high[-1].isdigit():
        title += f"cost per QALY runs from {low} to {high}"
    else:
        title += (
            f"QALY difference runs from {number(gains[order[-1]].value)} to {number(gains[order[0]].value)}"
        )
    changed = sum(each != verdicts[0] for each in verdicts)
    if verdicts[0]:
        title += f"; {changed or 'none'} {'change' if changed > 1 else 'changes'} the verdict"
    shown = (
        "" if len(rows) == n else f" The base case is shown with the {thresholds} largest and smallest gains."
    )
    axis_title = f"QALY difference of {names[strategy]} against {names[0]}"
    return cells.split(
        Figure(
            "model-across-sets",
            title,
            f"{base_verdict(submission).removesuffix('.')}{' in the base case.' * bool(verdicts[0])}{shown} "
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


def inputs(submission: Submission) -> Tabulation:
    model = submission.model
    table = pd.DataFrame(model.years, columns=[f"Years, {name}" for name in submission.states.names])
    table.insert(0, "Arm", model.names)
    table["Cost"] = [cells.amount(cost, model.options.currency) for cost in model.costs]
    caption = "Supplied by the analyst from their own model, already discounted."
    return cells.split(
        Tabulation("model-inputs", "The model's years in each state, and its costs", caption, table)
    )
