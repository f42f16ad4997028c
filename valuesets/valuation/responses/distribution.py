"""How the responses are spread, before any model: overall, and by severity, state, task and interviewer."""

import numpy as np
import pandas as pd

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
    state = study.instrument.codes[values["state"]]
    groups = values["value"].groupby(state)
    columns = {"responses": groups.size(), "mean": groups.mean(), "sd": groups.std()}
    columns |= {f"p{at}": groups.quantile(at / 100) for at in PERCENTILES}
    table = pd.DataFrame(columns | {"worse_than_dead": (values["value"] < 0).groupby(state).mean()})
    return table.sort_values("mean", ascending=False, kind="stable").reset_index(names="state")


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


def by_interviewer(study: Study) -> pd.DataFrame:
    """Each interviewer's interviews, mean value, and shares worse than dead and at each of CLUSTERS."""
    values = composite_values(study)
    value = values["value"]
    interviewer = study.people["interviewer"].to_numpy()[values["person"]]
    clustered = {f"at {at:g}": value == at for at in CLUSTERS}
    shares = pd.DataFrame({"mean": value, "worse_than_dead": value < 0, **clustered})
    table = shares.groupby(interviewer).mean()
    table.insert(0, "interviews", values["person"].groupby(interviewer).nunique())
    return table.loc[sorted(table.index, key=natural)].reset_index(names="interviewer")


def choices_by_gap(study: Study) -> pd.DataFrame:
    """The share who prefer A, by its lead over B in years or else in level sum: gap, responses, prefers_a."""
    choices = study.choices
    merit = -study.instrument.levels[choices.states].sum(axis=2) if choices.years is None else choices.years
    groups = pd.Series(choices.prefers_a).groupby(without_noise(merit[:, 0] - merit[:, 1]))
    return pd.DataFrame({"responses": groups.size(), "prefers_a": groups.mean()}).reset_index(names="gap")
