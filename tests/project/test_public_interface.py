"""What programs, links and saved files rely on. Add to these lists; never take anything out."""

import doctest
import inspect
import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

import valuesets
from components import links
from tests.pages import TITLES
from valuesets.cli import cli
from valuesets.patients import example_trial
from valuesets.pipeline.settings import Settings
from valuesets.report.stories import STORIES
from valuesets.sets.agencies import rules
from valuesets.sets.uncertainty import has_covariance

SAVED = Path(__file__).parents[1] / "data" / "saved"
READING = (
    "--value-set --sheet --instrument --id --arm --time --dimensions --state --utility --vas --cost --item "
    "--answer --death --baseline-date --age --sex --country --time-unit --times --skip-visit --date-order "
    "--decimal --first-level --repeats --arm-conflicts --sex-codes --dsu-table --died --death-unit "
    "--out --dsu-column --join --join-sheet --join-id --join-visit --join-repeats --visit --merge "
    "--one-off-cost --total-cost --prior-cost --further-costs --level-order --trust --recode "
    "--missing-code --minus-one --column-numbers --age-bands --rename-arm --rename-visit --last-alive "
    "--qaly --baseline-utility --unit-cost --unit-costs"
)
QALYS = (
    "--discount --horizon --missed-visits --before-death --seed --window --schedule --imputations "
    "--missing-baseline --survival"
)
SUBMISSION = (
    "--settings --threshold --agency --health-state --time-to-death --by-arm --no-by-arm --after-baseline "
    "--no-after-baseline --model --norms --life-table --start-age --female --lifetime-qalys "
    "--currency --exchange-rate"
)
ANALYSIS = (
    f"{READING} {QALYS} {SUBMISSION} --title --story --suppress-below --reference-arm --covariate "
    "--categorical-covariate --subgroup --cluster --price-year --discount-costs --cost-schedule "
    "--baseline-cost --cost-difference"
)
ADDED = ("analyse", "Result", "Caveat")
FITTING = ("fit", "FitResult")
FLAGS = {
    "app": "--port",
    "list": "",
    "score": f"file --keep-rows {READING}",
    "qaly": f"file {READING} {QALYS}",
    "analyse": f"file {ANALYSIS}",
    "report": f"--data --template {ANALYSIS}",
    "states": f"file {READING} {SUBMISSION}",
    "shortfall": "--age --female --qalys --norms --life-table --discount --agency --icer",
    "fit": (
        "--ctto --dce --recipe --simulated --model --term --intercept --no-intercept --best-state "
        "--random-effects --no-random-effects --heteroscedastic --no-heteroscedastic --censor-at --ordered "
        "--no-ordered --weights --no-weights --robust --no-robust --triplets --classes --membership --starts "
        "--mixed --draws --exclude --bootstrap --seed --compare --out --name --instrument --ctto-column "
        "--dce-column --ctto-sheet --dce-sheet --responses --responses-sheet --values --option-a "
        "--population --linear-sd --no-linear-sd --anchor --report --group-by"
    ),
}
CHOICES = {
    "--age-bands": "average younger older exclude",
    "--arm-conflicts": "first separate exclude first-period",
    "--baseline-cost": "covariate count",
    "--before-death": "decline hold",
    "--best-state": "one rescaled predicted",
    "--column-numbers": "visit-first question-first",
    "--date-order": "day-first month-first year-first",
    "--death-unit": "days weeks months years",
    "--decimal": "point comma",
    "--first-level": "0 1",
    "--further-costs": "count ignore",
    "--join-repeats": "sum first",
    "--level-order": "best-first worst-first",
    "--minus-one": "missing utility",
    "--missed-visits": "auto interpolate complete-cases carry-forward impute mixed-model",
    "--missing-baseline": "exclude mean",
    "--model": "add20 mult8 mult9 mult11 linear",
    "--recipe": "belgium canada singapore uk quebec",
    "--repeats": "first last exclude",
    "--survival": "known censored",
    "--time-unit": "days weeks months years",
    "--triplets": "ranking pairs omit",
    "--trust": "labels codes",
    "--values": "utility disutility",
}
AGENCIES = "nice nice-3l cda-amc icer kce zin has dmp ace c2h pbac"
NORMS = (
    "belgium-2018 canada-yan-2024 england-dsu-2022 england-eepru-2026 england-hse-2017-18-dsu "
    "england-hse-2017-18-vanhout janssen-2014-united-states"
)
LIFE_TABLES = "canada-statcan-2016-18 england-ons-2017-19 england-ons-2022-24 us-2019 wpp2024-derived-belgium"
PARAMETERS = {
    ("catalogue", "instrument"): "eq5d5l eq5d3l eq5dy3l sf6dv2 sf6d sf6d12 all",
    ("catalogue", "show"): "recommended alternatives crosswalks named not-monotonic disputed",
    ("catalogue", "sort"): "lowest worse-than-dead name year",
    ("catalogue?tab=map", "colour"): "lowest worse-than-dead dimension",
    ("value-set", "weight"): "states patients",
    ("value-set?set=eq5d3l-uk-1997", "loss"): "own alone",
    ("compare", "weight"): "states patients",
    ("compare?tab=decrements", "loss"): "own alone",
}


