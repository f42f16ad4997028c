"""Figures that set the patients against the general population: their utilities, and their shortfall."""

import altair as alt
import pandas as pd

from valuesets.figures import base, cells
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.registry import declared
from valuesets.figures.submission import model as of_model
from valuesets.figures.submission.states import utility_rows
from valuesets.figures.trial import findings
from valuesets.outcomes.submission.submission import Submission
from valuesets.sets.agencies import rules
from valuesets.sets.reference.dsu import AGE_BANDS, band_of, usual_bandwidth
from valuesets.wording import in_sentence, money, number, percent

_KINDS = ("Patients", "General population of the same age and sex")


def _gap(gap: float) -> str:
    return f"{number(abs(gap))} {'below' if gap < 0 else 'above'}"


def _against(submission: Submission, key: str, title: str, heading: str, rows: pd.DataFrame) -> Figure:
    """Plot each group's mean utility beside its population norm."""
    table = pd.DataFrame(
        {
            heading: rows["group"],
            "Patients": cells.headcounts(rows["patients"]),
            "Mean utility": rows["utility"],
            "95% low": rows["norm"] + rows["low"],
            "95% high": rows["norm"] + rows["high"],
            "Norm": rows["norm"],
            "Difference": rows["gap"],
        }
    )
    colour = base.colour_by("kind", _KINDS, (base.TEAL, base.GREY))
    labels = [f"{number(row.utility)} against {number(row.norm)}" for row in rows.itertuples()]
    norms = (
        alt.Chart(table.assign(kind=_KINDS[1]))
        .mark_point(shape="diamond", filled=True, size=130, opacity=1)
        .encode(x=alt.X("Norm:Q"), y=base.rows_of(heading, table[heading].tolist()), color=colour)
    )
    return Figure(
        key,
        title,
        f"Living patients, with 95% intervals for groups of five or more, each against the norm for the "
        f"age in the file. {findings.data_line(submission.patients)} Norms: {submission.norms.citation}",
        utility_rows(table.assign(kind=_KINDS[0]), "Mean utility", labels, colour) + norms,
        table,
        smallest_group=min(rows["patients"], default=None),
    )


@declared("norms-by-age", when_suppressed="rounded")
def by_age_and_sex(submission: Submission) -> Figure:
    found = submission.against_norms
    title = f"At their first answer, patients' utility is {_gap(found.first['gap'])} the norm"
    return _against(submission, "norms-by-age", title, "Group", found.by_age_and_sex)


@declared("norms-by-visit", when_suppressed="rounded")
def by_visit(submission: Submission) -> Figure | None:
    rows = submission.against_norms.by_visit
    if len(rows) < 2:
        return None
    last = rows.iloc[-1]
    title = f"At the last visit ({last['group']}), those who answered are {_gap(last['gap'])} the norm"
    return _against(submission, "norms-by-visit", title, "Visit", rows)


def severity_points(submission: Submission, *, lead: bool = False) -> list[str]:
    """Say how near the cut-offs are, and what the weight does to the cost per QALY and the verdict."""
    found = submission.shortfall
    if not submission.is_weighted:
        return ["The severity weights are NICE's, so none is given for this agency."]
    points = [f"The severity weight is {found.weight:g}."] if lead else []
    points += [
        f"With {number(step[1], 2)} {way} QALYs under current care, the weight would be {step[0]:g}."
        for step, way in ((found.next_up, "fewer"), (found.next_down, "more"))
        if step
    ]
    points += weighted_points(submission)
    if submission.has_model_result and (verdicts := of_model.verdicts(submission.model)):
        points += [f"In the model, {in_sentence(verdicts[0])}", *verdicts[1:]]
    return points


