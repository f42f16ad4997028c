"""Figures of cost-effectiveness."""

import math
from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from valuesets.counts import headcount
from valuesets.figures import base, cells
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.registry import declared
from valuesets.figures.trial import findings, icer_text, verdicts
from valuesets.figures.trial.qalys import arm_names
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.arms import reference_first
from valuesets.outcomes.comparing.estimators import ArmRegression
from valuesets.outcomes.decision.counted_costs import mean_costs
from valuesets.outcomes.decision.economics import QUADRANTS, Economics
from valuesets.outcomes.decision.frontier import Verdict
from valuesets.wording import capitalised, joined, money, number, percent

_MOST_DRAWN = 1000
_HEIGHT = base.HEIGHT - 80
_QUADRANT_PHRASES = (
    "more QALYs and costs more",
    "more QALYs and costs less",
    "fewer QALYs and costs less",
    "fewer QALYs and costs more",
)
"""In the order of `QUADRANTS`."""


def money_axis(**options: object) -> alt.Axis:
    return alt.Axis(format=",.0f", tickCount=6, labelOverlap=True, **options)  # type: ignore[arg-type]


@declared("cost-effectiveness", "analysis", when_suppressed="rounded", cheers_item="23")
def result(analysis: Analysis) -> Tabulation:
    """Tabulate two strategies' differences, ICER and net benefit; for more, the full incremental analysis."""
    economics = analysis.economics
    if len(economics.model.strategies) > 2:
        return _incremental(analysis, economics)
    currency, thresholds = economics.options.currency, economics.options.thresholds
    qalys, cost = economics.qaly_difference(1), economics.cost_difference(1)
    rows = [
        ("QALY difference", cells.Cell(number(qalys.value), qalys.value), findings.limits_cell(qalys)),
        (
            "Cost difference",
            cells.amount(cost.value, currency),
            findings.limits_cell(cost, currency) if economics.counted_costs else "",
        ),
        ("Cost per QALY (ICER)", findings.icer_cell(economics, 1), ""),
    ]
    for end in thresholds:
        benefit, at = economics.net_benefit(1, 0, end), f" at {money(end, currency)}"
        rows.append(
            (
                f"Net benefit{at}",
                cells.amount(benefit.value, currency),
                findings.limits_cell(benefit, currency),
            )
        )
        at = at if len(thresholds) > 1 else ""
        rows.append(
            (
                f"Probability cost-effective{at}",
                findings.chance_cell(economics.probability_best(0, end)[1]),
                "",
            )
        )
        rows.append(
            (
                f"Value of perfect information{at}, per patient",
                cells.amount(economics.evpi(end), currency),
                "",
            )
        )
    title, how = findings.step_title(economics, 1), ""
    if thresholds:
        title = findings.at_each_end(
            economics,
            f"the net benefit of {economics.model.names[1]} is",
            lambda end: money(economics.net_benefit(1, 0, end).value, currency),
            " a patient",
        )
        how = "Net benefit is the QALY difference at the threshold, less the cost."
    table = pd.DataFrame(rows, columns=["Measure", "Estimate", "95% interval"])
    captions = findings.captions(analysis, how, economics)
    return cells.split(Tabulation("cost-effectiveness", title, table=table, **captions))


def _standing_cell(economics: Economics, strategy: int) -> cells.Cell:
    """Give a strategy's ICER against the previous one on the frontier, or the reason that it has none."""
    decision, names = economics.decision(), economics.model.names
    previous, better = decision.previous(strategy), decision.dominated_by(strategy)
    if previous is not None:
        if not economics.is_unstable(strategy, previous):
            return icer_text.step_cell(
                decision.icer(strategy) or 0, economics.options.currency, names[previous]
            )
        words = f"Unstable against {names[previous]}"
    elif better is not None:
        words = f"Dominated by {names[better]}"
    elif strategy == decision.frontier[0]:
        words = "Cheapest"
    else:
        words = capitalised(decision.standing(strategy) or "")
    return cells.ratio(words, decision.icer(strategy), words)


