"""Instruments as data: the versions of SF-6D, SF-12 items, and the user's own."""

import itertools

import numpy as np
import pandas as pd
import pytest

import valuesets
from valuesets.sets import instruments
from valuesets.sets.describing import properties
from valuesets.sets.describing.arithmetic import arithmetic
from valuesets.sets.own.importing import read_own
from valuesets.sets.shipped import read_value_set_file, write_value_set_file

# Made up. Sleep has four levels, energy three and worry two.
TINY = (
    "term,value,dimension,instrument\nstart,1,,Tiny\n"
    "SL2,-0.1,Sleep,\nSL3,-0.2,,\nSL4,-0.4,,\nEN2,-0.05,Energy,\nEN3,-0.3,,\nWO2,-0.25,Worry,\n"
)


def own(text, name="mine.csv"):
    return read_own(text.encode(), name)


@pytest.fixture
def score(run, tmp_path):
    def scored(text, value_set, *flags):
        (tmp_path / "patients.csv").write_text(text)
        (tmp_path / "tiny.csv").write_text(TINY)
        named = tmp_path / "tiny.csv" if value_set == "tiny" else value_set
        result = run("score", tmp_path / "patients.csv", "--value-set", named, *flags)
        return result.table, " ".join(result.notes.split())

    return scored


@pytest.mark.parametrize(("file", "states"), [("sf6d", 18_000), ("sf6d12", 7_500)])
def test_sf6d_matches_other_programs_on_every_state(reference, file, states):
    expected = pd.read_csv(reference / "tables" / f"{file}.csv", index_col="state").iloc[:, 0]
    value_set = valuesets.load(expected.name)
    assert len(expected) == len(value_set.table()) == states
    np.testing.assert_allclose(value_set.score(expected.index), expected, 0, 1e-6)


def test_chu9d_loads_from_its_coefficients_as_they_are(reference):
    chu9d = valuesets.load(reference / "tables" / "chu9d-coefficients.csv")
    expected = pd.read_csv(reference / "tables" / "chu9d.csv", index_col="state").iloc[:, 0]
    assert (chu9d.instrument.name, chu9d.instrument.n_states) == ("CHU9D", 5**9)
    np.testing.assert_allclose(chu9d.score(expected.index), expected, 0, 1e-6)
    worry = properties.decrements(chu9d).query("code == 'WO' and level == 5")["decrement"].item()
    assert worry == pytest.approx(1.1059 * (0.2163 - 0.1077))
    assert arithmetic(chu9d, 5**9 - 1)["total"].iloc[-1] == pytest.approx(-0.1059)
    assert not {"levels", "codes", "index_of_code"} & vars(chu9d.instrument).keys()


def test_an_own_instrument_survives_its_file_and_joins_no_registry():
    tiny = own(TINY)
    again = read_value_set_file(write_value_set_file(tiny))
    assert again.instrument == tiny.instrument
    assert [each.name for each in again.instrument.dimensions] == ["Sleep", "Energy", "Worry"]
    assert again.score(["111", "432"]) == pytest.approx([1, 1 - 0.4 - 0.3 - 0.25])
    assert instruments.instrument_named("Tiny") is None
    assert own(TINY.replace("SL4,-0.4,,\n", "")).instrument != tiny.instrument


def test_a_rescaled_product():
    rows = "A1,1,product\nA2,0.9,\nB1,1,\nB2,0.8,\nB3,0.5,\nscale,1.2,\noffset,-0.2,\n"
    assert own("term,value,formula\n" + rows).score(["11", "23"]) == pytest.approx([1, 1.2 * 0.45 - 0.2])


def test_a_table_of_an_own_instrument_s_states():
    rows = "11,1,Pair\n12,0.8,\n21,0.7,\n22,0.1,\n"
    assert own("state,utility,instrument\n" + rows).score([21]) == [0.7]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A2,-0.1\nA4,-0.2\nB2,-0.1\n", "missing: A3"),
        ("start,0\nA1,0.3\nA2,0.4\nB1,0.2\nB2,0.1\n", "wrong sign.*A2"),
        ("A2,-0.1\nB8,-0.1\n", "2 to 7 levels"),
        ("".join(f"{c}{n},-0.01\n" for c in "ABCDEFGHIJ" for n in range(2, 6)), "9,765,625 states"),
        ("".join(f"{c}{n},-0.01\n" for c in ("MOB", "SELF", "ACT", "PAIN", "ANX") for n in (2, 3)), "Choose"),
        ("".join(f"{c}{n},-0.01\n" for c in ("MB", "SC", "UA", "PD", "AD") for n in (2, 3)), "Unknown.*MB2"),
    ],
)
def test_a_slip_declares_no_instrument(rows, message):
    with pytest.raises(valuesets.ValueSetFileError, match=message):
        own("term,value\n" + rows)


@pytest.mark.parametrize("id", ["sf6d-uk-2002", "sf6d12-uk-2004", "sf6dv2-uk-2020"])
def test_own_coefficients_show_their_version_of_sf6d(id):
    shipped = valuesets.load(id)
    rows = "".join(f"{term},{value}\n" for term, value in shipped.definition.formula.terms.items())
    assert own("term,value\n" + rows).instrument is shipped.instrument


@pytest.mark.parametrize(
    ("header", "flags"),
    [
        ("sl,en,wo", ()),
        ("Sleep,Energy,Worry", ()),
        ("tiny_1,tiny_2,tiny_3", ()),
        ("TINY_Q1,TINY_Q2,TINY_Q3", ("--instrument", "tiny")),
        ("a,b,c", ("--dimensions", "a,b,c")),
    ],
)
def test_an_own_instrument_s_columns_are_found(score, header, flags):
    table, said = score(f"id,{header}\nA,2,3,1\nB,4,1,2\nC,1,1,3\nD,1,,1\n", "tiny", *flags)
    assert table["utility"].tolist() == pytest.approx([0.6, 0.35, np.nan, np.nan], nan_ok=True)
    assert ("order of your value set's dimensions" in said) == ("tiny" in header.lower())
    assert table["state"][:2].tolist() == ["231", "412"]
    assert table["problem"][2:].tolist() == ["Worry has levels 1 to 2, not '3'.", "No answer for energy."]


