"""Which "What if?" page a pack has: the model's in its own story, and otherwise the trial's."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from valuesets.figures.trial import findings
from valuesets.outcomes.options import CostOptions
from valuesets.outcomes.submission.submission import Submission
from valuesets.report.pack import Page
from valuesets.report.pages.trial_pages import ROBUSTNESS_ONLY, ReportedTrial, reminder_of
from valuesets.report.sections import Material
from valuesets.report.stories import STORIES
from valuesets.report.what_if import answers
from valuesets.report.what_if.grid import Threshold, WhatIf, stops_for

_TITLE = "What if?"


def what_if_of(material: Material, pages: Sequence[Page]) -> WhatIf | None:
    """Prepare it for a pack that shows these pages. There is none with nothing to decide or to vary."""
    keys = {page.key for page in pages}
    study, submission, found = material.study, material.submission, None
    if material.story == "model" and submission and "model-result" in keys:
        found = _of_model(submission, material.untried_sets)
    elif study and study.has_verdict:
        is_weighted = bool(submission and "severity" in keys and submission.has_weight)
        found = _of_trial(study, in_story=material.story == "trial", is_weighted=is_weighted)
    if found is None or not (found.stops or found.value_sets[1:]):
        return None
    return replace(found, gives_headroom=not material.options.suppress_below)


def _of_trial(study: ReportedTrial, *, in_story: bool, is_weighted: bool) -> WhatIf:
    analysis, across = study.analysis, study.across
    economics = across.economics if across and across.economics else analysis.economics
    names = economics.model.names
    said = [findings.data_line(analysis, among_sets=bool(across))]
    if is_weighted:
        said.append("These verdicts are without the severity weight.")
    if across:
        said += [*study.narrowing, *reminder_of(analysis, across)]
    return WhatIf(
        _TITLE if in_story else f"{STORIES['trial'].label} · {_TITLE}",
        across.names if across else [analysis.scores.name if analysis.scores.tariff else ""],
        Threshold(economics.options),
        # The curves reach three times a typical ratio.
        stops_for(analysis.options, analysis.visits, economics.thresholds[-1] / 3),
        partial(answers.of_trial, economics),
        f"Probability that {f'{names[1]} is cost-effective' if len(names) == 2 else 'the arm below is best'}",
        " ".join(said),
        in_story,
    )


def _of_model(submission: Submission, untried_sets: int) -> WhatIf | None:
    if any(each.code == "model-currency-differs" for each in submission.model_caveats()):
        return None  # None of its verdicts holds.
    models, analysis = submission.model_by_set, submission.patients
    decision = models[0].decision()
    ratios = filter(None, map(decision.icer, decision.frontier))
    places = {each.utilities.value_set.definition.place for each in models if each.utilities.value_set}
    said = (
        findings.data_line(analysis, among_sets=len(models) > 1),
        "The model's years and costs are taken as certain, so there is no probability.",
        submission.weights_across_sets,
        findings.narrowed(untried_sets) if untried_sets else "",
        ROBUSTNESS_ONLY if len(places) > 1 else "",
    )
    return WhatIf(
        f"{STORIES['model'].label} · {_TITLE}",
        [each.utilities.name if analysis.scores.tariff else "" for each in models],
        Threshold(submission.options.costs),
        stops_for(submission.options, analysis.visits, max(ratios, default=CostOptions().threshold)),
        partial(answers.of_model, models),
        bars="",
        source=" ".join(filter(None, said)),
        in_story=True,
    )
