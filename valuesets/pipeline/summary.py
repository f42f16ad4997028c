"""A result's numbers as tables and as JSON. Their names are public: add, never rename."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from valuesets.caveats import Caveat
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.decision.sensitivity import AcrossSets


def by_arm(analysis: Analysis) -> pd.DataFrame:
    raise NotImplementedError


def by_value_set(across: AcrossSets, analysis: Analysis) -> pd.DataFrame:
    raise NotImplementedError


def as_json(analysis: Analysis, caveats: Iterable[Caveat], across: AcrossSets | None) -> dict[str, Any]:
    raise NotImplementedError
