"""Figures of how far the result depends on the choices made, and on what the missing were like."""

from itertools import compress, pairwise

import altair as alt
import numpy as np
import pandas as pd

from valuesets.errors import AnalysisError
from valuesets.figures import base, cells
from valuesets.figures.base import Figure
from valuesets.figures.registry import declared
from valuesets.figures.trial import findings
from valuesets.figures.trial.economics import arm_colour, money_axis, verdict_colour
from valuesets.figures.trial.forest import forest
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.caveats.imputation import imputed_unasked
from valuesets.outcomes.decision.tipping_point import TippingPoint
from valuesets.outcomes.scenarios import BASE_CASE, scenarios
from valuesets.wording import capitalised, count, in_sentence, money, number, percent, shortened

_WIDEST_FALL = 1.0
_STEPS = 20


@declared("robustness", "analysis", when_suppressed="rounded", cheers_item="24")
def other_choices(analysis: Analysis) -> Figure | None:
    """Plot net benefit (or, with no verdict, the QALY difference) under each other analytic choice.

    Gives None if no choice can make a difference.
    """
    economics = analysis.economics_if_any
    tried = scenarios(analysis, costs=economics is not None)
    worked = [each for each in tried if each.difference]
    if len(worked) < 2:
        return None
    model, names = analysis.comparison.model, [each.name for each in worked]
    sizes = [each.patients for each in worked]
    table = pd.DataFrame({"Choice": names, "Patients": cells.headcounts(sizes)})
    failures = [f"Not possible: {each.name.lower()}." for each in tried if each.problem]
    lead = ["Each row changes one thing; lines are 95% intervals."]
    if len(model.strategies) > 2:  # The headline's cost per QALY may be against another arm.
        lead.append(f"Every figure is for {model.names[model.compared]} against {model.names[0]}.")
    how = " ".join([*lead, *failures])
    costed = [each.economics for each in worked if each.economics]
    icers = [findings.icer_cell(each, model.compared) for each in costed]
    ratios = [findings.icer_label(each, model.compared, per_qaly=True) for each in costed]
    if economics is None or not economics.options.thresholds:
        table[["QALY difference", "95% low", "95% high"]] = [
            (d.value, d.low, d.high) for each in worked if (d := each.difference)
        ]
        low, high = number(table["QALY difference"].min()), number(table["QALY difference"].max())
        spread = f"stays at {low}" if low == high else f"runs from {low} to {high}"
        what = "gain" if model.is_single_arm else "QALY difference"
        title = f"Under {count(len(worked) - 1, 'other method')}, the {what} {spread}"
        table = table.assign(**{"Cost per QALY": icers} if icers else {})
        chart = forest(
            cells.printed(table), names, BASE_CASE, findings.difference_title(model), labels=ratios
        )
        captions = findings.captions(analysis, how)
        return cells.split(
            Figure("robustness", title, chart=chart, table=table, smallest_group=min(sizes), **captions)
        )

    currency = economics.options.currency
    benefits = [each.net_benefit(model.compared) for each in costed]
    best = [each.decision().verdict for each in costed]
    is_pair = len(model.strategies) == 2
    table["QALY difference"] = [each.qaly_difference(model.compared).value for each in costed]
    table["Cost difference"] = [
        cells.amount(each.cost_difference(model.compared).value, currency) for each in costed
    ]
    table["Cost per QALY"] = icers
    table[["Net benefit", "95% low", "95% high"]] = [
        list(map(cells.whole, (each.value, each.low, each.high))) for each in benefits
    ]
    table["Best arm"] = [findings.best_arms(model.names, each) for each in best]
    changes = [each != best[0] for each in best]
    labels = [
        (ratio if is_pair else f"Best: {' or '.join(shortened(model.names[i], 40) for i in at)}")
        + ("; verdict changes" if at != best[0] else "")
        for ratio, at in zip(ratios, best, strict=True)
    ]
    against = "" if is_pair else f" against {model.names[0]}"
    axis_title = (
        f"Net benefit of {model.names[model.compared]}{against} at "
        f"{money(economics.options.threshold, currency)} per QALY, {currency}"
    )
    chart = forest(
        cells.printed(table),
        names,
        BASE_CASE,
        axis_title,
        column="Net benefit",
        labels=labels,
        axis=money_axis(),
        zero="Break-even",
        # Of several arms, a row is the compared arm's, and the best one's colour would disguise that.
        colours=[verdict_colour(economics.model, each) for each in best] if is_pair else (),
        stressed=changes,
    )
    if lower := findings.at_lower_end(economics):
        how = f"Net benefit is{lower}; a verdict is over the whole range of the threshold. {how}"
    title = _verdict_title(analysis, list(compress(names, changes)), len(worked) - 1)
    captions = findings.captions(analysis, how)
    return cells.split(
        Figure("robustness", title, chart=chart, table=table, smallest_group=min(sizes), **captions)
    )