def test_an_own_instrument_by_state_code_and_beside_eq5d(score):
    assert score("id,state\nA,231\n", "tiny")[0]["utility"].tolist() == pytest.approx([0.6])
    both = "id,mo,sc,ua,pd,ad,sleep,energy,worry\nA,1,1,1,1,1,2,3,1\n"
    assert score(both, "tiny")[0]["utility"].tolist() == pytest.approx([0.6])


def test_an_own_instrument_in_qalys_and_the_pack(tmp_path):
    (tmp_path / "tiny.csv").write_text(TINY)
    rows = [(i, "ab"[i % 2], 1 + i % 3, 1, 1, 1 + i % 4, 2, 1) for i in range(12)]
    columns = [
        "id",
        "arm",
        *(f"{name}_{at}" for at in ("0m", "12m") for name in ("sleep", "energy", "worry")),
    ]
    result = valuesets.analyse(pd.DataFrame(rows, columns=columns), tmp_path / "tiny.csv")
    assert result.patients()["qaly"][:2].tolist() == pytest.approx([(1 + 0.95) / 2, (0.9 + 0.85) / 2])
    result.save(tmp_path / "pack.xlsx")
    assert "Tiny" in "".join(
        map(str, pd.read_excel(tmp_path / "pack.xlsx", sheet_name=None, engine="calamine").values())
    )


def test_a_new_shipped_instrument_is_only_data(score, monkeypatch):
    dimensions = [{"code": code, "levels": 4, "name": code} for code in ("AA", "BB", "CC")]
    about = {"name": "ABC-3D", "rights": "Made up.", "dimensions": dimensions}
    monkeypatch.setitem(instruments.INSTRUMENTS, "abc3d", instruments.from_data("abc3d", about))
    rows = "".join(f"{code}{n},-0.0{n},ABC-3D\n" for code in ("AA", "BB", "CC") for n in (2, 3, 4))
    value_set = own("term,value,instrument\n" + rows)
    assert not value_set.instrument.is_own
    visits = pd.DataFrame({"id": 1, "month": [0, 12], "abc3d_1": [1, 4], "abc3d_2": 1, "abc3d_3": 1})
    assert valuesets.analyse(visits, value_set).patients()["qaly"].item() == pytest.approx(0.98)


def test_sf12_items_give_levels_by_the_published_rule(score):
    answers = list(itertools.product((1, 2, 3), (1, 4, 5), (2, 5), (1, 5), (1, 4), (1, 2, 5), (1, 3)))
    rows = [f"{n},1,{a},1,1,{b},{c},1,{d},1,{e},{f},{g}" for n, (a, b, c, d, e, f, g) in enumerate(answers)]
    states = [f"{4 - a}{1 + (b < 5) + 2 * (c < 5)}{6 - g}{d}{6 - f}{e}" for a, b, c, d, e, f, g in answers]
    for names, flags in (("sf12_{}", False), ("SF12v2_Q{}", False), ("x{}", True)):
        header = ",".join(names.format(n) for n in range(1, 13))
        given = ("--dimensions", header) if flags else ()
        table, said = score("\n".join([f"id,{header}", *rows]), "sf6d12-uk-2004", *given)
        assert table["state"].tolist() == states
        assert "version 1" not in said


def test_sf12_items_that_may_be_version_1_are_doubted(score):
    header = ",".join(f"sf12_{n}" for n in range(1, 13))
    assert "may be from SF-12 version 1" in score(f"id,{header}\nA{',2' * 12}\n", "sf6d12-uk-2004")[1]


@pytest.mark.parametrize(
    ("column", "state", "value_set", "utility", "doubt"),
    [
        ("state", "111112", "sf6dv2-uk-2020", 0.985, "could be SF-6D or SF-6D (SF-12)"),
        ("sf6dv2", "111112", "sf6dv2-uk-2020", 0.985, None),
        ("state", "151111", "sf6dv2-uk-2020", 1 - 0.102 - 0.084, None),
        ("sf6d", "111112", "sf6d-uk-2002", 0.914, "could be SF-6Dv2"),
        ("state", "611111", "sf6d-uk-2002", 1 - 0.111 - 0.07, None),
        ("state", "111112", "sf6d12-uk-2004", 0.922, "could be SF-6Dv2"),
    ],
)
def test_six_digits_are_read_as_the_value_set_s_version(score, column, state, value_set, utility, doubt):
    table, said = score(f"id,{column}\nA,{state}\n", value_set)
    assert table["utility"].item() == pytest.approx(utility)
    assert doubt in said if doubt else "could be" not in said


@pytest.mark.parametrize("text", ["id,state\nA,151111\n", "id,sf6dv2\nA,111112\n"])
def test_version_2_answers_are_refused_a_version_1_set(score, text):
    table, said = score(text, "sf6d-uk-2002")
    assert table is None
    assert "are read as SF-6Dv2" in said


def test_version_1_can_be_picked_from_a_file_with_eq5d_too(score):
    text = "id,mo,sc,ua,pd,ad,pf,rl,sf,pa,mh,vt\nA,1,1,1,1,1,1,1,1,1,1,2\n"
    assert score(text, "sf6d-uk-2002", "--instrument", "sf6d")[0]["utility"].item() == pytest.approx(0.914)