def test_python_names_and_arguments():
    errors = ["ImpossibleStateError", "UnknownValueSetError", "ValueSetFileError", "ValueSetsError"]
    assert set(valuesets.__all__) == {
        *errors,
        "ValueSet",
        "__version__",
        "catalogue",
        "load",
        *ADDED,
        *FITTING,
    }
    assert all(issubclass(getattr(valuesets, name), valuesets.ValueSetsError) for name in errors)
    canada = valuesets.load("eq5d5l-ca-2016")
    functions = (valuesets.catalogue, valuesets.load, canada.score, canada.table)
    assert [list(inspect.signature(f).parameters) for f in functions] == [[], ["value_set"], ["states"], []]
    assert (canada.id, canada.name) == ("eq5d5l-ca-2016", "Canada 2016 (EQ-5D-5L, TTO)")


def test_the_names_of_a_fit():
    assert list(inspect.signature(valuesets.fit).parameters) == ["ctto", "dce", "choices"]
    assert arguments_of(valuesets.FitResult, "summary", "value_set", "candidates", "save") == [
        [],
        ["latent_class", "candidate"],
        [],
        ["path"],
    ]


def arguments_of(kind, *methods):
    return [list(inspect.signature(getattr(kind, name)).parameters)[1:] for name in methods]


def test_the_names_of_an_analysis(uploads):
    arguments = ["data", "value_set", "settings", "choices"]
    assert list(inspect.signature(valuesets.analyse).parameters) == arguments
    methods = ("summary", "patients", "across_value_sets", "save")
    assert arguments_of(valuesets.Result, *methods) == [[], [], [], ["path", "template"]]
    result = valuesets.analyse(uploads / "trial-long.csv", ["eq5d5l-ca-2016", "eq5d5l-be-2022"])
    summary = (
        "arm patients qalys qalys_se qalys_low qalys_high cost cost_se cost_low cost_high icer standing "
        "probability_best net_benefit net_benefit_se net_benefit_low net_benefit_high"
    )
    assert " ".join(result.summary()) == summary
    assert " ".join(result.across_value_sets()) == f"value_set name best_arm {summary}"
    assert " ".join(result.patients()) == "id arm years qaly problem"


