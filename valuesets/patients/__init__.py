"""From a table to scored patient visits: `detect` its layout, `read_visits`, then `score` them."""

from valuesets.patients.detection import detect
from valuesets.patients.example import example_trial, template
from valuesets.patients.layout import ChoiceNeeded, Layout, VisitColumns
from valuesets.patients.listing import problem_rows, scored_file
from valuesets.patients.scores import Scores, score
from valuesets.patients.tariffs import ByCountry, Tariff
from valuesets.patients.tidy import read_visits
from valuesets.patients.visits import Counts, Visits
from valuesets.sets.dsu import DsuMapping

__all__ = [
    "ByCountry",
    "ChoiceNeeded",
    "Counts",
    "DsuMapping",
    "Layout",
    "Scores",
    "Tariff",
    "VisitColumns",
    "Visits",
    "detect",
    "example_trial",
    "problem_rows",
    "read_visits",
    "score",
    "scored_file",
    "template",
]
