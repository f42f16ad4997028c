"""Retakes the manual's pictures, by following the user guide with the simulated example trial."""

import io

from PIL import Image
from playwright.sync_api import expect

from benchmarks.browser import ROOT, Visitor, chromium, serve

_FOLDER = ROOT / "docs" / "pictures"
_SLIDES = {"summary": "The question:", "value-sets": "The verdict changes under"}
_MOST_SLIDES = 10


def _take(visitor: Visitor, name: str) -> None:
    visitor.page.mouse.move(0, 0)
    visitor.settle()
    picture = Image.open(io.BytesIO(visitor.page.screenshot())).convert("RGB")
    # A palette makes the file much smaller.
    small = picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(_FOLDER / f"{name}.png", optimize=True)


def _turn_to(visitor: Visitor, words: str) -> None:
    """Go forward to the slide that has these words, and wait for its chart."""
    slide = visitor.page.locator(".slide.shown")
    for _ in range(_MOST_SLIDES):
        if words in slide.inner_text():
            expect(slide.locator("figure:not(:has(img))")).to_have_count(0)
            return
        visitor.page.keyboard.press("ArrowRight")
    raise RuntimeError(f"No slide of the story says '{words}'.")


def main() -> None:
    with serve() as server, chromium() as browser:
        visitor = Visitor(browser, server.url)
        visitor.open("upload")
        visitor.click("Use the simulated example trial")
        _take(visitor, "upload")
        visitor.go("Results")
        visitor.tab("QALYs")
        visitor.choose("Who is this for?", "NICE (topics started after")
        _take(visitor, "qalys")
        visitor.tab("Cost-effectiveness")
        _take(visitor, "cost-effectiveness")
        visitor.go("Committee pack")
        visitor.click("Present")
        for name, words in _SLIDES.items():
            _turn_to(visitor, words)
            _take(visitor, name)


if __name__ == "__main__":
    main()
