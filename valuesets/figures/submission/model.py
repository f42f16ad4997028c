"""Figures of the user's own model under each value set."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from valuesets.figures import cells
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.registry import declared
from valuesets.figures.submission.states import method_line
from valuesets.figures.trial import findings, icer_text
from valuesets.figures.trial.forest import forest
from valuesets.outcomes.decision.frontier import Icer, Verdict
from valuesets.outcomes.submission.model import ModelResult
from valuesets.outcomes.submission.submission import Submission
from valuesets.wording import capitalised, count, in_sentence, number

_MOST_DRAWN = 8
_UNCERTAINTY = "Intervals reflect the uncertainty of the utilities alone; years and costs are as supplied."


def leading(model: ModelResult) -> int:
    """Pick the arm to set against current care: the best rival or, with no threshold, the most effective."""
    decision = model.weighted
    return 1 + int((decision.net_benefit if decision.verdict else decision.qalys)[1:].argmax())


def _icer(model: ModelResult, strategy: int, weight: float = 1) -> Icer:
    return model.decision(weight).icer_against(strategy)


def ratio_label(model: ModelResult, strategy: int, weight: float = 1) -> str:
    """Word a strategy's ICER against current care, with its QALYs under a severity weight."""
    return icer_text.label(_icer(model, strategy, weight), model.options.currency)


def _ratio_cell(model: ModelResult, strategy: int, weight: float | None = None) -> cells.Cell:
    return icer_text.cell(_icer(model, strategy, weight or 1), model.options.currency)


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


def verdicts(model: ModelResult) -> list[str]:
    """State the model's verdict or, under a severity weight, both. There is none with no threshold."""
    if not model.options.thresholds:
        return []
    at_threshold = findings.over_thresholds(model.options)
    plain = findings.verdict_on(model.names, model.decision().verdict)
    if not model.is_raised:
        return [f"{at_threshold}, {plain}."]
    return [
        f"Before the severity weight, and {in_sentence(at_threshold)}, {plain}.",
        f"With the severity weight of {model.weight:g}, "
        f"{findings.verdict_on(model.names, model.weighted.verdict)}.",
    ]


def _changes(verdicts: Sequence[Verdict]) -> str:
    """Count the value sets whose verdict is not the base case's, as "2 change" or "none changes"."""
    changed = sum(each != verdicts[0] for each in verdicts)
    return f"{changed or 'none'} {'change' if changed > 1 else 'changes'}"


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
        if model.is_raised:
            row["Weighted cost per QALY"] = _ratio_cell(model, at, model.weight) if at else ""
        if len(model.names) > 2:
            row["Full incremental analysis"] = _standing_cell(model, at)
        rows.append(row)
    icer = _icer(model, strategy)
    phrase = icer_text.phrase(icer, currency, per_qaly=True)
    if icer.kind == "ratio":
        outcome = f"costs {phrase}"
        if model.is_raised:
            outcome += f", or {ratio_label(model, strategy, model.weight or 1)} with the severity weight"
    elif icer.kind in ("dominant", "dominated"):
        outcome = f"is {phrase}"
    else:
        outcome = f"has this result: {phrase}"
    return cells.split(
        Tabulation(
            "model-result",
            f"In the model, against {model.names[0]}, {model.names[strategy]} {outcome}",
            " ".join([*verdicts(model), _UNCERTAINTY, method_line(submission)]),
            pd.DataFrame(rows),
            short_caption=f"{_UNCERTAINTY} {findings.data_line(submission.patients)}",
        )
    )


def every_set(submission: Submission) -> Tabulation | None:
    """Tabulate the model's result under each value set, or give None with only one."""
    models = submission.model_by_set
    if len(models) < 2:
        return None
    strategy, names = leading(models[0]), models[0].names
    is_raised = any(each.is_raised for each in models)
    heading = "Good value" if len(names) == 2 else "Best arm"
    rows = []
    for each in models:
        row: dict[str, object] = {"Value set": each.utilities.name}
        found = each.decision().verdict
        if is_raised:  # This table is wide, so its verdicts go first, where no screen cuts them off.
            if found:
                row[f"{heading}, unweighted"] = findings.verdict_cell(names, found)
                row[f"{heading}, weighted"] = findings.verdict_cell(names, each.weighted.verdict)
            row["Weight"] = each.weight
            row["Weighted cost per QALY"] = _ratio_cell(each, strategy, each.weight)
        totals = {f"QALYs, {names[at]}": each.qalys[at] for at in (0, strategy)}
        ratio = {"Cost per QALY": _ratio_cell(each, strategy), "95% interval": _limits_cell(each, strategy)}
        row |= {**ratio, **totals} if is_raised else {**totals, **ratio}
        if found and not is_raised:
            row[heading] = findings.verdict_cell(names, found)
        rows.append(row)
    said = [
        "The base case comes first.",
        submission.weights_across_sets,
        _UNCERTAINTY,
        method_line(submission),
    ]
    return cells.split(
        Tabulation(
            "model-by-set",
            f"The model's result under each of the {len(models)} value sets",
            " ".join(filter(None, said)),
            pd.DataFrame(rows),
            {"Weight": 1} if is_raised else {},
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
    is_raised = any(each.is_raised for each in models)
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
    icers = [each.weighted.icer_against(strategy) for each in models]
    currency, labels = models[0].options.currency, []
    if is_raised:
        table["Weighted cost per QALY"] = [icer_text.cell(icers[at], currency) for at in rows]
    for at in rows:
        label = icer_text.label(icers[at], currency, per_qaly=True)
        if is_raised and icers[at].kind == "ratio":
            label = f"{icer_text.label(icers[at], currency)} weighted"
        is_changed = models[at].weighted.verdict != models[0].weighted.verdict
        labels.append(f"{label}; verdict changes" if is_changed else label)
    title = f"Across {count(n, 'value set')}, the model's "
    if all(each.kind == "ratio" for each in icers):
        low, *_, high = (
            icer_text.label(each, currency) for each in sorted(icers, key=lambda i: i.value or 0)
        )
        title += f"{'severity-weighted ' if is_raised else ''}cost per QALY runs from {low} to {high}"
    else:
        title += (
            f"QALY difference runs from {number(gains[order[-1]].value)} to {number(gains[order[0]].value)}"
        )
    said = []
    if models[0].options.thresholds:
        title += f"; {_changes([each.weighted.verdict for each in models])} the "
        title += "weighted verdict" if is_raised else "verdict"
        first, *weighted = verdicts(models[0])
        said += [f"In the base case, {in_sentence(first)}", *weighted]
        if is_raised:
            unweighted = _changes([each.decision().verdict for each in models])
            said.append(f"Of the other sets, {unweighted} the unweighted verdict.")
    how = [submission.weights_across_sets] if is_raised else []
    if len(rows) < n:
        how.append(f"The base case is shown with the {each_end} largest and smallest gains.")
    axis_title = f"QALY difference of {names[strategy]} against {names[0]}"
    return cells.split(
        Figure(
            "model-across-sets",
            title,
            " ".join([*said, *how, _UNCERTAINTY, method_line(submission)]),
            forest(
                cells.printed(table),
                table["Value set"].tolist(),
                models[0].utilities.name,
                axis_title,
                labels=labels,
            ),
            table,
            short_caption=" ".join([*how, findings.data_line(submission.patients, among_sets=True)]),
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
