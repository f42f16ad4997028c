"""Figures of one trial under many value sets. `rows` picks the sets to draw; titles and scales cover all."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from valuesets.figures import base, cells
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.registry import declared
from valuesets.figures.sets.comparison import SET, labelled_bars, set_rows
from valuesets.figures.trial import findings
from valuesets.figures.trial.economics import (
    money_axis,
    threshold_lines,
    verdict_colour,
    verdict_kinds,
)
from valuesets.figures.trial.forest import forest, right_column
from valuesets.figures.trial.qalys import arm_names
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.drivers import BASELINE, DEATH, NO_BASELINE, UNCONSCIOUS
from valuesets.outcomes.decision.across_value_sets import AcrossSets
from valuesets.outcomes.decision.economics import Economics
from valuesets.outcomes.decision.frontier import Decision, Verdict
from valuesets.sets.describing.provenance import short_citation
from valuesets.wording import capitalised, in_sentence, number, percent

_MOST_NAMED = 8
_OTHER_SHARES = {DEATH: base.GREY, UNCONSCIOUS: base.PURPLE, NO_BASELINE: base.PURPLE, BASELINE: "#C9C9C9"}


def by_size(across: AcrossSets) -> list[int]:
    """Order the sets: the base case, then the rest from the largest difference down."""
    return [0, *sorted(range(1, len(across.names)), key=lambda i: -across.differences[i].value)]


def extremes(across: AcrossSets) -> list[int]:
    """Pick the base case, and the sets at either end of the difference and of each reason for it."""
    order, shares = by_size(across), across.shares.reindex(across.names)
    if len(order) <= _MOST_NAMED:
        return order
    measures = [
        pd.Series([difference.value for difference in across.differences]),
        *([] if across.shares.empty else [shares[_most_disputed(across)].reset_index(drop=True)]),
        pd.Series(across.time_worse_than_dead),
    ]
    ends = {end for measure in measures for end in (measure.idxmin(), measure.idxmax())}
    return [i for i in order if i == 0 or i in ends]


def _most_disputed(across: AcrossSets) -> str:
    """Name the dimension whose share of the difference varies most between the sets."""
    return str((across.shares.max() - across.shares.min()).idxmax())


def _names(across: AcrossSets, rows: Sequence[int]) -> list[str]:
    return [across.names[i] + (", base case" if i == 0 else "") for i in rows]


def _showing(across: AcrossSets, rows: Sequence[int]) -> str:
    return f" Showing {len(rows)} of the {len(across.names)} sets." if len(rows) < len(across.names) else ""


@declared("forest", "across sets", when_suppressed="rounded")
def differences(analysis: Analysis, across: AcrossSets, rows: Sequence[int]) -> Figure:
    """Draw a forest plot of the QALY difference under each value set."""
    everything = pd.DataFrame(
        [(d.value, d.low, d.high) for d in across.differences],
        columns=["QALY difference", "95% low", "95% high"],
    )
    table = everything.iloc[list(rows)].reset_index(drop=True)
    table.insert(0, SET, _names(across, rows))
    values = everything["QALY difference"]
    lowest, highest = (
        f"{number(values[i])} ({across.names[i].split(' (')[0]})" for i in (values.idxmin(), values.idxmax())
    )
    extent = (everything["95% low"].min(), everything["95% high"].max())
    return Figure(
        key="forest",
        title=f"The QALY difference is {number(values.min())} under every set"
        if number(values.min()) == number(values.max())
        else f"The QALY difference runs from {lowest} to {highest}",
        **findings.captions(analysis, f"Lines are 95% intervals.{_showing(across, rows)}", among_sets=True),
        chart=forest(
            table,
            table[SET].tolist(),
            _names(across, [0])[0],
            findings.difference_title(across.model),
            extent,
        ),
        table=table,
    )


def _outcomes(across: AcrossSets) -> list[str]:
    """Word each set's verdict or, with no threshold, what its interval shows."""
    if (economics := across.economics) and economics.options.thresholds:
        bests = (economics.decision(i).verdict for i in range(len(across.names)))
        return [capitalised(findings.verdict(economics, best)) for best in bests]
    return [f"Interval {'includes' if d.includes_zero else 'excludes'} zero" for d in across.differences]


