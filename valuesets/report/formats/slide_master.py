"""An empty deck, ours or the user's, and where things go on its slides. Lengths are in points."""

import io
import re
from dataclasses import dataclass
from typing import Any

from pptx import Presentation
from pptx.enum.shapes import PP_PLACEHOLDER
from pptx.opc.constants import RELATIONSHIP_TYPE
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from valuesets.report.formats.templates import Template, TemplateError, blank_file

_WIDTH, _HEIGHT, _MARGIN = 960, 540, 36
_LEAST_ROOM, _LARGEST = 100, 4032
"""The second is PowerPoint's own limit, of 56 inches."""
_MOST_SHAPES, _MOST_PLACEHOLDERS = 5_000, 100
_MARGINAL = (PP_PLACEHOLDER.DATE, PP_PLACEHOLDER.FOOTER, PP_PLACEHOLDER.SLIDE_NUMBER)
_TITLES = (PP_PLACEHOLDER.TITLE, PP_PLACEHOLDER.CENTER_TITLE)
_THEME = {"1F497D": "00446B", "4F81BD": "00446B", "C0504D": "D55E00", '"Calibri"': '"Arial"'}


@dataclass(frozen=True)
class Box:
    left: float
    top: float
    width: float
    height: float

    @classmethod
    def of(cls, shape: Any) -> "Box":
        return cls(*(length / Pt(1) for length in (shape.left, shape.top, shape.width, shape.height)))

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def lengths(self) -> tuple[Any, ...]:
        return tuple(Pt(length) for length in (self.left, self.top, self.width, self.height))


@dataclass(frozen=True)
class Master:
    """An empty deck, with the layouts to use and the room on them."""

    deck: Any
    cover: Any
    divider: Any
    content: Any
    """These three are layouts."""
    title: Box
    body: Box
    """Between the title and the foot of a content slide."""
    scale: float
    """Of type, against a slide of the usual size."""

    def add_slide(self, layout: Any) -> Any:
        """Add a slide with the layout's footer, and a number that stays right when slides are moved."""
        slide = self.deck.slides.add_slide(layout)
        marginal = {each.placeholder_format.type: each for each in layout.placeholders}
        if (footer := marginal.get(PP_PLACEHOLDER.FOOTER)) is not None and footer.text_frame.text:
            self._inherit(slide, footer).text_frame.text = footer.text_frame.text
        if layout is self.cover and len(self.deck.slides) == 1:
            return slide
        if (place := marginal.get(PP_PLACEHOLDER.SLIDE_NUMBER)) is not None:
            number, size = self._inherit(slide, place), ""
        else:
            corner = Box(self.deck.slide_width / Pt(1) - 50, self.deck.slide_height / Pt(1) - 26, 46, 22)
            number, size = slide.shapes.add_textbox(*corner.lengths), ' sz="1100"'
        number.name = "Slide number"
        number.text_frame.paragraphs[0]._p.append(
            parse_xml(
                f'<a:fld {nsdecls("a")} id="{{B6F15528-21DE-4FAA-801E-634DDDAF4B2B}}" type="slidenum">'
                f'<a:rPr lang="en-GB"{size}/><a:t>{len(self.deck.slides)}</a:t></a:fld>'
            )
        )
        return slide

    @staticmethod
    def _inherit(slide: Any, placeholder: Any) -> Any:
        slide.shapes.clone_placeholder(placeholder)
        shape = slide.shapes[-1]
        shape.element.get_or_add_txBody()
        return shape


def open_master(template: Template | None) -> Master:
    """Open our deck or the user's, and choose its layouts for the cover, the divider and the content."""
    deck = _users(template) if template else _ours()
    _mend_library_defaults(deck)
    titled = [layout for layout in deck.slide_layouts if _title(layout) is not None]
    if not titled:
        raise TemplateError(
            "The template has no slide layout with a title.", "Add one in PowerPoint's Slide Master view."
        )

    def of_type(kind: str) -> Any:
        return next((layout for layout in titled if layout.element.get("type") == kind), None)

    height, width = deck.slide_height / Pt(1), deck.slide_width / Pt(1)
    headed = [layout for layout in titled if Box.of(_title(layout)).bottom < 0.35 * height]
    if not headed:
        raise TemplateError(
            "The template has no slide layout with its title at the top.",
            "Add a Title Only layout in PowerPoint's Slide Master view.",
        )
    content = min(headed, key=lambda layout: (len(_bodies(layout)), layout is not of_type("titleOnly")))
    centred = (each for each in titled if _title(each).placeholder_format.type == PP_PLACEHOLDER.CENTER_TITLE)
    cover = of_type("title") or next(centred, titled[0])
    title = Box.of(_title(content))
    feet = [
        Box.of(shape).top
        for shape in (*content.shapes, *(s for s in content.slide_master.shapes if not s.is_placeholder))
        if shape.top is not None and Box.of(shape).top > 0.8 * height
    ]
    left, across = (title.left, title.width) if title.width > 0.7 * width else (0.05 * width, 0.9 * width)
    body = Box(left, title.bottom + 4, across, min(feet, default=height - 26) - title.bottom - 4)
    if not (
        _LEAST_ROOM <= body.height <= height <= _LARGEST
        and _LEAST_ROOM <= across <= 2 * width <= 2 * _LARGEST
    ):
        raise TemplateError(
            "The template's slides are too small or too large, or leave no room under the title.",
            "Change the slide size or the Title Only layout in PowerPoint.",
        )
    scale = min(body.width / (_WIDTH - 2 * _MARGIN), height / _HEIGHT) ** 0.7
    return Master(deck, cover, of_type("secHead") or cover, content, title, body, scale)


