"""Where the content of each released address is now. Released addresses are public, and must keep working."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Address:
    """A page, by its path, and the parameters that open it. `tab` is one of them."""

    path: str
    parameters: Mapping[str, str] = field(default_factory=dict)


def _to(path: str, tab: str, **defaults: str) -> Address:
    """Name a page and its tab. `defaults` are for parameters that the released address did not give."""
    return Address(path, {"tab": tab, **defaults})


MOVED: dict[tuple[str, str], Address] = {
    ("catalogue", "ranges"): _to("catalogue", "list"),
    ("catalogue", "dimension-ranks"): _to("catalogue", "list"),
    ("catalogue", "most-alike"): _to("catalogue", "resemblance"),
    ("catalogue", "method-and-year"): _to("catalogue", "map"),
    ("value-set", "formula"): _to("value-set", "decrements"),
    ("value-set", "in-order"): _to("value-set", "ranking"),
    ("value-set", "all-states"): _to("value-set", "source"),
    ("value-set", "same-country"): _to("value-set", "source"),
    ("compare", "one-step-gain"): _to("compare", "decrements"),
    ("compare", "distributions"): _to("compare", "worse-than-dead"),
    ("compare", "in-order"): _to("compare", "ranking"),
    ("health-state", ""): _to("compare", "for-a-patient", after=""),
    ("health-state", "every-set"): _to("compare", "for-a-patient", after="", under="every-set"),
    ("patients", ""): _to("results", "patients"),
    ("patients", "utility"): _to("results", "patients", view="utility"),
    ("patients", "change"): _to("results", "change", view="better-or-worse"),
    ("patients", "completeness"): _to("results", "how-sure", view="missing-answers"),
    ("patients", "more"): _to("results", "patients", view="health-states"),
    ("qalys", ""): _to("results", "qalys"),
    ("qalys", "difference"): _to("results", "qalys", view="difference"),
    ("qalys", "left-out"): _to("results", "how-sure", view="left-out"),
    ("qalys", "schedule"): _to("results", "how-sure", view="schedule"),
    ("qalys", "robustness"): _to("results", "how-sure", of="qalys"),
    ("qalys", "subgroups"): _to("results", "how-sure", view="subgroups", of="qalys"),
    ("qalys", "one-patient"): _to("results", "qalys", view="one-patient"),
    ("cost-effectiveness", ""): _to("results", "cost-effectiveness"),
    ("cost-effectiveness", "acceptability"): _to("results", "cost-effectiveness", view="acceptability"),
    ("cost-effectiveness", "icer"): _to("results", "cost-effectiveness", view="icer"),
    ("cost-effectiveness", "costs"): _to("results", "cost-effectiveness", view="costs"),
    ("cost-effectiveness", "robustness"): _to("results", "how-sure"),
    ("cost-effectiveness", "subgroups"): _to("results", "how-sure", view="subgroups"),
    ("submission", "utilities-by-state"): _to("submission", "utilities"),
    ("submission", "general-population"): _to("submission", "severity-and-norms", view="general-population"),
    ("submission", "severity"): _to("submission", "severity-and-norms"),
    ("submission", "rules"): _to("submission", "rules-and-mapping"),
    ("submission", "map-a-published-mean"): _to(
        "submission", "rules-and-mapping", view="map-a-published-mean"
    ),
    ("pack", "story"): _to("pack", "slides"),
    ("pack", "appendix"): _to("pack", "slides", view="appendix"),
    ("pack", "reorder-or-remove"): _to("pack", "slides"),
    ("own-value-set", ""): _to("estimate", "import"),
    ("estimate", "value-set"): _to("estimate", "estimate"),
    ("estimate", "intervals"): _to("estimate", "estimate", view="intervals"),
    ("estimate", "sample"): _to("estimate", "responses", view="sample"),
    ("estimate", "fit"): _to("estimate", "checks"),
    ("estimate", "tests"): _to("estimate", "checks", view="tests"),
}
"""By released path and `tab`. A row with no tab retires its path, and takes every tab that has no row."""

RETIRED = tuple(path for path, tab in MOVED if not tab)


def moved_to(path: str, parameters: Mapping[str, str]) -> Address | None:
    """Give the address that now holds this one's content, parameters and all, or None if it is unmoved."""
    now = MOVED.get((path, parameters.get("tab", ""))) or MOVED.get((path, ""))
    if now is None:
        return None
    carried = {name: value for name, value in parameters.items() if name != "tab"}
    return Address(now.path, {**now.parameters, **carried})