def _colours(across: AcrossSets) -> list[str]:
    """Colour each set by its verdict or, with no threshold, by whether its interval includes zero."""
    if (economics := across.economics) and economics.options.thresholds:
        found = (economics.decision(i).verdict for i in range(len(across.names)))
        return [verdict_colour(economics.model, verdict) for verdict in found]
    return [base.UNDECIDED if each.includes_zero else base.INK for each in across.differences]


def _fewer_costed(across: AcrossSets) -> str:
    """Say so if fewer patients have costs, or the difference shown would not give the ICER shown."""
    economics = across.economics
    if not economics or len(economics.model.patients) == len(across.model.patients):
        return ""
    return (
        f" The QALY difference is among {findings.patients_of(across.model)}, but value for money is judged "
        "in those with costs."
    )


@declared("every-set", when_suppressed="rounded", cheers_item="24")
def every_set(analysis: Analysis, across: AcrossSets) -> Tabulation:
    """Tabulate the QALY difference, ICER and verdict under every value set."""
    rows, economics = by_size(across), across.economics
    table = pd.DataFrame(
        {
            SET: _names(across, rows),
            "Source": [short_citation(each) if (each := across.value_sets[i]) else "" for i in rows],
            "QALY difference": [across.differences[i].value for i in rows],
            "95% interval": [findings.limits_cell(across.differences[i]) for i in rows],
        }
    )
    if economics:
        bests, is_pair = [economics.decision(i).best for i in rows], len(economics.model.strategies) == 2
        names, thresholds = economics.model.names, economics.options.thresholds
        if len(economics.model.patients) < len(across.model.patients):
            table["In those with costs"] = [
                economics.qaly_difference(across.model.compared, i).value for i in rows
            ]
        if is_pair or not thresholds:
            table["Cost per QALY"] = [
                findings.icer_cell(economics, economics.model.compared, i) for i in rows
            ]
        if thresholds:
            lower, shown = findings.at_lower_end(economics), [1] * len(rows) if is_pair else bests
            table["Good value" if is_pair else "Best arm"] = [
                findings.verdict_cell(names, economics.decision(i).verdict) for i in rows
            ]
            table[f"Net benefit{lower}"] = [
                cells.whole(economics.decision(i).net_benefit[at]) for i, at in zip(rows, shown, strict=True)
            ]
            table[f"Probability {'cost-effective' if is_pair else 'best'}{lower}"] = [
                findings.chance_cell(economics.probability_best(i)[at])
                for i, at in zip(rows, shown, strict=True)
            ]
    order = "from the smallest loss to the largest" if _is_always_a_loss(across) else "from the highest down"
    how = f"{findings.difference_title(across.model)}, {order}."
    if "Best arm" in table:
        how += " Net benefit and probability are the best arm's."
    return cells.split(
        Tabulation(
            key="every-set",
            title=f"The result under each of the {len(rows)} value sets",
            **findings.captions(analysis, how + _fewer_costed(across), economics, among_sets=True),
            table=table,
        )
    )


@declared("value-sets", when_suppressed="rounded", cheers_item="24")
def overview(analysis: Analysis, across: AcrossSets, marked: Sequence[int] = ()) -> Figure:
    """Plot every set in one picture, however many, naming the base case, the extremes and any `marked`."""
    economics, n, listed = across.economics, len(across.names), every_set(analysis, across)
    title = findings.direction_across_sets(across)
    if economics and not economics.options.thresholds:
        title = findings.ratios_across_sets(across)
    elif economics:
        changed = len(across.flipped)
        title = (
            f"The verdict changes under {changed} of the {n} value sets"
            if changed
            else f"The verdict holds under {findings.all_of(n)} value sets"
        )
    if n <= _MOST_NAMED:
        rows, outcomes = by_size(across), _outcomes(across)
        plain = differences(analysis, across, rows)
        labels = [f"{number(across.differences[i].value)}; {_short(across, i, outcomes[i])}" for i in rows]
        names = plain.table[SET].tolist()
        axis_title = findings.difference_title(across.model)
        is_yes_or_no = economics and economics.options.thresholds and len(economics.model.strategies) == 2
        colours = _colours(across)
        chart = forest(
            plain.table,
            names,
            names[0],
            axis_title,
            labels=labels if economics else (),
            colours=[colours[i] for i in rows] if is_yes_or_no else (),
            stressed=[i in across.flipped for i in rows],
        )
        how, table, numbers = f"Lines are 95% intervals.{_fewer_costed(across)}", listed.table, listed.numbers
    else:
        chart = _ranked(across, marked)
        how = f"Each dot is one value set, with its 95% interval.{_fewer_costed(across)}"
        if set(marked) - {0, *_ends(across)}:
            how += " Diamonds are the other sets in your list."
        table, numbers = (each.iloc[_named_rows(across)] for each in (listed.table, base.downloaded(listed)))
    captions = findings.captions(analysis, how, among_sets=True)
    return Figure("value-sets", title, chart=chart, table=table, numbers=numbers, **captions)


