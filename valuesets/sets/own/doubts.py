"""Checks a user's value set for slips of typing, and finds the likely cause and its repair."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from valuesets.arrays import Floats
from valuesets.errors import ValueSetFileError
from valuesets.sets.definition import Check, Definition
from valuesets.sets.formula import (
    check_parts,
    compile_formula,
    parse_terms,
    unchecked_utilities,
    wrongly_signed,
)
from valuesets.sets.instruments import OWN_PREFIX, Instrument
from valuesets.sets.own import repairs
from valuesets.sets.own.repairs import Repair
from valuesets.sets.own.symptoms import (
    ROUNDING,
    Symptom,
    check_value,
    dimensions_out_of_order,
    failed_checks,
    published_twin,
    symptoms,
)
from valuesets.sets.own.weighing import UsualSets
from valuesets.sets.terms import CONSTANT
from valuesets.sets.valueset import ValueSet, instrument_of
from valuesets.wording import number

_MOST_STATES_REPAIRED = 100_000
"""Each possible repair is tried on every state, which would take too long with more."""
_MOST_TERMS_REPAIRED = 100
_MOST_SYMPTOMS_TOLD = 2
_OF_FITS = ("check", "too low", "too high", "order")
_EXACTLY = 1e-6
_MOST_CAUSES_TOLD = 3
_CLEAR_LEAD = 5.0
"""How much less strange a repair must leave the set than any other explanation does."""
_COST_OF_MISTAKE = 6.0
"""The strangeness that each further mistake adds to an explanation."""
_MOST_SURPRISE = 2.5
"""How many standard deviations a repaired figure may lie from where the other figures would put it."""
_MOST_SURPRISE_RESCALED = 3.75
"""The same for every figure of a set that is rescaled, which a check value cannot vouch for."""


@dataclass(frozen=True)
class Doubt:
    """A warning about a set, and the repair that would clear it, if one is known."""

    text: str
    repair: Repair | None = None


class RepairableError(ValueSetFileError):
    """A set that cannot be used as it is, but could be after one repair."""

    def __init__(self, error: ValueSetFileError, repair: Repair, definition: Definition) -> None:
        remedy = _diagnosis(repair)
        if wrongly_signed(definition.formula, parse_terms(instrument_of(definition), definition.formula)):
            remedy += " If the study really has a gain, list it under allow_positive in a value set file."
        super().__init__(error.cause, remedy)
        self.action = repair.action
        self.repaired = ValueSet.compile(repair.applied_to(definition))


# Weak, so that nothing of a visitor's set outlives it.
_FOUND: WeakKeyDictionary[ValueSet, tuple[Doubt, ...]] = WeakKeyDictionary()


def doubts(value_set: ValueSet) -> tuple[Doubt, ...]:
    """What looks mistyped in a user's set. A crosswalk has the doubts of the set that it comes from."""
    if not value_set.id.startswith(OWN_PREFIX):
        return ()
    if value_set.underlying:
        return tuple(Doubt(each.text) for each in doubts(value_set.underlying))
    if value_set not in _FOUND:
        opening = f"Check your own value set, {value_set.short_name}."
        _FOUND[value_set] = tuple(
            replace(each, text=f"{opening} {each.text}") for each in _examine(value_set)
        )
    return _FOUND[value_set]


def compile_or_diagnose(definition: Definition) -> ValueSet:
    """Compile a user's definition. If its figures are refused, the error has any repair that is known."""
    try:
        return ValueSet.compile(definition)
    except ValueSetFileError as error:
        instrument, formula = instrument_of(definition), definition.formula
        terms = parse_terms(instrument, formula)  # A fault in the terms or the parts is raised again here.
        check_parts(instrument, formula)
        utilities = unchecked_utilities(instrument, formula, terms)
        with np.errstate(all="ignore"):
            repair, rivals = _explanations(instrument, definition, utilities, is_refused=True)
        if repair:
            raise RepairableError(error, repair, definition) from None
        if rivals:
            raise ValueSetFileError(error.cause, _possible_causes(rivals)) from None
        raise


def with_check_value(value_set: ValueSet, state: str, utility: float) -> ValueSet:
    """The same set, with the paper's utility for a state recorded in place of any earlier one."""
    about, instrument = value_set.definition, value_set.instrument
    if instrument.index(state) is None:
        raise ValueSetFileError(
            f"'{state}' is not a state of {instrument.name}.", f"Give its digits, such as {instrument.worst}."
        )
    others = [each for each in about.checks if (each.figure, each.state) != ("utility", state)]
    checks = (*others, Check(figure="utility", state=state, paper=f"{utility:g}"))
    id = about.id if "checked" in about.id.split("-") else f"{about.id[:90]}-checked"
    return replace(value_set, definition=about.model_copy(update={"id": id, "checks": checks}))


