"""Figures of cost-effectiveness."""

import altair as alt
import numpy as np
import pandas as pd

from valuesets.figures import base, findings
from valuesets.figures.base import Figure, Tabulation
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.decision.economics import Economics
from valuesets.wording import count, money, number, percent

_MOST_DRAWN = 2000


def cost_line(analysis: Analysis, economics: Economics) -> str:
    options, cohort = economics.options, analysis.cohort
    if options.cost_difference is not None:
        costs = "The cost difference was typed in, and its uncertainty is not shown"
    else:
        adjusted = "" if cohort.costs[0].baseline is None else ", adjusted for baseline cost"
        costs = f"{count(len(economics.model.patients), 'patient')} with both a QALY and costs{adjusted}"
    draws = f"{options.draws:,} bootstrap draws, seed {cohort.options.seed}"
    return f"{findings.method_line(analysis)} {costs}; {draws}."


def money_axis(**options: object) -> alt.Axis:
    return alt.Axis(format=",.0f", tickCount=6, labelOverlap=True, **options)  # type: ignore[arg-type]


def result(analysis: Analysis) -> Tabulation:
    economics = analysis.economics
    verdict, currency, cost, qalys = (
        economics.verdict(),
        economics.options.currency,
        economics.cost,
        economics.qaly_difference(),
    )
    low, high = np.quantile(economics.net_benefit_draws(), [0.025, 0.975])
    is_typed = economics.options.cost_difference is not None
    threshold = money(verdict.threshold, currency)
    rows = [
        ("QALY difference", number(qalys.value), findings.limits(qalys)),
        (
            "Cost difference",
            money(cost.value, currency),
            "" if is_typed else f"{money(cost.low, currency)} to {money(cost.high, currency)}",
        ),
        ("Cost per QALY (ICER)", findings.icer_label(verdict, currency), ""),
        (
            f"Net benefit at {threshold}",
            money(verdict.net_benefit, currency),
            f"{money(low, currency)} to {money(high, currency)}",
        ),
        ("Probability cost-effective", findings.chance(economics), ""),
    ]
    return Tabulation(
        key="cost-effectiveness",
        title=f"At {threshold} per QALY, the net benefit is "
        f"{money(verdict.net_benefit, currency)} per patient",
        caption=f"{cost_line(analysis, economics)} Net benefit's interval is from the bootstrap.",
        table=pd.DataFrame(rows, columns=["Measure", "Estimate", "95% interval"]),
    )


def plane(analysis: Analysis) -> Figure:
    economics = analysis.economics
    verdict, currency = economics.verdict(), economics.options.currency
    table = pd.DataFrame(
        {"QALY difference": economics.qaly_draws[:, 0], "Cost difference": economics.cost_draws}
    )
    kinds = ["Cost-effective", "Not cost-effective", "Estimate"]
    draws = table.assign(kind=np.where(economics.net_benefit_draws() > 0, *kinds[:2]))
    spans = [_span_with_zero(table[column]) for column in table.columns]
    x = alt.X(
        "QALY difference:Q",
        title=findings.difference_title(economics.model),
        scale=alt.Scale(domain=spans[0], nice=False),
        axis=alt.Axis(tickCount=8, labelOverlap=True),
    )
    y = alt.Y(
        "Cost difference:Q",
        title=f"Cost difference, {currency}",
        scale=alt.Scale(domain=spans[1], nice=False),
        axis=money_axis(),
    )
    colour = base.colour_by("kind", kinds, (base.BLUE, base.VERMILION, base.INK))
    ends = np.clip(spans[0], *np.array(spans[1]) / verdict.threshold)
    threshold = pd.DataFrame({"QALY difference": ends, "Cost difference": ends * verdict.threshold})
    estimate = pd.DataFrame(
        {"QALY difference": [verdict.qalys], "Cost difference": [verdict.cost], "kind": kinds[2]}
    )
    layers = [
        alt.Chart(draws.iloc[:: -(-len(draws) // _MOST_DRAWN)])
        .mark_circle(size=18, opacity=0.4, aria=False)
        .encode(x=x, y=y, color=colour),
        base.reference_line("x", dashed=False),
        base.reference_line("y", dashed=False),
        alt.Chart(threshold).mark_line(color=base.INK, strokeDash=[6, 4], strokeWidth=1.5).encode(x=x, y=y),
        alt.Chart(estimate).mark_circle(size=150, opacity=1, stroke="white").encode(x=x, y=y, color=colour),
    ]
    return Figure(
        key="plane",
        title=f"{percent(economics.chance_cost_effective(), 0)} of resampled trials fall below the "
        "threshold line",
        caption=(
            "Each dot is one resample of the patients; the dashed line is "
            f"{money(verdict.threshold, currency)} per QALY. {cost_line(analysis, economics)}"
        ),
        chart=alt.layer(*layers, height=base.HEIGHT - 80),
        table=table,
    )


def _span_with_zero(values: pd.Series) -> list[float]:
    low, high = min(values.min(), 0), max(values.max(), 0)
    margin = 0.08 * (high - low) or 1
    return [low - margin, high + margin]


def acceptability(analysis: Analysis) -> Figure:
    economics = analysis.economics
    curve, options = economics.acceptability(), economics.options
    table = pd.DataFrame(
        {"Threshold": curve["threshold"], "Probability cost-effective, %": 100 * curve["chance"]}
    )
    line = (
        alt.Chart(table)
        .mark_line(color=base.BLUE, strokeWidth=3)
        .encode(
            x=alt.X("Threshold:Q", title=f"Threshold, {options.currency} per QALY", axis=money_axis()),
            y=alt.Y(
                "Probability cost-effective, %:Q",
                scale=alt.Scale(domain=[0, 100]),
                axis=alt.Axis(tickCount=5),
            ),
            tooltip=base.tooltips(table, 0),
        )
    )
    return Figure(
        key="acceptability",
        title=(
            f"At {money(options.threshold, options.currency)} per QALY, the probability of being "
            f"cost-effective is {findings.chance(economics)}"
        ),
        caption=cost_line(analysis, economics),
        chart=alt.layer(
            line, base.reference_line("x", options.threshold, "Threshold"), height=base.HEIGHT - 80
        ),
        table=table,
    )