def _short(across: AcrossSets, at: int, outcome: str) -> str:
    """Word one set's result for a label: its ICER for two arms, or else the `outcome`."""
    economics = across.economics
    if economics is None or len(economics.model.strategies) > 2:
        return outcome
    ratio = findings.icer_phrase(economics, 1, at, per_qaly=True)
    return f"{ratio}; verdict changes" if at in across.flipped else ratio


def _is_always_a_loss(across: AcrossSets) -> bool:
    """Whether every difference is negative, so that the lowest number is the largest effect."""
    return all(each.value < 0 for each in across.differences)


def _ends(across: AcrossSets) -> tuple[int, int]:
    """Find the sets with the smallest and the largest QALY difference."""
    values = [each.value for each in across.differences]
    return int(np.argmin(values)), int(np.argmax(values))


def _named_rows(across: AcrossSets) -> list[int]:
    return [row for row, i in enumerate(by_size(across)) if i in (0, *_ends(across))]


def _ranked(across: AcrossSets, marked: Sequence[int]) -> base.Chart:
    """Plot a dot for each of many sets, in order of their QALY difference."""
    economics, n, outcomes = across.economics, len(across.names), _outcomes(across)
    data = pd.DataFrame(
        [(d.value, d.low, d.high) for d in across.differences], columns=["value", "low", "high"]
    ).assign(Result=outcomes)
    data["rank"] = data["value"].rank(method="first")
    lowest, highest = _ends(across)
    data.loc[highest, "rank"], data.loc[data["rank"].idxmax(), "rank"] = n, data.loc[highest, "rank"]
    even = _break_even(across)
    bottom, top = min(data["low"].min(), 0), max(data["high"].max(), 0)
    if even is not None and bottom - (top - bottom) < even < top + (top - bottom):
        bottom, top = min(bottom, even), max(top, even)
    else:
        even = None
    step = 0.11 * (top - bottom or 1)
    order, roles = "from the lowest difference to the highest", {lowest: "Lowest", highest: "Highest"}
    if _is_always_a_loss(across):
        order = "from the largest loss to the smallest"
        roles = {lowest: "Largest loss", highest: "Smallest loss"}
    x = alt.X(
        "rank:Q",
        title=f"{n} value sets, {order}",
        scale=alt.Scale(domain=[0, n + 1], nice=False),
        axis=alt.Axis(labels=False, ticks=False, grid=False, domain=False),
    )
    y = alt.Y(
        "value:Q",
        title="QALYs gained" if across.model.is_single_arm else "QALY difference",
        scale=alt.Scale(domain=[bottom - step / 2, top + 3 * step], nice=False),
        axis=alt.Axis(tickCount=5),
    )
    colours = dict(zip(outcomes, _colours(across), strict=True))
    colour = base.colour_by("Result", list(colours), list(colours.values()))
    dots = alt.Chart(data).encode(x=x, color=colour)
    layers = [
        dots.mark_rule(strokeWidth=2, opacity=0.4).encode(y=alt.Y("low:Q"), y2=alt.Y2("high:Q")),
        dots.mark_circle(size=70, opacity=1).encode(y=y),
        base.reference_line("y", dashed=False),
    ]
    roles[0] = f"Base case, and {roles[0].lower()}" if 0 in roles else "Base case"
    for at, role in roles.items():
        result = ""
        if economics and len(economics.model.strategies) == 2:
            result = f"; {findings.icer_phrase(economics, 1, at, per_qaly=True)}"
        # Each name has its own line, the base case's lowest, so that no pointer crosses a name.
        point = data.loc[[at]].assign(
            label=f"{role}: {across.names[at]}, {number(data['value'][at])}{result}",
            above=top + step * (0.5 if at == 0 else 1.35 if at == lowest else 2.2),
        )
        place = data["rank"][at] / n
        align: Any = "left" if place < 0.35 else "right" if place > 0.65 else "center"
        named = alt.Chart(point).encode(x=x)
        layers += [
            named.mark_rule(color=base.INK, strokeWidth=0.7).encode(y=y, y2=alt.Y2("above:Q")),
            named.mark_point(size=150, color=base.INK, opacity=1, strokeWidth=1.5).encode(y=y),
            named.mark_text(
                align=align, baseline="bottom", dy=-1, fontWeight="bold" if at == 0 else "normal"
            ).encode(y=alt.Y("above:Q"), text=alt.Text("label:N")),
        ]
    if others := [at for at in marked if at not in roles]:
        # Written along its own interval, a name cannot run into its neighbour's.
        names = [each.definition.place if (each := across.value_sets[at]) else "" for at in others]
        listed = alt.Chart(data.loc[others].assign(label=names)).encode(x=x, y=y)
        layers += [
            listed.mark_point(size=150, shape="diamond", color=base.INK, opacity=1, strokeWidth=1.5),
            listed.mark_text(angle=270, align="right", baseline="bottom", dx=-10, dy=-2, fontSize=12).encode(
                text=alt.Text("label:N")
            ),
        ]
    if even is not None:
        layers.append(base.reference_line("y", even))
        label = alt.Chart(pd.DataFrame({"value": [even]})).encode(y=y)
        layers.append(label.mark_text(text=["Break-", "even"], x="width", dx=6, dy=-7, align="left"))
    return base.layer(*layers, height=base.HEIGHT)


