"""Says in words what each of a fit's parameters is."""

import re

from valuesets.sets.terms import parse_term
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.models.choice_design import YEARS
from valuesets.valuation.models.hybrid import LN_DCE_SCALE, LN_SD_RESIDUAL, LN_SD_RESPONDENT, SD_SLOPE
from valuesets.valuation.models.specification import EXTREME, INTERCEPT, THREE_LEVEL_TERMS

_DIMENSIONS_WEIGHTED = {"": "", "U": ", first three dimensions", "E": ", last two dimensions"}
_PREFIXES = {
    r"class(\d+)_": "Class {}",
    r"ln_sd_()": "Log SD",
    r"sd_()": "SD",
}


def meaning(fit: Fit, name: str) -> str:
    """Say in words what a parameter, or a term of the value set, stands for."""
    model, instrument = fit.model, fit.study.instrument
    residual = "Log of the residual SD"
    if model.heteroscedastic:
        residual += ", in the best state"
    if model.linear_sd:
        residual += ", at no disutility"
    fixed = {
        INTERCEPT: "Any dimension above level 1" if model.best_state == "one" else "Every state",
        YEARS: "A year in full health",
        LN_SD_RESPONDENT: "Log of the standard deviation (SD) between respondents",
        LN_SD_RESIDUAL: residual,
        SD_SLOPE: "Rise in the residual SD per unit of disutility",
        LN_DCE_SCALE: "Log of the choices' log-odds per unit of utility",
    }
    if name in fixed:
        return fixed[name]
    if match := re.fullmatch(r"class(\d+)_membership_(.*)", name, re.DOTALL):
        return f"Class {match[1]} against the last: {match[2]}"
    for prefix, words in _PREFIXES.items():
        if match := re.match(prefix, name):
            rest = meaning(fit, name[match.end() :])
            return f"{words.format(match[1])}: {rest[0].lower()}{rest[1:]}"
    if match := re.fullmatch(r"L([UE]?)(\d)", name):
        return f"Weight of level {match[2]}{_DIMENSIONS_WEIGHTED['E' if name == 'L5' else match[1]]}"
    if name in instrument.dimension_codes:
        dimension = instrument.dimensions[instrument.dimension_codes.index(name)].name
        if model.form == "linear":
            return f"{dimension}, for each level"
        is_weighted_at_worst = model.form == "mult9" and name in EXTREME
        return f"{dimension} at {'a level weight of 1' if is_weighted_at_worst else 'the worst level'}"
    first, *merged = name.split("=")
    description = parse_term(instrument, THREE_LEVEL_TERMS.get(first, first)).description
    return " or ".join([description, *(term[2:] for term in merged)])
