"""The dashboard, the commands and Python take one path, and what is noticed on it reaches the reader."""

import html
import io
import json
import re
import zipfile

import pandas as pd
import pytest

import valuesets
from tests.pages import file_of
from tests.paths import DATA
from valuesets.patients import example_trial
from valuesets.report.formats.writing import FORMATS

CANADA, BELGIUM = "eq5d5l-ca-2016", "eq5d5l-be-2022"
SAVED = DATA / "saved" / "settings-1.toml"


@pytest.fixture(scope="module")
def untidy():
    """Sixty of the example's patients, with something wrong at each step from reading to costs."""
    rows = pd.read_csv(io.BytesIO(example_trial().replace(b"SIM-", b"Secret-")), dtype=str).query(
        "month in ['0', '6', '12']"
    )[:180]
    rows = rows.reset_index(drop=True).rename(columns={"death_month": "death_review"})
    rows["clinic"] = "Hidden-" + rows["arm"].str[0] + (rows.index // 3 % 3).astype(str)
    rows.loc[4, "MO"], rows.loc[7, "cost"], rows.loc[10, "id"] = "Hidden-answer", "Hidden-cost", None
    rows.loc[14:59:3, "cost"], rows.loc[62:80:3, "AD"] = None, None
    return rows.to_csv(index=False).encode()


def codes(caveats, level="warning"):
    return {caveat["code"] for caveat in caveats if caveat["level"] == level}


def text_of(path):
    data = path.read_bytes()
    if zipfile.is_zipfile(path):
        archive = zipfile.ZipFile(path)
        data = b"".join(archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
    return html.unescape(data.decode())


def test_the_same_file_and_settings_give_the_same_numbers_and_caveats(dashboard, run, untidy, tmp_path):
    data, settings = tmp_path / "trial.csv", tmp_path / "settings.toml"
    data.write_bytes(untidy)
    dashboard.open("upload")
    dashboard.upload(data)
    dashboard.follow("results?tab=cost-effectiveness")
    dashboard.fill("Threshold per QALY", 41_000)
    dashboard.choose("Also adjust for numbers", "age")
    dashboard.view("ICER and net benefit")
    on_screen = dashboard.downloaded_table(finding="cost-effectiveness").set_index("Measure")["Estimate"]
    screen = dashboard.text
    dashboard.go("Committee pack")
    dashboard.unfold("Save or reopen")
    settings.write_bytes(dashboard.download("Save settings"))

    printed = json.loads(run("analyse", data, "--settings", settings).out)
    result = valuesets.analyse(data, settings=settings)
    assert printed == json.loads(json.dumps(result.as_json()))
    found, row = printed["arms"]["New treatment"], result.summary().iloc[1]
    assert [row["qalys"], row["cost"], row["icer"]] == [
        found["qalys"]["estimate"],
        found["cost"]["estimate"],
        found["icer"],
    ]
    assert on_screen.tolist()[:2] == pytest.approx([row["qalys"], row["cost"]], rel=1e-9)
    assert on_screen["Net benefit at £41,000"] == pytest.approx(row["net_benefit"], rel=1e-9)
    assert on_screen["Value of perfect information, per patient"] == pytest.approx(printed["evpi"], rel=1e-9)
    assert [(c.code, c.level, c.text) for c in result.caveats] == [
        tuple(c.values()) for c in printed["caveats"]
    ]
    assert [caveat.text for caveat in result.caveats if caveat.text not in screen] == []
    assert {"default-value-set", "death-unused", "clusters-ignored"} <= codes(printed["caveats"])


def test_flags_and_python_s_arguments_agree_for_a_file_and_a_frame(run, untidy, tmp_path):
    (data := tmp_path / "trial.csv").write_bytes(untidy)
    flags = (
        "--covariate age --covariate sex --cluster clinic --horizon 9m --missed-visits impute --imputations 3"
    )
    printed = json.loads(
        run("analyse", data, "--value-set", CANADA, "--value-set", BELGIUM, *flags.split()).out
    )
    choices = {
        "covariate": ["age", "sex"],
        "cluster": "clinic",
        "horizon": "9m",
        "missed_visits": "impute",
        "imputations": 3,
    }
    result = valuesets.analyse(pd.read_csv(data), [valuesets.load(CANADA), BELGIUM], **choices)
    assert json.loads(json.dumps(result.as_json(across_sets=True))) == printed
    gains = result.across_value_sets().query("arm == 'New treatment'").set_index("value_set")["qalys"]
    assert gains.to_dict() == {
        id: each["arms"]["New treatment"]["qalys"]["estimate"] for id, each in printed["value_sets"].items()
    }
    assert gains[CANADA] != gains[BELGIUM]
    assert re.fullmatch(r"<Result: \d+ patients in 2 arms over 9 months, \d+ warnings>", repr(result))


@pytest.mark.slow
@pytest.mark.parametrize("extension", FORMATS)
def test_every_warning_reaches_every_format_with_no_id_or_cell(untidy, tmp_path, extension):
    (data := tmp_path / "Hidden-name.csv").write_bytes(untidy)
    result = valuesets.analyse(data, [CANADA, BELGIUM])
    result.save(pack := tmp_path / f"pack.{extension}")
    assert {caveat.code for caveat in result.caveats if caveat.level == "warning"} >= {
        *("impossible-answers", "cost-unusable", "no-patient-id", "death-unused"),
        *("patients-left-out", "clusters-ignored", "verdict-on-fewer"),
    }
    text = text_of(pack)
    assert [caveat.text for caveat in result.caveats if caveat.text not in text] == []
    assert not re.search("Secret-|Hidden-", text)


def test_the_example_without_its_deaths_warns_among_the_key_findings(run, tmp_path):
    (data := tmp_path / "trial.csv").write_bytes(example_trial())
    out = tmp_path / "pack.xlsx"
    run(
        "report",
        "--data",
        data,
        "--value-set",
        CANADA,
        "--value-set",
        BELGIUM,
        "--death",
        "none",
        "--out",
        out,
    )
    key_findings = pd.read_excel(out, header=None, engine="calamine").to_string()
    assert all(words in key_findings for words in ("£23,848", "death_month", "count as missing"))


def test_the_made_up_uploads_raise_only_the_warnings_that_they_deserve(run, uploads):
    def warnings(name, *flags):
        return codes(json.loads(run("analyse", uploads / name, "--value-set", CANADA, *flags).out)["caveats"])

    for path in sorted(set(uploads.glob("trial-*")) - {uploads / "trial-expected.csv"}):
        # One of the six patients drops out.
        assert warnings(path.name, *["--first-level", 0] * ("zero" in path.name)) == {"patients-left-out"}
    assert "Warning:" not in run("qaly", uploads / "deaths.csv", "--value-set", CANADA).notes
    assert run("score", uploads / "sf6dv2.csv", "--value-set", "sf6dv2-uk-2020").notes.count("Warning:") == 1


def test_settings_that_leave_the_patients_out_do_so(run, uploads, tmp_path):
    (settings := tmp_path / "s.toml").write_text(
        SAVED.read_text("utf-8").replace("include_trial = true", "include_trial = false"), "utf-8"
    )
    arguments = (
        "report",
        "--settings",
        settings,
        "--data",
        uploads / "trial-long.csv",
        "--out",
        out := tmp_path / "pack.xlsx",
    )
    assert run(*arguments).code == 0
    assert "Treatment" not in text_of(out)
    assert "--discount cannot be applied" in run(*arguments, "--discount", 0.05).notes


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--value-set eq5d3l-uk-1997", "Use its crosswalk (eq5d3l-uk-1997-crosswalk)"),
        ("--covariate height", "no column 'height'"),
        ("--covariate arm", "already has a role"),
        ("--subgroup height", "no column 'height'"),
        ("--cluster height", "no column 'height'"),
        ("--reference-arm Placebo", "no arm 'Placebo'"),
        ("--imputations 5", "without --missed-visits impute"),
        ("--discount-costs 0.03", "no cost column is used"),
        ("--baseline-cost count", "no cost column is used"),
        ("--cost-difference Placebo=5", "'Placebo', which is no arm"),
        ("--missed-visits mixed-model --before-death hold", "cannot hold utility"),
        ("--window 3y", "shorter than the horizon"),
        ("--schedule 6,12", "a number and a unit"),
    ],
)
@pytest.mark.parametrize("command", ["analyse", "report"])
def test_a_flag_that_cannot_be_applied_is_refused(run, uploads, tmp_path, command, flags, message):
    data = ["--data"] * (command == "report") + [uploads / "trial-long.csv"]
    refused = run(command, *data, "--value-set", CANADA, *flags.split(), "--out", tmp_path / "pack.xlsx")
    assert (refused.code, refused.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in refused.notes


def test_python_is_told_the_argument_that_answers_a_question(uploads):
    with pytest.raises(valuesets.ValueSetsError, match="first_level=0"):
        valuesets.analyse(uploads / "trial-zero-based.csv", CANADA)
    with pytest.raises(valuesets.ValueSetsError, match="Did you mean 'discount'"):
        valuesets.analyse(uploads / "trial-long.csv", CANADA, discuont=0.035)


@pytest.mark.parametrize("reopened_first", [True, False])
def test_another_file_than_the_settings_own_is_said_in_the_pack(dashboard, uploads, reopened_first):
    steps = [
        ("Committee pack", SAVED, "Reopen settings"),
        ("Upload", file_of((uploads / "trial-long.csv").read_bytes() + b"\n"), 0),
    ]
    dashboard.open()
    for page, file, uploader in steps if reopened_first else reversed(steps):
        dashboard.go(page)
        if file == SAVED:
            dashboard.unfold("Save or reopen")
        dashboard.upload(file, uploader)
    dashboard.follow("results?tab=qalys")
    dashboard.sees("not the file that the settings were saved with")
    dashboard.go("Committee pack")
    assert (
        "not the file"
        in pd.read_excel(io.BytesIO(dashboard.download("Excel")), header=None, engine="calamine").to_string()
    )


@pytest.mark.parametrize(
    ("text", "question"),
    [
        ("id,month,MO,SC,UA,PD,AD\n1,0,0,1,2,3,4\n", "Does 0 mean"),
        ("id,arm,visit,utility\n1,A,Pre,1\n1,A,Post,1\n2,B,Pre,1\n2,B,Post,1\n", "when"),
    ],
)
def test_an_open_question_takes_the_pack_s_place(dashboard, text, question):
    dashboard.open("upload")
    dashboard.upload(file_of(text))
    dashboard.go("Committee pack")
    assert question.lower() in dashboard.text.lower()
    assert not [label for label in dashboard.labels("download_button") if "Slides" in label]
