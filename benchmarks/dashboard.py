"""How long a visitor waits, in Chromium."""

import os
import sys
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from playwright.sync_api import Browser

from benchmarks.browser import ROOT, Visitor, chromium, serve
from benchmarks.measure import report, simulated_trial

_ROUNDS = 3
_CHART, _FINDING = "svg.marks", "[data-testid=stAlert]"
_TABLE_OR_CHART = ":is([data-testid=stDataFrame], svg.marks)"
_PACK = "[role=tabpanel]:not([hidden], [inert]) :is(.thumbnail:nth-child(2), [data-testid=stMarkdown])"
_SETS = ("Value set", ["Belgium 2022 (EQ-5D-5L, hybrid)", "Canada 2016 (EQ-5D-5L, TTO)"])


class Click(NamedTuple):
    """A control that is changed back and forth."""

    page: str
    tab: str | None
    control: str
    """A list's label, or the role of what is clicked."""
    options: Sequence[str]
    watched: str = _CHART

    @property
    def name(self) -> str:
        what = {"tab": "another tab", "radio": "another view"}.get(self.control, self.control)
        return ", ".join(filter(None, (self.page, self.tab, what)))


_CLICKS = [
    Click("Start", None, "radio", ["Walking improves", "Pain eases"]),
    Click("Catalogue", None, "tab", ["List", "Map"], _TABLE_OR_CHART),
    Click("Value set", None, *_SETS),
    Click("Compare", "Ranking", "Ready-made comparison", ["UK and Quebec", "The five papers"]),
    Click("Compare", None, "tab", ["For a patient", "Decrements"]),
    Click("Upload", None, "tab", ["Columns", "Summary"], _TABLE_OR_CHART),
    Click("Results", "Change", *_SETS),
    Click("Results", "QALYs", *_SETS),
    Click("Results", "Cost-effectiveness", *_SETS),
    Click("Results", "How sure?", *_SETS),
    Click("Results", None, "tab", ["Patients", "Cost-effectiveness"]),
    Click("Does the value set matter?", None, *_SETS),
    Click("Does the value set matter?", None, "radio", ["Why the sets differ", "Every set"]),
    Click("For a model", None, *_SETS),
    Click("Committee pack", None, "tab", ["Methods", "Slides"], _PACK),
    Click("Committee pack", None, "radio", ["Countries compared", "The trial"], _PACK),
    Click("Make a value set", None, "tab", ["Checks", "Responses"]),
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
    """Time the slower clicks of each page, with the simulated example trial and valuation study."""
    script = str(ROOT / "benchmarks" / "bare_page.py")
    with serve((sys.executable, "-m", "streamlit", "run", script, "--server.port")) as bare:
        baseline, visitor = Visitor(browser, bare.url), Visitor(browser, url)
        baseline.open()
        visitor.open("results")
        visitor.click("Use the simulated example trial")
        heights, theirs = cycle(["20", "10"]), []
        # This one analyses the trial in every other way, and imputes it twice more.
        ours = {"Results, first opening How sure?": [_choose(visitor, "tab", "How sure?", _CHART)]}
        for click in _CLICKS:
            visitor.go(click.page)
            if click.tab:
                visitor.tab(click.tab)
            times = ours[click.name] = []
            for _ in range(_ROUNDS):
                times += _clicks(visitor, click.control, click.options, click.watched)
                theirs.append(_choose(baseline, "Height", next(heights), _CHART))
        # One baseline for all: a few clicks of it alone vary threefold.
        for name, times in ours.items():
            report(f"{name} / a bare page", median(times), median(theirs), 2.5)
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
        visitor.page.evaluate(_STOPWATCH, ["pointerdown", ".st-key-value-set-view " + _CHART])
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