def _break_even(across: AcrossSets) -> float | None:
    """Find the QALY difference that just pays for the cost, if one line can show the verdict."""
    economics = across.economics
    if not economics or len(economics.model.strategies) > 2 or len(economics.options.thresholds) != 1:
        return None
    is_same = len(economics.model.patients) == len(across.model.patients)
    return economics.cost_difference(1).value / economics.options.threshold if is_same else None


@declared(
    "icers", "across sets", applies=lambda analysis, across, rows: across.economics, when_suppressed="rounded"
)
def icers(analysis: Analysis, across: AcrossSets, rows: Sequence[int]) -> Figure:
    """Plot the ICER under each set. With three or more arms no one ratio decides, so plot net benefit."""
    economics = across.economics
    assert economics is not None
    flipped, n = across.flipped, len(across.names)
    what = "the verdict" if len(economics.model.strategies) == 2 else "which arm is best"
    changing = (
        f"{len(flipped)} of {n} value sets {'changes' if len(flipped) == 1 else 'change'}"
        if flipped
        else "no value set changes"
    )
    thresholds = economics.options.thresholds
    draw = _ratios if len(economics.model.strategies) == 2 or not thresholds else _net_benefits
    chart, table, method = draw(analysis, across, economics, rows)
    return cells.split(
        Figure(
            key="icers",
            title=f"{findings.at_threshold(economics)}, {changing} {what}"
            if thresholds
            else findings.ratios_across_sets(across),
            **findings.captions(
                analysis,
                f"{method}All sets share the draws.{_showing(across, rows)}",
                economics,
                among_sets=True,
            ),
            chart=chart,
            table=table,
        )
    )