def _examine(value_set: ValueSet) -> list[Doubt]:
    about, instrument, utilities = value_set.definition, value_set.instrument, value_set.utilities
    if twin := published_twin(instrument, utilities, _EXACTLY):
        added = tuple(check for check in about.checks if check not in twin.definition.checks)
        same = f"Yet its utilities are those of {twin.short_name}, so check the paper's figure and its model."
        return [Doubt(f"{each.text} {same}") for each in failed_checks(instrument, utilities, added)]
    if about.formula.covariance:  # It was fitted, not typed, so nothing in it can be repaired.
        odd = [each for each in symptoms(instrument, utilities, about.checks) if each.kind in _OF_FITS]
        return [Doubt(f"{each.text} Check the responses and the model of its fit.") for each in odd]
    of_constant = _of_constant(value_set)
    if of_constant and of_constant.repair:
        spared = ValueSet.compile(of_constant.repair.applied_to(about))
        if not _of_figures(spared):
            return [of_constant]
    return [*filter(None, [of_constant]), *_of_figures(value_set)]


def _of_figures(value_set: ValueSet) -> list[Doubt]:
    """The doubt, if any, that a typed set's symptoms raise."""
    about, instrument, utilities = value_set.definition, value_set.instrument, value_set.utilities
    found = symptoms(instrument, utilities, about.checks)
    # A rounded copy has the oddities that were published. Only a table can be a copy of a crosswalk.
    if found and published_twin(instrument, utilities, crosswalks=about.formula.kind == "table"):
        found = [each for each in found if each.kind == "check"]
    repair, rivals = _explanations(instrument, about, utilities, is_odd=bool(found))
    told = [each.text for each in found[:_MOST_SYMPTOMS_TOLD]]
    if repair:
        return [Doubt(" ".join([*told, _diagnosis(repair)]), repair)]
    if not found:
        return []
    cause, repair = _cause_without_one_repair(value_set, found)
    if rivals and not repair:
        cause = _possible_causes(rivals)
    return [Doubt(" ".join([*told, cause]), repair)]


def _diagnosis(repair: Repair) -> str:
    action = repair.action[0].lower() + repair.action[1:]
    return f"The likely cause is that {repair.cause}. If so, {action}."


def _possible_causes(rivals: list[Repair]) -> str:
    causes = list(dict.fromkeys(each.cause for each in rivals))[:_MOST_CAUSES_TOLD]
    return (
        f"It may be that {'; or that '.join(causes)}. "
        "The figures alone do not settle it, so compare them with the paper."
    )


def _of_constant(value_set: ValueSet) -> Doubt | None:
    """A doubt about a bare table whose constant is taken from full health too."""
    about, best = value_set.definition, value_set.utilities[0]
    constant = next((value for name, value in about.formula.terms.items() if name.lower() == CONSTANT), 0)
    if about.source.citation or not (constant < 0 and about.formula.start == 1 and best < 1 - _EXACTLY):
        return None
    given = filter(None, (check_value(value_set.instrument, check) for check in about.checks))
    if any(state == 0 and abs(paper - best) < abs(constant) / 2 for state, paper in given):
        return None  # The paper lowers the best state too.
    return Doubt(
        f"It gives the best state a utility of {number(best)}, since 'constant' is subtracted from every "
        "state. If the study subtracts it only from states with a problem, rename that row 'any_problem'. "
        f"If not, give the paper's utility for {value_set.instrument.code_of(0)} as a check.",
        repairs.constant_spared(about.formula, parse_terms(value_set.instrument, about.formula)),
    )


def _explanations(
    instrument: Instrument,
    definition: Definition,
    utilities: Floats,
    *,
    is_odd: bool = True,
    is_refused: bool = False,
) -> tuple[Repair | None, list[Repair]]:
    """The one repair that the evidence supports or, failing that, those that it leaves open.

    A repair is supported if it gives a published set or, when something is odd, clearly the most usual set.
    """
    formula = definition.formula
    if instrument.n_states > _MOST_STATES_REPAIRED or len(formula.terms) > _MOST_TERMS_REPAIRED:
        return None, []
    if instrument.is_own and not is_odd:
        return None, []
    terms, tried = parse_terms(instrument, formula), []
    for repair in repairs.possible_repairs(instrument, formula, terms, utilities):
        repaired = unchecked_utilities(instrument, repair.formula, terms)
        if not np.isfinite(repaired).all():
            continue
        twin = published_twin(instrument, repaired, _EXACTLY)
        if twin and _compiles(instrument, repair):
            return replace(repair, action=f"{repair.action}, as in {twin.short_name}"), []
        tried.append((repair, repaired))
    if not is_odd:
        return None, []
    if swap := repairs.swapped_back(instrument, formula, terms):
        tried.append((swap, unchecked_utilities(instrument, swap.formula, terms)))
    cures = _cures(instrument, definition, utilities, tried)
    chosen, rivals = _weighed(instrument, definition, utilities, cures) if cures else (None, [])
    if is_refused and not chosen:
        # A wrong sign is certain, so it is mended even if something else is then found.
        signs = (each for each, _ in tried if each.kind == "sign")
        chosen = next((each for each in signs if _compiles(instrument, each)), None)
    return chosen, rivals


