"""The five studies' methods, as presets.

Their papers, which this package cites by first author and year:

- Xie et al. (2016), Medical Care: EQ-5D-5L for Canada.
- Mulhern et al. (2020), Medical Care: SF-6Dv2 for the United Kingdom.
- Bouckaert et al. (2022), PharmacoEconomics Open: EQ-5D-5L for Belgium.
- Gandhi et al. (2022), Value in Health: EQ-5D-5L for patients with heart disease in Singapore.
- Ameri and Poder (2024), International Journal of Health Policy and Management: SF-6Dv2 for Quebec.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

from valuesets.sets.instruments import EQ5D5L
from valuesets.valuation.choosing.candidates import belgian_grid
from valuesets.valuation.models.model import SEVERE, Model
from valuesets.valuation.responses import simulate
from valuesets.valuation.responses.study import Study

EXAMPLE_SEED = Model.seed


@dataclass(frozen=True)
class Recipe:
    """One published study's methods: its model, exclusion rules, bootstrap and candidate models."""

    name: str
    summary: str
    published: str
    """The id of the study's own value set."""
    model: Model
    exclusions: tuple[str, ...]
    bootstrap: int
    """The samples that the study drew for its standard errors."""
    candidates: tuple[Model, ...]
    """The models that the study chose among."""
    simulate: Callable[[int], Study]
    """Draws simulated responses from the study's published model, given a seed."""
    simulate_classes: Callable[[int], Study] | None = None
    """Draws them from the study's latent classes, with traits that bear on who belongs to which."""

    def suits(self, study: Study) -> bool:
        """Whether a study has the instrument and the kinds of response that this recipe's model needs."""
        if self.model.responses == "dce":
            return study.has_durations
        can_use_all = self.model.responses == "ctto" or not study.has_durations
        return study.instrument == EQ5D5L and len(study.trade_offs) > 0 and can_use_all


_CANADA = Model(
    "linear",
    (SEVERE, "Num45sq"),
    "ctto",
    intercept=True,
    best_state="predicted",
    random_intercept=True,
    censor_at=0.0,
)
_BELGIUM = Model("mult8", weighted=True, intercept=True, random_intercept=True, heteroscedastic=True)
_SINGAPORE = Model(
    "add20", ("N45",), "ctto", ordered=True, intercept=True, best_state="rescaled", random_intercept=True
)
_UK = Model("add20", ("WORST",), "dce", ordered=True, triplets="omit")
_QUEBEC = Model("add20", (), "dce", ordered=True, triplets="pairs")


def _towards_consistency(model: Model) -> tuple[Model, ...]:
    """Candidates for choices with duration: level terms, then disorders merged, then WORST added."""
    return replace(model, terms=(), ordered=False), replace(model, terms=()), replace(model, terms=("WORST",))


RECIPES = {
    "belgium": Recipe(
        "Belgium",
        "hybrid of cTTO and choices, MULT8",
        "eq5d5l-be-2022",
        _BELGIUM,
        (),
        1000,
        tuple(belgian_grid()),
        simulate.belgium,
    ),
    "canada": Recipe(
        "Canada",
        "linear terms, cTTO censored at zero",
        "eq5d5l-ca-2016",
        _CANADA,
        ("dominance",),
        0,
        tuple(replace(_CANADA, terms=t) for t in ((), (SEVERE,), (SEVERE, "Num45"), _CANADA.terms)),
        simulate.canada,
    ),
    "singapore": Recipe(
        "Singapore heart patients",
        "ordered ADD20 with N45, rescaled",
        "eq5d5l-sg-heart-2022",
        _SINGAPORE,
        ("incomplete",),
        1000,
        tuple(
            replace(core, terms=terms, heteroscedastic=varying, censor_at=limit)
            for core in (_SINGAPORE, replace(_SINGAPORE, form="mult8", ordered=False))
            for terms, varying, limit in product(((), ("N45",)), (False, True), (None, -1.0))
        ),
        simulate.singapore,
    ),
    "uk": Recipe(
        "United Kingdom",
        "choices with duration, WORST term",
        "sf6dv2-uk-2020",
        _UK,
        ("incomplete",),
        0,
        _towards_consistency(_UK),
        simulate.united_kingdom,
        simulate.united_kingdom_in_classes,
    ),
    "quebec": Recipe(
        "Quebec",
        "choices with duration, triplets as pairs",
        "sf6dv2-ca-qc-2024",
        _QUEBEC,
        ("incomplete", "speeders", "patterns"),
        0,
        _towards_consistency(_QUEBEC),
        simulate.quebec,
    ),
}