def _ratios(
    analysis: Analysis, across: AcrossSets, economics: Economics, rows: Sequence[int]
) -> tuple[base.Chart, pd.DataFrame, str]:
    """Make the chart, the table and the caption's opening for each set's ICER."""
    currency, thresholds, flipped = economics.options.currency, economics.options.thresholds, across.flipped
    strategy, lower = economics.model.compared, findings.at_lower_end(economics)
    decisions = [economics.decision(i) for i in range(len(across.names))]
    ratios = [
        None if economics.is_unstable(strategy, 0, i) else each.ratio(strategy)
        for i, each in enumerate(decisions)
    ]
    table = pd.DataFrame(
        {
            SET: _names(across, rows),
            "Cost per QALY": np.array([ratios[i] for i in rows], float),
            "Result": [findings.icer_label(economics, strategy, i) for i in rows],
        }
    )
    if thresholds:
        table[f"Net benefit{lower}"] = [decisions[i].net_benefit[1] for i in rows]
        table[f"Probability cost-effective{lower}, %"] = [
            cells.whole(100 * economics.probability_best(i)[1]) for i in rows
        ]
        table["Changes the verdict"] = ["yes" if i in flipped else "no" for i in rows]
    top = thresholds[-1] if thresholds else economics.thresholds[-1] / 3
    edge = min(max(1.08 * max(ratio or 0 for ratio in ratios), 1.3 * top), 5 * top)
    kinds, colours = verdict_kinds(len(thresholds))
    shown = [(ratios[i], decisions[i]) for i in rows]
    listed, table = table, cells.printed(table)

    def position(ratio: float | None, decision: Decision) -> float:
        """Place a mark. With no ratio, it sits at the end of the scale that has the same verdict."""
        if ratio is not None:
            return float(min(ratio, edge))
        return 0 if top * decision.qalys[strategy] > decision.costs[strategy] else edge

    data = table.assign(
        at=[position(ratio, each) for ratio, each in shown],
        shape=[_ratio_shape(ratio, edge) for ratio, _ in shown],
        kind=[kinds[_thresholds_lost(each.verdict, len(thresholds))] for _, each in shown],
        label=table["Result"] + np.where(np.isin(rows, flipped), "; verdict changes", ""),
    )
    y, height = set_rows(table[SET].tolist())
    chart = alt.Chart(data).encode(y=y, tooltip=base.tooltips(table, 0))
    points = chart.mark_point(filled=True, size=110, opacity=1).encode(
        x=alt.X(
            "at:Q",
            title=f"Cost per QALY (ICER), {currency}",
            scale=alt.Scale(domain=[0, edge], nice=False),
            axis=money_axis(),
        ),
        color=base.colour_by("kind", kinds, colours),
        shape=alt.Shape("shape:N", scale=None),
    )
    labels = right_column(chart, "label", 16 + 7 * int(data["label"].str.len().max()))
    method = "A square marks dominance or an unstable ratio, and a triangle one beyond the scale. "
    layers = base.layer(points, labels, *threshold_lines(economics), height=height)
    return layers, listed, method if (data["shape"] != "circle").any() else ""


def _ratio_shape(ratio: float | None, edge: float) -> str:
    if ratio is None:
        return "square"
    return "triangle-right" if ratio > edge else "circle"


def _thresholds_lost(verdict: Verdict, n_thresholds: int) -> int:
    """Count the thresholds at which the reference is best, which is an index into `verdict_kinds`."""
    if verdict == (0,):
        return n_thresholds
    return 1 if verdict in ((0, 1), (1, 0)) else 0


