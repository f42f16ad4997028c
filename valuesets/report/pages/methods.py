"""The methods, as prose for a paper: enough to repeat the analysis, and nothing about any one patient."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from valuesets.counts import headcount
from valuesets.figures.base import Tabulation
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.clusters import count_on_their_own
from valuesets.outcomes.decision.economics import Economics
from valuesets.outcomes.decision.money import conversion, is_set_aside
from valuesets.outcomes.imputing.matching import DONORS
from valuesets.outcomes.qalys.follow_up import GRACE
from valuesets.report.pack import Page
from valuesets.report.pages import columns
from valuesets.report.pages.trial_pages import ReportedTrial
from valuesets.sets.describing import provenance
from valuesets.sets.valueset import ValueSet
from valuesets.version import __version__
from valuesets.wording import count, duration, joined, money, number

SECTION, REFERENCES = "Methods", "References"
_COST_KINDS = {
    "period": "summed over the periods between visits, up to the horizon",
    "one-off": "counted once for each patient, at the start",
    "total": "taken as each patient's total, neither discounted nor cut at the horizon",
}
_GIVEN_COST_KINDS = {"period": "added up over the years", "total": "taken as each patient's total, as given"}


def pages(
    value_sets: Sequence[ValueSet],
    study: ReportedTrial | None,
    notes: Sequence[str],
    also_tried: Sequence[ValueSet] = (),
    trial_label: str = "",
) -> list[Page]:
    """Write the methods, a page to each part that applies, and then the sources of any other sets tried.

    `trial_label` opens the titles of the trial's parts, where the pack tells another story.
    """
    main = {s.id: s for s in (*(study.analysis.scores.value_sets if study else ()), *value_sets)}
    parts: list[tuple[str, str, Iterable[str]]] = []
    is_compared = bool(study and study.is_compared)
    if study:
        title = "Patients" if study.analysis.visits.has_given_qalys else "Patients and utilities"
        parts.append(("data", title, [_paragraph(_data(study.analysis))]))
    if study and is_compared:
        analysis, economics = study.analysis, study.analysis.economics_if_any
        of_trial = [
            ("qalys", "QALYs", [_paragraph(_qalys(analysis))]),
            ("missing", "Missing data", [_paragraph(_missing(analysis))]),
            ("comparison", "Comparison", [_paragraph(_comparison(analysis))]),
            (
                "costs",
                "Costs and the decision",
                [_paragraph(_costs(analysis, economics))] if economics else [],
            ),
            ("uncertainty", "Uncertainty", [_paragraph(_uncertainty(study, economics))]),
        ]
        parts += [(key, f"{trial_label}{title}", paragraphs) for key, title, paragraphs in of_trial]
    parts += [
        (
            "columns",
            "The columns used",
            [_paragraph(columns.sentences(study.analysis.visits))] if study else [],
        ),
        ("notes", "Notes on the data", [_paragraph(notes)]),
        ("value-sets", "Value sets", [*map(_about, main.values()), _DEFINITIONS if value_sets else ""]),
        ("software", "Software", [_paragraph(_software(study, main.values()))]),
    ]
    found = [
        Page(f"methods-{key}", title, SECTION, prose=prose)
        for key, title, paragraphs in parts
        if (prose := tuple(filter(None, paragraphs)))
    ]
    tried = study.across.value_sets if study and study.across else ()
    if further := [each for each in dict.fromkeys((*tried, *also_tried)) if each and each.id not in main]:
        found.append(_sources(further))
    return found


def _paragraph(sentences: Iterable[str]) -> str:
    """Join sentences, giving each its full stop."""
    return " ".join(text if text.endswith(".") else f"{text}." for text in sentences if text)


_DEFINITIONS = (
    "A state is worse than dead when its utility is below zero. A decrement is the utility lost to one "
    "dimension's own terms at a level, against level 1. Dimensions are ranked by their worst level."
)


def _about(value_set: ValueSet) -> str:
    """Describe a value set: its source, how it was checked, and its caveats."""
    source = value_set.definition.source
    sample = f" It rests on {source.sample_size:,} respondents." if source.sample_size else ""
    opening = f"The source of {value_set.name} is: {provenance.citation(value_set)}"
    return _paragraph([_paragraph([opening]) + sample, source.checked or "", *provenance.caveats(value_set)])


def _sources(value_sets: Sequence[ValueSet]) -> Page:
    rows = [(s.name, s.id, _paragraph([provenance.citation(s), *provenance.caveats(s)])) for s in value_sets]
    table = Tabulation(
        "sources",
        "Sources of the other value sets tried",
        "The id names a set in commands and settings files.",
        pd.DataFrame(rows, columns=["Value set", "Id", "Source"]),
    )
    return Page(table.key, table.title, REFERENCES, exhibits=(table,), on_slides=False)


def _data(analysis: Analysis) -> Iterator[str]:
    visits, scores = analysis.visits, analysis.scores
    if analysis.simulated:
        yield "The data are simulated: none of the patients is real"
    arms = [visits.arm_name(str(arm)) for arm in visits.frame["arm"].cat.categories]
    where = f" in {len(arms)} arms ({joined(arms)})" if len(arms) > 1 else ""
    yield f"The data cover {headcount(visits.n_patients, 'patient')}{where}"
    if visits.has_given_qalys:
        return
    if visits.instrument:
        yield f"Health was described with the {visits.instrument.name}, and valued with {scores.name}"
    else:
        yield "Utilities were supplied already scored, and were used as given"
    counts = scores.counts
    unscored = 0 if scores.unscored is None else np.count_nonzero(scores.unscored)
    unusable = counts.incomplete + counts.impossible - int(unscored)
    if unusable:
        lost = headcount(unusable, "visit")
        yield f"Answers that were incomplete or impossible were treated as missing ({lost})"


def _discounting(what: str, rate: float) -> str:
    rule = f"discounted at {100 * rate:g}% a year after the first year" if rate else "not discounted"
    return f"{what} were {rule}"


def _qalys(analysis: Analysis) -> Iterator[str]:
    options, follow_up = analysis.options.qalys, analysis.follow_up
    if analysis.visits.has_given_qalys:
        yield "QALYs were supplied already worked out, so no value set could be tried"
        if analysis.visits.has_horizon:
            yield f"They were given for each year, and added up over {duration(follow_up.horizon)}"
            yield _discounting("QALYs", options.discount)
        else:
            yield "Each patient's total was used as given; the file shows no horizon or discounting"
        return
    if plan := follow_up.schedule:
        yield f"Questionnaires were due at {joined(['baseline', *map(duration, plan.times[plan.asks][1:])])}"
    yield f"The time horizon was {duration(follow_up.horizon)}"
    if analysis.population.is_mixed:
        yield "QALYs were the area under straight lines joining the mean utilities estimated at each visit"
    else:
        yield "Each patient's QALYs were the area under straight lines joining their utilities"
    yield "Time with a utility below zero counted as negative"
    if analysis.cohort.held:
        yield f"A last answer up to {duration(follow_up.window)} before the horizon was held to it"
    if np.isfinite(follow_up.death).any():
        yield (
            "For patients who died, the last utility was held until death and was zero afterwards"
            if options.before_death == "hold"
            else "For patients who died, utility fell in a straight line to zero at death and stayed there"
        )
    yield _discounting("QALYs", options.discount)


def _missing(analysis: Analysis) -> Iterator[str]:
    """Say how missed visits were handled (by imputation, an MMRM or a simpler rule), and who is left out."""
    options, chosen = analysis.options.qalys, analysis.options.comparison
    if options.missed_visits == "impute":
        is_given = analysis.visits.has_given_qalys
        imputed = ("QALYs" if is_given else "utilities") + (" and costs" if analysis.recorded_costs else "")
        predictors = [
            *(["baseline utility"] if analysis.visits.layout.baseline_utility else []),
            f"the patient's other {imputed}" if is_given else f"the other visits' {imputed}",
            *dict.fromkeys(
                filter(None, (*chosen.numeric_covariates, *chosen.categorical_covariates, chosen.subgroup))
            ),
        ]
        yield (
            f"Missing {imputed} were imputed {options.imputations} times within each arm, "
            "by chained equations"
        )
        yield (
            f"Each draw added the residual of one of {DONORS} resampled donors to a drawn prediction, "
            "and took the observed value nearest to the result"
        )
        if analysis.visits.instrument:
            yield "Whole health states were lent, matched on their level sum score and not on any value set"
        if analysis.follow_up.censored.any():
            yield "Each imputation first drew censored patients' survival from their arm's Kaplan-Meier curve"
        yield f"The predictors included {joined(predictors)}"
        yield "Results were pooled by Rubin's rules, and assume that data are missing at random"
    elif analysis.visits.has_given_qalys:
        yield "Nothing was imputed, and any patient with a missing QALY was left out"
    else:
        yield {
            "interpolate": "A missed visit between two answered ones was bridged by a straight line. "
            "Living patients with no answer at the horizon were left out",
            "complete-cases": "Only patients who answered at every visit that was due were analysed",
            "carry-forward": "At a missed visit, the patient's last utility was carried forward",
            "mixed-model": "Missed visits were not filled in. The mixed model uses every answer given, and "
            "assumes that the rest are missing at random",
        }[options.missed_visits]
    if analysis.cohort.answers.has_mean_baseline.any():
        yield "A missing baseline utility was replaced by the mean of all arms"
    if any(each.missing for each in analysis.population.covariates):
        yield (
            "A missing covariate took the mean of all arms or, for a category, a class of its own"
            if chosen.missing_covariate == "mean"
            else "Patients who lacked a covariate were left out"
        )
    flow = analysis.flow.sum(axis=1)
    left_out = [
        f"{why} ({headcount(n, 'patient')})" for why, n in analysis.population.left_out_counts().items()
    ]
    yield f"The analysis included {headcount(flow['Analysed'])} of {headcount(flow['Uploaded'], 'patient')}"
    if left_out:
        yield f"The rest were left out for these reasons: {'; '.join(left_out)}"


def _comparison(analysis: Analysis) -> Iterator[str]:
    model, chosen = analysis.comparison.model, analysis.options.comparison
    covariates = [
        *chosen.numeric_covariates,
        *(f"{name} (as categories)" for name in chosen.categorical_covariates),
    ]
    adjusted = joined(["baseline utility", *covariates] if analysis.visits.has_baseline else covariates)
    is_mixed = analysis.population.is_mixed
    if is_mixed:
        yield (
            "Utilities were analysed with a linear mixed model for repeated measures, with a mean for each "
            "visit and an unstructured covariance, fitted by restricted maximum likelihood"
        )
    if model.is_single_arm:
        yield "With no control arm, the gain was measured against staying at baseline utility to the horizon"
    else:
        who = model.names[1] if len(model.arms) == 2 else "Each other arm"
        how = "in that model" if is_mixed else "by linear regression of QALYs on arm"
        yield f"{who} was compared with {model.names[0]} {how}" + (
            f", adjusting for {adjusted}" if adjusted else ""
        )
    if chosen.cluster:
        yield f"Standard errors allowed for clustering by {chosen.cluster}, with the CR2 estimator"
        if count_on_their_own(analysis.visits, analysis.follow_up, chosen.cluster):
            yield "In an arm with no clusters, each patient counted as a cluster of their own"
    is_normal = np.isinf(analysis.comparison.estimates.degrees).all()
    yield f"Confidence intervals were at 95%, from the {'normal' if is_normal else 't'} distribution"
    if len(model.arms) > 2:
        yield "No correction was made for multiple comparisons"
    if chosen.subgroup:
        yield f"The analysis was repeated within each group of {chosen.subgroup}, with a test of interaction"


def _costs(analysis: Analysis, economics: Economics) -> Iterator[str]:
    options, counted = economics.options, economics.counted_costs
    if counted is None:
        yield "The cost difference was supplied by the analyst, and treated as certain"
    else:
        costs = [each.cost for each in counted.recorded if each.cost.name in counted.costs[0].by_category]
        rules = _COST_KINDS | (_GIVEN_COST_KINDS if analysis.visits.has_given_qalys else {})
        for kind, rule in rules.items():
            if names := [f"“{cost.name}”" for cost in costs if cost.kind == kind]:
                which = "Costs" if len(costs) == 1 else f"Costs under {joined(names)}"
                yield f"{which} were {rule}"
        if prices := {cost.name: cost.price for cost in costs if cost.price is not None}:
            listed = joined(f"{price:,.2f} for “{name}”" for name, price in prices.items())
            yield f"Resource use was multiplied by these unit costs, in {options.currency}: {listed}"
        if options.not_counted:
            yield f"The perspective excluded {joined(f'“{name}”' for name in options.not_counted)}"
        if counted.counts_baseline:
            yield "Costs recorded at baseline were counted as part of the trial"
        if any(cost.kind != "total" for cost in costs):
            is_moot = counted.rate and analysis.follow_up.horizon <= 1 + GRACE
            yield _discounting("Costs", counted.rate) + (", which changes nothing here" if is_moot else "")
        if counted.costs[0].baseline is not None:
            yield (
                "Costs from before the trial were not counted, and the cost difference was adjusted for them"
            )
        how = "the same kind of mixed model" if analysis.population.is_mixed else "linear regression"
        if not analysis.population.is_mixed and economics.model.clusters is None:
            how += " with HC2 errors"
        yield (
            f"The cost difference was estimated by {how}, and the decision used the "
            f"{headcount(len(economics.model.patients), 'patient')} with both QALYs and costs"
        )
    if options.price_year:
        yield f"Costs are in {options.price_year} prices, as supplied"
    if is_set_aside(options):
        yield "The costs were not in the threshold's currency, so no verdict was given"
        return
    if not options.thresholds:
        yield "No threshold was set, so no verdict was given; the acceptability curve covers a span of them"
        return
    if converted := conversion(options):
        yield (
            f"The threshold of {converted.threshold_text} was converted at the analyst's rate of "
            f"{converted.rate_text}, and costs were left in {options.currency}"
        )
    amounts = " and at ".join(money(end, options.currency) for end in options.thresholds)
    yield f"Net benefit was the QALY difference at {amounts} per QALY, less the cost difference"
    if options.threshold_high:
        yield "The threshold was a range, and a verdict was given outright only where it held at both ends"
    if len(economics.model.strategies) > 2:
        yield (
            "In a full incremental analysis, dominated and extendedly dominated arms were ruled out, and the "
            "arm with the highest net benefit was taken as best"
        )
    else:
        yield "The treatment was taken as cost-effective if its net benefit was positive"


def _uncertainty(study: ReportedTrial, economics: Economics | None) -> Iterator[str]:
    """Say how the CEAC, the EVPI and the intervals were found, and which sensitivity analyses were run."""
    analysis = study.analysis
    has_arms = analysis.n_arms > 1
    if economics:
        unit = "whole clusters" if analysis.options.comparison.cluster else "patients"
        within = " within arms" if has_arms else ""
        shared = ", divided among the imputations" if analysis.options.qalys.missed_visits == "impute" else ""
        draws = f"{economics.options.draws:,}"
        how = (
            f"{draws} normal draws around the mixed model's estimates"
            if analysis.population.is_mixed
            else f"{draws} bootstrap samples of {unit}{within}{shared}"
        )
        yield f"The probability of cost-effectiveness and the value of perfect information came from {how}"
        if economics.is_small:
            yield "As the sample was small, the draws were rescaled to the width of the t intervals"
        is_t = economics.is_small or economics.model.clusters is not None
        if economics.options.thresholds:
            kind = "a t interval" if is_t else "from the percentiles of the draws"
            if analysis.cohort.fillings:
                kind = "pooled by Rubin's rules"
            yield f"The interval for net benefit was {kind}"
    if error := analysis.comparison.headline.monte_carlo_error:
        yield f"The Monte Carlo error of the imputed QALY difference was {number(error, 4)}"
    if study.across:
        yield (
            "The analysis was repeated on the same patients under "
            f"{count(len(study.across.names) - 1, 'other value set')}"
        )
    if analysis.value_set_uncertainty:
        yield "The fitted value set's own uncertainty was assessed by the delta method"
    elif analysis.visits.instrument:
        yield "Intervals reflect chance among patients, and not uncertainty in the value set itself"
    else:
        yield "Intervals reflect chance among patients alone"
    if study.other_choices:
        yield "Other reasonable analytic choices were tried, one at a time"
    if study.mnar:
        yield (
            "To test the assumption of missing at random, imputed utilities were lowered"
            f"{' in each arm' if has_arms else ''}, to see whether the result changed"
        )


def _software(study: ReportedTrial | None, value_sets: Iterable[ValueSet]) -> Iterator[str]:
    if study:
        yield (
            f"The analysis used valuesets {__version__}, with random seed {study.analysis.options.qalys.seed}"
        )
        yield f"The data file has the SHA-256 digest {study.analysis.visits.table.sha256}"
        yield "That file and the saved settings give the same numbers again"
    else:
        yield f"The comparison used valuesets {__version__}"
    yield from dict.fromkeys(each.instrument.rights for each in value_sets)
