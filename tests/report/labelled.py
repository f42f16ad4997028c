"""A trial in which one text names everything that a user can name, and the words of each kind of file."""

import csv
import io
import zipfile
from html.parser import HTMLParser
from xml.etree import ElementTree

import docx
import numpy as np
import openpyxl
import pandas as pd
import pptx
from hypothesis import strategies as st

import valuesets
from valuesets.files import Source
from valuesets.report.formats import what_if
from valuesets.sets.definition import Definition
from valuesets.wording import as_text

AWKWARD = [
    *(
        "\x00",
        "\x01",
        "\x0b",
        "\x1b[31m",
        "\x7f",
        "\x85",
        "\t",
        "\r\n",
        "\u2028",
        "\ufffe",
        "\uffff",
        "\U0010ffff",
    ),
    *(
        "\ud800",
        "\ufdd0",
        "\u202e",
        "\u200f",
        "\u2066",
        "\u200d",
        "\ufeff",
        "\u0301",
        "\ufe0f",
        "\xa0",
        "\u3000",
    ),
    *("对照", "대조", "กลุ่ม", "नियंत्रण", "مجموعة 2", "👩\u200d⚕\ufe0f", "İß"),
    *(
        "**",
        "[a](b)",
        "`",
        "$x$",
        ":red[a]",
        "<b>",
        "</svg>",
        "<!--",
        "]]>",
        "&amp;",
        "&#1;",
        "<r>",
        "_x0041_",
    ),
    *("=1+1", "@A1", "+", "-", ";", ",", "{{ 1 }}", "{0}", "%s", "${a}"),
    *(".", "[0]", "[", "]", "\\", "\\1", "\\u12", "'", '"', ":Q", "(", " (", "datum.a", "__proto__"),
]
LABELS = st.lists(st.sampled_from(AWKWARD), min_size=1, max_size=6).map("x".join)
ROLES = ("arm", "visit", "column", "group", "state", "set", "instrument", "dimension", "title", "currency")


def own_set(place, instrument, dimension, step=0.1):
    dimensions = [{"code": "A", "levels": 3, "name": dimension}, {"code": "B", "levels": 3, "name": "Sleep"}]
    terms = {"A2": -step, "A3": -0.5, "B2": -0.05, "B3": -0.7}
    fields = {"id": f"own-{round(100 * step)}", "place": place, "instrument": instrument}
    return valuesets.ValueSet.compile(Definition(**fields, dimensions=dimensions, formula={"terms": terms}))


def analysed(label, roles=ROLES):
    """Its arms are `label` and "Usual"; so with its visits, subgroups, states and value sets."""

    def name(role, usual):
        # A record refuses an undecodable byte, so only cells and renamed visits can bring one.
        text = label if role in ("arm", "visit", "group", "state") else as_text(label)
        return text if role in roles else usual

    random, patient = np.random.default_rng(1), np.arange(48) // 2
    columns = {
        "id": patient,
        "arm": np.where(patient % 2, "b", "Usual"),
        "month": np.resize([0, 12], 48),
        "A": random.integers(1, 4, 48),
        "B": random.integers(1, 4, 48),
        "cost": np.resize([0, 1], 48) * random.integers(100, 900, 48),
        "stage": np.where(np.arange(48) % 3, name("state", "Ill"), "Well").tolist(),
    }
    frame = pd.DataFrame(columns, dtype=object)
    frame["arm"] = pd.Series([name("arm", "New") if n % 2 else "Usual" for n in patient], dtype=object)
    group = name("column", "site")
    frame[group] = pd.Series(
        [name("group", "North") if n % 4 < 2 else "South" for n in patient], dtype=object
    )
    named = (name("instrument", "Mine")[:100], name("dimension", "Pain")[:100])
    return valuesets.analyse(
        frame,
        [own_set(name("set", "Here")[:100], *named), own_set("There", *named, 0.3)],
        dimensions="A,B",
        subgroup=Source.of_frame(frame).read(None).columns[-1],
        health_state="stage",
        rename_visit={"12": name("visit", "Later")},
        title=name("title", "Pack")[:150],
        currency=name("currency", "£")[:8],
        threshold=20_000,
    )


class _Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.texts, self.tags = [], set()
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def texts_in(data, extension):
    """Opens the file as another program would, and fails if any text has become something else."""
    if extension == "svg":
        return ["".join(node.itertext()) for node in ElementTree.fromstring(data).iter()]
    if extension == "csv":
        cells = [cell for row in csv.reader(io.StringIO(data.decode("utf-8-sig"), "")) for cell in row]
        assert not any(cell.lstrip().startswith(("=", "@")) for cell in cells)
        return cells
    if extension == "html":
        page = _Page(data.decode().replace(f"<script>{what_if.SCRIPT.read_text('utf-8')}</script>", ""))
        assert not page.tags & {"a", "b", "r", "script"}
        return page.texts
    archive = zipfile.ZipFile(io.BytesIO(data))
    for part in archive.namelist():
        if part.endswith((".xml", ".rels")):
            ElementTree.fromstring(archive.read(part))
    if extension == "xlsx":
        cells = [cell for sheet in openpyxl.load_workbook(io.BytesIO(data)) for row in sheet for cell in row]
        assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
        sheets = pd.read_excel(io.BytesIO(data), None, header=None, engine="calamine", na_filter=False)
        return [str(cell) for sheet in sheets.values() for cell in sheet.to_numpy().ravel()]
    if extension == "docx":
        return docx.Document(io.BytesIO(data)).element.xpath("//w:t/text()")
    slides = pptx.Presentation(io.BytesIO(data)).slides
    return [text for slide in slides for text in slide.element.xpath("//a:t/text()")]


def seen(text):
    """Without what cannot be seen, which an export may replace with a space."""
    return "".join(each for each in text if each.isprintable() and not each.isspace()).replace("\ufffd", "")


def holds(data, extension, label):
    return any(seen(label) in seen(text) for text in texts_in(data, extension))