def _verdict_title(analysis: Analysis, changing: list[str], others: int) -> str:
    """Say how many of the other methods change the verdict, and name it if there is only one."""
    if len(changing) == 1:
        said = f"the verdict changes under {'only ' if others > 1 else ''}one other method: “{changing[0]}”"
    elif changing:
        said = f"the verdict changes under {len(changing)} of {others} other methods"
    elif others == 1:
        said = "the verdict holds under the other method"
    else:
        said = f"the verdict holds under {findings.all_of(others)} other methods"
    # The slide before may have said that the value set does change it.
    return f"With the same value set, {said}" if analysis.visits.instrument else capitalised(said)


def has_missing(analysis: Analysis) -> bool:
    """Whether any utility up to the horizon would be imputed, in a trial small enough to impute unasked."""
    if analysis.visits.has_given_qalys:  # The tipping point is measured in utility at missed visits.
        return False
    try:
        if not analysis.without_costs.has_gaps or not (imputed := imputed_unasked(analysis)):
            return False
        cohort = imputed.cohort
    except AnalysisError:
        return False
    return bool(cohort.curves[0].weight[cohort.curves[0].points.is_imputed].any())


def _outcome(found: TippingPoint, best: int) -> str:
    """Word the result when this strategy is best."""
    if found.economics:
        return capitalised(findings.verdict(found.economics, (best,)))
    if found.model.is_single_arm:
        return f"Patients {'gain' if best else 'lose'} QALYs"
    return f"{found.model.names[best]} gives {'more' if len(found.model.arms) == 2 else 'the most'} QALYs"


def _none(words: str) -> cells.Cell:
    """Make a cell that has words in place of a number."""
    return cells.Cell(words, beside={"note": words})


def _best_as_analysed(analysis: Analysis, threshold: float | None) -> int:
    """Find the best strategy in the main analysis, which may not have imputed."""
    if threshold:
        decision = analysis.economics.decision()
        return int(np.nanargmax((decision.qalys - decision.costs / threshold).round(12)))
    comparison = analysis.comparison
    gains = [0, *(comparison.adjusted[strategy].value for strategy in comparison.model.strategies[1:])]
    return int(np.argmax(np.round(gains, 12)))


def _tipping_falls(found: TippingPoint) -> list[tuple[float, int] | None]:
    """Find, by arm, the fall in missed utilities that changes the best strategy, and the new best.

    An arm has None if that would take more than a whole unit of utility.
    """
    tips = (found.tipping(found.per_shift[:, arm]) for arm in range(len(found.model.arms)))
    return [tip if tip and tip[0] <= _WIDEST_FALL else None for tip in tips]


def can_tip(analysis: Analysis) -> bool:
    """Whether missed visits that were worse than imputed could change the result."""
    return any(_tipping_falls(analysis.tipping_point))


def _tipping_table(found: TippingPoint, arms: list[str]) -> pd.DataFrame:
    falls = _tipping_falls(found)
    factors = [found.tipping(found.per_factor[:, at]) for at in range(len(arms))]
    return pd.DataFrame(
        {
            "Missed visits in": arms,
            "Would have to be worse by": [
                cells.Cell(number(each[0]), each[0]) if each else _none("No amount up to 1") for each in falls
            ],
            "Or by a share of": [
                cells.Cell(percent(each[0], 0), each[0]) if each and each[0] <= 1 else _none("No share")
                for each in factors
            ],
            "And then": [_outcome(found, each[1]) if each else "" for each in falls],
        }
    )


