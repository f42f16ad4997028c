"""How the responses are spread, before any model: overall, by severity and by interviewer."""

import numpy as np
import pandas as pd

from valuesets.sets.properties import without_noise
from valuesets.valuation.responses.study import Study

STEP = 0.05
CLUSTERS = (1.0, 0.5, 0.0, -0.5, -1.0)


def composite_values(study: Study) -> pd.DataFrame:
    """A row per cTTO value: person, severity (the sum of the levels), value."""
    values = study.trade_offs.where(~study.trade_offs.traditional)
    severity = study.instrument.levels[values.state].sum(axis=1)
    return pd.DataFrame({"person": values.person, "severity": severity, "value": without_noise(values.value)})


def histogram(study: Study) -> pd.DataFrame:
    """To the task's own step: value, worse_than_dead, responses."""
    value = composite_values(study)["value"].to_numpy()
    rows = pd.DataFrame({"value": without_noise(np.round(value / STEP) * STEP), "worse_than_dead": value < 0})
    return rows.groupby(["value", "worse_than_dead"]).size().reset_index(name="responses")


def by_severity(study: Study) -> pd.DataFrame:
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


def by_interviewer(study: Study) -> pd.DataFrame:
    """Interviews, the mean, and the shares worse than dead and at each of CLUSTERS."""
    values = composite_values(study)
    value = values["value"]
    interviewer = study.people["interviewer"].to_numpy()[values["person"]]
    clustered = {f"at {at:g}": value == at for at in CLUSTERS}
    shares = pd.DataFrame({"mean": value, "worse_than_dead": value < 0, **clustered})
    table = shares.groupby(interviewer).mean()
    table.insert(0, "interviews", values["person"].groupby(interviewer).nunique())
    return table.reset_index(names="interviewer")


def choices_by_gap(study: Study) -> pd.DataFrame:
    """By A's lead over B in years or, without durations, in level sum: gap, responses, prefers_a."""
    choices = study.choices
    merit = -study.instrument.levels[choices.states].sum(axis=2) if choices.years is None else choices.years
    groups = pd.Series(choices.prefers_a).groupby(without_noise(merit[:, 0] - merit[:, 1]))
    return pd.DataFrame({"responses": groups.size(), "prefers_a": groups.mean()}).reset_index(names="gap")
