"""Tables of the models that compete for the same responses."""

from collections.abc import Sequence

import pandas as pd

from valuesets.figures.base import Tabulation
from valuesets.figures.valuation.responses import data_line
from valuesets.valuation.models.model import Model
from valuesets.valuation.responses.study import Study
from valuesets.wording import count

# A column of `compare_models`: its heading and decimals.
_Columns = dict[str, tuple[str, int]]
_SUMMARY: _Columns = {
    "consistent": ("Consistent", 0),
    "validation_mae": ("Validation error", 4),
    "bic": ("BIC", 1),
    "aic": ("AIC", 1),
    "mae": ("MAE", 3),
    "worst_state": ("Worst state", 3),
    "problem": ("Problem", 0),
}
_VALIDATION: _Columns = {
    "state_mae": ("State: MAE", 4),
    "block_mae": ("Block: MAE", 4),
    "random_mae": ("Random block: MAE", 4),
    "folds_inconsistent": ("Inconsistent folds", 0),
    "state_mse": ("State: MSE", 4),
    "block_rmse": ("Block: RMSE", 4),
    "block_concordance": ("Block: concordance", 3),
}
_DETAIL: _Columns = {
    "parameters": ("Parameters", 0),
    "loglik": ("Log-likelihood", 1),
    "rmse": ("RMSE", 3),
    "concordance": ("Concordance", 3),
    "dce_fit": ("DCE fit", 3),
    "fit_ranks": ("Rank sum", 0),
}
_VALUE_SETS: _Columns = {
    "significant": ("Significant terms", 0),
    "worse_than_dead": ("Worse than dead, %", 1),
    "inconsistencies": ("Out of order", 0),
}


def candidate_tables(study: Study, results: pd.DataFrame, models: Sequence[Model]) -> list[Tabulation]:
    """Tables of the `results` of comparing `models`.

    They are the verdict, any cross-validation, the fit in detail, and the value sets that the models give.
    """
    shown = results.assign(consistent=results["consistent"].map({True: "Yes", False: "No"}))
    if "worse_than_dead" in shown:
        shown["worse_than_dead"] *= 100
    is_validated = "validation_mae" in shown and shown["validation_mae"].notna().any()
    validation = [_validation(study, shown)] if is_validated else []
    return [_summary(study, shown, models), *validation, _detail(study, shown), _value_sets(study, shown)]


def _scored_states(results: pd.DataFrame) -> str:
    """Words for how few states the errors cover; empty unless censoring keeps some out."""
    scored, valued = (results.iloc[0].get(name, 0) for name in ("states_scored", "states_valued"))
    return f"only {scored} of {valued} states" if scored < valued else ""


def _summary(study: Study, results: pd.DataFrame, models: Sequence[Model]) -> Tabulation:
    best, n_consistent = results.iloc[0], (results["consistent"] == "Yes").sum()
    is_validated = pd.notna(best.get("validation_mae"))
    merit = "predicts left-out states best" if is_validated else "has the lowest BIC"
    if (scored := _scored_states(results)) and is_validated:
        merit += f", judged on {scored}"
    notes = [
        data_line(study),
        "Consistent means that no worse level raises a utility. Lower errors, AIC and BIC are better.",
        "MAE is the mean error in the states' mean values or, with choices alone, in the shares for A.",
    ]
    if is_validated:
        notes.append("The validation error is the sum of the cross-validated MAEs.")
    if scored:
        notes.append(f"Errors cover {scored}: the rest have censored values and no traditional ones.")
    if len({model.is_censored for model in models}) > 1:
        notes.append(
            "Censoring changes what the likelihood measures, "
            "so compare AIC and BIC only at the same censoring."
        )
    measure, name = ("validation_mae", "validation error") if is_validated else ("bic", "BIC")
    is_beaten = n_consistent and (results[measure] < best[measure]).any()
    if not n_consistent:
        title = f"None of the {len(results)} models is logically consistent"
    elif n_consistent == 1 and is_beaten:
        title = f"“{best['model']}” is the only logically consistent model"
    else:
        title = f"Of {count(n_consistent, 'consistent model')}, “{best['model']}” {merit}"
    if is_beaten:
        lowest = int(results[measure].argmin()) + 1
        notes.insert(1, f"Consistent models rank first, though model {lowest} has the lowest {name}.")
    verdict = _tabulate("candidates", title, " ".join(notes), results, _SUMMARY)
    verdict.table.insert(0, "No.", range(1, len(results) + 1))
    return verdict


def _validation(study: Study, results: pd.DataFrame) -> Tabulation:
    steady = (results["folds_inconsistent"].eq(0) & results["validation_mae"].notna()).sum()
    left_out = (
        "a state, a block of states or a random block"
        if "block_mae" in results
        else "one state at a time (no block of states could be left out and scored)"
    )
    return _tabulate(
        "cross-validation",
        f"Consistent in all {results['folds'].max():.0f} validation folds: {steady} of {len(results)} models",
        f"{data_line(study)} Each model was refitted without {left_out}, "
        "and predicted the mean values of the states that it had not seen.",
        results,
        _VALIDATION,
    )


def _detail(study: Study, results: pd.DataFrame) -> Tabulation:
    results = results.sort_values("rmse", kind="stable")
    closest = results.iloc[0]
    caption = (
        f"{data_line(study)} By RMSE, which tends to favour more parameters. Concordance is Lin's. "
        "The rank sum adds a model's ranks by BIC and by MAE."
    )
    if "dce_fit" in results:
        caption += " DCE fit is the mean gap in utility from a model of the choices alone."
    return _tabulate(
        "candidates-in-detail",
        f"“{closest['model']}” fits most closely" if pd.notna(closest["rmse"]) else "The fits in detail",
        caption,
        results,
        _DETAIL,
    )


def _value_sets(study: Study, results: pd.DataFrame) -> Tabulation:
    disordered = (results["consistent"] == "No").sum()
    return _tabulate(
        "candidates-value-sets",
        f"Logically inconsistent: {disordered} of {count(len(results), 'model')}",
        f"{data_line(study)} Significant terms differ from zero at the 5% level. "
        "The share worse than dead is of all the instrument's states.",
        results.sort_values("consistent", kind="stable"),
        _VALUE_SETS,
    )


def _tabulate(key: str, title: str, caption: str, results: pd.DataFrame, columns: _Columns) -> Tabulation:
    """A table of the models, with those of `columns` that hold anything."""
    filled = [name for name in columns if name in results and results[name].replace("", None).notna().any()]
    table = results[["model", *filled]].set_axis(["Model", *(columns[name][0] for name in filled)], axis=1)
    return Tabulation(key, title, caption, table, dict(columns.values()))
