"""How the responses are spread, before any model: overall, and by severity, state, task and group."""

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.patients.detecting.column_names import natural
from valuesets.sets.describing.properties import without_noise
from valuesets.valuation.responses.study import Study

STEP = 0.05
PERCENTILES = (10, 25, 50, 75, 90)
CLUSTERS = (1.0, 0.5, 0.0, -0.5, -1.0)
"""The values at which cTTO responses tend to pile up."""


def composite_values(study: Study) -> pd.DataFrame:
    """A row per cTTO value: person, state, severity (the sum of the levels), value."""
    values = study.trade_offs.where(~study.trade_offs.traditional)
    severity = study.instrument.levels[values.state].sum(axis=1)
    return pd.DataFrame(
        {
            "person": values.person,
            "state": values.state,
            "severity": severity,
            "value": without_noise(values.value),
        }
    )


def histogram(study: Study) -> pd.DataFrame:
    """Counts of cTTO values, rounded to the task's own step: value, worse_than_dead, responses."""
    value = composite_values(study)["value"].to_numpy()
    rows = pd.DataFrame({"value": without_noise(np.round(value / STEP) * STEP), "worse_than_dead": value < 0})
    return rows.groupby(["value", "worse_than_dead"]).size().reset_index(name="responses")


def by_severity(study: Study) -> pd.DataFrame:
    """The cTTO values at each level sum: their number, mean, SD, quartiles and share worse than dead."""
    values = composite_values(study)
    groups = values.groupby("severity")["value"]
    columns = {
        "responses": groups.size(),
        "mean": groups.mean(),
        "sd": groups.std(),
        "lower_quartile": groups.quantile(0.25),
        "upper_quartile": groups.quantile(0.75),
        "worse_than_dead": (values["value"] < 0).groupby(values["severity"]).mean(),
    }
    return pd.DataFrame(columns).reset_index()


def by_state(study: Study) -> pd.DataFrame:
    """Each state's cTTO values, highest mean first: responses, mean, sd, PERCENTILES, worse_than_dead."""
    values = composite_values(study)
    unconscious = without_noise(study.unconscious.value[~study.unconscious.traditional])
    state = np.append(study.instrument.codes[values["state"]], ["Unconscious"] * len(unconscious))
    value = pd.Series(np.append(values["value"], unconscious))
    groups = value.groupby(state)
    columns = {"responses": groups.size(), "mean": groups.mean(), "sd": groups.std()}
    columns |= {f"p{at}": groups.quantile(at / 100) for at in PERCENTILES}
    table = pd.DataFrame(columns | {"worse_than_dead": (value < 0).groupby(state).mean()})
    return table.sort_values("mean", ascending=False, kind="stable").reset_index(names="state")


def bubbles(study: Study) -> pd.DataFrame:
    """How often each state got each value in each task, mildest state first.

    The columns are state, traditional, value (to the task's own step), responses and share.
    """
    values, instrument = study.trade_offs, study.instrument
    rows = pd.DataFrame(
        {
            "severity": instrument.levels[values.state].sum(axis=1),
            "state": instrument.codes[values.state],
            "traditional": values.traditional,
            "value": without_noise(np.round(values.value / STEP) * STEP),
        }
    )
    table = rows.groupby(list(rows)).size().reset_index(name="responses").drop(columns="severity")
    totals = table.groupby(["state", "traditional"])["responses"].transform("sum")
    return table.assign(share=table["responses"] / totals)


def by_task(study: Study) -> pd.DataFrame:
    """Composite against traditional values, for each state valued in both ways, highest first.

    The columns are the state, then each task's responses and mean.
    """
    values = study.trade_offs
    tasks = {"composite": values.where(~values.traditional), "traditional": values.where(values.traditional)}
    sides = [
        pd.Series(rows.value)
        .groupby(study.instrument.codes[rows.state])
        .agg(**{f"n_{task}": "size", task: "mean"})
        for task, rows in tasks.items()
    ]
    table = pd.concat(sides, axis=1, join="inner")
    return table.sort_values("composite", ascending=False, kind="stable").reset_index(names="state")


def by_interviewer(whole: Study, included: Study) -> pd.DataFrame:
    """Each interviewer's interviews, mean value, and shares worse than dead and at each of CLUSTERS.

    Those are after exclusions. From before them come the shares of interviews that are `excluded` and, if the
    file marks any, that have a `flagged` value.
    """
    values = composite_values(included)
    value = values["value"]
    interviewer = included.people["interviewer"].to_numpy()[values["person"]]
    clustered = {f"at {at:g}": value == at for at in CLUSTERS}
    shares = pd.DataFrame({"mean": value, "worse_than_dead": value < 0, **clustered})
    people = whole.people
    quality = pd.DataFrame({"excluded": ~people["respondent"].isin(included.people["respondent"])})
    if whole.has_flags:
        quality["flagged"] = people.index.isin(whole.trade_offs.person[whole.trade_offs.flagged])
    conducted = quality.groupby(people["interviewer"].to_numpy())
    parts = [conducted.size().rename("interviews"), shares.groupby(interviewer).mean(), conducted.mean()]
    table = pd.concat(parts, axis=1)
    return table.loc[sorted(table.index, key=natural)].reset_index(names="interviewer")


def by_group(study: Study, groups: pd.Series) -> pd.DataFrame:
    """A row for each of the respondents' `groups`: group, respondents, and what they answered.

    For cTTO values that is the `mean` of their own means with its `se`, the share `worse_than_dead` and the
    mean of the `worst` state. For choices it is the share that went to the `better` option.
    """
    table = pd.DataFrame({"respondents": groups.groupby(groups, observed=True).size()})
    group, values = groups.to_numpy(), composite_values(study)
    if len(values):
        own = values.groupby("person")["value"].mean()
        means = own.groupby(group[own.index])
        of_worst = values[values["state"] == study.instrument.n_states - 1]
        table = table.assign(
            mean=means.mean(),
            se=means.sem(),
            worse_than_dead=(values["value"] < 0).groupby(group[values["person"]]).mean(),
            worst=of_worst["value"].groupby(group[of_worst["person"]]).mean(),
        )
    if len(choices := study.choices):
        lead = _lead_of_a(study)
        for_better = pd.Series(choices.prefers_a == (lead > 0))[lead != 0]
        table["better"] = for_better.groupby(group[choices.person[lead != 0]]).mean()
    return table.dropna(axis=1, how="all").reset_index(names="group").astype({"group": str})


def _lead_of_a(study: Study) -> Floats:
    """For each choice, how far A is ahead of B: in years, or else in being milder by level sum."""
    choices = study.choices
    merit = -study.instrument.levels[choices.states].sum(axis=2) if choices.years is None else choices.years
    return without_noise(merit[:, 0] - merit[:, 1])


def choices_by_gap(study: Study) -> pd.DataFrame:
    """The share who prefer A, by its lead over B in years or else in level sum: gap, responses, prefers_a."""
    groups = pd.Series(study.choices.prefers_a).groupby(_lead_of_a(study))
    return pd.DataFrame({"responses": groups.size(), "prefers_a": groups.mean()}).reset_index(names="gap")
