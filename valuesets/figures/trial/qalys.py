"""Figures of a trial's QALYs. All but `patient_curve` hold aggregates only."""

import altair as alt
import numpy as np
import pandas as pd

from valuesets.counts import headcount
from valuesets.errors import AnalysisError
from valuesets.figures import base, cells
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.registry import declared
from valuesets.figures.trial import findings
from valuesets.figures.trial.forest import forest
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.arms import reference_first
from valuesets.outcomes.decision.subgroups import Subgroup
from valuesets.outcomes.qalys import over_time
from valuesets.outcomes.qalys.cohort import PROBLEMS
from valuesets.sets.uncertainty import has_covariance
from valuesets.wording import duration, joined, number, shortened


def arm_names(analysis: Analysis) -> list[str]:
    """List the arms' names as shown, in the order that gives each its colour."""
    return [analysis.visits.arm_name(arm) for arm in reference_first(analysis.visits)]


def span(low: float, high: float, decimals: int = 3) -> str:
    """Give "between 0.1 and 0.2", or one number where both round alike."""
    first, second = number(low, decimals), number(high, decimals)
    return first if first == second else f"between {first} and {second}"


def _time_unit(last: float) -> tuple[str, float]:
    """Choose the unit for an axis that runs to `last` years, and say how many make a year."""
    return ("Months", 12) if last <= 5 else ("Years", 1)


@declared("mean-utility", "analysis", when_suppressed="rounded", cheers_item="11 to 13")
def mean_utility(analysis: Analysis) -> Figure:
    """Plot each arm's mean utility at each visit, with 95% intervals."""
    if analysis.visits.has_given_qalys:
        raise AnalysisError("The QALYs are already worked out, so there are no utilities over time to show.")
    means, arms, options = analysis.means, arm_names(analysis), analysis.options.means
    if means.empty:
        raise AnalysisError(
            "No visit could be scored, so there is no utility to show.", "See the problems on Upload."
        )
    unit, per_year = _time_unit(means["years"].max())
    table = means.assign(
        arm=means["arm"].map(analysis.visits.arm_name), years=means["years"] * per_year
    ).set_axis(
        ["Arm", "Visit", unit, "Patients", "Dead by then", "Mean utility", "95% low", "95% high"], axis=1
    )
    smallest_group = int(table["Patients"].min())
    for column in ("Patients", "Dead by then"):
        table[column] = cells.headcounts(table[column])
    # Arms are nudged apart so that their intervals do not hide each other.
    nudge = (table["Arm"].map(arms.index) - (len(arms) - 1) / 2) * 0.008 * table[unit].max()
    ticks = sorted(table[unit].round(2).unique())
    x = alt.X(
        "at:Q",
        title=f"{unit} from baseline",
        scale=alt.Scale(padding=24, nice=False, zero=False),
        axis=alt.Axis(values=ticks, format=",.2~f", labelOverlap=True),
    )
    scale = alt.Scale(domain=[min(table["Mean utility"].min() - 0.1, 0), 1], clamp=True)
    chart = alt.Chart(table.assign(at=table[unit] + nudge)).encode(
        x=x, color=base.colour_by_arm("Arm", arms), tooltip=base.tooltips(table)
    )
    y = alt.Y("Mean utility:Q", title="Mean utility", scale=scale, axis=alt.Axis(tickCount=6))
    lines = chart.mark_line(strokeWidth=2.5, point=alt.OverlayMarkDef(size=60)).encode(y=y)
    whiskers = chart.mark_rule(strokeWidth=1.5).encode(y=alt.Y("95% low:Q"), y2=alt.Y2("95% high:Q"))
    who = "patients with a QALY" if options.only_patients_with_qaly else "everyone scored at each visit"
    dead = "; the dead count as 0" if options.dead_as_zero else "; the dead are not counted"
    caption = (
        f"{findings.data_line(analysis)} Means of {who}, with 95% intervals"
        f"{dead if np.isfinite(analysis.cohort.follow_up.death).any() else ''}. Nothing is imputed."
    )
    if has_covariance(analysis.scores.tariff):
        caption += " The intervals allow for the fitted value set's own uncertainty."
    return Figure(
        key="mean-utility",
        title=_course_of_utility(table, names_arms=len(arms) > 1),
        caption=caption,
        chart=base.layer(lines, whiskers, base.dead_line("y"), height=base.HEIGHT - 100),
        table=table,
        smallest_group=smallest_group,
    )


