"""The pack's pages in order, with buttons to move and remove them."""

import streamlit as st

from components.state import adding
from components.state.choices import change, settings
from components.text import plain
from valuesets.report.pack import APPENDIX, LONGEST_STORY, Pack, Page


def running_order(pack: Pack) -> None:
    st.caption(
        f"The story has a title slide and up to {LONGEST_STORY} more. The first is the summary, which "
        "stays in "
        "place because it carries the warnings."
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
    if options.order or options.removed or adding.added_keys():
        st.button("Go back to the usual pack", on_click=_reset)


def _row(pack: Pack, page: Page, prefix: str) -> None:
    side = [each.key for each in (pack.story[1:] if page.in_story else pack.appendix)]
    actions = {
        "Up": ("arrow_upward", _move, -1, page.key == side[0]),
        "Down": ("arrow_downward", _move, 1, page.key == side[-1]),
        "To appendix" if page.in_story else "To story": (
            "move_down" if page.in_story else "move_up",
            _cross,
            0,
            not page.on_slides,
        ),
        "Remove": ("close", _remove, 0, False),
    }
    with st.container(horizontal=True, vertical_alignment="center", gap="small", wrap=False):
        st.markdown(f"{prefix}{plain(page.title)}", width="stretch")
        for label, (icon, act, step, is_disabled) in actions.items():
            st.button(
                label,
                key=f"{label}-{page.key}",
                icon=f":material/{icon}:",
                on_click=act,
                args=(pack.order, page.key, step),
                disabled=is_disabled,
                type="tertiary",
            )


def _move(order: list[str], key: str, step: int) -> None:
    at = order.index(key)
    order.insert(at + step, order.pop(at))
    change("pack.order", order)


def _cross(order: list[str], key: str, _: int) -> None:
    """To the end of the story, or to the start of the appendix."""
    was_told = order.index(key) < order.index(APPENDIX)
    order.remove(key)
    if not was_told and order.index(APPENDIX) >= LONGEST_STORY - 1:
        order.insert(LONGEST_STORY - 2, order.pop(order.index(APPENDIX)))
        st.toast("The story was full, so its last slide has gone to the appendix.")
    order.insert(order.index(APPENDIX) + was_told, key)
    change("pack.order", order)


def _remove(order: list[str], key: str, _: int) -> None:
    if key in adding.added_keys():
        adding.forget(key)
    else:
        change("pack.removed", [*settings().pack.removed, key])


def _put_back(key: str) -> None:
    change("pack.removed", [each for each in settings().pack.removed if each != key])


def _reset() -> None:
    adding.forget(*adding.added_keys())
    change("pack.order", ())
    change("pack.removed", ())