def _net_benefits(
    analysis: Analysis, across: AcrossSets, economics: Economics, rows: Sequence[int]
) -> tuple[base.Chart, pd.DataFrame, str]:
    """Make the chart, the table and the caption's opening for each arm's net benefit under each set."""
    arms, names, decisions = (
        economics.model.names,
        _names(across, rows),
        [economics.decision(i) for i in rows],
    )
    lower = findings.at_lower_end(economics)
    long = pd.DataFrame(
        [
            (name, arms[at], round(each.net_benefit[at]))
            for name, each in zip(names, decisions, strict=True)
            for at in sorted(each.by_cost)
        ],
        columns=[SET, "Arm", "Net benefit"],
    )
    table = pd.DataFrame(
        {
            SET: names,
            "Best arm": [findings.best_arms(arms, each.verdict) for each in decisions],
            f"Highest net benefit{lower}" if lower else "Its net benefit": [
                cells.whole(each.net_benefit[each.best]) for each in decisions
            ],
            f"Probability best{lower}, %": [
                cells.whole(100 * economics.probability_best(i)[each.best])
                for i, each in zip(rows, decisions, strict=True)
            ],
            "Changes the verdict": ["yes" if i in across.flipped else "no" for i in rows],
        }
    )
    y, height = set_rows(names)
    points = (
        alt.Chart(long)
        .mark_circle(size=110, opacity=1)
        .encode(
            x=alt.X(
                "Net benefit:Q",
                title=f"Net benefit{lower} against {arms[0]}, {economics.options.currency}",
                axis=money_axis(),
            ),
            y=y,
            color=base.colour_by_arm("Arm", arm_names(analysis)),
            tooltip=base.tooltips(long, 0),
        )
    )
    texts = "Best: " + table["Best arm"].str[:40]
    labels = right_column(
        alt.Chart(cells.printed(table).assign(label=texts)).encode(y=y),
        "label",
        16 + 7 * int(texts.str.len().max()),
    )
    return base.layer(points, labels, height=height), table, "The arm furthest to the right is best. "


@declared("drivers", "across sets", when_suppressed="rounded")
def drivers(analysis: Analysis, across: AcrossSets, rows: Sequence[int]) -> Figure | None:
    """Split each set's QALY difference between the dimensions, by their Shapley shares."""
    if across.shares.empty:
        return None
    rows = [i for i in rows if across.value_sets[i]]
    names, parts = _names(across, rows), across.shares.columns.tolist()
    table = across.shares.loc[[across.names[i] for i in rows]].set_axis(names).reset_index(names=SET)
    long = table.melt(SET, var_name="Share", value_name="QALYs")
    y, height = set_rows(names)
    colours = [_OTHER_SHARES.get(part, base.PALETTE[i % len(base.PALETTE)]) for i, part in enumerate(parts)]
    bars = (
        alt.Chart(long.assign(order=long["Share"].map(parts.index)))
        .mark_bar(size=22 if len(names) <= 8 else 14)
        .encode(
            x=alt.X(
                "QALYs:Q",
                title=findings.difference_title(across.model),
                axis=alt.Axis(tickCount=6, labelOverlap=True),
            ),
            y=y,
            color=base.colour_by("Share", parts, colours).legend(base.legend(parts, orient="top")),
            order=alt.Order("order:Q"),
            tooltip=base.tooltips(long),
        )
    )
    widest = across.shares[_most_disputed(across)]
    return Figure(
        key="drivers",
        title="The sets agree on each dimension's share of the difference"
        if number(widest.min()) == number(widest.max())
        else f"The sets disagree most about {in_sentence(widest.name)}, whose share runs from "
        f"{number(widest.min())} to {number(widest.max())} QALYs",
        **findings.captions(
            analysis,
            "Each dimension's Shapley share of patients' change from baseline; a set's shares sum to its "
            f"difference.{_showing(across, rows)}",
            among_sets=True,
        ),
        chart=base.layer(bars, base.reference_line("x", dashed=False), height=height),
        table=table.assign(Total=table[parts].sum(axis=1)),
    )


@declared("time-worse-than-dead", "across sets")
def time_worse_than_dead(analysis: Analysis, across: AcrossSets, rows: Sequence[int]) -> Figure:
    """Chart the share of the patients' time that each set scores below zero."""
    shares, column = across.time_worse_than_dead, "Time worse than dead, %"
    table = pd.DataFrame({SET: _names(across, rows), column: [100 * shares[i] for i in rows]})
    low, high = percent(min(shares)), percent(max(shares))
    return Figure(
        key="time-worse-than-dead",
        title=f"The sets count {low if low == high else f'between {low} and {high}'} of patients' "
        "time as worse than dead",
        **findings.captions(
            analysis,
            f"Share of the time alive, over {findings.patients_of(across.model)}, "
            f"in which their curve is below zero.{_showing(across, rows)}",
            adjusted=False,
            among_sets=True,
        ),
        chart=labelled_bars(table, column, [percent(shares[i]) for i in rows], column, coloured=False),
        table=table,
    )
