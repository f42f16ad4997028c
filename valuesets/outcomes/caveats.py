"""The caveats of follow-up, comparison and costs. Their texts have counts and column names, and no cells."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from valuesets.caveats import Caveat, note, warning
from valuesets.errors import AnalysisError, list_some
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.arms import NOT_COMPARED, named_like_a_control
from valuesets.outcomes.comparing.estimators import ArmRegression
from valuesets.outcomes.decision.counted_costs import BEYOND_CHANCE, imbalance
from valuesets.outcomes.decision.economics import Economics
from valuesets.outcomes.defaults import MOST_IMPUTED_UNASKED
from valuesets.outcomes.qalys.baseline import at_screening
from valuesets.outcomes.qalys.cohort import MISSED, NO_BASELINE, NO_END, PROBLEMS, Cohort
from valuesets.outcomes.qalys.cost_gaps import blank_though_seen, skipped_by_an_arm, uncosted
from valuesets.outcomes.qalys.curves import Points
from valuesets.outcomes.qalys.follow_up import GRACE, FollowUp
from valuesets.outcomes.qalys.missed import missed_visits
from valuesets.wording import count, duration, joined, money, number, percent

MANY = 0.05
"""To leave out more than this share of the patients is worth a warning."""
_MOSTLY_FILLED = 0.3
_IMBALANCED = 0.15
"""Of the variance in baseline costs. Randomising a few sites leaves less than this between arms."""
_FEW_FOR_A_VERDICT = 10
_FEW_CLUSTERS = 4
_MOSTLY_BLANK = 0.3


def of_cohort(analysis: Analysis) -> tuple[Caveat, ...]:
    """Those that bear on each patient's QALY, for whoever wants no comparison."""
    cohort = analysis.cohort
    return (
        *_follow_up(analysis),
        *_left_out(analysis, int((~cohort.has_qaly).sum()), ""),
        *_filled_in(analysis),
    )


def of_analysis(analysis: Analysis, *, costs: bool = True) -> tuple[Caveat, ...]:
    """Without `costs`, nothing about them is computed or asked."""
    found = analysis.cached(
        "doubts", (analysis.population, analysis.options.qalys), lambda: _of_qalys(analysis)
    )
    if not costs:
        return found
    key = (analysis.population, analysis.options.costs)
    return (*found, *analysis.cached("cost-doubts", key, lambda: tuple(_of_costs(analysis))))


def _of_qalys(analysis: Analysis) -> tuple[Caveat, ...]:
    left_out = int((~analysis.population.analysed).sum())
    found = [
        *_follow_up(analysis),
        *_left_out(analysis, left_out, _if_imputed(analysis, left_out)),
        *_filled_in(analysis),
    ]
    with suppress(AnalysisError):  # Whoever asks for the comparison is told why there is none.
        found += _comparison(analysis)
    return tuple(found)


def _follow_up(analysis: Analysis) -> Iterator[Caveat]:
    cohort, follow_up = analysis.cohort, analysis.follow_up
    for why, n in follow_up.unused.items():
        text = f"Not used: {count(n, 'visit')} with {why}."
        if (
            why == "no usable time"
            and not analysis.visits.layout.skipped_visits
            and _untimed_answers(analysis)
        ):
            yield warning("visits-untimed", text)
        elif why == "no usable time" and analysis.visits.layout.skipped_visits:
            yield note("visits-unused", f"Not used: {count(n, 'visit')} left out by choice, or with {why}.")
        elif why != "no patient id":  # The reader has said so.
            yield note("visits-unused", text)
    if follow_up.start:
        when = duration(abs(follow_up.start)) + (" before" if follow_up.start < 0 else " after")
        yield note("baseline-not-at-zero", f"Baseline is the visit {when} the file's time 0.")
    yield from _schedule(follow_up, is_chosen=analysis.options.qalys.horizon_years is not None)
    if cohort.held:
        text = (
            f"For {count(cohort.held, 'patient')}, a last answer up to {duration(follow_up.window)} "
            "before the "
            "horizon was held to it."
        )
        yield note("held-to-horizon", text, setting="window")
    if later := int((np.isfinite(follow_up.any_death) & np.isinf(follow_up.death)).sum()):
        yield note("deaths-after-horizon", f"Not counted, being after the horizon: {count(later, 'death')}.")
    if follow_up.horizon > 1 + GRACE and not cohort.options.discount:
        yield note(
            "not-discounted", "The horizon is over a year, and QALYs are not discounted.", setting="discount"
        )


