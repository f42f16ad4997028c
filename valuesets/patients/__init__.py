"""From a table to scored patient visits: `detect` its layout, `read_visits`, then `score` them."""

from valuesets.patients.detecting.detection import detect
from valuesets.patients.example import example_trial, template
from valuesets.patients.layout import Layout, VisitColumns
from valuesets.patients.reader import read_visits
from valuesets.patients.scoring.scored_tables import problem_rows, scored_file
from valuesets.patients.scoring.scores import Scores, score
from valuesets.patients.scoring.tariffs import ByCountry, Tariff
from valuesets.patients.trial import Trial, TrialReader
from valuesets.patients.visits import Counts, Visits
from valuesets.sets.dsu import DsuMapping

__all__ = [
    "ByCountry",
    "Counts",
    "DsuMapping",
    "Layout",
    "Scores",
    "Tariff",
    "Trial",
    "TrialReader",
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
