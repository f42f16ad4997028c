"""The pack as an Excel workbook: the numbers behind every figure."""

import re

import pandas as pd

from valuesets.figures.base import downloaded
from valuesets.files import xlsx_bytes
from valuesets.report.pack import Pack
from valuesets.runtime.progress import Progress


def render(pack: Pack, progress: Progress) -> bytes:
    sheets = {
        f"{label} {re.sub('[^a-z0-9]+', ' ', exhibit.key.rpartition('.')[2].lower())}"[:31].strip(): exhibit
        for exhibit, label in pack.labels.items()
    }
    contents = [(name, exhibit.title, exhibit.caption) for name, exhibit in sheets.items()]
    said = [text for page in pack.pages[1:] for text in page.sentences]
    methods = [(page.title, text) for page in pack.pages for text in page.prose]
    progress("Writing the workbook", None)
    return xlsx_bytes(
        {
            "Key findings": pd.DataFrame({pack.title: [pack.subtitle, *pack.findings, *said]}),
            "Contents": pd.DataFrame(contents, columns=["Sheet", "Finding", "Source and method"]),
            **{name: downloaded(exhibit) for name, exhibit in sheets.items()},
            "Methods": pd.DataFrame(methods, columns=["Part", "Detail"]),
        }
    )