def _incremental(analysis: Analysis, economics: Economics) -> Tabulation:
    """Tabulate the full incremental analysis, from the cheapest strategy up."""
    decision, currency, names = economics.decision(), economics.options.currency, economics.model.names
    thresholds, rows = economics.options.thresholds, []
    for at in decision.by_cost:
        row: dict[str, object] = {
            "Arm": names[at],
            "Cost difference": cells.amount(decision.costs[at], currency) if at else "Reference",
            "QALY difference": cells.Cell(number(decision.qalys[at]), decision.qalys[at])
            if at
            else "Reference",
            "Cost per QALY": _standing_cell(economics, at),
        }
        for end in thresholds:
            benefit = economics.net_benefit(at, 0, end)
            where = f" at {money(end, currency)}" if len(thresholds) > 1 else ""
            row[f"Net benefit{where}"] = cells.amount(benefit.value, currency)
            if not where:
                row["95% interval"] = findings.limits_cell(benefit, currency) if at else ""
            row[f"Probability best{where}"] = findings.chance_cell(economics.probability_best(0, end)[at])
        rows.append(row)
    title = _on_frontier(economics)
    if len(decision.verdict) == 1:
        title = f"{findings.at_threshold(economics)}, {names[decision.best]} has the highest net benefit"
    elif decision.verdict:
        title = verdicts.headline(economics)
    how = (
        f"From the cheapest arm up. Differences{' and net benefit' if thresholds else ''} are "
        f"against {names[0]}; each cost per QALY is against the previous arm on the frontier."
    )
    captions = findings.captions(analysis, how, economics)
    return cells.split(Tabulation("cost-effectiveness", title, table=pd.DataFrame(rows), **captions))


def _on_frontier(economics: Economics) -> str:
    decision = economics.decision()
    n = len(decision.frontier)
    if n == len(decision.by_cost) > 1:
        return f"{'Both' if n == 2 else f'All {n}'} arms are on the frontier"
    return f"{n} of the {len(decision.by_cost)} arms {'is' if n == 1 else 'are'} on the frontier"


def threshold_lines(economics: Economics) -> list[base.Chart]:
    """Mark each threshold across an axis of cost per QALY."""
    thresholds = economics.options.thresholds
    labels = ("Threshold",) if len(thresholds) == 1 else ("Lower", "Upper")
    return [base.reference_line("x", end, label) for end, label in zip(thresholds, labels, strict=False)]


def verdict_kinds(thresholds: int) -> tuple[list[str], tuple[str, ...]]:
    """Give the verdicts' names and colours, indexed by how many thresholds the treatment loses at."""
    if thresholds == 2:
        return ["Cost-effective", "Within the range", "Not cost-effective"], base.VERDICT_COLOURS
    if thresholds == 1:
        return ["Cost-effective", "Not cost-effective"], (base.COST_EFFECTIVE, base.NOT_COST_EFFECTIVE)
    return ["No threshold applies"], (base.UNDECIDED,)


def verdict_colour(model: ArmRegression, verdict: Verdict) -> str:
    """Give a verdict's colour. Of several arms, "this one is best" has that arm's."""
    if len(verdict) != 1:
        return base.UNDECIDED
    if len(model.strategies) > 2:
        return arm_colour(model, verdict[0])
    return base.COST_EFFECTIVE if verdict[0] else base.NOT_COST_EFFECTIVE


def arm_colour(model: ArmRegression, strategy: int) -> str:
    """Give the colour of a strategy's arm. Staying at baseline is no arm, and has the control's."""
    if model.is_single_arm:
        return base.ARM_COLOURS[strategy]
    return base.arm_colours(reference_first(model.cohort.visits))[model.arms[strategy]]