def weighted_points(submission: Submission) -> list[str]:
    """Say what the severity weight does to the cost per QALY."""
    found, currency, points = submission.shortfall, submission.options.costs.currency, list[str]()
    if not submission.is_weighted:
        return points
    if submission.has_model_result:
        model = submission.model
        option = of_model.leading(model)
        plain, weighted = (of_model.ratio_label(model, option, weight) for weight in (1, found.weight))
        if plain == weighted:
            points.append(
                f"The weight leaves the model's result for {model.names[option]} as it is: {plain}."
            )
        else:
            points.append(
                f"Weighted, the cost per QALY of {model.names[option]} goes from {plain} to {weighted}."
            )
    elif icer := submission.chosen.severity.icer:
        points.append(
            f"With the weight, a cost per QALY of {money(icer, currency)} counts as "
            f"{money(icer / found.weight, currency)}."
        )
    return points


@declared("severity", when_suppressed="rounded")
def severity(submission: Submission) -> Figure:
    """Chart the QALY shortfall, with the cut-offs for NICE's severity weights where they apply."""
    found, is_weighted = submission.shortfall, submission.is_weighted
    shortfall = "shortfall" if found.discount else "undiscounted shortfall"
    title = f"The {shortfall} is {number(found.absolute, 2)} QALYs, or {percent(found.proportional)}"
    names = [f"General population: {number(found.qale, 2)}", f"Under current care: {number(found.qalys, 2)}"]
    bars = pd.DataFrame({"Who": names, "QALYs": [found.qale, found.qalys]})
    chart = alt.Chart(bars).encode(
        x=alt.X(
            "QALYs:Q",
            title=f"QALYs over a lifetime, {found.discounting}",
            axis=alt.Axis(tickCount=8),
        ),
        y=base.rows_of("Who", names),
    )
    layers = [
        chart.mark_bar(size=26).encode(
            color=base.colour_by("Who", names, (base.SILVER, base.TEAL), shown=False)
        ),
    ]
    rows = [
        ("QALYs of the general population", found.qale),
        ("QALYs under current care", found.qalys),
        ("Absolute shortfall", found.absolute),
        ("Proportional shortfall", found.proportional),
    ]
    cut_offs = ""
    if is_weighted:
        title += f": NICE's severity weight is {found.weight:g}"
        rows.append(("Severity weight", found.weight))
        layers += [
            base.reference_line("x", found.most_qalys_for(b), f"×{b.weight:g}") for b in rules().severity
        ]
        cut_offs = "Each weight applies where the bar for current care ends at or before its line. "
    whose = "the first arm of the analyst's model" if submission.chosen.severity.from_model else "the analyst"
    simulated = "Simulated data. " if submission.analysis and submission.analysis.simulated else ""
    how = f"{cut_offs}{simulated}From age {found.age}, with {percent(found.female, 0)} female"
    return Figure(
        "severity",
        title,
        f"{how}; QALYs are {found.discounting}, and those under current care are from {whose}. "
        f"Norms: {found.norms.citation} Life table: {found.life_table.citation}",
        base.layer(*layers, height=100),
        pd.DataFrame(rows, columns=["Measure", "Value"]),
        short_caption=f"{how}. The methods name the norms and the life table.",
    )


@declared("mapped-mean", when_suppressed="rounded")
def mapped_mean(submission: Submission) -> Tabulation:
    """Tabulate a published mean utility and what the DSU's table maps it to."""
    mapped, chosen, dsu = submission.mapped_mean, submission.chosen.published, submission.dsu
    assert dsu is not None
    assert chosen.mean is not None
    width = usual_bandwidth(chosen.mean) if chosen.bandwidth is None else chosen.bandwidth
    advice = (
        " The bandwidth follows the DSU's advice of April 2026, read second-hand. It changes at 0.6, "
        "which can reverse the order of two close means."
    )
    target = f" on {dsu.target.name}" if dsu.target else ""
    row = {
        "Published mean": chosen.mean,
        "Age band": AGE_BANDS[int(band_of(chosen.age or 0))][1],
        "Female": percent(chosen.female or 0, 0),
        "Bandwidth": float(width),
        "Mapped mean": mapped,
    }
    return Tabulation(
        "mapped-mean",
        f"A published mean of {number(chosen.mean)} maps to {number(mapped)}{target}",
        f"{dsu.between} The published mean must be on the first of these. States valued near it count most. "
        f"Each sex is mapped, and the two are mixed.{advice if chosen.bandwidth is None else ''}",
        pd.DataFrame([row]),
    )
