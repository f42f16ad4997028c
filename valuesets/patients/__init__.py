"""From a table to scored patient visits: `detect` its layout, `read_visits`, then `score` them."""

from valuesets.patients.choices.carry_over import carry_over
from valuesets.patients.choices.editing import column_roles, role_options, takes_visit, with_role
from valuesets.patients.choices.layout import Join, Layout, VisitColumns
from valuesets.patients.choices.questions import answer
from valuesets.patients.detecting.detection import detect
from valuesets.patients.example import example_trial, template
from valuesets.patients.overview import overview_of
from valuesets.patients.reading.reader import read_visits
from valuesets.patients.scoring.scored_tables import problem_rows, scored_file
from valuesets.patients.scoring.scores import Scores, score
from valuesets.patients.scoring.tariffs import ByCountry, Tariff
from valuesets.patients.trial import Trial, TrialReader
from valuesets.patients.visits import Counts, Visits
from valuesets.sets.reference.dsu import DsuMapping

__all__ = [
    "ByCountry",
    "Counts",
    "DsuMapping",
    "Join",
    "Layout",
    "Scores",
    "Tariff",
    "Trial",
    "TrialReader",
    "VisitColumns",
    "Visits",
    "answer",
    "carry_over",
    "column_roles",
    "detect",
    "example_trial",
    "overview_of",
    "problem_rows",
    "read_visits",
    "role_options",
    "score",
    "scored_file",
    "takes_visit",
    "template",
    "with_role",
]