@declared("plane", "analysis", when_suppressed="unrounded", cheers_item="24")
def plane(analysis: Analysis) -> Figure:
    """Plot the cost-effectiveness plane: the resampled differences in QALYs and cost, and the threshold."""
    economics = analysis.economics
    decision, currency, names = economics.decision(), economics.options.currency, economics.model.names
    rivals, draws, is_pair = sorted(set(decision.by_cost) - {0}), economics.draws, len(names) == 2
    table = pd.concat(
        pd.DataFrame(
            {
                "Arm": names[at],
                "QALY difference": draws.qalys[:, at, 0],
                "Cost difference": draws.costs[:, at],
            }
        )
        for at in rivals
    )
    spans = [_span_with_zero(table[column]) for column in table.columns[1:]]
    x = alt.X(
        "QALY difference:Q",
        title=findings.difference_title(economics.model)
        if is_pair
        else f"QALY difference against {names[0]}",
        scale=alt.Scale(domain=spans[0], nice=False),
        axis=alt.Axis(tickCount=8, labelOverlap=True),
    )
    y = alt.Y(
        "Cost difference:Q",
        title=f"Cost difference, {currency}",
        scale=alt.Scale(domain=spans[1], nice=False),
        axis=money_axis(),
    )
    estimates = pd.DataFrame(
        {"kind": names, "QALY difference": decision.qalys, "Cost difference": decision.costs}
    )
    thresholds = economics.options.thresholds
    if is_pair:
        kinds, colours = verdict_kinds(len(thresholds))
        colours = colours if thresholds else (arm_colour(economics.model, 1),)
        colour = base.colour_by("kind", [*kinds, "Estimate"], (*colours, base.INK))
        losses = sum(
            (economics.net_benefit_draws(0, end)[:, 1] <= 0 for end in thresholds), np.zeros(len(table), int)
        )
        dots, marked = table.assign(kind=np.array(kinds)[losses]), estimates[1:].assign(kind="Estimate")
    else:
        colour, dots, marked = (
            base.colour_by_arm("kind", arm_names(analysis)),
            table.assign(kind=table["Arm"]),
            estimates.dropna(),
        )
    shown = dots.drop(columns="Arm").iloc[:: math.ceil(len(dots) / _MOST_DRAWN)]
    layers = [
        alt.Chart(shown)
        .mark_circle(size=18, opacity=0.4 if is_pair else 0.25, aria=False)
        .encode(x=x, y=y, color=colour),
        base.reference_line("x", dashed=False),
        base.reference_line("y", dashed=False),
        *_threshold_slopes(economics, spans, x, y),
    ]
    if not is_pair:
        frontier = alt.Chart(estimates.iloc[decision.frontier]).mark_line(color=base.INK, strokeWidth=2.5)
        layers.append(frontier.encode(x=x, y=y))
    layers.append(
        alt.Chart(marked).mark_circle(size=170, opacity=1, stroke="white").encode(x=x, y=y, color=colour)
    )
    return Figure(
        key="plane",
        title=_plane_title(economics),
        **findings.captions(analysis, _plane_key(economics), economics),
        chart=base.layer(*layers, height=_HEIGHT),
        table=(table.drop(columns="Arm") if is_pair else table).reset_index(drop=True),
    )


def _plane_title(economics: Economics) -> str:
    thresholds = economics.options.thresholds
    if len(economics.model.names) > 2:
        is_plain = len(economics.decision().verdict) == 1 and not any(
            economics.is_close_call(0, end) for end in thresholds
        )
        return _on_frontier(economics) + (f", and {verdicts.in_words(economics)}" if is_plain else "")
    if not thresholds:
        return findings.step_title(economics, 1)
    opening = f"{economics.model.names[1]} is cost-effective in"
    return findings.at_each_end(economics, opening, findings.chance_of(economics, 1), " of resampled trials")


def _plane_key(economics: Economics) -> str:
    """Explain the plane's dots and lines."""
    thresholds, sentences = economics.options.thresholds, ["Each dot is one resampled trial."]
    if len(economics.model.names) > 2:
        sentences.append("The solid line is the frontier.")
    if thresholds:
        slopes = joined(money(each, economics.options.currency) for each in thresholds)
        subject = "line is" if len(thresholds) == 1 else "lines are"
        sentences.append(f"The dashed {subject} {slopes} per QALY.")
    return " ".join(sentences)


def _threshold_slopes(
    economics: Economics, spans: Sequence[list[float]], x: alt.X, y: alt.Y
) -> list[base.Chart]:
    """Draw and label each threshold across the plane, whose axes cover `spans`."""
    decision, thresholds = economics.decision(), economics.options.thresholds
    segments, layers = [], []
    for slope in thresholds:
        # With several arms the line runs through the best, so that the others lie above it.
        offset = 0 if len(economics.model.names) == 2 else -np.nanmax(slope * decision.qalys - decision.costs)
        reach = np.clip(spans[0], *(np.array(spans[1]) - offset) / slope)
        segments.append(pd.DataFrame({"QALY difference": reach, "Cost difference": offset + reach * slope}))
    for slope, line, place in zip(thresholds, segments, _label_places(segments, spans), strict=True):
        label = money(slope, economics.options.currency) if len(thresholds) > 1 else "Threshold"
        layers += [
            alt.Chart(line).mark_line(color=base.INK, strokeDash=[6, 4], strokeWidth=1.5).encode(x=x, y=y),
            alt.Chart(line.tail(1)).mark_text(text=label, fontSize=12, **place).encode(x=x, y=y),
        ]
    return layers


