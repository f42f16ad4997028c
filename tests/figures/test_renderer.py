"""The renderer's failures stay its own, and it draws any script that it has a font for."""

import io
import re
import subprocess
import sys
from importlib.resources import files
from xml.etree import ElementTree

import altair as alt
import pandas as pd
import pytest
from PIL import Image

from tests.report.packs import trial
from valuesets.figures import base
from valuesets.figures.base import Figure
from valuesets.figures.export import fonts, images, renderer
from valuesets.runtime.processes import start_python

_SVG = "{http://www.w3.org/2000/svg}"


def bars(name, title="Title"):
    table = pd.DataFrame({"name": [name], "value": [1.0]})
    chart = alt.Chart(table, height=40).mark_bar().encode(x="value:Q", y=base.rows_of("name", [name]))
    return Figure("key", title, "", chart, table)


def texts(figure):
    return [node.text for node in ElementTree.fromstring(images.svg(figure)).iter() if node.text]


@pytest.fixture
def no_fonts(monkeypatch):
    if sys.platform != "linux":
        pytest.skip("Only on Linux can the installed fonts be hidden")
    monkeypatch.setenv("FONTCONFIG_FILE", str(files("valuesets.figures.export") / "no_fonts.conf"))
    monkeypatch.setitem(renderer._idle, True, idle := [])
    yield
    for process in idle:
        process.end()


def test_input_that_ends_the_renderer_is_an_error_and_the_next_chart_is_drawn():
    with pytest.raises(renderer.DrawingError, match="crashed or was stopped"):
        renderer.call("vegalite_to_svg", {"mark": "point", "title": "a\x01b"})
    assert "Next" in texts(bars("Next"))


def test_a_renderer_that_fails_is_not_blamed_on_names(monkeypatch):
    def failure(program):
        monkeypatch.setattr(renderer.processes, "start_python", lambda *_, **__: start_python(*program))
        with pytest.raises(renderer.DrawingError) as raised:
            renderer.call("vegalite_to_svg", {})
        assert "names" not in str(raised.value)
        return raised.value.cause

    monkeypatch.setitem(renderer._idle, False, [])
    ends_at_once = ("-S", "-c", "")
    ends_at_work = ("-S", "-c", "import os, pickle; input(); os.write(1, pickle.dumps('received'))")
    assert "could not start" in failure(ends_at_once)
    assert "crashed or was stopped" in failure(ends_at_work)
    monkeypatch.setattr(renderer, "BUSY_SECONDS", 0)
    assert "within 2 minutes" in failure(ends_at_work)
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert "could not start" in failure(())


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces a limit on address space")
def test_a_soft_limit_on_address_space_is_no_obstacle_and_a_hard_one_is_named():
    script = """
import resource
from valuesets.figures.export import renderer
for hard in (resource.RLIM_INFINITY, 4 * 10**9):
    resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, hard))
    try:
        print(renderer.call("vegalite_to_svg", {"mark": "point"})[:4])
    except renderer.DrawingError as error:
        print(error)
    renderer.retire()
"""
    soft, hard = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert soft == "<svg"
    assert "address space to 4.0 GB" in hard
    assert "ulimit -v" in hard


def test_a_renderer_that_ended_while_idle_is_replaced():
    assert fonts.as_png(images.svg(bars("对")).decode(), 72)
    for process in renderer._idle[sys.platform == "linux"]:
        process.child.kill()
        process.child.wait()
    assert fonts.as_png(images.svg(bars("对")).decode(), 72)


def test_retiring_ends_idle_renderers_and_busy_ones_after_their_chart(monkeypatch):
    used, reply = set(), renderer._Process.reply

    def retiring_meanwhile(process):
        used.add(process)
        renderer.retire()
        return reply(process)

    renderer.warm_up()
    renderer.warm_up()
    used.update(renderer._idle[False])
    monkeypatch.setattr(renderer._Process, "reply", retiring_meanwhile)
    assert "Last" in texts(bars("Last"))
    assert all(process.child.poll() is not None for process in used)


def test_a_wide_letter_is_given_the_room_of_its_size_whatever_is_installed():
    def margin(name):
        return float(
            re.search(r'stroke-miterlimit="10" transform="translate\((\d+)', images.svg(bars(name)).decode())[
                1
            ]
        )

    assert margin("对" * 20) - margin("对" * 10) == pytest.approx(10 * 13, abs=2)


def test_wide_titles_wrap_and_wide_labels_are_cut_between_letters():
    found = texts(bars("对" * 60, "题" * 60))
    assert {"对" * 29 + "…", "题" * 43, "题" * 17} <= set(found)


def test_words_that_read_from_the_right_are_drawn_as_one_stretch():
    stretches = [text for text, _ in fonts._runs("Against مجموعة أولى 2, or 对照")]
    assert stretches == ["Against ", "مجموعة أولى 2", ", or ", "对照"]


def test_a_label_of_several_fonts_is_as_wide_as_it_would_be_in_one(no_fonts):
    """The renderer's own font has Vietnamese letters, though they are placed as if it might not."""

    def ink(words):
        place = 'transform="translate(300,30)" text-anchor="end"'
        text = f'<text {place} font-size="20px" font-family="{fonts.FONT}">{words}</text>'
        svg = f'<svg xmlns="{_SVG[1:-1]}" width="320" height="40">{text}</svg>'
        return Image.open(io.BytesIO(fonts.as_png(svg, 72))).getbbox()[::2]

    assert ink("Nhóm chệ ệ cua Viet") == pytest.approx(ink("Nhóm che e cua Viet"), abs=2)


def test_only_letters_that_have_no_font_are_warned_of(no_fonts):
    assert fonts.font_warning(images.foreign_letters(bars("Việt Контроль ≥ £"))) == ""
    warning = fonts.font_warning(images.foreign_letters(bars("对照 กลุ่ม")))
    assert "no font for Chinese and Thai" in warning
    assert "Install Noto Sans CJK and Noto Sans Thai" in warning


def test_a_title_counts_only_where_it_is_drawn():
    figure = bars("Usual", "对照")
    assert (images.foreign_letters(figure), images.foreign_letters(figure, titled=False)) == (
        set("对照"),
        set(),
    )


@pytest.mark.slow
def test_the_command_warns_of_boxes_in_slides_but_not_in_a_workbook(no_fonts, run, tmp_path):
    trial({"对照": (0.0, None), "New": (0.1, None)}).to_csv(data := tmp_path / "trial.csv", index=False)
    slides, numbers = (run("report", "--data", data, "--out", tmp_path / f"a.{e}") for e in ("pptx", "xlsx"))
    assert slides.notes.splitlines()[-1].startswith(
        "Warning: The computer that runs valuesets has no font for Chinese"
    )
    assert (slides.code, numbers.code, "font" in numbers.notes) == (0, 0, False)
