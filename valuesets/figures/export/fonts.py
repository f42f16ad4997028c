"""Text in any script, in exported charts.

Left alone, the renderer measures a letter that it lacks as a narrow box, borrows the first font that has one
whatever its weight, and joins the letters of a whole label by the rules of its first script.
"""

import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache
from html import escape
from itertools import groupby
from xml.etree import ElementTree

from valuesets.figures.export import renderer
from valuesets.wording import joined

FONT = "Liberation Sans, Arial, Helvetica, sans-serif"
_FOREIGN = re.compile(
    "[^\0-\u017f\u0218-\u021b\u0391-\u03ce\u0400-\u045f\u2013\u2014\u2018-\u201e†‡•…‰\u2044€™←-↓Σ−√∞∫≈≠≤≥]"
)
"""What some versions of Liberation Sans lack. The renderer brings that font with it."""

_HAN = "WenQuanYi Micro Hei, WenQuanYi Zen Hei, Droid Sans Fallback"
_INDIC = ("Bengali", "Devanagari", "Gujarati", "Gurmukhi", "Kannada", "Malayalam", "Oriya", "Tamil", "Telugu")
_FAMILIES = {
    "Chinese": f"Noto Sans CJK SC, Source Han Sans SC, Microsoft YaHei, PingFang SC, Heiti SC, {_HAN}",
    "Japanese": f"Noto Sans CJK JP, Source Han Sans, Yu Gothic, Meiryo, Hiragino Sans, IPAGothic, {_HAN}",
    "Korean": f"Noto Sans CJK KR, Malgun Gothic, Apple SD Gothic Neo, NanumGothic, {_HAN}",
    "Arabic": "Noto Sans Arabic, Segoe UI, Geeza Pro, DejaVu Sans",
    "Hebrew": "Arial, DejaVu Sans, Noto Sans Hebrew",
    "Thai": "Noto Sans Thai, Leelawadee UI, Thonburi, Loma",
    **{name: f"Noto Sans {name}, Nirmala UI, {name} Sangam MN, Lohit {name}" for name in _INDIC},
    **{
        name: f"Noto Sans {name}, {name} Sangam MN, DejaVu Sans"
        for name in ("Armenian", "Ethiopic", "Georgian", "Khmer", "Lao", "Myanmar", "Sinhala", "Thaana")
    },
    "": "Arial, DejaVu Sans, Noto Sans",
}
"""By script, the usual fonts of Linux, Windows and macOS. Failing these, any with the letters serves."""
_SCRIPTS = {"Cjk": "Chinese", "Hiragana": "Japanese", "Katakana": "Japanese", "Hangul": "Korean"}
_BROAD = ("Kannada", "Khmer", "Malayalam", "Myanmar", "Sinhala", "Tamil", "Telugu")
_UNSEEN = ("Mn", "Me", "Cf")
"""Unicode's categories of accents and of marks that steer the layout."""

_DIGITS = "".join(map(chr, range(0xFE00, 0xFE10)))
"""Variation selectors, which take no room, as hexadecimal digits."""
_TO_DIGITS, _FROM_DIGITS = (
    str.maketrans(*pair) for pair in (("0123456789abcdef", _DIGITS), (_DIGITS, "0123456789abcdef"))
)
_STAND_IN = re.compile(f"([{_DIGITS}]{{6}})[—mZ\u2060]|[{_DIGITS}]+")
_SVG = "{http://www.w3.org/2000/svg}"
_NO_SUCH_LETTER = "\u0378"
_MOST_TRIED = 40
_SAMPLE_SIZE = 48


def _script(letter: str) -> str:
    """Name a letter's script. It is empty for a symbol, a rare Latin letter, or a script with no fonts."""
    word = re.split("[ -]", unicodedata.name(letter, ""))[0].title()
    if word in _FAMILIES or word in _SCRIPTS:
        return _SCRIPTS.get(word, word)
    is_han = "\u2e80" <= letter <= "\u9fff" or "\ufe30" <= letter <= "\uffef"
    return "Chinese" if is_han else ""


def with_stand_ins(text: str) -> str:
    """Replace each foreign letter with its code, unseen, and a Latin letter that is as wide.

    A chart then has the same layout on every machine.
    """

    def stand_in(found: re.Match[str]) -> str:
        letter = found[0]
        if unicodedata.category(letter) in _UNSEEN:
            shown = "\N{WORD JOINER}"
        elif unicodedata.east_asian_width(letter) in "WF":
            shown = "—"
        else:
            shown = "m" if _script(letter) in _BROAD else "Z"
        return f"{ord(letter):06x}".translate(_TO_DIGITS) + shown

    return _FOREIGN.sub(stand_in, text)


def without_stand_ins(svg: str) -> str:
    """Put the foreign letters back. A stand-in that was cut short with its label goes altogether."""
    return _STAND_IN.sub(
        lambda found: chr(int(found[1].translate(_FROM_DIGITS), 16)) if found[1] else "", svg
    )