def _untimed_answers(analysis: Analysis) -> bool:
    follow_up, screening = analysis.follow_up, at_screening(analysis.visits)
    return bool(
        (follow_up.answered & np.isnan(follow_up.times) & (follow_up.patient >= 0) & ~screening).any()
    )


def _schedule(follow_up: FollowUp, *, is_chosen: bool) -> Iterator[Caveat]:
    if (schedule := follow_up.schedule) is None:
        yield note("no-schedule", "The visits follow no common schedule.", setting="schedule")
        return
    grid, rows = follow_up.questionnaires, follow_up.rows[follow_up.answered[follow_up.rows]]
    scheduled = np.zeros(len(follow_up.times), bool)
    scheduled[grid[grid >= 0]] = True
    extra = rows[~scheduled[rows]]
    if len(extra):
        text = (
            f"Not on the schedule: {count(len(extra), 'answered visit')}. Nobody else counts as having "
            "missed them."
        )
        yield note("extra-visits", text, setting="schedule")
    if schedule.is_shared and (moved := int((follow_up.due(grid) != schedule.times).sum())):
        text = f"Near a scheduled time, and taken as that visit: {count(moved, 'visit')}."
        yield note("late-visits", text, setting="schedule")
    later = len(np.unique(follow_up.patient[extra[follow_up.times[extra] > follow_up.horizon]]))
    if not is_chosen and later > max(MANY * follow_up.n_patients, 1):
        text = (
            f"The horizon is {duration(follow_up.horizon)}. The {later:,} patients who answered later "
            "are too "
            "few to make that a scheduled visit."
        )
        yield warning("later-answers", text, setting="horizon")


def _left_out(analysis: Analysis, n: int, beside: str) -> Iterator[Caveat]:
    if not n:
        return
    cohort, everyone = analysis.cohort, analysis.follow_up.n_patients
    text = (
        f"{n:,} of {count(everyone, 'patient')} ({percent(n / everyone, 0)}) {'is' if n == 1 else 'are'} "
        "left out"
    )
    lost = 0 if analysis.population.is_mixed else int(np.isin(cohort.problem, (MISSED, NO_END)).sum())
    no_baseline = 0 if analysis.population.is_mixed else int((cohort.problem == NO_BASELINE).sum())
    unscored = {why: int((analysis.population.reasons == why).sum()) for why in PROBLEMS[NO_END + 1 :]}
    reasons = unscored | {"missed visits": lost, "want of a baseline": no_baseline}
    if n > lost + no_baseline:
        reasons |= {
            said: int((analysis.population.reasons == why).sum()) for why, said in NOT_COMPARED.items()
        }
    reasons["other missing data"] = max(n - sum(reasons.values()), 0)
    given = {why: some for why, some in reasons.items() if some}
    text += (
        f" for {next(iter(given))}."
        if len(given) == 1
        else f": {joined(f'{k:,} for {why}' for why, k in given.items())}."
    )
    if any(unscored.values()):
        text += " Those who could not be scored are left out under every other value set too."
    if n <= MANY * everyone:
        yield note("patients-left-out", text)
        return
    if lost and (cohort.has_qaly & np.isfinite(analysis.follow_up.death)).any():
        text += " The dead are kept and the dropouts are not, which can bias the result."
    setting = "missed_visits" if lost else "missing_baseline" if no_baseline else ""
    setting = "" if sum(unscored.values()) > lost + no_baseline else setting
    yield warning("patients-left-out", f"{text} {beside}".strip(), setting=setting)


