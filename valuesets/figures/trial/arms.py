"""Charts of what each arm gives and costs, for slides, where a table of two rows would be lost."""

import altair as alt
import pandas as pd

from valuesets.figures import base, cells
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.registry import declared
from valuesets.figures.trial import economics, findings, qalys
from valuesets.figures.trial.forest import forest
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.decision.counted_costs import mean_costs, mean_use
from valuesets.wording import money


@declared("arm-differences", when_suppressed="rounded", cheers_item="23")
def differences(analysis: Analysis) -> Figure:
    """Plot two arms' QALY difference, adjusted and not; or each of several against the reference."""
    comparison = analysis.comparison
    model = comparison.model
    if len(model.arms) == 2:
        is_adjusted = bool(findings.adjusted_for(analysis))
        rows = {"Adjusted (the main result)" if is_adjusted else "Difference in means": comparison.headline}
        if comparison.raw and is_adjusted:
            rows["Unadjusted"] = comparison.raw[model.arms[1]]
    else:
        ranked = sorted(comparison.adjusted.items(), key=lambda item: -item[1].value)
        rows = {analysis.visits.arm_name(arm): difference for arm, difference in ranked}
    of_arms = base.arm_colours(qalys.arm_names(analysis))
    colours = [of_arms[name] for name in rows] if len(model.arms) > 2 else []
    table = pd.DataFrame(
        [(name, each.value, each.low, each.high) for name, each in rows.items()],
        columns=["Estimate" if len(model.arms) == 2 else "Arm", "QALY difference", "95% low", "95% high"],
    )
    return Figure(
        key="arm-differences",
        title=findings.qaly_headline(analysis),
        **findings.captions(analysis, f"Lines are 95% intervals; {findings.patients_of(model)}."),
        chart=forest(
            table, list(rows), next(iter(rows)), f"QALY difference against {model.names[0]}", colours=colours
        ),
        table=table,
    )


@declared("costs", when_suppressed="rounded", cheers_item="23")
def costs(analysis: Analysis) -> Figure | None:
    """Chart each arm's mean costs by category, or give None where the costs were typed in."""
    listed, counted = economics.costs_by_category(analysis), analysis.counted_costs
    if listed is None or counted is None:
        return None
    means, currency = (
        mean_costs(analysis.cohort, analysis.recorded_costs, counted),
        analysis.options.costs.currency,
    )
    means = means[means["counted"]].dropna(subset="mean")
    if means.empty:
        return None
    kinds, arms = list(means["category"].unique()), qalys.arm_names(analysis)
    data = pd.DataFrame(
        {
            "Cost": means["category"] if len(kinds) > 1 else means["arm"].map(analysis.visits.arm_name),
            "Arm": means["arm"].map(analysis.visits.arm_name),
            "Mean": means["mean"].round(),
            "label": [money(mean, currency) for mean in means["mean"]],
        }
    )
    chart = alt.Chart(data).encode(y=base.rows_of("Cost", kinds if len(kinds) > 1 else arms))
    if len(kinds) > 1:
        chart = chart.encode(yOffset=alt.YOffset("Arm:N", scale=alt.Scale(domain=arms)))
    scale = alt.Scale(domain=[min(data["Mean"].min(), 0), max(1.12 * data["Mean"].max(), 1)], nice=False)
    x = alt.X(
        "Mean:Q",
        title=f"Mean cost per patient as recorded, {currency}",
        scale=scale,
        axis=economics.money_axis(),
    )
    bars = chart.mark_bar(height=alt.RelativeBandSize(0.9 if len(kinds) > 1 else 0.55)).encode(
        x=x, color=base.colour_by_arm("Arm", arms, shown=len(kinds) > 1)
    )
    labels = chart.mark_text(align="left", dx=5).encode(x=x, text=alt.Text("label:N"))
    height = len(data) * (18 if len(kinds) > 1 else 40)
    return Figure(
        "costs",
        listed.title,
        listed.caption,
        base.layer(bars, labels, height=height),
        listed.table,
        numbers=listed.numbers,
        smallest_group=listed.smallest_group,
    )


@declared(
    "resource-use",
    "analysis",
    applies=lambda analysis: analysis.visits.layout.resource_use,
    when_suppressed="rounded",
    cheers_item="23",
)
def resource_use(analysis: Analysis) -> Tabulation | None:
    """Tabulate each arm's mean use and cost of each priced item, or give None if no item counts."""
    counted, currency = analysis.counted_costs, analysis.options.costs.currency
    if counted is None or (means := mean_use(analysis.cohort, counted).dropna()).empty:
        return None
    table = pd.DataFrame(
        {
            "Item": means["item"],
            f"Unit cost, {currency}": [cells.Cell(f"{price:,.2f}", price) for price in means["price"]],
            "Arm": means["arm"].map(analysis.visits.arm_name),
            "Patients": cells.headcounts(means["known"]),
            "Mean use": means["use"],
            "Mean cost": [cells.amount(mean, currency) for mean in means["cost"]],
        }
    )
    gaps = means.groupby("item")["cost"].agg(lambda costs: costs.max() - costs.min())
    return cells.split(
        Tabulation(
            key="resource-use",
            title=f"Of the resources used, {gaps.idxmax()} differs most between arms: "
            f"by {money(gaps.max(), currency)} a patient",
            caption=f"{'Simulated data. ' if analysis.simulated else ''}Use per patient, times its unit cost"
            f"{', with costs discounted' if counted.rate else ''}. "
            "As recorded: nothing is imputed or adjusted.",
            table=table,
            smallest_group=int(means["known"].min()),
        )
    )
