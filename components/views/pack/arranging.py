"""The pack's pages in order, with buttons to move and remove them."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from components.state.choices import change, settings
from components.text import plain
from valuesets.report.pack import APPENDIX, LONGEST_STORY, Pack, Page


def running_order(pack: Pack) -> None:
    st.caption(
        f"The story has a title slide and up to {LONGEST_STORY} more. The first is the summary, which "
        "stays in place because it carries the warnings."
    )
    st.markdown(f"**2.** {plain(pack.story[0].title)}")
    for number, page in enumerate(pack.story[1:], 3):
        _row(pack, page, f"**{number}.** ")
    st.header("Appendix", anchor=False)
    for page in pack.appendix:
        _row(pack, page, f":gray[{plain(page.section)}] · ")
    if pack.removed:
        st.header("Removed", anchor=False)
    for page in pack.removed:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(plain(page.title), width="stretch")
            st.button(
                "Put back", key=f"back-{page.key}", on_click=_put_back, args=(page.key,), type="tertiary"
            )
    options = settings().pack
    if options.order or options.removed or options.added:
        st.button("Go back to the usual pack", on_click=_reset)


def _row(pack: Pack, page: Page, prefix: str) -> None:
    """Draw a page's title and its buttons."""
    keys = [each.key for each in (pack.story[1:] if page.in_story else pack.appendix)]

    def button(label: str, icon: str, act: Callable[[], None], *, disabled: bool = False) -> None:
        st.button(
            label,
            key=f"{label}-{page.key}",
            icon=f":material/{icon}:",
            on_click=act,
            disabled=disabled,
            type="tertiary",
        )

    with st.container(horizontal=True, vertical_alignment="center", gap="small", wrap=False):
        st.markdown(f"{prefix}{plain(page.title)}", width="stretch")
        button("Up", "arrow_upward", partial(_move, pack.order, page.key, -1), disabled=page.key == keys[0])
        button(
            "Down", "arrow_downward", partial(_move, pack.order, page.key, 1), disabled=page.key == keys[-1]
        )
        label, icon = ("To appendix", "move_down") if page.in_story else ("To story", "move_up")
        button(label, icon, partial(_move_across, pack.order, page.key), disabled=not page.on_slides)
        button("Remove", "close", partial(_remove, page.key))


def _move(order: list[str], key: str, step: int) -> None:
    at = order.index(key)
    order.insert(at + step, order.pop(at))
    change("pack.order", order)


def _move_across(order: list[str], key: str) -> None:
    """Move a page from the appendix to the end of the story, or from the story to the appendix's start."""
    was_in_story = order.index(key) < order.index(APPENDIX)
    order.remove(key)
    if not was_in_story and order.index(APPENDIX) >= LONGEST_STORY - 1:
        order.insert(LONGEST_STORY - 2, order.pop(order.index(APPENDIX)))
        st.toast("The story was full, so its last slide has gone to the appendix.")
    divider = order.index(APPENDIX)
    order.insert(divider + 1 if was_in_story else divider, key)
    change("pack.order", order)


def _remove(key: str) -> None:
    change("pack.removed", [*settings().pack.removed, key])


def _put_back(key: str) -> None:
    change("pack.removed", [each for each in settings().pack.removed if each != key])


def _reset() -> None:
    change("pack.added", ())
    change("pack.order", ())
    change("pack.removed", ())