def _if_imputed(analysis: Analysis, left_out: int) -> str:
    everyone = analysis.follow_up.n_patients
    is_wanted = MANY * everyone < left_out and np.isin(analysis.cohort.problem, (MISSED, NO_END)).any()
    if (
        is_wanted
        and everyone <= MOST_IMPUTED_UNASKED
        and analysis.options.qalys.missed_visits != "mixed-model"
    ):
        with suppress(AnalysisError):  # The warning stands without it.
            imputed = analysis.imputed
            if imputed is not analysis:
                found, model = imputed.comparison.headline, imputed.comparison.model
                what = "gain" if model.is_single_arm else "QALY difference"
                whose = f" of {model.names[model.compared]}" if len(model.arms) > 2 else ""
                return (
                    f"With multiple imputation, the {what}{whose} is {number(found.value)} "
                    f"({number(found.low)} to {number(found.high)})."
                )
    return ""


def _filled_in(analysis: Analysis) -> Iterator[Caveat]:
    cohort, method = analysis.cohort, analysis.options.qalys.missed_visits
    if filled := int(cohort.answers.has_mean_baseline.sum()):
        yield note(
            "baseline-filled", f"No utility at baseline, and given the mean: {count(filled, 'patient')}."
        )
    missed = missed_visits(cohort.follow_up, cohort.answers.answered)
    gaps = len(np.unique(missed.patient[cohort.has_qaly[missed.patient]]))
    kept, who = int(cohort.has_qaly.sum()), f"{gaps:,} of {count(int(cohort.has_qaly.sum()), 'patient')}"
    if method == "mixed-model":
        if np.isfinite(cohort.follow_up.death).any():
            yield note(
                "mixed-model-deaths", "The mixed model takes a death to be at the next scheduled visit."
            )
    elif gaps and method == "impute":
        yield from _imputed(cohort, missed.where(cohort.has_qaly[missed.patient]))
    elif gaps and method == "carry-forward":
        text = f"The last answer is carried forward for {who}, which makes the interval too narrow."
        yield (warning if gaps > MANY * kept else note)("carried-forward", text, setting="missed_visits")
    elif gaps:
        yield note("gaps-bridged", f"A missed visit is bridged by a straight line for {who}.")


def _imputed(cohort: Cohort, missed: Points) -> Iterator[Caveat]:
    """A visit that nobody in an arm answered has no donor, and is bridged."""
    filled, kept = cohort.fillings[0].points, int(cohort.has_qaly.sum())
    is_filled = np.isin(missed.patient + 1j * missed.time, filled.patient + 1j * filled.time)
    imputed, bridged = (len(np.unique(missed.patient[which])) for which in (is_filled, ~is_filled))
    if imputed:
        text = (
            f"Missed visits are imputed for {imputed:,} of {count(kept, 'patient')}, on the assumption that "
            "they are missing at random."
        )
        yield (warning if imputed > _MOSTLY_FILLED * kept else note)("visits-imputed", text)
    if bridged:
        text = (
            "A visit that nobody in an arm answered cannot be imputed. It is bridged by a straight line for "
            f"{bridged:,} of {count(kept, 'patient')}."
        )
        yield note("gaps-bridged", text)


def _comparison(analysis: Analysis) -> list[Caveat]:
    comparison, chosen, found = analysis.comparison, analysis.options.comparison, []
    model = comparison.model
    if model.is_single_arm:
        text = "There is no control arm, so the gain over baseline may not be due to treatment."
        found.append(warning("no-control-arm", text))
    elif chosen.reference_arm is None and not named_like_a_control(model.names):
        text = "No arm is named like a control, so the first is the reference."
        found.append(note("reference-assumed", text, setting="reference_arm"))
    baselines = model.baselines([analysis.scores.utility])[:, 0]
    if not model.is_single_arm and all(
        np.ptp(baselines[model.position == at]) == 0 for at in range(len(model.arms))
    ):
        text = "Baseline utility does not vary within any arm, so the difference cannot be adjusted for it."
        found.append(note("baseline-constant", text))
    if not comparison.headline.error:
        text = (
            "The patients' results do not vary, so the interval has no width and says nothing about chance."
        )
        found.append(warning("no-variation", text))
    for each in analysis.population.covariates:
        if not np.ptp(each.filled[model.patients], axis=0).any():
            text = (
                f"'{each.column}' is the same for every patient compared, so adjusting for it changes "
                "nothing."
            )
            found.append(note("covariate-constant", text))
        if each.missing and chosen.missing_covariate == "mean":
            coded = f" ({each.coded_missing:,} by a code for missing)" if each.coded_missing else ""
            given = "the mean of all arms" if each.is_numeric else "a class of their own"
            text = (
                f"'{each.column}' is missing at baseline for {count(each.missing, 'patient')}{coded}, who "
                f"get {given}."
            )
            is_many = each.missing > 2 * MANY * len(each.values)
            found.append((warning if is_many else note)("covariate-missing", text))
    if not chosen.cluster and (columns := analysis.likely_clusters):
        text = (
            f"Each value of {list_some(map(repr, columns), 3)} lies wholly within one arm. If whole "
            "sites were "
            "randomised, the intervals are too narrow."
        )
        found.append(warning("clusters-ignored", text, setting="cluster"))
    return [*found, *_clusters(model, chosen.cluster)]


