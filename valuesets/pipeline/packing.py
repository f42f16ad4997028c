"""Builds a result's committee pack, reusing whatever the changed settings leave alone."""

from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING

from valuesets.caveats import Caveat, warnings_first
from valuesets.counts import banded
from valuesets.errors import ValueSetsError
from valuesets.figures.base import Exhibit
from valuesets.outcomes.analysis import Analysis
from valuesets.pipeline.settings import Sensitivity
from valuesets.report.building import gather
from valuesets.report.options import Added
from valuesets.report.pack import Pack, Page
from valuesets.report.pages.added import of_patients, of_value_sets, page_of
from valuesets.runtime.cache import Cache
from valuesets.sets.crosswalk import SUFFIX
from valuesets.sets.own.importing import own_set_caveats
from valuesets.sets.valueset import ValueSet

if TYPE_CHECKING:
    from valuesets.pipeline.result import Result


def build_pack(result: "Result") -> Pack:
    """Build the pack.

    Caveats are worded as the file is read and analysed. So to suppress small counts, all of that is done
    again with counts in bands, and cached apart from the exact wording that the other pages show.
    """
    limit = result.settings.pack.suppress_below if result.includes_trial else None
    banded_cache = result.cache("pack.banded", limit, Cache)  # Emptied when suppression is turned off.
    if limit is None:
        return _pack(result)
    apart = copy(result)
    apart.cache = banded_cache
    with banded(limit):
        return _pack(apart)


def untried_sets(result: "Result") -> int:
    """Count the value sets that would be tried, had the user not chosen a few."""
    trial = result.trial
    if result.settings.sensitivity.scope != "chosen" or (instrument := trial.visits.instrument) is None:
        return 0
    usual = Sensitivity().value_sets(instrument, result.available.own, result.available.find)
    tried = {each.id for each in (*result.sensitivity_sets, trial.scores.tariff) if each}
    return sum(each.id not in tried for each in usual)


def _pack(result: "Result") -> Pack:
    options = result.settings.pack
    described = tuple(map(result.available.find, options.value_sets))
    analysis: Analysis | None = None
    tried: tuple[ValueSet, ...] = ()
    caveats: tuple[Caveat, ...] = ()
    if result.includes_trial:
        analysis, tried, caveats = result.analysis, tuple(result.sensitivity_sets), result.trial_caveats
    charted = {id for added in options.added for id in added.value_sets}
    in_charts = [each for each in result.available.own if {each.id, each.id + SUFFIX} & charted]
    caveats = warnings_first((*caveats, *own_set_caveats((*described, *tried, *in_charts))))
    untried = untried_sets(result) if analysis else 0
    analysed = analysis and (analysis.trial, analysis.options, tried, untried)
    unarranged = options.model_copy(update={"title": "", "story": None, "order": (), "removed": ()})
    submission = result.submission_of(with_patients=result.includes_trial)
    own = (tuple(result.available.own), result.available.dsu, submission.options)
    key = (unarranged, described, analysed, caveats, own)
    added, undrawn = result.cache("pack.added", key, lambda: _added(result))
    by_story = result.cache("pack.contents", key, Cache)  # So that going back to a story costs nothing.
    contents = by_story(
        str(options.story),
        None,
        lambda: gather(
            options,
            described,
            analysis,
            tried,
            caveats,
            added,
            submission,
            result.progress,
            untried,
        ),
    )

    def arrange() -> Pack:
        pack = contents.arranged(options)
        return replace(pack, omissions=(*pack.omissions, *undrawn))

    return result.cache("pack", (contents, options), arrange)


def draw(result: "Result", added: Added) -> Exhibit | None:
    """Draw an added chart from the present file and settings, or give None if it does not apply."""
    value_sets = [result.available.find(id) for id in added.value_sets]
    if added.needs_patients:
        return of_patients(added, value_sets, result.analysis, result.sensitivity_sets)
    return of_value_sets(added, value_sets)


def _added(result: "Result") -> tuple[list[Page], list[str]]:
    """Draw the added charts as pages, with a sentence for each that cannot be drawn now."""
    pages, undrawn = [], []
    for added in result.settings.pack.added:
        if added.needs_patients and not result.includes_trial:
            continue
        try:
            exhibit, why = draw(result, added), "It does not apply to this file and these settings."
        except ValueSetsError as error:
            exhibit, why = None, str(error)
        if exhibit:
            pages.append(page_of(exhibit, added.key, is_of_value_sets=not added.needs_patients))
        else:
            undrawn.append(f"Not included (the added chart '{added.chart}'): {why}")
    return pages, undrawn