def _course_of_utility(table: pd.DataFrame, *, names_arms: bool) -> str:
    """Say how mean utility moves from the first visit to the last or, for many arms, where it ends."""
    ends = table.groupby("Arm", sort=False)["Mean utility"].agg(["first", "last"])
    if len(ends) > 2:
        return f"At the last visit, mean utility is {span(ends['last'].min(), ends['last'].max())}"
    moves, verb = [], "goes "
    for arm, first, last in ends.itertuples():
        whose = f" with {arm}" if names_arms else ""
        if number(first) == number(last):
            moves.append(f"stays at {number(last)}{whose}")
        else:
            moves.append(f"{verb}from {number(first)} to {number(last)}{whose}")
            verb = ""  # A second arm that moves shares the first's verb.
    return f"Mean utility {', and '.join(moves)}"


@declared("qaly-spread", "analysis")
def spread(analysis: Analysis) -> Figure:
    """Plot a histogram of the patients' QALYs in each arm."""
    cohort, arms = analysis.cohort, arm_names(analysis)
    patients = cohort.table().dropna(subset=["qaly", "arm"])
    if patients.empty:
        raise AnalysisError("No patient has a QALY.", "See who was left out, and why.")
    rough = max(np.ptp(patients["qaly"]), cohort.follow_up.horizon / 4) / 20
    width = min(
        step for factor in (1, 2, 2.5, 5, 10) if (step := factor * 10 ** np.floor(np.log10(rough))) >= rough
    )
    # Bands include their upper edge, so that full health for the whole horizon has no band of its own.
    band = np.ceil(np.round(patients["qaly"] / width, 9)).astype(int) - 1
    counts = (
        patients.groupby([patients["arm"].astype(str), band.rename("band")]).size().rename("n").reset_index()
    )
    table = pd.DataFrame(
        {
            "Arm": counts["arm"].map(analysis.visits.arm_name),
            "QALYs above": (counts["band"] * width).round(9),
            "Up to": ((counts["band"] + 1) * width).round(9),
            "Patients": counts["n"],
            "Share of arm, %": 100 * counts["n"] / counts.groupby("arm")["n"].transform("sum"),
        }
    )
    slot = 0.9 * width / len(arms)
    left = table["QALYs above"] + 0.05 * width + slot * table["Arm"].map(arms.index)
    bars = (
        alt.Chart(table.assign(left=left, right=left + slot))
        .mark_rect()
        .encode(
            x=alt.X("left:Q", title="QALYs per patient", axis=alt.Axis(grid=False, tickCount=10)),
            x2=alt.X2("right:Q"),
            y=alt.Y("Share of arm, %:Q", title="Patients, %", axis=alt.Axis(tickCount=5)),
            y2=alt.Y2Datum(0),
            color=base.colour_by_arm("Arm", arms),
            tooltip=base.tooltips(table, 2),
        )
    )
    low, high = patients["qaly"].quantile([0.25, 0.75])
    return Figure(
        key="qaly-spread",
        title=f"The middle half of {headcount(len(patients), 'patient')} have {span(low, high, 2)} QALYs",
        **findings.captions(analysis, adjusted=False),
        chart=base.layer(bars, base.reference_line("x"), height=base.HEIGHT - 100),
        table=table,
    )


@declared("qaly-difference", "analysis", when_suppressed="rounded", cheers_item="23")
def difference(analysis: Analysis) -> Tabulation:
    """Tabulate each arm's mean QALYs, and its raw and adjusted difference from the reference."""
    comparison = analysis.comparison
    rows, sizes = [], [comparison.sizes[arm] for arm in comparison.means]
    for (arm, mean), size in zip(comparison.means.items(), cells.headcounts(sizes), strict=True):
        row = {
            "Arm": analysis.visits.arm_name(arm),
            "Patients": size,
            "Baseline utility": comparison.baselines[arm],
            "Mean QALYs": mean,
        }
        if not analysis.visits.has_baseline:
            del row["Baseline utility"]
        if comparison.model.is_single_arm:
            row |= {
                "Gain": comparison.headline.value,
                "95% interval": findings.limits_cell(comparison.headline),
            }
        elif arm in comparison.adjusted:
            adjusted = comparison.adjusted[arm]
            if raw := comparison.raw.get(arm):
                row |= {"Raw difference": raw.value, "Raw 95% interval": findings.limits_cell(raw)}
            if findings.adjusted_for(analysis):
                row |= {
                    "Adjusted difference": adjusted.value,
                    "Adjusted 95% interval": findings.limits_cell(adjusted),
                }
        rows.append(row)
    headline, model = comparison.headline, comparison.model
    what = (
        "gain over staying at baseline"
        if model.is_single_arm
        else f"{'adjusted ' if findings.adjusted_for(analysis) else ''}difference, "
        f"{model.names[model.compared]} minus {model.names[0]},"
    )
    no_control = "With no control arm, the gain may not be due to treatment." if model.is_single_arm else ""
    return cells.split(
        Tabulation(
            key="qaly-difference",
            title=f"The {what} is {number(headline.value)} QALYs",
            **findings.captions(analysis, no_control),
            table=pd.DataFrame(rows),
            smallest_group=min(sizes),
        )
    )


