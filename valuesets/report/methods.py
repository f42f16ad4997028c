"""The methods that end a pack: enough for a reviewer to repeat it, and nothing about any one patient."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from valuesets.errors import ValueSetsError
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.decision.sensitivity import AcrossSets
from valuesets.outcomes.options import BEFORE_DEATH, MISSED_VISITS
from valuesets.outcomes.qalys.imputation import CYCLES, DONORS
from valuesets.sets import provenance
from valuesets.sets.valueset import ValueSet
from valuesets.version import __version__
from valuesets.wording import capitalised, duration, joined, money, percent


@dataclass(frozen=True)
class Methods:
    heading: str
    facts: Mapping[str, str]


def describe_methods(
    value_sets: Sequence[ValueSet], analysis: Analysis | None, across: AcrossSets | None, notes: Sequence[str]
) -> tuple[Methods, ...]:
    main = {s.id: s for s in (*(analysis.scores.value_sets if analysis else ()), *value_sets)}
    further = [s for s in (across.value_sets if across else ()) if s and s.id not in main]
    parts = []
    if analysis:
        parts.append(Methods("Data", _data(analysis)))
        with suppress(ValueSetsError):  # The key findings say why there are no QALYs.
            parts.append(Methods("Analysis", _analysis(analysis)))
    parts.append(Methods("Notes", {f"Note {number}": text for number, text in enumerate(notes, 1)}))
    parts.append(Methods("Value sets", {s.name: _about(s, fully=True) for s in main.values()}))
    parts.append(Methods("Further value sets tried", {s.name: _about(s, fully=False) for s in further}))
    rights = dict.fromkeys(s.instrument.rights for s in main.values())
    software = {
        "Version": f"valuesets {__version__}",
        "Definitions": (
            "A state is worse than dead when its utility is below zero. A decrement is the utility lost to "
            "one dimension's own terms at a level, against level 1. Dimensions are ranked by their worst "
            "level."
        ),
        "To repeat": "Save the settings on the Committee pack page; with the same file they give the "
        "same numbers.",
        **({"Licences": " ".join(rights)} if rights else {}),
    }
    return tuple(part for part in (*parts, Methods("Software", software)) if part.facts)


def _about(value_set: ValueSet, *, fully: bool) -> str:
    facts = provenance.source_facts(value_set)
    labels = ("Whose preferences", "Method", "Sample size", "How it was checked") if fully else ()
    details = [f"{label}: {facts[label]}" for label in labels if label in facts]
    parts = (facts["Citation"], f"Id {value_set.id}", *details, *provenance.caveats(value_set))
    return " ".join(part if part.endswith(".") else f"{part}." for part in parts)


def _choices(value: object, path: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _choices(inner, name.replace("_", " "))
    elif isinstance(value, list) and any(isinstance(inner, dict) for inner in value):
        for inner in value:
            yield from _choices(inner, path)
    else:
        yield f"{path}: {', '.join(map(str, value)) if isinstance(value, list) else value}"


def _data(analysis: Analysis) -> dict[str, str]:
    visits, scores = analysis.visits, analysis.scores
    return {
        **({"Source": "Simulated: the patients are made up."} if analysis.simulated else {}),
        "File's SHA-256": visits.table.sha256,
        "Columns and choices": "; ".join(
            _choices(visits.layout.model_dump(mode="json", exclude_defaults=True))
        ),
        "Utilities": scores.name,
        "Patient visits": str(scores.counts),
    }


def _analysis(analysis: Analysis) -> dict[str, str]:
    options, follow_up = analysis.options, analysis.cohort.follow_up
    qalys, costs = options.qalys, options.costs
    missed = MISSED_VISITS[qalys.missed_visits]
    if qalys.missed_visits == "impute":
        missed += (
            f": {qalys.imputations} imputations by chained equations ({CYCLES} cycles) with predictive mean "
            f"matching ({DONORS} donors), within each arm, pooled by Rubin's rules"
        )
    left_out = [
        f"{step.removeprefix('Left out: ')} ({', '.join(f'{n:,} in {arm}' for arm, n in counts.items())})"
        for step, counts in analysis.flow.iterrows()
        if step.startswith("Left out")
    ]
    facts = {
        "QALYs": "The area under straight lines between each patient's utilities, over "
        f"{duration(follow_up.horizon)}.",
        "Discounting": f"{percent(qalys.discount, 2)} a year, from the second year."
        if qalys.discount
        else "None.",
        "Missed visits": f"{missed}.",
        "Death": f"{BEFORE_DEATH[qalys.before_death]}; it is 0 from then on.",
        "Patients left out": " ".join([f"{capitalised('; '.join(left_out)) or 'None'}."]),
        "Mean utility": (
            f"{'Patients with a QALY' if options.means.only_patients_with_qaly else 'Everyone scored'} "
            f"at each visit; the dead {'count as 0' if options.means.dead_as_zero else 'are not counted'}."
        ),
        "Seed": str(qalys.seed),
    }
    with suppress(ValueSetsError):
        model = analysis.comparison.model
        covariates = [
            "baseline utility",
            *(f"{name} (as a number)" for name in options.comparison.numeric_covariates),
            *(f"{name} (as categories)" for name in options.comparison.categorical_covariates),
        ]
        facts["Comparison"] = (
            "The mean gain over staying at baseline utility, with a t interval."
            if model.is_single_arm
            else f"Each arm against {model.names[0]}, by linear regression on arm and "
            f"{joined(covariates)}, with t intervals."
        )
    if options.comparison.subgroup:
        facts["Subgroups"] = f"The same comparison within each value of {options.comparison.subgroup}."
    if analysis.can_cost:
        source = (
            "Costs at follow-up visits up to the horizon are summed, discounted like the QALYs, and "
            "adjusted for any baseline cost; patients without all their costs are left out of this part "
            "unless imputed."
            if not analysis.is_typed
            else "The cost difference was typed in."
        )
        facts["Costs"] = (
            f"{source} Threshold {money(costs.threshold, costs.currency)} per QALY; {costs.draws:,} "
            "bootstrap draws of patients within arms, shared by all value sets."
        )
    return facts