def _clusters(model: ArmRegression, column: str | None) -> Iterator[Caveat]:
    if model.clusters is None:
        return
    by_arm = [np.unique(model.clusters[model.position == at]) for at in range(len(model.arms))]
    if shared := int((np.bincount(np.concatenate(by_arm)) > 1).sum()):
        text = (
            f"'{column}' has {count(shared, 'cluster')} in more than one arm. If each arm numbers its own "
            "from 1, the intervals are wrong: give every cluster a name of its own."
        )
        yield warning("clusters-cross-arms", text, setting="cluster")
    if (fewest := min(map(len, by_arm))) < _FEW_CLUSTERS:
        text = f"An arm has only {fewest} clusters, so the intervals are unreliable."
        yield warning("few-clusters", text)


def _of_costs(analysis: Analysis) -> Iterator[Caveat]:
    if not analysis.can_cost:
        return
    try:
        economics = analysis.economics
    except AnalysisError as error:
        text = "There is no verdict on cost-effectiveness, since the costs could not be analysed."
        found = [warning("costs-not-analysed", text, str(error)), *_blank_costs(analysis)]
    else:
        found = [*_verdict(analysis, economics), *_ledger(analysis, economics), *_blank_costs(analysis)]
    for caveat in found:
        yield replace(caveat, costs_only=True)


def _blank_costs(analysis: Analysis) -> Iterator[Caveat]:
    """Blanks that may not mean what they were taken to."""
    try:
        counted = analysis.counted_costs
    except AnalysisError:
        return
    follow_up = analysis.follow_up
    for each in counted.recorded if counted else ():
        name = each.cost.name
        if each.cost.kind == "before":
            continue
        if arms := int((np.unique(follow_up.arms.codes[uncosted(follow_up, each)]) >= 0).sum()):
            text = f"'{name}' is blank throughout {count(arms, 'arm')}. If nothing was spent there, write 0."
            yield warning("arm-not-costed", text)
            continue
        blank, due = blank_though_seen(follow_up, each)
        if blank > max(_MOSTLY_BLANK * due, 2) and not (each.cost.amounts == 0).any():
            text = (
                f"'{name}' is never 0, and {blank:,} of its {due:,} entries are blank for patients who "
                "were seen. They count as missing: if a blank means no cost, write 0."
            )
            yield warning("cost-blank-not-zero", text)
        if skipped := skipped_by_an_arm(follow_up, each):
            text = (
                f"In one arm, nobody has '{name}' at {count(skipped, 'visit')} where others do. Their next "
                "cost is taken to cover that time too."
            )
            yield warning("cost-visit-skipped", text)