@declared("patient-flow", "analysis")
def flow(analysis: Analysis) -> Tabulation:
    """Tabulate the patients from upload to analysis, with each reason for leaving some out."""
    steps = analysis.flow
    analysed, everyone = (steps.loc[step].sum() for step in ("Analysed", "Uploaded"))
    # An arm may be named anything, even like one of our own columns.
    table = steps.rename(columns=lambda arm: f"{arm} (arm)" if arm in ("Patients", "Total") else arm)
    if len(table.columns) > 1:
        table["Total"] = table.sum(axis=1)
    return Tabulation(
        key="patient-flow",
        title=f"The analysis includes {'all' if analysed == everyone else f'{headcount(analysed)} of'} "
        f"{headcount(everyone, 'patient')}",
        **findings.captions(analysis),
        table=table.reset_index(names="Patients"),
    )


@declared("schedule", "analysis")
def schedule(analysis: Analysis) -> Tabulation | None:
    """Tabulate what was due at each planned visit and how much the file has; None with no schedule."""
    follow_up = analysis.follow_up
    if (plan := follow_up.schedule) is None or analysis.visits.has_given_qalys:
        return None
    answered, grid = analysis.cohort.answers.answered, follow_up.questionnaires
    has = (grid >= 0) & answered[grid]
    dead = ~has & (follow_up.due(grid) >= follow_up.any_death[:, None] - 1e-9)
    columns = {"Answered": has, "Dead by then": dead, "Missed": ~has & ~dead}
    table = pd.DataFrame({"Visit": plan.labels, "Due at": ["Start", *map(duration, plan.times[1:])]})
    for name, due_visits in columns.items():
        table[name] = [
            cells.Cell(headcount(n), n) if asks else ""
            for n, asks in zip(due_visits.sum(axis=0), plan.asks, strict=True)
        ]
    if by_period := [each for each in analysis.recorded_costs if each.is_by_period]:
        recorded = np.any([~np.isnan(each.grid) for each in by_period], axis=0)
        missing = np.any([each.missing for each in by_period], axis=0)
        for name, due_visits in (("Cost recorded", recorded & ~missing), ("Cost missing", missing)):
            table[name] = [
                cells.Cell(headcount(n), n) if due else ""
                for n, due in zip(due_visits.sum(axis=0), recorded.any(axis=0), strict=True)
            ]
    times = [duration(time) for time in plan.times[plan.asks][1:]]
    when = (
        joined(["baseline", *times])
        if len(times) < 6
        else f"baseline and {len(times)} later visits, up to {times[-1]}"
    )
    source = "as you gave it" if analysis.options.qalys.schedule_years else "as the file shows it"
    return cells.split(
        Tabulation(
            key="schedule",
            title=f"Questionnaires were due at {when}",
            caption=(
                f"{'Simulated data. ' if analysis.simulated else ''}Numbers of patients, on the schedule "
                f"{source}. A visit near a planned time is that visit. One that few patients have is extra, "
                "and counts for them alone."
            ),
            table=table,
        )
    )


