"""An arm is recognised wherever it appears: by its name as typed, its place in a sentence, and its colour."""

import io
import zipfile

import pytest

from components.text import plain
from tests.report.packs import methods, pack_of, trial, words
from valuesets.figures import base
from valuesets.report.formats import writing
from valuesets.report.pack import Pack, Page
from valuesets.wording import in_order

ARABIC, HEBREW, MARK = "علاج جديد", "טיפול", "\N{LEFT-TO-RIGHT MARK}"
THREE = {"Control": (0, 500), "β-blocker": (0.1, 900), "mHealth": (0.2, 1400)}


@pytest.mark.parametrize(
    "marked",
    [
        f"Against {HEBREW}|, {ARABIC} costs more",
        f"Against {ARABIC} 2|: +0.159",
        f"Against {HEBREW} (1.5)|. 88 patients",
        f"{HEBREW} B, 常规, usual care: 1",
    ],
)
def test_a_name_that_reads_from_the_right_is_marked_where_it_ends(marked):
    assert in_order(in_order(marked.replace("|", ""))) == marked.replace("|", MARK)


@pytest.mark.parametrize("kind", ["html", "docx", "pptx"])
def test_such_names_keep_their_order_on_screen_and_in_every_format(kind):
    sentence = f"Against {HEBREW}, {ARABIC} costs more"
    pack = Pack.of("Title", "", [Page("key", "Finding", "Section", points=(sentence,))], [])
    data = writing.render(pack, kind)
    if kind != "html":
        archive = zipfile.ZipFile(io.BytesIO(data))
        data = b"".join(map(archive.read, archive.namelist()))
    assert f"{HEBREW}{MARK}, {ARABIC}".encode() in data
    assert HEBREW + MARK in plain(sentence)


def test_a_capital_does_not_change_a_name():
    text = words(pack_of(trial(THREE), threshold=25_000))
    assert "All 3 arms are on the frontier, and mHealth is the best value" in text
    assert "MHealth" not in text
    assert "β-blocker".capitalize() not in text


def layers(pack, key):
    return base.specification(next(each for each in pack.figures if each.key.endswith(key)).chart)["layer"]


def colours(pack, key):
    scale = layers(pack, key)[0]["encoding"]["color"]["scale"]
    return dict(zip(scale["domain"], scale["range"], strict=True))


def test_of_several_arms_the_best_keeps_its_own_colour_and_other_choices_name_their_pair():
    frame = trial(THREE)
    pack = pack_of(frame.drop(index=frame.index[[-1, -3, -25, -27]]), threshold=25_000)
    assert colours(pack, "plane")["mHealth"] == base.ARM_COLOURS[1]
    assert colours(pack, "missing-not-at-random")["mHealth is the best value"] == base.ARM_COLOURS[1]
    assert "Every figure is for mHealth against Control." in words(pack)


def test_the_labels_of_two_thresholds_that_meet_stand_back_to_back():
    pack = pack_of(trial(THREE), threshold="25000-35000")
    marks = [layer["mark"] for layer in layers(pack, "plane")]
    sides = {mark["text"]: mark["align"] for mark in marks if str(mark.get("text")).startswith("£")}
    assert sides == {"£25,000": "left", "£35,000": "right"}


def test_one_group_is_not_said_to_be_resampled_within_arms():
    pack = pack_of(trial({"All": (0.2, None)}).drop(columns="arm"), cost_difference=1000, threshold=25_000)
    assert "bootstrap samples of patients." in methods(pack)