def _label_places(lines: Sequence[pd.DataFrame], spans: Sequence[list[float]]) -> list[dict[str, Any]]:
    """Place each label above and left of its line's end, moving one if two would overlap."""
    places: list[dict[str, Any]] = [{"align": "right", "baseline": "bottom", "dy": -3} for _ in lines]
    if len(lines) == 2:
        across, up = (lines[1].iloc[-1] - lines[0].iloc[-1]) / np.ptp(spans, axis=1)
        if abs(across) < 0.15 and abs(up) < 0.08:
            is_side_by_side = abs(across) > abs(up)
            moved = {"align": "left"} if is_side_by_side else {"baseline": "top", "dy": 3}
            second_moves = across > 0 if is_side_by_side else up < 0
            places[1 if second_moves else 0].update(moved)
    return places


def _span_with_zero(values: pd.Series) -> list[float]:
    low, high = min(values.min(), 0), max(values.max(), 0)
    margin = 0.08 * (high - low) or 1
    return [low - margin, high + margin]


@declared("quadrants", "analysis", when_suppressed="rounded")
def quadrants(analysis: Analysis) -> Tabulation:
    """Tabulate the share of resampled trials in each quadrant of the plane."""
    economics = analysis.economics
    names, compared = economics.model.names, economics.model.compared
    rivals = sorted(set(economics.decision().by_cost) - {0})
    shares = {at: economics.quadrants(at) for at in rivals}
    columns = [f"{name}, %" for name in QUADRANTS]
    table = pd.DataFrame(
        [[capitalised(names[at]), *100 * shares[at]] for at in rivals], columns=["Arm", *columns]
    )
    lead = compared if compared in shares else rivals[0]
    outcome = _QUADRANT_PHRASES[int(shares[lead].argmax())]
    return Tabulation(
        key="quadrants",
        title=f"In {findings.chance(shares[lead].max())} of resampled trials, {names[lead]} gives {outcome}",
        **findings.captions(analysis, f"Against {names[0]}.", economics),
        table=table,
        decimals=dict.fromkeys(columns, 1),
    )


def _threshold_axis(economics: Economics) -> alt.X:
    return alt.X("Threshold:Q", title=f"Threshold, {economics.options.currency} per QALY", axis=money_axis())


@declared("acceptability", "analysis", when_suppressed="rounded", cheers_item="24")
def ceac(analysis: Analysis) -> Figure:
    """Plot the cost-effectiveness acceptability curve (CEAC): the probability of being best, by threshold."""
    economics = analysis.economics
    names, is_pair = economics.model.names, len(economics.model.strategies) == 2
    chances = 100 * np.array([economics.probability_best(0, threshold) for threshold in economics.thresholds])
    measure = "Probability cost-effective, %" if is_pair else "Probability of being best, %"
    table = pd.concat(
        pd.DataFrame({"Arm": names[at], "Threshold": economics.thresholds, measure: chances[:, at]})
        for at in ([1] if is_pair else sorted(economics.decision().by_cost))
    ).reset_index(drop=True)
    table = table.drop(columns="Arm") if is_pair else table
    lines = (
        alt.Chart(table)
        .mark_line(strokeWidth=3)
        .encode(
            x=_threshold_axis(economics),
            y=alt.Y(f"{measure}:Q", scale=alt.Scale(domain=[0, 100]), axis=alt.Axis(tickCount=5)),
            color=alt.ColorValue(arm_colour(economics.model, 1))
            if is_pair
            else base.colour_by_arm("Arm", arm_names(analysis)),
            tooltip=base.tooltips(table, 0),
        )
    )
    if economics.options.thresholds:
        title = findings.chance_title(economics)
    else:
        claim = f"{names[1]} is cost-effective" if is_pair else "each arm is best"
        title = f"With no threshold to apply, this is the probability that {claim} at each one"
    return Figure(
        key="acceptability",
        title=title,
        **findings.captions(analysis, "", economics),
        chart=base.layer(lines, *threshold_lines(economics), height=_HEIGHT),
        table=table,
    )


