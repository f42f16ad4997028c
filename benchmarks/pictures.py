"""Retakes the manual's pictures, by following the user guide with its made-up examples."""

import io

from PIL import Image
from playwright.sync_api import expect

from benchmarks.browser import ROOT, Visitor, chromium, serve

_FOLDER = ROOT / "docs" / "pictures"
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


def _present(visitor: Visitor, words: str, name: str) -> None:
    """From the pack's page, take the slide that has these words."""
    visitor.click("Present")
    _turn_to(visitor, words)
    _take(visitor, name)


def main() -> None:
    with serve() as server, chromium() as browser:
        visitor = Visitor(browser, server.url)

        visitor.open()
        visitor.click("Try a made-up patient")
        visitor.click("Make slides of this comparison")
        _present(visitor, "One patient goes from", "countries")

        visitor.open()
        visitor.click("Try a simulated audit")
        visitor.choose("Group by", "Hospital")
        visitor.click("Add to pack")
        visitor.go("Committee pack")
        expect(visitor.page.get_by_test_id("stToast")).to_have_count(0)
        _take(visitor, "change")

        visitor.open()
        visitor.click("Try a simulated model")
        visitor.go("Committee pack")
        _present(visitor, "The question:", "model")

        visitor.open("upload")
        visitor.click("Use the simulated example trial")
        _take(visitor, "upload")
        visitor.go("Results")
        visitor.choose("Who is this for?", "NICE (topics started after")
        visitor.go("Committee pack")
        _present(visitor, "The question:", "trial")
        visitor.click("What if?")
        visitor.page.locator(".slide.shown select").select_option(label="Netherlands 2016")
        _take(visitor, "what-if")


if __name__ == "__main__":
    main()
