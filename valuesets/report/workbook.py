"""The pack as an Excel workbook: the numbers behind every figure."""

import re

import pandas as pd

from valuesets.files import xlsx_bytes
from valuesets.report.pack import Pack


def render(pack: Pack) -> bytes:
    names = [
        f"{number} {re.sub(r'^.*?-[0-9]+-', '', e.key).replace('-', ' ')}"[:31]
        for number, _, e in pack.numbered()
    ]
    contents = [(name, e.title, e.caption) for name, e in zip(names, pack.exhibits, strict=True)]
    methods = [(part.heading, label, text) for part in pack.methods for label, text in part.facts.items()]
    return xlsx_bytes(
        {
            "Key findings": pd.DataFrame({pack.title: [pack.subtitle, *pack.findings]}),
            "Contents": pd.DataFrame(contents, columns=["Sheet", "Finding", "Source and method"]),
            **{name: exhibit.table for name, exhibit in zip(names, pack.exhibits, strict=True)},
            "Methods": pd.DataFrame(methods, columns=["Part", "Item", "Detail"]),
        }
    )
