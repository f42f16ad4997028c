"""Builds analyses from text, as an upload would."""

import valuesets
from tests.patients.reading import visits_of
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.options import Options
from valuesets.patients import Trial, score


def analyse(data, value_set="eq5d5l-ca-2016", layout=None, comparison=None, costs=None, means=None, **qalys):
    tariff = valuesets.load(value_set) if isinstance(value_set, str) else value_set
    visits = visits_of(data, expected=tariff.instrument, **(layout or {}))
    options = Options(qalys=qalys, comparison=comparison or {}, costs=costs or {}, means=means or {})
    return Analysis(Trial(visits, score(visits, tariff if visits.instrument else None)), options)


def qalys_of(analysis):
    return analysis.cohort.table().set_index("id")["qaly"].to_dict()
