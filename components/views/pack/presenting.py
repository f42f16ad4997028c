"""The pack on a projector: no controls, large type, one finding at a time."""

from pathlib import Path

import streamlit as st

from components.text import plain
from valuesets.figures import export
from valuesets.figures.base import Figure
from valuesets.report import cells
from valuesets.report.pack import Pack

_SLIDE = "presenting"


def is_presenting() -> bool:
    return _SLIDE in st.session_state


def show_slide(number: int) -> None:
    st.session_state[_SLIDE] = number


def present(pack: Pack) -> None:
    st.html(Path(__file__).with_name("presenting.css"))
    last = len(pack.exhibits)
    number = min(st.session_state[_SLIDE], last)
    with st.container(key="slide"):
        if number == 0:
            st.title(plain(pack.title), anchor=False)
            st.markdown("\n".join(f"- {plain(finding)}" for finding in pack.findings))
            st.caption(plain(pack.subtitle))
        else:
            exhibit = pack.exhibits[number - 1]
            st.header(plain(exhibit.title), anchor=False)
            if isinstance(exhibit, Figure):
                # An image, so that the chart's type grows with the screen.
                st.image(
                    export.svg(exhibit, titled=False, width=940).decode(), width="stretch", alt=exhibit.title
                )
            else:
                heading, *rows = ([plain(cell) for cell in row] for row in cells.text_rows(exhibit))
                st.markdown(
                    "\n".join(f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *rows))
                )
            st.caption(plain(exhibit.caption))
    with st.container(horizontal=True, vertical_alignment="center", key="slide-controls"):
        st.button("Previous", on_click=show_slide, args=(number - 1,), disabled=number == 0, shortcut="Left")
        st.button(
            "Next",
            on_click=show_slide,
            args=(number + 1,),
            disabled=number == last,
            shortcut="Right",
            type="primary",
        )
        st.caption(f"{number + 1} of {last + 1}", width="stretch")
        st.button("Stop presenting", on_click=st.session_state.pop, args=(_SLIDE, None), type="tertiary")
