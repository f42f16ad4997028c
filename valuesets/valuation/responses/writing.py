"""A study's responses as tables in the layout that `read_study` reads, to serve as examples."""

import numpy as np
import pandas as pd

from valuesets.valuation.responses.roles import Kind
from valuesets.valuation.responses.study import Study

_OPTIONS = np.array(["A", "B", "dead", ""])  # NOT_ASKED is -1: the last.


def response_tables(study: Study) -> dict[Kind, pd.DataFrame]:
    """A table for each kind of response that the study has. Simulated ones say so in a column."""
    values, choices, codes = study.trade_offs, study.choices, study.instrument.codes
    people = study.people.join(study.traits)
    tables: dict[Kind, pd.DataFrame] = {}
    if len(values):
        tables["ctto"] = people.iloc[values.person].assign(state=codes[values.state], value=values.value)
        if values.traditional.any():
            tables["ctto"]["method"] = np.where(values.traditional, "tTTO", "cTTO")
    if len(choices):
        columns = {"state_a": codes[choices.states[:, 0]], "state_b": codes[choices.states[:, 1]]}
        years = (
            {} if choices.years is None else {"years_a": choices.years[:, 0], "years_b": choices.years[:, 1]}
        )
        tables["dce"] = people.iloc[choices.person].assign(**columns, **years, choice=_OPTIONS[choices.best])
        if choices.is_triplet.any():
            tables["dce"]["worst"] = _OPTIONS[choices.worst]
    label = {"simulated": "yes"} if study.simulated else {}
    return {kind: table.assign(**label).reset_index(drop=True) for kind, table in tables.items()}