def _verdict(analysis: Analysis, economics: Economics) -> Iterator[Caveat]:
    model, decision = economics.model, economics.decision()
    costed, analysed = len(model.patients), int(analysis.population.analysed.sum())
    what = "verdict" if decision.verdict else "cost per QALY"
    if costed < analysed:
        text = (
            f"The {what} rests on {costed:,} of the {analysed:,} patients analysed, since the rest lack a "
            "cost."
        )
        is_many = costed < (1 - MANY) * analysed
        if is_many and analysis.follow_up.n_patients <= MOST_IMPUTED_UNASKED:
            text += _verdict_if_imputed(analysis)
        yield (warning if is_many else note)("verdict-on-fewer", text, setting="missed_visits")
    if len(decision.verdict) > 1:
        text = (
            "The cost per QALY lies within the threshold's range, so the verdict depends on where it is set."
        )
        yield note("within-threshold-range", text, setting="threshold")
    elif not decision.verdict:
        yield note("no-threshold", "There is no threshold, so no verdict is given.", setting="threshold")
    if (smallest := int(np.bincount(model.position).min())) < _FEW_FOR_A_VERDICT:
        yield warning("few-patients", f"An arm has only {smallest} patients behind the {what}.")
    if economics.counted_costs is None:
        yield warning(
            "cost-typed-in",
            f"The cost difference was typed in and is taken as certain, so the {what} looks surer than "
            "it is.",
        )
    if untyped := len(model.strategies) - len(decision.by_cost):
        yield warning(
            "arm-without-cost", f"The {what} leaves out {count(untyped, 'arm')} with no cost typed in."
        )
    steps = zip(decision.frontier[1:], decision.frontier, strict=False)
    if any(economics.is_unstable(*step) for step in steps):
        text = "A QALY difference is so near zero that the cost per QALY is unstable. Quote the "
        text += "net benefit." if decision.verdict else "two differences."
        yield warning("unstable-ratio", text)


def _verdict_if_imputed(analysis: Analysis) -> str:
    imputed = analysis.imputed
    with suppress(AnalysisError):  # The warning stands without it.
        if imputed is not analysis:
            economics = imputed.economics
            model, verdict = economics.model, economics.decision().verdict
            same = "the same" if verdict == analysis.economics.decision().verdict else "different"
            cost = money(economics.cost_difference(model.compared).value, economics.options.currency)
            if not verdict:
                return f" With multiple imputation the cost difference is {cost}." * (len(model.arms) == 2)
            amount = f", with a cost difference of {cost}" if len(model.arms) == 2 else ""
            return f" With multiple imputation it is {same}{amount}."
    return ""


def _ledger(analysis: Analysis, economics: Economics) -> Iterator[Caveat]:
    if (counted := economics.counted_costs) is None:
        return
    follow_up, schedule = analysis.follow_up, analysis.follow_up.schedule
    if left := analysis.options.costs.not_counted:
        yield note("costs-not-counted", f"Outside the perspective, and not counted: {list_some(left)}.")
    if (baseline := counted.costs[0].baseline) is not None:
        text = "Costs at or before baseline are not counted; the cost difference is adjusted for them."
        yield note("baseline-cost-adjusted", text, setting="baseline_cost")
        if lacking := int(np.isnan(baseline[economics.model.patients]).sum()):
            yield note(
                "baseline-cost-missing", f"No cost at baseline is recorded for {count(lacking, 'patient')}."
            )
    for each in counted.recorded:
        name = each.cost.name
        if each.absent[follow_up.arms.codes >= 0].any():
            yield warning(
                "cost-blank-in-arm", f"'{name}' is blank throughout an arm, and was taken as 0 there."
            )
        explained, chance = imbalance(follow_up, each)
        if (
            analysis.options.costs.baseline_cost is None
            and explained > _IMBALANCED
            and chance < BEYOND_CHANCE
        ):
            text = (
                f"'{name}' differs between arms at baseline, where it is not counted. It may hold the "
                "intervention's cost."
            )
            yield warning("baseline-cost-differs", text, setting="baseline_cost")
        if each.cost.kind == "total":
            is_cut = schedule is None or schedule.times[-1] > follow_up.horizon + GRACE
            bites = is_cut or (counted.rate > 0 and follow_up.horizon > 1 + GRACE)
            text = f"'{name}' is each patient's total, so it is neither discounted nor cut at the horizon."
            yield (warning if bites else note)("total-as-given", text)
    by_period = [each for each in counted.recorded if each.is_by_period]
    if schedule and by_period and not any(each.cost.kind == "total" for each in counted.recorded):
        last = schedule.times[np.any([~np.isnan(each.grid).all(axis=0) for each in by_period], axis=0)].max(
            initial=0
        )
        if last < follow_up.horizon - max(follow_up.window, GRACE):
            text = f"Costs stop at {duration(last)}, and QALYs run to {duration(follow_up.horizon)}."
            yield warning("costs-stop-early", text, setting="horizon")
