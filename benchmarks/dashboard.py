"""How long a visitor waits, in Chromium."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any

from playwright.sync_api import Browser

from benchmarks.browser import ROOT, Visitor, chromium, serve
from benchmarks.measure import report, simulated_trial

_CLICKS = 8
_SETS = ("Value set", ["Belgium 2022 (EQ-5D-5L, hybrid)", "Canada 2016 (EQ-5D-5L, TTO)"])
# A page; a list's label, or the role of what is clicked; and two choices to go back and forth between.
_PAGES = [
    ("Start", "radio", ["Walking improves", "Pain eases"]),
    ("Catalogue", "Sort by", ["Name", "Lowest utility"]),
    ("Value set", *_SETS),
    ("Compare", "Ready-made comparison", ["UK and Quebec", "The five papers"]),
    ("Compare", "tab", ["For a patient", "Overview"]),
    ("Results", "radio", ["Acceptability", "Plane"]),
    ("Results", *_SETS),
    ("Results", "tab", ["Patients", "Change"]),
    ("Results", "tab", ["How sure?", "QALYs"]),
    ("Does the value set matter?", "radio", ["Why the sets differ", "Every set"]),
    ("Does the value set matter?", *_SETS),
    ("For a model", *_SETS),
    ("Committee pack", "tab", ["Methods", "Slides"]),
    ("Committee pack", "radio", ["Countries compared", "The trial"]),
    ("Make a value set", "tab", ["Checks", "Estimate"]),
]
# From the next such event until the frame in which the watched element is drawn with other content.
_STOPWATCH = """([event, selector]) => {
    const drawn = () => {
        const shown = document.querySelector('[data-testid=stMain] ' + selector);
        const marks = [...shown?.querySelectorAll('.role-mark > path:first-child') ?? []];
        return shown && shown.textContent + marks.map(mark => mark.outerHTML);
    };
    const before = drawn();
    window.waited = new Promise((resolve, reject) => document.addEventListener(event, () => {
        setTimeout(() => reject(new Error(selector + ' did not change')), 60000);
        const began = performance.now();
        const look = () => drawn() && drawn() !== before
            ? resolve((performance.now() - began) / 1000) : requestAnimationFrame(look);
        look();
    }, {capture: true, once: true}));
}"""
_CHART, _FINDING = "svg.marks", "[data-testid=stAlert]"
_PACK = "[role=tabpanel]:not([hidden], [inert]) :is(.thumbnail:nth-child(2), [data-testid=stMarkdown])"


def _choose(visitor: Visitor, label: str, option: str, watched: str) -> float:
    """Make a choice, and return the seconds until the watched element is redrawn."""
    role: Any = label
    if label not in ("tab", "radio"):
        box, role = visitor.page.get_by_role("combobox", name=label).first, "option"
        box.click()
        box.fill(option)
        visitor.page.wait_for_timeout(300)
    visitor.page.evaluate(_STOPWATCH, ["pointerdown", watched])
    visitor.page.get_by_role(role, name=option).first.click()
    return _waited(visitor)


def _waited(visitor: Visitor) -> float:
    """The seconds that the stopwatch measured, once the page is idle again."""
    waited: float = visitor.page.evaluate("window.waited")
    visitor.page.evaluate("document.activeElement.blur()")
    visitor.settle()
    return waited


def _clicks(visitor: Visitor, label: str, options: Sequence[str], watched: str = _CHART) -> list[float]:
    return [_choose(visitor, label, option, watched) for option in options]


def every_page(browser: Browser, url: str) -> None:
    """Time a click on each page, with the simulated example trial and the simulated valuation study."""
    script = str(ROOT / "benchmarks" / "bare_page.py")
    with serve((sys.executable, "-m", "streamlit", "run", script, "--server.port")) as bare:
        baseline, visitor = Visitor(browser, bare.url), Visitor(browser, url)
        baseline.open()
        visitor.open("results")
        visitor.click("Use the simulated example trial")
        ours: dict[str, list[float]] = {}
        theirs: list[float] = []
        for title, label, options in _PAGES:
            visitor.go(title)
            watched = _PACK if title == "Committee pack" else _CHART
            ours[f"{title} ({label}: {options[0]})"] = _clicks(
                visitor, label, options * (_CLICKS // 2), watched
            )
            theirs += _clicks(baseline, "Height", ["20", "10"] * 2)
        # One baseline for all: a few clicks of it alone vary threefold.
        for page, times in ours.items():
            report(f"Click to chart on {page} / a bare page", median(times), median(theirs), 2.5)
        baseline.close()
        visitor.close()


def _nine_dimensions() -> bytes:
    """CHU9D's coefficients if the reference data are at hand, or else made-up ones for as many states."""
    if folder := os.environ.get("VALUESETS_REFERENCE_DATA"):
        return (Path(folder) / "tables" / "chu9d-coefficients.csv").read_bytes()
    rows = (f"{code}{level},-0.0{level}" for code in "ABCDEFGHI" for level in range(2, 6))
    return "\n".join(["term,value", *rows]).encode()


def own_instrument(browser: Browser, url: str) -> None:
    """Time the upload and the opening of an instrument with nine dimensions."""
    loads, opens = [], []
    for _ in range(3):
        visitor = Visitor(browser, url)
        visitor.open("estimate?tab=import")
        visitor.page.evaluate(_STOPWATCH, ["change", _CHART])
        visitor.upload({"name": "nine9d.csv", "mimeType": "text/csv", "buffer": _nine_dimensions()})
        loads.append(_waited(visitor))
        visitor.page.evaluate(_STOPWATCH, ["pointerdown", "[role=tabpanel] " + _CHART])
        visitor.main.get_by_role("link", name="Explore").click()
        opens.append(_waited(visitor))
        visitor.close()
    report("Uploading an instrument of 1,953,125 states / 3 seconds", median(loads), 3, 1)
    report("Opening it on Value set / 3 seconds", median(opens), 3, 1)


def large_upload(browser: Browser, url: str) -> None:
    """Time a change of value set and of discount rate against the upload of a large file."""
    file = {"name": "simulated.csv", "mimeType": "text/csv", "buffer": simulated_trial(250_000)}
    uploads, value_sets, discounts = [], [], []
    for _ in range(3):
        visitor = Visitor(browser, url)
        visitor.open("upload")
        visitor.page.evaluate(_STOPWATCH, ["change", "[data-testid=stMetricValue]"])
        visitor.upload(file)
        uploads.append(_waited(visitor))
        visitor.go("Results")
        visitor.tab("QALYs")
        value_sets += _clicks(visitor, *_SETS, _FINDING)
        for rate in ("3.5", "5"):
            box = visitor.page.get_by_role("spinbutton", name="Discount")
            box.fill(rate)
            visitor.page.evaluate(_STOPWATCH, ["keydown", _FINDING])
            box.press("Enter")
            discounts.append(_waited(visitor))
        visitor.close()
    report("Another discount rate / uploading 250,000 rows", median(discounts), median(uploads), 0.25)
    report("Another value set / uploading 250,000 rows", median(value_sets), median(uploads), 0.2)


def main() -> None:
    with serve() as server, chromium() as browser:
        every_page(browser, server.url)
        own_instrument(browser, server.url)
        large_upload(browser, server.url)