DOCUMENTED = {
    **{name: getattr(valuesets, name) for name in valuesets.__all__ if name != "__version__"},
    **{
        f"Result.{name}": getattr(valuesets.Result, name)
        for name in ("summary", "patients", "across_value_sets", "caveats")
    },
    **{name: getattr(valuesets.ValueSet, name) for name in ("id", "name", "score", "table")},
}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_docstring_names_each_argument_and_its_example_is_true(name, uploads, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(uploads / "trial-long.csv", "trial.csv")
    text = inspect.getdoc(DOCUMENTED[name])
    if inspect.isfunction(DOCUMENTED[name]):
        assert all(
            f"{each}: " in text for each in inspect.signature(DOCUMENTED[name]).parameters.keys() - {"self"}
        )
    known = {"valuesets": valuesets}
    if name.startswith("Result."):
        known["result"] = valuesets.analyse("trial.csv", "eq5d5l-ca-2016")
    example = doctest.DocTestParser().get_doctest(text, known, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert tried
    assert not failed


def test_importing_and_scoring_load_no_heavy_library():
    program = "import sys, valuesets; valuesets.load('eq5d5l-ca-2016').score([11111]); print(*sys.modules)"
    loaded = set(
        subprocess.check_output([sys.executable, "-c", program], cwd=SAVED.parents[2], text=True).split()
    )
    assert "valuesets.sets.lookup" in loaded
    assert loaded & {"altair", "plotly", "pptx", "scipy", "streamlit", "typer", "vl_convert"} == set()


def test_the_command_gives_its_version(run):
    result = run("--version")
    assert (result.code, result.out) == (0, f"valuesets {valuesets.__version__}\n")
    assert re.fullmatch(r"\d+\.\d+\.\d+", valuesets.__version__)


def test_table_columns():
    assert " ".join(valuesets.load("eq5d5l-ca-2016").table()) == "state utility"
    assert " ".join(valuesets.catalogue()) == (
        "id instrument place year method recommended name first_author doi best worst "
        "worse_than_dead_share monotonic"
    )


def test_commands_and_flags():
    found = {
        name: {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
        for name, command in typer.main.get_command(cli).commands.items()
    }
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


def test_the_words_that_flags_take(run):
    helps = " ".join(run(name, "--help").out for name in ("analyse", "fit"))
    found = {flag: set(words.split("|")) for flag, words in re.findall(r"(--[\w-]+) <(\S+\|\S+)>", helps)}
    assert found == {flag: set(words.split()) for flag, words in CHOICES.items()}


def keys_of(found, path):
    """Each key's path, with * for a list's entry or a name from the data."""
    if isinstance(found, list):
        return {key for each in found for key in keys_of(each, f"{path}.*")}
    if not isinstance(found, dict):
        return set()
    is_named = path.rpartition(".")[2] in ("arms", "states", "groups", "value_sets", "weighted_icers")
    is_named |= path in ("fit:.estimate", "fit:.se")
    paths = {name: f"{path}.{'*' if is_named else name}" for name in found}
    return {key for name, each in found.items() for key in (paths[name], *keys_of(each, paths[name]))}


@pytest.mark.slow
def test_json_keys(run, tmp_path):
    (trial := tmp_path / "trial.csv").write_bytes(example_trial())
    (model := tmp_path / "model.csv").write_text(
        "Arm,Remission,Active disease,Cost\nUsual care,0.5,2,20000\nNew treatment,1.5,2,50000\n"
    )
    flags = "--agency nice --value-set eq5d5l-uk-2026 --value-set eq5d5l-ca-2016 --health-state disease_state"
    both = (trial, *flags.split(), "--model", model, "--lifetime-qalys", "model")
    commands = [
        ("analyse", *both, "--subgroup", "sex"),
        ("states", *both),
        ("shortfall", "--age", 55, "--female", 0.45, "--qalys", 1, "--agency", "nice", "--icer", 30_000),
        ("fit", "--recipe", "uk", "--simulated", "--compare", "--classes", 1),
    ]
    found = {key for command in commands for key in keys_of(json.loads(run(*command).out), f"{command[0]}:")}
    assert listed("json-keys") - found == set()


def listed(name):
    return set((SAVED / f"{name}.txt").read_text().split())


def caveat_codes():
    """From the source, since no one file raises them all. A constant is named for its code."""
    call = r'(?<!st\.)\b(?:warn|warning|note|least_sure)\)?\(\s*(?:"([a-z0-9-]+)"|([A-Z_]+)),'
    sources = [path.read_text("utf-8") for path in Path(valuesets.__file__).parent.rglob("*.py")]
    checked = {stem for source in sources for stem in re.findall(r'\bagreement\(\s*"([a-z-]+)"', source)}
    return {f"{stem}-{outcome}" for stem in checked for outcome in ("matches", "differs")} | {
        code or constant.lower().replace("_", "-")
        for source in sources
        for code, constant in re.findall(call, source)
    }


def test_caveat_codes():
    assert caveat_codes() == listed("caveat-codes")


def saved_fields():
    """Of a settings file, which can hold value set files."""
    schema = Settings.model_json_schema(mode="serialization")

    def below(part, path):
        part = schema["$defs"][part["$ref"].rpartition("/")[2]] if "$ref" in part else part
        for name, each in part.get("properties", {}).items():
            yield f"{path}{name}"
            yield from below(each, f"{path}{name}.")
        for each in (*part.get("anyOf", ()), part.get("items"), part.get("additionalProperties")):
            yield from below(each, path) if isinstance(each, dict) else ()

    return set(below(schema, ""))


def test_the_fields_of_saved_files():
    assert saved_fields() == listed("fields")


def test_the_ids_of_stories():
    assert set(STORIES) >= {"countries", "change", "trial", "model"}


def test_the_ids_of_agencies_norms_and_life_tables():
    data = Path(valuesets.__file__).parent / "data"
    assert {path.stem for path in (data / "norms").glob("*.toml")} >= set(NORMS.split())
    assert {path.stem for path in (data / "life-tables").glob("*.toml")} >= set(LIFE_TABLES.split())
    assert set(rules().agencies) >= set(AGENCIES.split())


@pytest.mark.parametrize(("page", "parameter"), PARAMETERS)
def test_the_words_that_a_page_s_address_takes(dashboard, monkeypatch, page, parameter):
    offered, known = set(), links.known

    def note_and_stop(page, name, options, default):
        if name == parameter:
            offered.update(options)
            links.st.stop()
        return known(page, name, options, default)

    monkeypatch.setattr(links, "known", note_and_stop)
    dashboard.open(page)
    assert offered >= set(PARAMETERS[page, parameter].split())


def test_an_address_gives_a_second_state(dashboard):
    dashboard.open("health-state?state=21345&after=11111&sets=eq5d5l-ca-2016")
    assert "11111" in [box.value for box in dashboard.app.text_input]


def test_page_urls():
    """The tests of pages open each of them, and the explorer pages with their parameters."""
    scripts = {path.stem.replace("_", "-") for path in (SAVED.parents[2] / "pages").glob("*.py")}
    assert scripts == {url or "start" for url in TITLES}


def test_value_set_ids():
    assert set(valuesets.catalogue()["id"]) == listed("value-set-ids")


def test_a_version_1_value_set_file_opens():
    belgium = valuesets.load(SAVED / "value-set-1.toml")
    assert belgium.score(["12111", "55555", "unconscious"]) == pytest.approx(
        [0.939, -0.532, -0.454], abs=5e-4
    )
    assert belgium.definition.source.sample_size == 892


def test_a_version_1_file_of_an_own_instrument_opens():
    tiny = valuesets.load(SAVED / "value-set-1-own-instrument.toml")
    assert tiny.table()["state"].tolist() == ["11", "12", "21", "22", "31", "32"]
    assert tiny.table()["utility"].tolist() == pytest.approx([1, 0.8, 0.9, 0.7, 0.7, 0.5])


def test_a_version_1_file_of_a_fitted_set_opens_with_its_covariance():
    saved = SAVED / "value-set-1-fitted.toml"
    fitted, written = valuesets.load(saved), tomllib.loads(saved.read_text("utf-8"))["formula"]
    # Five slopes, and the worst state is four steps down each.
    assert fitted.score(["55555"]) == pytest.approx([1 + 4 * sum(written["terms"].values())])
    assert has_covariance(fitted)
