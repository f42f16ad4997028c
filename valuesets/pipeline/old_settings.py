"""All that lets settings files of earlier formats open, and keep their meaning."""

import re
from typing import Any

from valuesets.caveats import Caveat, note
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.arms import reference_first
from valuesets.outcomes.decision.economics import typed_costs
from valuesets.sets.reference.dsu import ID_PREFIX

_CONTROL_IN_0_1 = re.compile(
    r"\b(control|ctrl|placebo|usual|standard|sham|comparator|soc|tau)\b", re.IGNORECASE
)


def upgraded(document: dict[str, Any], version: int) -> dict[str, Any]:
    """Bring a settings file's contents to the present format. They have not been checked yet."""
    if version < 2:
        _from_format_1(document)
    if version < 3:
        _from_one_sex(_table(document, "options", "submission", "published"))
        _from_format_2(document)
    return document


def _from_format_1(document: dict[str, Any]) -> None:
    """Write in what 0.1 did without saying.

    It left out a patient with a missing covariate, or whose age band straddles the DSU mapping's.
    """
    _table(document, "options", "comparison").update(missing_covariate="exclude", reference_as_in_0_1=True)
    scoring = document.get("scoring")
    is_mapped = isinstance(scoring, list) and any(str(id).startswith(ID_PREFIX) for id in scoring)
    if is_mapped and "layout" in document:
        _table(document, "layout")["age_bands"] = "exclude"


def _from_one_sex(published: dict[str, Any]) -> None:
    """Read the sex of a published mean as a share who are female. With no mean, it was only a default."""
    if "sex" in published and "mean" in published:
        published.setdefault("female", float(published["sex"] == "female"))


def _from_format_2(document: dict[str, Any]) -> None:
    """Drop what served the earlier way of imputing, and mark an analysis whose numbers that moves."""
    qalys = _table(document, "options", "qalys")
    qalys.pop("imputed_singly", None)
    document["imputed_the_earlier_way"] = qalys.get("missed_visits") == "impute"


def imputation_caveat() -> Caveat:
    """Say why a saved analysis that imputes no longer gives the numbers that it gave."""
    text = (
        "These settings were saved with an earlier way of imputing, so the numbers have moved a little. "
        "Its draws depended on the patients' ids and the value set, and its intervals were too narrow. "
        "They move more if patients died or were censored."
    )
    return note("imputation-changed", text)


def _table(document: dict[str, Any], *path: str) -> dict[str, Any]:
    """Find or add a nested table. If something else stands there, it is left for the check to refuse."""
    for name in path:
        found = document.setdefault(name, {})
        document = found if isinstance(found, dict) else {}
    return document


def with_reference_of_0_1(analysis: Analysis) -> Analysis:
    """Keep the reference arm that 0.1 took, and a typed cost with its arm.

    It knew fewer names for a control, and saved a typed cost without saying whose it was.
    """
    visits, chosen = analysis.visits, analysis.options
    if not chosen.comparison.reference_as_in_0_1:
        return analysis
    comparison = chosen.comparison.model_copy(update={"reference_as_in_0_1": False})
    costs: dict[str, Any] = {}
    if analysis.n_arms > 1 and comparison.reference_arm is None:
        arms = [str(arm) for arm in visits.frame["arm"].cat.categories]
        controls = [arm for arm in arms if _CONTROL_IN_0_1.search(arm.replace("_", " "))]
        then = comparison.model_copy(update={"reference_arm": (controls or arms)[0]})
        costs = {"typed_costs": typed_costs(visits, then, chosen.costs), "cost_difference": None}
        # To take "Exercise + usual care" before "Usual care" was a fault, and is not kept.
        if len(controls) < 2 and then.reference_arm != reference_first(visits)[0]:
            comparison = then
    return analysis.changed(comparison=dict(comparison), costs=costs)