def _weighed(
    instrument: Instrument, definition: Definition, utilities: Floats, cures: list[tuple[Repair, Floats]]
) -> tuple[Repair | None, list[Repair]]:
    """The best of the cures if it stands clear and is believable; or else those that fit about as well."""
    usual, is_table = UsualSets(instrument, utilities), definition.formula.kind == "table"
    costs = [
        usual.strangeness(repaired)
        + _COST_OF_MISTAKE * repair.mistakes
        + (usual.reversal(repaired) if is_table else 0)
        for repair, repaired in cures
    ]
    ranked = [cures[at] for at in np.argsort(costs, kind="stable") if costs[at] < min(costs) + _CLEAR_LEAD]
    best, repaired = ranked[0]
    is_alone = all(np.abs(other - repaired).max() <= ROUNDING for _, other in ranked)
    # Any wrong digit can put a level out of order, and moving its point may put it back by chance.
    is_believable = (
        best.kind != "slip"
        or is_table
        or bool(failed_checks(instrument, utilities, definition.checks))
        or usual.surprise(repaired, utilities) <= _MOST_SURPRISE
    )
    # A study can have levels out of order, so rows are never exchanged for the user.
    if is_alone and is_believable and best.kind != "swap":
        return best, []
    return None, [repair for repair, _ in ranked] if is_believable else []


def _cures(
    instrument: Instrument, definition: Definition, utilities: Floats, tried: list[tuple[Repair, Floats]]
) -> list[tuple[Repair, Floats]]:
    """Those of the repairs, each with its utilities, that fit the symptoms and leave nothing odd."""
    disordered = dimensions_out_of_order(instrument, utilities)
    # Adding up puts any levels in order, so a disorder in one dimension is no sign of steps.
    may_be_steps = disordered != 1 or bool(failed_checks(instrument, utilities, definition.checks))
    # A large shared term can hide a fault in the levels' own figures, but does not mend it.
    formula = definition.formula
    levels = {name: term for name, term in parse_terms(instrument, formula).items() if term.dimension}
    are_levels_at_fault = False
    if formula.kind == "sum" and levels:
        alone = unchecked_utilities(instrument, formula, levels)
        are_levels_at_fault = dimensions_out_of_order(instrument, alone) > 0 and disordered > 0
    return [
        (repair, repaired)
        for repair, repaired in tried
        if (repair.kind != "steps" or may_be_steps)
        and not (repair.is_of_shared_term and are_levels_at_fault)
        and not symptoms(instrument, repaired, definition.checks)
        and (
            repair.kind not in ("slip", "swap")
            or dimensions_out_of_order(instrument, repaired) < max(disordered, 1)
        )
        and _compiles(instrument, repair)
    ]


def _compiles(instrument: Instrument, repair: Repair) -> bool:
    try:
        compile_formula(instrument, repair.formula)
    except ValueSetFileError:
        return False
    return True


def _cause_without_one_repair(value_set: ValueSet, found: list[Symptom]) -> tuple[str, Repair | None]:
    """The likely cause, from the symptoms alone. Only a scale can then be repaired, given a check value."""
    about, instrument, utilities = value_set.definition, value_set.instrument, value_set.utilities
    kinds = {each.kind for each in found}
    is_out_of_range = bool(kinds & {"too low", "too high"})
    if is_out_of_range or "best" in kinds:
        for state, paper in filter(None, (check_value(instrument, check) for check in about.checks)):
            repair = repairs.anchored(about.formula, utilities, state, instrument.code_of(state), paper)
            if repair and _compiles(instrument, repair):
                scaled = compile_formula(instrument, repair.formula)
                is_usual = UsualSets(instrument, scaled).surprise(scaled) <= _MOST_SURPRISE_RESCALED
                if is_usual and not symptoms(instrument, scaled, about.checks):
                    caution = "That state will then agree whatever is wrong, so check another too."
                    return f"{_diagnosis(repair)} {caution}", repair
    if is_out_of_range and _is_only_scaled(instrument, utilities):
        remedy = "Use the paper's anchored table, or rescale to its utility for the worst state."
        return f"The likely cause is that {repairs.NOT_ANCHORED}. {remedy}", None
    if "too low" in kinds:
        return "The likely cause is more than one mistyped figure, or a scale that is not anchored.", None
    if "order" in kinds and dimensions_out_of_order(instrument, utilities) > len(instrument.shape) / 2:
        return f"Unless the study has them so, the likely cause is that {repairs.STEPS}.", None
    if "best" in kinds:
        return "Check its start and its scale.", None
    if kinds == {"check"}:
        return "A figure may be mistyped, a term missing, or the check value from another model.", None
    return "Unless the study has it so, the likely cause is a mistyped figure, or two rows swapped.", None


def _is_only_scaled(instrument: Instrument, utilities: Floats) -> bool:
    """Whether nothing would be odd if every loss were scaled alike, so that the worst state was dead."""
    span = utilities[0] - utilities[-1]
    if span <= ROUNDING:
        return False
    scaled = (utilities - utilities[-1]) / span
    is_usual = UsualSets(instrument, scaled).surprise(scaled) <= _MOST_SURPRISE_RESCALED
    return is_usual and not symptoms(instrument, scaled)