@declared(
    "missing-not-at-random", "analysis", applies=has_missing, when_suppressed="rounded", cheers_item="24"
)
def departures(analysis: Analysis) -> Figure:
    """Plot the tipping-point analysis for data that are missing not at random (MNAR).

    It shows how much worse than imputed each arm's missed visits would have to be for the verdict to change.
    """
    found = analysis.tipping_point
    model, n_arms = found.model, len(found.model.arms)
    arms = [analysis.visits.arm_name(arm) for arm in model.arms]
    reachable = sorted((tip[0], at, tip[1]) for at, tip in enumerate(_tipping_falls(found)) if tip)
    best, what = found.best(np.zeros(n_arms)), "verdict" if found.economics else "direction of the result"
    if reachable:
        fall, first, rival = reachable[0]
        whose = "" if model.is_single_arm else f" in {arms[first]}"
        amount = number(fall, 2 if fall >= 0.01 else 3)
        condition = f"if missed visits{whose} were {amount} worse in utility than imputed"
        title, again = f"The {what} changes {condition}", f", which changes again {condition}"
    else:
        fall, first, rival = _WIDEST_FALL, best if n_arms > 1 else 0, model.compared if best == 0 else 0
        title = f"The {what} holds even if missed visits were a whole unit of utility worse than imputed"
        again = ""
    if best != _best_as_analysed(analysis, found.threshold):  # Else the title would seem to confirm it.
        title = f"Imputation alone changes the {what}{again}"
    if found.economics and found.threshold and found.economics.options.threshold_high:
        title = (
            f"At {money(found.threshold, found.economics.options.currency)} per QALY, {in_sentence(title)}"
        )
    second = next((at for at in (rival, best, 0, 1) if at != first and at < n_arms), None)
    widest = min(_WIDEST_FALL, max(0.2, np.ceil(15 * fall) / 10))
    return cells.split(
        Figure(
            key="missing-not-at-random",
            title=title,
            **findings.captions(
                analysis.imputed,
                "Imputation assumes that those who missed a visit were like similar patients who came. "
                "Here their imputed utilities are lowered"
                f"{', and their costs are not changed' if found.economics else ''}. "
                f"{capitalised(findings.patients_of(model))}.",
            ),
            chart=_tipping_chart(found, arms, first, second, widest),
            table=_tipping_table(found, arms),
        )
    )


def _tipping_chart(
    found: TippingPoint, arms: list[str], first: int, second: int | None, widest: float
) -> base.Chart:
    """Map which strategy is best as missed utilities fall in one arm, or in two.

    Each thin strip is cut exactly where the best strategy changes, so the boundary is a clean line.
    """
    edges, fine = np.linspace(0, widest, 4 * _STEPS + 1), np.linspace(0, widest, 401)
    strips = list(pairwise(edges)) if second is not None else [(0.0, widest)]
    rows = []
    for bottom, top in strips:
        merit = found.merit[:, None] - np.outer(found.per_shift[:, first], (fine[1:] + fine[:-1]) / 2)
        merit -= 0 if second is None else found.per_shift[:, [second]] * (bottom + top) / 2
        best = np.nanargmax(merit.round(12), axis=0)
        starts = np.flatnonzero(np.diff(best, prepend=-1))
        rows += [
            (fine[a], fine[b], bottom, top, int(best[a]))
            for a, b in zip(starts, [*starts[1:], len(best)], strict=True)
        ]
    tiles = pd.DataFrame(rows, columns=["left", "right", "bottom", "top", "best"])
    colours = {
        _outcome(found, at): verdict_colour(found.model, (at,))
        if found.economics
        else arm_colour(found.model, at)
        for at in dict.fromkeys([found.best(np.zeros(len(arms))), *tiles["best"]])
    }
    tiles["Result"] = [_outcome(found, at) for at in tiles.pop("best")]
    colour = base.colour_by("Result", list(colours), list(colours.values()))
    scale = alt.Scale(domain=[0, widest], nice=False)

    def title(at: int) -> str:
        return "Fall in the utility of missed visits" + ("" if second is None else f" in {arms[at]}")

    chart = (
        alt.Chart(tiles)
        .mark_rect(aria=False, strokeWidth=0.6)
        .encode(
            x=alt.X("left:Q", title=title(first), scale=scale, axis=alt.Axis(tickCount=6)),
            x2=alt.X2("right:Q"),
            color=colour,
            stroke=alt.Stroke("Result:N", scale=colour["scale"], legend=None),
        )
    )
    if second is None:
        return base.layer(chart, height=70)
    y = alt.Y("bottom:Q", title=f"Fall in {arms[second]}", scale=scale, axis=alt.Axis(tickCount=5))
    return base.layer(chart.encode(y=y, y2=alt.Y2("top:Q")), height=base.HEIGHT - 90)