@declared("value-of-information", "analysis", when_suppressed="rounded", cheers_item="24")
def evpi(analysis: Analysis) -> Figure:
    """Plot the expected value of perfect information (EVPI) per patient, by threshold."""
    economics = analysis.economics
    currency, measure = economics.options.currency, "Value per patient"
    table = pd.DataFrame(
        {"Threshold": economics.thresholds, measure: list(map(economics.evpi, economics.thresholds))}
    )
    y = alt.Y(
        f"{measure}:Q",
        title=f"{measure}, {currency}",
        scale=alt.Scale(domain=[0, max(table[measure].max(), 10)]),
        axis=money_axis(),
    )
    line = (
        alt.Chart(table)
        .mark_line(color=base.INK, strokeWidth=3)
        .encode(x=_threshold_axis(economics), y=y, tooltip=base.tooltips(table, 0))
    )
    worth = "removing all doubt would be worth"
    title = f"At these thresholds, {worth} at most {money(table[measure].max(), currency)} a patient"
    if economics.options.thresholds:
        title = findings.at_each_end(
            economics, worth, lambda end: money(economics.evpi(end), currency), " a patient"
        )
    how = "The expected value of perfect information: the net benefit lost, on average, by choosing now."
    return Figure(
        key="value-of-information",
        title=title,
        **findings.captions(analysis, how, economics),
        chart=base.layer(line, *threshold_lines(economics), height=_HEIGHT),
        table=table,
    )


@declared("costs", "analysis", when_suppressed="rounded", cheers_item="23")
def costs_by_category(analysis: Analysis) -> Tabulation | None:
    """Tabulate each arm's mean costs as recorded, or give None where the costs were typed in."""
    if (counted := analysis.counted_costs) is None:
        return None
    means, currency = (
        mean_costs(analysis.cohort, analysis.recorded_costs, counted),
        analysis.options.costs.currency,
    )
    table = pd.DataFrame(
        {
            "Cost": means["category"] + np.where(means["counted"], "", " (not counted)"),
            "Arm": means["arm"].map(analysis.visits.arm_name),
            "Mean": [
                cells.amount(mean, currency) if known else ""
                for mean, known in zip(means["mean"], means["known"], strict=True)
            ],
            "Patients with it": cells.headcounts(means["known"]),
            "Missing": cells.headcounts(means["missing"]),
        }
    )
    totals = means[means["category"] == means.loc[means["counted"], "category"].iloc[-1]].dropna()
    low, high = (money(amount, currency) for amount in (totals["mean"].min(), totals["mean"].max()))
    spread = f"is {low} in each arm" if low == high else f"runs from {low} to {high} by arm"
    missing = int(totals["missing"].sum())
    discounting = f"discounted at {percent(counted.rate)}" if counted.rate else "not discounted"
    # A patient's total is neither discounted nor cut at the horizon.
    is_timed = analysis.visits.has_horizon and any(each.is_by_period for each in counted.recorded)
    scope = f" up to the horizon, {discounting}" if is_timed else ""
    title = f"The mean cost {spread}" if len(totals) else "Nobody has all their costs recorded"
    said = [f"Mean costs per patient{scope}, as recorded: nothing is imputed or adjusted."]
    if missing:
        said.append(f"The cost is missing for {headcount(missing, 'patient')}.")
    if economics := analysis.economics_if_any:
        title = findings.cost_title(economics)
        said.append(_title_rests_on(analysis, economics))
    if year := analysis.options.costs.price_year:
        said.append(f"{year} prices.")
    if analysis.simulated:
        said.append("Simulated data.")
    return cells.split(
        Tabulation("costs", title, " ".join(said), table, smallest_group=int(means["known"].min()))
    )


def _title_rests_on(analysis: Analysis, economics: Economics) -> str:
    """Say why the cost difference need not be the gap between the recorded means."""
    comparison, counted = analysis.options.comparison, economics.counted_costs
    before = ["baseline cost"] if counted and counted.costs[0].baseline is not None else []
    adjusted = joined([*before, *comparison.numeric_covariates, *comparison.categorical_covariates])
    method = {"impute": ", with imputation", "mixed-model": ", by a mixed model"}
    return (
        f"The title's difference is estimated from {findings.patients_of(economics.model)}"
        f"{method.get(analysis.options.qalys.missed_visits, '')}"
        f"{f', and adjusted for {adjusted}' if adjusted else ''}."
    )