def _runs(line: str) -> Iterator[tuple[str, str]]:
    """Split a line into stretches of one script, each with its fonts."""
    scripts: list[str | None] = []
    for letter in line:
        follows = scripts and unicodedata.category(letter) in _UNSEEN and scripts[-1] is not None
        scripts.append(scripts[-1] if follows else _script(letter) if _FOREIGN.match(letter) else None)
    # Words that read from the right must stay one stretch, with the signs between them and a number after.
    shape = "".join("R" if unicodedata.bidirectional(each) in ("R", "AL") else each for each in line.lower())
    for found in re.finditer(r"R(?:[^a-z]*R)?(?: ?\d+)?", shape if len(shape) == len(line) else ""):
        scripts[found.start() : found.end()] = [scripts[found.start()]] * len(found[0])
    han = next((each for each in ("Japanese", "Korean") if each in scripts), "Chinese")
    scripts = [han if script == "Chinese" else script for script in scripts]
    for script, run in groupby(zip(scripts, line, strict=True), lambda pair: pair[0]):
        fonts = FONT if script is None else f"{_FAMILIES[script]}, {FONT}"
        yield from ((piece, fonts) for piece in _pieces("".join(letter for _, letter in run)))


def _pieces(text: str) -> Iterator[str]:
    """Cut after each vowel sign that stands beside its consonant, for which the renderer leaves no room."""
    kinds = "".join(
        "v" if kind == "Mc" or letter in "\u0e33\u0eb3" else "m" if kind in _UNSEEN else "-"
        for letter, kind in zip(text, map(unicodedata.category, text), strict=True)
    )
    return (text[found.start() : found.end()] for found in re.finditer("[^v]*v[vm]*|.+", kinds))


def as_png(svg: str, dpi: int) -> bytes:
    is_foreign = bool(_FOREIGN.search(svg))
    drawing = _in_installed_fonts(svg) if is_foreign else svg
    image: bytes = renderer.call("svg_to_png", drawing, installed_fonts=is_foreign, ppi=dpi)
    return image


def _in_installed_fonts(svg: str) -> str:
    """Rewrite an SVG so that each stretch of one script is placed by itself, in a font for it."""
    root, ems = ElementTree.fromstring(svg), cache(_ems)
    for text in [each for each in root.iter(f"{_SVG}text") if _FOREIGN.search("".join(each.itertext()))]:
        lines = [(float(line.get("dy", 0)), list(_runs(line.text or ""))) for line in list(text) or [text]]
        size, weight = (
            float(text.get("font-size", "11").removesuffix("px")),
            text.get("font-weight", "normal"),
        )
        before = {"middle": 0.5, "end": 1.0}.get(text.attrib.pop("text-anchor", ""), 0.0)
        text.text, text[:], y = None, [], 0.0
        text.set("{http://www.w3.org/XML/1998/namespace}space", "preserve")
        for down, runs in lines:
            widths = [size * ems(words, fonts, weight) for words, fonts in runs]
            x, y = -before * sum(widths), y + down
            for (words, fonts), width in zip(runs, widths, strict=True):
                place = {"x": f"{x:.2f}", "y": f"{y:.2f}", "font-family": fonts}
                ElementTree.SubElement(text, f"{_SVG}tspan", place).text = words
                x += width
    return ElementTree.tostring(root, "unicode")


def _sample(words: str, fonts: str, weight: str = "normal") -> bytes:
    """Draw the words as a PNG, with a speck where the next letter would begin."""
    svg = (
        f'<svg xmlns="{_SVG[1:-1]}" width="{_SAMPLE_SIZE * min(2 * len(words) + 1, 200)}" '
        f'height="{_SAMPLE_SIZE}"><text y="{0.8 * _SAMPLE_SIZE}" font-size="{_SAMPLE_SIZE}" '
        f'font-family="{fonts}" font-weight="{weight}" xml:space="preserve">{escape(words)}'
        f'<tspan y="2" font-size="1" font-family="{FONT}">M</tspan></text></svg>'
    )
    image: bytes = renderer.call("svg_to_png", svg, installed_fonts=True)
    return image


def _ems(words: str, fonts: str, weight: str) -> float:
    """Measure the words' width, as a multiple of the type's size."""
    from PIL import Image

    ink = Image.open(io.BytesIO(_sample(words, fonts, weight))).getbbox()
    return (ink[2] - 1) / _SAMPLE_SIZE if ink else 0


def _is_seen(letter: str) -> bool:
    return unicodedata.category(letter) not in _UNSEEN


def foreign_letters(texts: Iterable[str]) -> frozenset[str]:
    found = set(_FOREIGN.findall("".join(texts)))
    return frozenset(letter for letter in found if letter.isprintable() and _is_seen(letter))


def font_warning(letters: Iterable[str]) -> str:
    """Warn if a PNG would have boxes for some of these letters. Otherwise it is empty."""
    if not (missing := _without_a_font(letters)):
        return ""
    scripts = [script for script in missing if script]
    fonts = joined(
        dict.fromkeys(f"Noto Sans {'CJK' if each in _SCRIPTS.values() else each}" for each in scripts)
    )
    if signs := missing.get(""):
        scripts.append(f"“{signs[:10]}”")
    return (
        f"The computer that runs valuesets has no font for {joined(scripts)}, so charts in slides, Word and "
        f"PNG files show boxes instead. Install {fonts or 'one'} there and start valuesets again, or change "
        "those names. HTML and SVG files use the reader's fonts."
    )


def _without_a_font(letters: Iterable[str]) -> dict[str, str]:
    """Find, by script, the letters that are drawn just as one that does not exist is."""

    missing = {}
    for script, group in groupby(sorted(letters, key=lambda each: (_script(each), each)), _script):
        fonts = f"{_FAMILIES[script]}, {FONT}"
        box = _sample(_NO_SUCH_LETTER, fonts)
        # A font has a script or lacks it, so a long list of names need not be tried to its end.
        tried = [each for each in group if unicodedata.category(each) != "Mc"][:_MOST_TRIED]
        if boxes := "".join(letter for letter in tried if _sample(letter, fonts) == box):
            missing[script] = boxes
    return missing