@declared(
    "subgroups",
    "analysis",
    applies=lambda analysis: analysis.options.comparison.subgroup,
    when_suppressed="rounded",
)
def subgroups(analysis: Analysis) -> Figure:
    """Draw a forest plot of the QALY difference in each subgroup, with the test of interaction."""
    found, comparison, column = analysis.subgroups, analysis.comparison, analysis.options.comparison.subgroup
    model, economics = comparison.model, analysis.economics_if_any
    groups = [
        Subgroup("Everyone", len(model.patients), model, comparison.estimates, economics),
        *found.groups,
    ]
    differences = [(d.value, d.low, d.high) if (d := each.difference) else (np.nan,) * 3 for each in groups]
    sizes = [each.patients for each in groups]
    table = pd.DataFrame({"Subgroup": [each.name for each in groups], "Patients": cells.headcounts(sizes)})
    table[["QALY difference", "95% low", "95% high"]] = differences
    labels = [
        f"{number(d.value)} ({findings.limits(d)})" if (d := each.difference) else "too few patients"
        for each in groups
    ]
    if economics:
        costed, currency = [each.economics for each in groups], economics.options.currency
        with_costs = [len(each.model.patients) if each else 0 for each in costed]
        table["With costs"] = cells.headcounts(with_costs)
        sizes += with_costs
        table["Cost difference"] = [
            cells.amount(each.cost_difference(model.compared).value, currency) if each else ""
            for each in costed
        ]
        table["Cost per QALY"] = [findings.icer_cell(each, model.compared) if each else "" for each in costed]
        if economics.options.thresholds:
            table["Best arm"] = [
                findings.best_arms(model.names, each.decision().verdict) if each else "" for each in costed
            ]
        ratios = (
            findings.icer_phrase(each, model.compared, per_qaly=True) if each else "" for each in costed
        )
        if len(model.strategies) > 2:  # A ratio against the reference can make a dominated arm look good.
            best = table["Best arm"] if economics.options.thresholds else [""] * len(groups)
            ratios = (f"best: {shortened(arm, 24)}" if arm else "" for arm in best)
            table = table.rename(columns={"Cost per QALY": "Cost per QALY against the reference"})
        labels = [
            f"{label}; {ratio}" if ratio else label for label, ratio in zip(labels, ratios, strict=True)
        ]
    names = [f"{each.name} (n = {headcount(each.patients)})" for each in groups]
    if (test := found.interaction) is None:
        title = f"The groups of {column} are too few or too small to be compared"
    else:
        p = "p < 0.001" if test.p < 0.001 else f"p = {number(test.p, 3 if test.p < 0.1 else 2)}"
        title = (
            f"The effect differs by {column} ({p})"
            if test.p < 0.05
            else f"There is no clear sign that the effect differs by {column} ({p})"
        )
    return cells.split(
        Figure(
            key="subgroups",
            title=title,
            **findings.captions(
                analysis,
                "Each group is fitted on its own, and p is from a test of interaction on QALYs. "
                "Among many subgroups, some differ by chance alone.",
            ),
            chart=forest(
                cells.printed(table), names, names[0], findings.difference_title(model), labels=labels
            ),
            table=table,
            smallest_group=min(sizes),
        )
    )


def patient_curve(analysis: Analysis, patient: int) -> Figure:
    """Plot one patient's utility over time, shading the area that is their QALY."""
    cohort, horizon = analysis.cohort, analysis.cohort.follow_up.horizon
    curve = over_time.patient_curve(cohort, patient)
    unit, per_year = _time_unit(horizon)
    table = pd.DataFrame(
        {unit: curve["years"] * per_year, "Utility": curve["utility"], "Point": curve["kind"]}
    )
    x = alt.X(f"{unit}:Q", title=f"{unit} from baseline", axis=alt.Axis(tickCount=8))
    y = alt.Y("Utility:Q", scale=alt.Scale(domainMax=1), axis=alt.Axis(tickCount=6))
    chart = alt.Chart(table.assign(order=range(len(table)))).encode(x=x, y=y)
    colour = base.colour_by("Point", ["Answered", "Filled in", "Died"], (base.BLUE, base.ORANGE, base.GREY))
    layers = [
        chart.mark_line(color=base.BLUE).encode(order=alt.Order("order:Q")),
        chart.mark_circle(size=110, opacity=1).encode(color=colour, tooltip=base.tooltips(table)),
        base.dead_line("y"),
        base.reference_line("x", horizon * per_year, "Horizon"),
    ]
    name = cohort.follow_up.ids[patient]
    title = f"Patient {name} has no QALY: {PROBLEMS[cohort.problem[patient]]}"
    if cohort.has_qaly[patient]:
        title = f"Patient {name} has {number(cohort.qaly[patient])} QALYs over {duration(horizon)}"
        shaded = table.loc[curve["years"] <= horizon, [unit, "Utility"]]
        if curve["years"].max() > horizon:
            shaded.loc[len(table)] = [
                horizon * per_year,
                np.interp(horizon, curve["years"], curve["utility"]),
            ]
        layers.insert(
            0, alt.Chart(shaded).mark_area(color=base.SKY, opacity=0.35).encode(x=x, y=y.stack(None))
        )
    return Figure(
        key="patient-curve",
        title=title,
        caption=f"{findings.method_line(analysis, adjusted=False)} "
        "The shaded area is the QALY before discounting.",
        chart=base.layer(*layers, height=base.HEIGHT - 110),
        table=table,
        of_one_patient=True,
    )
