"""The caveats of an analysis. Their texts have counts and column names, and never a cell."""

from contextlib import suppress

from valuesets.caveats import Caveat
from valuesets.errors import AnalysisError
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.caveats import (
    comparison,
    costs,
    discounting,
    follow_up,
    imputation,
    missing_data,
    own_qalys,
    survival,
)
from valuesets.outcomes.caveats.missing_data import MANY

__all__ = ["MANY", "of_analysis", "of_cohort"]


def of_cohort(analysis: Analysis) -> tuple[Caveat, ...]:
    """List the caveats of each patient's QALY, for whoever wants no comparison."""
    return (
        *follow_up.caveats(analysis),
        *missing_data.left_out(analysis, int((~analysis.cohort.has_qaly).sum())),
        *missing_data.filled_in(analysis),
        *survival.caveats(analysis),
        *own_qalys.caveats(analysis),
        *discounting.of_qalys(analysis),
    )


def of_analysis(analysis: Analysis, *, costs: bool = True) -> tuple[Caveat, ...]:
    """List the caveats of the comparison. Without `costs`, nothing about them is computed or asked."""
    key = (analysis.population, analysis.options.qalys)
    found = analysis.cached("caveats", key, lambda: _of_qalys(analysis))
    if not costs:
        return found
    codes = {each.code for each in found}
    return (*found, *(each for each in _of_costs(analysis) if each.code not in codes))


def _of_qalys(analysis: Analysis) -> tuple[Caveat, ...]:
    left_out = int((~analysis.population.analysed).sum())
    found = [
        *follow_up.caveats(analysis),
        *missing_data.left_out(analysis, left_out, missing_data.afterword(analysis, left_out)),
        *missing_data.filled_in(analysis),
        *survival.caveats(analysis),
        *own_qalys.caveats(analysis),
        *discounting.of_qalys(analysis),
        *imputation.skipped(analysis.without_costs),
    ]
    if analysis.population.is_mixed:
        found += imputation.mixed_model_deaths(analysis)
    with suppress(AnalysisError):  # Whoever asks for the comparison is told why there is none.
        found += list(comparison.caveats(analysis))
    return tuple(found)


def _of_costs(analysis: Analysis) -> tuple[Caveat, ...]:
    key = (analysis.population, analysis.options.costs)
    return analysis.cached("cost caveats", key, lambda: costs.caveats(analysis))