def _title(layout: Any) -> Any:
    titles = (each for each in layout.placeholders if each.placeholder_format.type in _TITLES)
    return next((each for each in titles if None not in (each.top, each.height)), None)


def _bodies(layout: Any) -> list[Any]:
    return [each for each in layout.placeholders if each.placeholder_format.type not in _TITLES + _MARGINAL]


def _mend_library_defaults(deck: Any) -> None:
    """Mend two things that python-pptx leaves in a deck, for which Keynote is said to refuse it."""
    size = deck.element.sldSz
    if size.get("type") == "screen4x3" and 3 * size.cx != 4 * size.cy:
        del size.attrib["type"]
    link = deck.part.relate_to(deck.notes_master.part, RELATIONSHIP_TYPE.NOTES_MASTER)
    for listing in deck.element.xpath("p:notesMasterIdLst"):
        deck.element.remove(listing)
    deck.element.sldMasterIdLst.addnext(
        parse_xml(
            f'<p:notesMasterIdLst {nsdecls("p", "r")}><p:notesMasterId r:id="{link}"/></p:notesMasterIdLst>'
        )
    )


def _users(template: Template) -> Any:
    """Open the user's template, unless it would take too long to lay slides out in it."""
    deck = Presentation(io.BytesIO(template.data))
    owners = [deck.slide_master, *deck.slide_layouts, deck.notes_master]
    # The library searches a layout and its master again for each placeholder.
    if sum(len(each.shapes) for each in owners) > _MOST_SHAPES or any(
        len(each.element.xpath(".//p:ph")) > _MOST_PLACEHOLDERS for each in owners
    ):
        raise TemplateError(
            "The template's layouts hold too many shapes.",
            "Delete those that you do not use in PowerPoint's Slide Master view.",
        )
    return deck


def _ours() -> Any:
    """Restyle the library's blue 4:3 template. The look is set in the master, where a user can change it."""
    deck: Any = Presentation(io.BytesIO(blank_file("pptx")))
    deck.slide_width, deck.slide_height = Pt(_WIDTH), Pt(_HEIGHT)
    master, across = deck.slide_master, _WIDTH - 2 * _MARGIN
    theme = master.part.part_related_by(RELATIONSHIP_TYPE.THEME)
    theme._blob = re.sub("|".join(_THEME), lambda found: _THEME[found[0]], theme.blob.decode()).encode()
    [style] = master.element.xpath("p:txStyles/p:titleStyle/a:lvl1pPr")
    style.set("algn", "l")
    [lettering] = master.element.xpath("p:txStyles/p:titleStyle/a:lvl1pPr/a:defRPr")
    lettering.attrib.update({"b": "1", "sz": "2400"})
    lettering[0][0].set("val", "tx2")
    cover, _, divider, _, _, *_ = layouts = list(deck.slide_layouts)
    for unused in (*layouts[3:5], *layouts[7:]):
        deck.slide_layouts.remove(unused)
    foot = _HEIGHT - 26
    places = [
        (master, [(_MARGIN, 16, across, 62), (_MARGIN, 84, across, 420)]),
        (cover, [(72, 130, 816, 170), (72, 305, 816, 90)]),
        (divider, [(72, 110, 816, 70), (72, 190, 816, 290)]),
    ]
    places[0][1].extend(
        [(_MARGIN, foot, 150, 22), (280, foot, 400, 22), (_WIDTH - _MARGIN - 60, foot, 60, 22)]
    )
    for owner, boxes in places:
        for shape, box in zip(owner.placeholders, boxes, strict=False):
            shape.left, shape.top, shape.width, shape.height = Box(*box).lengths
    for layout in (cover, divider):
        title, text = list(layout.placeholders)[:2]
        title.element.txBody.bodyPr.set("anchor", "b")
        text.element.txBody.bodyPr.set("anchor", "t")
        for level in layout.element.xpath(".//a:lstStyle/a:lvl1pPr"):
            level.set("algn", "l")
        for each in layout.element.xpath(".//a:defRPr[@cap]"):
            del each.attrib["cap"]
    for owner in (master, cover, divider):  # The library's grey is too pale to read.
        for tint in owner.element.xpath(".//a:schemeClr/a:tint"):
            tint.getparent().remove(tint)
    return deck
