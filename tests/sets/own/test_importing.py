import re

import numpy as np
import pandas as pd
import pytest

import valuesets
from tests.damage import damaged, share_accepted
from tests.paths import ROOT
from valuesets.files import csv_bytes, xlsx_bytes
from valuesets.sets.describing import provenance
from valuesets.sets.instruments import EQ5DY3L, INSTRUMENTS
from valuesets.sets.own.importing import coefficient_template, read_own
from valuesets.sets.shipped import built_in_sets, write_value_set_file

UK = (
    "term,value\nstart,1\nany_problem,-0.081\nany_worst,-0.269\nMO2,-0.069\nMO3,-0.314\nSC2,-0.104\nSC3,-0.214\n"
    "UA2,-0.036\nUA3,-0.094\nPD2,-0.123\nPD3,-0.386\nAD2,-0.071\nAD3,-0.236\n"
)
UK_STATES = valuesets.load("eq5d3l-uk-1997").table().to_csv(index=False)
CANADA_FILE = write_value_set_file(valuesets.load("eq5d5l-ca-2016")).decode()


def test_every_download_uploads_to_the_same_utilities():
    crosswalks = [valuesets.load(f"{id}-crosswalk") for id in ("eq5d3l-uk-1997", "eq5d5l-uk-2026")]
    for value_set in [*built_in_sets(alternatives=True), *crosswalks]:
        again = read_own(write_value_set_file(value_set), "download.toml")
        assert again.instrument is value_set.instrument
        np.testing.assert_array_equal(again.utilities, value_set.utilities)


@pytest.mark.parametrize("id", ["eq5d5l-be-2022", "eq5d3l-uk-1997", "eq5dy3l-de-2022", "sf6dv2-uk-2020"])
def test_table_of_states_in_any_order(id):
    value_set = valuesets.load(id)
    again = read_own(csv_bytes(value_set.table().sample(frac=1, random_state=1)), f"{id}.csv")
    assert again.instrument is value_set.instrument
    np.testing.assert_allclose(again.utilities, value_set.utilities, atol=1e-12)


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (UK.encode(), "mine.csv"),
        (UK.replace(",", ";").replace(".", ",").replace("-", "−").lower().encode("utf-16"), "mine.txt"),
        (
            xlsx_bytes(
                {
                    "Set": pd.DataFrame(
                        [row.split(",") for row in UK.split()[1:]], columns=["Term", "Coefficient"]
                    )
                }
            ),
            "mine.xlsx",
        ),
    ],
)
def test_table_of_coefficients(data, name):
    assert read_own(data, name).score(["11111", "21111", "33333"]) == pytest.approx([1, 0.85, -0.594])


def test_belgian_layout():
    belgium = valuesets.load("eq5d5l-be-2022")
    lines = [f"{code};{code};{utility:.7f};{';'.join(code)}" for code, utility in belgium.table().values]
    text = "\n".join(["state;state_string;value;mo;sc;ua;pd;ad", *lines, ";Unconscious;-0.454;;;;;"])
    assert read_own(text.encode(), "be.csv").score(["12111", "unconscious"]) == pytest.approx(
        [0.9393, -0.454], abs=5e-5
    )


def test_an_own_set_cannot_pass_for_a_published_one(tmp_path):
    path = tmp_path / "edited.toml"
    path.write_text(CANADA_FILE.replace("1.1351", "1.0351"))
    with pytest.warns(UserWarning, match="where the paper has 0.949"):
        edited = valuesets.load(path)
    assert (edited.id, edited.name) == ("own-eq5d5l-ca-2016", "Canada 2016 (EQ-5D-5L, TTO, own)")
    assert "has not checked" in provenance.source_facts(edited)["How it was checked"]
    assert edited.score(["11111"]) == pytest.approx([0.8489])


def test_an_own_set_has_a_crosswalk(tmp_path):
    (tmp_path / "mine.csv").write_text(UK)
    assert valuesets.load(f"{tmp_path}/mine.csv-crosswalk").score(["55555"]) == pytest.approx([-0.594])


def test_the_youth_version_can_be_chosen():
    assert read_own(UK.encode(), "mine.csv", EQ5DY3L).instrument is EQ5DY3L


@pytest.mark.parametrize("instrument", INSTRUMENTS.values(), ids=list(INSTRUMENTS))
def test_the_template_works_once_filled_in(instrument):
    filled = coefficient_template(instrument).astype({"value": float}).fillna(-0.1)
    own = read_own(csv_bytes(filled), "template.csv")
    assert own.instrument is instrument
    assert own.utilities[-1] == pytest.approx(1 - 0.1 * len(instrument.shape))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (UK.replace("MO3,-0.314", "MO3,0.314"), r"wrong sign.*MO3 \(\+0.314\)"),
        (UK.replace("any_problem,-", "any_problem,"), r"wrong sign.*any_problem"),
        (UK + "XY2,-0.1\n", "Unknown terms for EQ-5D-3L: XY2"),
        (UK + "__import__('os').getpid(),-0.1\n", "Unknown terms.*__import__"),
        (UK + "MO2,-0.1\n", "more than once: MO2"),
        (UK + "mo2,-0.1\n", "same term: MO2, mo2"),
        (UK.replace("SC2,-0.104\n", ""), "missing: SC2"),
        (UK.replace("-0.104", "n/a"), r"rows 7 \(SC2\)"),
        (UK.replace("start", "intercept"), "Rename it 'start'"),
        (UK.replace("start,1", "start,100"), "not utilities"),
        ("a,b\n1,2\n", "needs the columns"),
        (re.sub(r"\n11123,.*", "", UK_STATES), "missing ones: 11123"),
        (UK_STATES + "11123,0.5\n", "more than once: 11123"),
        (UK_STATES + "11149,0.5\n", "not states of EQ-5D-3L: 11149"),
        (CANADA_FILE.replace("MO_level = -", "MO_level = "), "wrong sign.*MO_level"),
        (CANADA_FILE.replace("format_version = 1", "format_version = 2"), "Upgrade valuesets"),
        (CANADA_FILE.replace("start =", "strat ="), "formula.strat"),
        (CANADA_FILE.replace("1.1351", "nan"), "formula.start"),
        (CANADA_FILE.replace('"EQ-5D-5L"', '"HUI3"'), "no instrument called 'HUI3'"),
        (CANADA_FILE.replace("[formula]", "[formula"), "not valid TOML"),
        (CANADA_FILE + "a." * 60 + "a = 1", "a key has over 50 parts"),
    ],
    ids=lambda text: text[-30:],
)
def test_faults_are_named(text, message):
    with pytest.raises(valuesets.ValueSetFileError, match=message):
        read_own(text.encode(), "mine.csv")


@pytest.mark.slow
@pytest.mark.parametrize("text", [UK, UK_STATES, CANADA_FILE], ids=["coefficients", "states", "file"])
def test_a_damaged_file_gives_a_value_set_or_a_named_error(text):
    def check(data):
        own = read_own(data, "mine.csv")
        assert np.isfinite(own.utilities).all()
        assert provenance.source_facts(own)

    check(text.encode())
    assert share_accepted(check, damaged(text.encode()), 50) < 0.5  # Most damage loses or spoils a number.


def test_the_manual_s_example_file_works():
    manual = (ROOT / "docs" / "value-sets.md").read_text("utf-8")
    example = read_own(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1].encode(), "example.toml")
    assert example.score(["21113"]) == pytest.approx([1 - 0.08 - 0.05 - 0.25 - 0.1])
