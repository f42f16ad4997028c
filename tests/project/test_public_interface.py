"""What programs, links and saved files rely on. Add to these lists; never take anything out."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import valuesets
from tests.pages import TITLES
from valuesets.cli import cli

SAVED = Path(__file__).parents[1] / "data" / "saved"
READING = (
    "--value-set --sheet --instrument --id --arm --time --dimensions --state --utility --vas --cost --item "
    "--answer --death --baseline-date --age --sex --country --time-unit --times --skip-visit --date-order "
    "--decimal --first-level --repeats --arm-conflicts --sex-codes --dsu-table --died --death-unit "
    "--out --dsu-column --join --join-sheet --join-id --join-visit --join-repeats --visit --merge "
    "--one-off-cost --total-cost --prior-cost --further-costs --level-order --trust --recode "
    "--missing-code --minus-one --column-numbers --age-bands --rename-arm --rename-visit"
)
QALYS = (
    "--discount --horizon --missed-visits --before-death --seed --window --schedule --imputations "
    "--missing-baseline"
)
SUBMISSION = (
    "--settings --threshold --agency --health-state --time-to-death --by-arm --no-by-arm --after-baseline "
    "--no-after-baseline --model --norms --life-table --start-age --female --lifetime-qalys"
)
ANALYSIS = (
    f"{READING} {QALYS} {SUBMISSION} --title --suppress-below --reference-arm --covariate "
    "--categorical-covariate --subgroup --cluster --currency --price-year --discount-costs --cost-schedule "
    "--baseline-cost --cost-difference"
)
ADDED = ("analyse", "Result", "Caveat")
FITTING = ("fit", "FitResult")
FLAGS = {
    "app": "--port",
    "list": "",
    "score": f"file {READING}",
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
        "--population --linear-sd --no-linear-sd --anchor --report"
    ),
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
    assert {"summary", "value_set", "candidates", "save"} <= set(dir(valuesets.FitResult))


DOCUMENTED = {
    **{name: getattr(valuesets, name) for name in valuesets.__all__ if name not in ("__version__", *ADDED)},
    **{name: getattr(valuesets.ValueSet, name) for name in ("id", "name", "score", "table")},
}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_docstring_names_each_argument_and_its_example_is_true(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(DOCUMENTED[name])
    if inspect.isfunction(DOCUMENTED[name]):
        assert all(
            f"{each}: " in text for each in inspect.signature(DOCUMENTED[name]).parameters.keys() - {"self"}
        )
    example = doctest.DocTestParser().get_doctest(text, {"valuesets": valuesets}, name, None, 0)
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
    assert [
        (name, flag) for name, flags in FLAGS.items() for flag in flags.split() if flag not in found[name]
    ] == []


def test_page_urls():
    """The tests of pages open each of them, and the explorer pages with their parameters."""
    scripts = {path.stem.replace("_", "-") for path in (SAVED.parents[2] / "pages").glob("*.py")}
    assert scripts == {url or "start" for url in TITLES}


def test_value_set_ids():
    assert set(valuesets.catalogue()["id"]) == set((SAVED / "value-set-ids.txt").read_text().split())


def test_a_version_1_value_set_file_opens():
    belgium = valuesets.load(SAVED / "value-set-1.toml")
    assert belgium.score(["12111", "55555", "unconscious"]) == pytest.approx(
        [0.939, -0.532, -0.454], abs=5e-4
    )
    assert belgium.definition.source.sample_size == 892
