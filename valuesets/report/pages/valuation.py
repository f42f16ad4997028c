"""The report of a valuation study: its value set first, then the evidence for it."""

from collections.abc import Iterator
from dataclasses import replace

from valuesets.caveats import texts_of
from valuesets.figures.base import Exhibit, Figure
from valuesets.figures.sets.value_set import decrement_plot, dimension_ranking, distribution
from valuesets.figures.valuation import checks, models, sections
from valuesets.figures.valuation.candidates import candidate_tables
from valuesets.figures.valuation.side_by_side import side_by_side
from valuesets.report.pack import KeyNumber, Pack, Page
from valuesets.sets.describing.properties import worse_than_dead
from valuesets.sets.uncertainty import table_with_intervals
from valuesets.valuation.estimation import SIMULATED, Estimation
from valuesets.valuation.fitting.export import describe_fit, parameters_caption
from valuesets.version import __version__
from valuesets.wording import number, percent

_SET = "The value set"
_IN_APPENDIX = ("ctto-by-severity", "values-by-state", "interviewer-differences")


def valuation_report(estimation: Estimation) -> Pack:
    """The study's report. Like a committee pack, it names no respondent, interviewer or file."""
    fit, simulated = estimation.fit, estimation.reading.study.simulated
    valued = [position for position, anchor in enumerate(fit.anchors) if not anchor.obstacle]
    tests = sections.of_tests(fit) + [
        checks.levels(fit, position) for position in (valued if fit.study.has_durations else [0])
    ]
    compared = []
    if estimation.settings.compare:
        results = estimation.comparison
        verdict, *details = candidate_tables(estimation.study, results, estimation.lineup.models)
        compared = [
            verdict,
            *side_by_side(estimation.study, results, estimation.settings.side_by_side),
            *details,
        ]
    pages = [
        _summary(estimation, valued),
        *(page for position in valued for page in _of_value_set(estimation, position)),
        *(
            Page.of(each, "The sample")
            for each in sections.of_sample(estimation) + sections.of_groups(estimation)
        ),
        *(_evidence(each, "The responses") for each in sections.of_responses(estimation, named=False)),
        *(_evidence(each, "The fit") for each in sections.of_fit(estimation)),
        *(Page.of(each, "Tests") for each in tests),
        *(Page.of(each, "Models compared") for each in compared),
        *_methods(estimation),
    ]
    prepared = f"Prepared with valuesets {__version__}."
    return Pack.of(
        f"{' '.join(estimation.settings.name.split())}: valuing {fit.study.instrument.name}",
        f"{SIMULATED.text} {prepared}" if simulated else prepared,
        pages,
        estimation.caveats,
    )


def _summary(estimation: Estimation, valued: list[int]) -> Page:
    """The opening page. `valued` holds the positions of the classes that have a value set."""
    fit = estimation.fit
    sample = KeyNumber("Respondents", f"{fit.study.n_people:,}", f"{fit.study.n_responses:,} responses")
    title, numbers = "The responses give coefficients, but no value set", []
    for position in valued:
        states = table_with_intervals(estimation.value_set(position))
        best, worst, label = states.iloc[0], states.iloc[-1], fit.anchors[position].label
        interval = f"95% interval {number(worst['low'])} to {number(worst['high'])}"
        numbers.append(
            KeyNumber(f"{label or 'Worst state'}, {worst['state']}", number(worst["utility"]), interval)
        )
        if label:
            title = f"Respondents fall into {len(fit.anchors)} classes, which value health differently"
        else:
            top, bottom = number(best["utility"]), number(worst["utility"])
            title = f"Utilities run from {top} in the best state to {bottom} in the worst"
            if (number(states["utility"].max()), number(states["utility"].min())) != (top, bottom):
                title = f"The best state scores {top} and the worst {bottom}, but some states lie beyond them"
            share = worse_than_dead(states["utility"].to_numpy()).mean()
            numbers.append(KeyNumber("States worse than dead", percent(share), f"of {len(states):,} states"))
    return Page("summary", title, "Summary", numbers=(*numbers, sample), points=(describe_fit(fit),))


def _of_value_set(estimation: Estimation, position: int) -> Iterator[Page]:
    """The pages of one value set: its charts, then its coefficients."""
    value_set, label = estimation.value_set(position), estimation.fit.anchors[position].label
    for draw in (decrement_plot,) if label else (decrement_plot, dimension_ranking, distribution):
        figure = draw(value_set)
        yield Page.of(
            replace(figure, title=f"{label}. {figure.title}") if label else figure, _SET, in_story=True
        )
    yield Page.of(models.coefficients(estimation.fit, position), _SET)


def _evidence(exhibit: Exhibit, section: str) -> Page:
    """An exhibit's page. Most charts join the main story; the long table of states is on no slide."""
    is_told = isinstance(exhibit, Figure) and exhibit.key not in _IN_APPENDIX
    return replace(Page.of(exhibit, section, in_story=is_told), on_slides=exhibit.key != "ctto-by-state")


def _methods(estimation: Estimation) -> Iterator[Page]:
    """The closing pages: the model, notes for a reviewer, and the questionnaire's rights."""
    fit, settings = estimation.fit, estimation.settings
    model = [f"{describe_fit(fit)} Estimates are by maximum likelihood.", parameters_caption(fit)]
    if settings.recipe:
        changed = ", with changes" if settings.departs_from_recipe else ""
        model.insert(0, f"The methods follow the {settings.recipe.name} study{changed}.")
    if fit.replicates is not None or fit.model.is_slow or settings.simulated or settings.compare:
        model.append(f"Random numbers were drawn with seed {fit.model.seed}.")
    if settings.simulated:
        model.append(fit.study.origin)
    yield Page("model", "The model", "Methods", prose=tuple(model))
    if notes := texts_of(estimation.caveats, "note"):
        yield Page("notes", "Notes for a reviewer", "Methods", prose=tuple(notes))
    yield Page("rights", "The questionnaire", "Methods", prose=(fit.study.instrument.rights,))
