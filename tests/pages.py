"""What the tests of pages share. The functions that take a visitor are for the browser."""

import io
import re

import pandas as pd
from playwright.sync_api import expect

TITLES = {
    "": "Start",
    "catalogue": "Catalogue",
    "value-set": "Value set",
    "compare": "Compare",
    "upload": "Upload",
    "results": "Results",
    "sensitivity": "Does the value set matter?",
    "submission": "For a model",
    "pack": "Committee pack",
    "estimate": "Make a value set",
}
USING_PATIENTS = [TITLES[url] for url in ("results", "sensitivity", "pack")]


def file_of(text, name="trial.csv"):
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode() if isinstance(text, str) else text}


def sees(visitor, *phrases):
    """The page puts word joiners between characters that Markdown would act on."""
    for phrase in phrases:
        expect(visitor.main).to_contain_text(re.compile("\u2060*".join(map(re.escape, phrase))))


def charts(visitor):
    return visitor.main.locator("[data-testid=stVegaLiteChart] svg.marks, [data-testid=stPlotlyChart]")


def downloaded_table(visitor, label="CSV"):
    return pd.read_csv(io.BytesIO(visitor.download(label)), dtype={"state": str})


def each_tab(visitor):
    """Opens the page's tabs in turn."""
    tabs = visitor.main.get_by_role("tab")
    for position in range(1, tabs.count()):
        tabs.nth(position).click()
        visitor.settle()
        yield tabs.nth(position).inner_text()
