"""Drives the dashboard in this process, in the words of the browser's `Visitor`.

    def test_the_example_has_qalys(dashboard):
        dashboard.open("results?tab=qalys")
        dashboard.click("Use the simulated example trial")
        dashboard.fill("Discount, % a year", "3.5")
        dashboard.sees("more QALYs")
        assert len(dashboard.downloaded_table("CSV")) > 1

Controls and options are found by their label: an exact match, or else the first that contains it.
A page that raises fails the test with its own traceback. What is folded away can be read and used without
`unfold`, unless the page computes it only when open. Nothing is drawn, and Markdown is not interpreted.

AppTest cannot open a tab, follow a link, pick an option by its label or fetch a download. So each action
sends the message that a browser would, by way of a few private names that only this file uses.
"""

import io
import json
import logging
import re
import time
from functools import cache
from pathlib import Path
from unittest.mock import patch
from urllib.parse import parse_qsl

import pandas as pd
from streamlit.components.v2.bidi_component.main import _make_trigger_id
from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.proto.WidgetStates_pb2 import WidgetState, WidgetStates
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage
from streamlit.testing.v1 import AppTest, app_test, local_script_runner
from streamlit.testing.v1.element_tree import Block
from streamlit.util import calc_hash

SHELL = Path(__file__).parents[1] / "components" / "shell" / "main.py"
_PATIENCE_SECONDS = 120
_CHOOSERS = ("selectbox", "multiselect", "radio", "button_group", "select_slider")
_SWITCHES = ("checkbox", "toggle")


class Dashboard:
    """One visitor. `app` is the AppTest, for whatever these words do not cover."""

    def open(self, path="", **parameters):
        """Load a URL, such as "value-set?set=sf6dv2-uk-2020", which starts afresh."""
        self.app = AppTest.from_file(SHELL, default_timeout=_PATIENCE_SECONDS)
        self.app._bidi_component_manager = _no_components()
        self.follow(path, **parameters)

    def follow(self, path, **parameters):
        """Go to a URL as a link within the dashboard does, which keeps the upload."""
        page, _, query = path.partition("?")
        self._visit(calc_hash(page) if page else "", _parameters(query) | parameters)
        if (shown := self._page()["url_pathname"]) != page:
            raise AssertionError(f"There is no page '{page}', so '{shown}' opened.")
        for block in list(self.app.main):
            if isinstance(block, Block) and block.key == "forward":  # As shell/forward.js does.
                self._follow(block.get("page_link")[0])

    def forget_views(self):
        """Forget what each page last had in its URL, as a new visit would, but keep the upload."""
        state = self.app.session_state
        for key in [key for key in state.keys() if re.fullmatch(r"linked\..+\..+", key)]:  # noqa: SIM118
            del state[key]

    def go(self, title):
        """Follow the navigation, which keeps the upload."""
        pages = self.app._registered_pages
        self._visit(_match(title, [(page["page_name"], key) for key, page in pages.items()], "page"), {})

    def click(self, label, role=None):
        """Press a button, link, tab, tick box, switch or radio option. `role` may say which kind."""
        kinds = {
            "button": [(each.label, (self._press, each)) for each in self._all("button")],
            "link": [(each.label, (self._follow, each)) for each in self._all("page_link")],
            "tab": [
                (tab.label, (self._open_tab, bar, tab))
                for bar in self._all("tab_container")
                for tab in bar.children.values()
            ],
            "checkbox": [(each.label, (self._flip, each)) for each in self._all(*_SWITCHES)],
            "radio": [
                (option, (self._pick, each, option))
                for each in self._all("radio", "button_group")
                for option in each.options
            ],
        }
        offered = kinds[role] if role else [each for kind in kinds.values() for each in kind]
        act, *arguments = _match(label, offered, role or "control")
        act(*arguments)

    def tab(self, label):
        self.click(label, "tab")

    def each_tab(self):
        """Opens in turn each tab after the first, and yields its label."""
        for label in self.tabs[1:]:
            self.tab(label)
            yield label

    def view(self, label):
        """Pick one of the open tab's views."""
        self.choose("View", label)

    def each_view(self):
        """Picks in turn each of the open tab's views, and yields its label."""
        for position, label in enumerate(self.control("View").options):
            if position:
                self.view(label)
            yield label

    def unfold(self, label):
        folds = [(each.proto.label, each.proto) for each in self._all("expander")]
        folds += [(each.proto.popover.label, each.proto.popover) for each in self._all("popover")]
        if id := _match(label, folds, "folded section").id:
            self._run(WidgetState(id=id, bool_value=True))

    def choose(self, label, option):
        """Pick an option. Where several may be picked, it joins the others, or leaves them if among them."""
        widget = self.control(label, *_CHOOSERS)
        self._pick(widget, _match(option, [(each, each) for each in widget.options], "option"))

    def type_option(self, label, text):
        """Type a new option into a box that accepts one."""
        widget = self.control(label, "selectbox")
        assert widget.proto.accept_new_options, f"'{label}' accepts only its own options."
        self._pick(widget, text)

    def fill(self, label, value):
        widget = self.control(label, "text_input", "text_area", "number_input", "slider")
        if widget.type.startswith("text"):
            self._change(widget, string_value=str(value))
        elif widget.type == "slider":
            self._change(widget, double_array_value={"data": [float(value)]})
        elif value in ("", None):
            self._change(widget)
        else:
            limits, number = widget.proto, float(value)
            if (limits.has_min and number < limits.min) or (limits.has_max and number > limits.max):
                raise AssertionError(f"'{label}' does not accept {value}.")
            self._change(widget, double_value=number)

    def upload(self, file, position=0):
        """Give a path, a `file_of(...)` or a list of them to an uploader, found by its position or label."""
        uploaders = self._all("file_uploader")
        widget = self.control(position, "file_uploader") if isinstance(position, str) else uploaders[position]
        files = [
            (each.name, each.read_bytes(), "application/octet-stream")
            if isinstance(each, Path)
            else (each["name"], each["buffer"], each["mimeType"])
            for each in (file if isinstance(file, list) else [file])
        ]
        self._run(widget.set_value(files)._widget_state)

    def download(self, label, finding=None):
        """`finding` is the key of a figure or table, for a page on which several have that label."""
        place = self.app.get_by_key(f"finding-{finding}") if finding else self.app
        button = _match(
            label, [(each.label, each.proto) for each in place.get("download_button")], "download"
        )
        assert not button.disabled, f"'{label}' is disabled."
        url = button.url or self._media.execute_deferred(button.deferred_file_id)
        return self._storage.get_file(url.rpartition("/")[2]).content

    def downloaded_table(self, label="CSV", finding=None):
        return pd.read_csv(io.BytesIO(self.download(label, finding)), dtype={"state": str})

    def arrange(self, order=None, removed=()):
        """Report an arrangement of the pack's pages, as the thumbnails do after a move or a removal."""
        arrangement = {"order": order or self.sorter["order"], "removed": removed, "turn": time.time()}
        id = self._all("bidi_component")[0].proto.id
        self._run(WidgetState(id=id, json_value=json.dumps({"arrangement": arrangement})))

    def read_slide(self, key):
        id = _make_trigger_id(self._all("bidi_component")[0].proto.id, "events")
        self._run(WidgetState(id=id, json_trigger_value=json.dumps([{"event": "opened", "value": key}])))

    @property
    def sorter(self):
        """What the pack's thumbnails are made from."""
        return json.loads(self._all("bidi_component")[0].proto.json)

    def sees(self, *phrases):
        text = self.text
        for phrase in phrases:
            assert phrase in text, f"'{phrase}' is not on the page, which reads:\n{text}"

    @property
    def text(self):
        """The page's words and its controls' labels, but not what is in charts and grids."""
        return "\n".join(_as_read(words) for node in self.app.main for words in _words(node) if words)

    @property
    def title(self):
        """The open page's name in the navigation."""
        return self._page()["page_name"]

    @property
    def parameters(self):
        return dict(self.app.query_params)

    @property
    def tabs(self):
        return [_as_read(tab.label) for bar in self._all("tab_container") for tab in bar.children.values()]

    @property
    def open_tab(self):
        return next(
            tab.label for bar in self._all("tab_container") for tab in bar.children.values() if tab.children
        )

    @property
    def charts(self):
        """Each chart's specification, as JSON text."""
        return [each.proto.spec for each in self._all("vega_lite_chart", "plotly_chart")]

    @property
    def tables(self):
        return [each.value for each in self._all("dataframe", "table")]

    @property
    def findings(self):
        """The keys of the figures and tables on show, and of the pack's thumbnails."""
        keys = (each.key or "" for each in self.app.main if isinstance(each, Block))
        shown = [key.removeprefix("finding-") for key in keys if key.startswith("finding-")]
        return shown + [each["key"] for node in self._all("bidi_component") for each in _thumbnails(node)]

    def texts(self, kind):
        """What each element of one kind says: "error", "warning", "info", "success", "metric", "caption"."""
        return [_as_read(each.value) for each in self._all(kind)]

    def labels(self, kind):
        """The labels of one kind of control, such as "button" or "download_button"."""
        return [_as_read(each.label) for each in self._all(kind)]

    def control(self, label, *kinds):
        """AppTest's own element, with its `value`, `options` and `disabled`."""
        kinds = kinds or (
            *_CHOOSERS,
            *_SWITCHES,
            "text_input",
            "text_area",
            "number_input",
            "slider",
            "button",
        )
        return _match(label, [(each.label, each) for each in self._all(*kinds)], " or ".join(kinds))

    def _all(self, *kinds):
        return [node for node in self.app._tree if node.type in kinds]

    def _page(self):
        return self.app._registered_pages[self.app._finished_page_script_hash]

    def _press(self, button):
        self._change(button, trigger_value=True)

    def _follow(self, link):
        self._visit(link.proto.page_script_hash, _parameters(link.proto.query_string))

    def _open_tab(self, bar, tab):
        if id := bar.proto.tab_container.id:
            self._run(WidgetState(id=id, string_value=tab.label))

    def _flip(self, switch):
        self._change(switch, bool_value=not switch.value)

    def _pick(self, widget, option):
        if widget.type in ("selectbox", "radio"):
            return self._change(widget, string_value=option)
        picked = []
        if widget.type == "multiselect" or (widget.type == "button_group" and not widget._is_single_select):
            picked = list(widget._widget_state.string_array_value.data)
        picked = [each for each in picked if each != option] if option in picked else [*picked, option]
        return self._change(widget, string_array_value={"data": picked})

    def _change(self, widget, **value):
        assert not widget.disabled, f"'{widget.label}' is disabled."
        self._run(WidgetState(id=widget.id, **value))

    def _visit(self, page_hash, parameters):
        self.app._page_hash, self.app.query_params = page_hash, parameters
        self._run()

    def _run(self, *changes):
        self._storage = MemoryMediaFileStorage("/media")
        self._media, faults = MediaFileManager(self._storage), _Faults()
        with (
            patch.object(logging.getLogger("valuesets"), "handlers", [faults]),
            patch.object(logging.getLogger("streamlit.error_util"), "handlers", [faults]),
            patch.object(app_test, "MediaFileManager", lambda _: self._media),
            patch("components.views.pack.pictures.Pictures.send"),
            patch.object(local_script_runner, "require_widgets_deltas", _wait),
        ):
            self.app._run(WidgetStates(widgets=changes))
        if faults.raised:
            raise faults.raised
        assert not self.app.exception


class _Faults(logging.Handler):
    """Nothing is raised to AppTest: the shell logs what a page raises, and Streamlit what a callback does."""

    raised = None

    def emit(self, record):
        if record.exc_info:
            self.raised = record.exc_info[1]


def _wait(runner, timeout):
    """AppTest asks a thousand times a second whether the page has finished, which slows the page."""
    runner._script_thread.join(timeout)
    if not runner.script_stopped():
        runner.request_stop()
        raise TimeoutError(f"The page took more than {timeout} seconds.")


@cache
def _no_components():
    """Spares each visitor a search of every installed package for custom components."""
    return BidiComponentManager()


def _parameters(query):
    return dict(parse_qsl(query, keep_blank_values=True))


def _thumbnails(node):
    """Those on show: the story's, and the appendix's if it is open."""
    sorter = json.loads(node.proto.json)
    order = sorter["order"]
    shown = sorter["fixed"] + (order if sorter["isAppendixOpen"] else order[: order.index("appendix")])
    return [each for each in sorter["thumbnails"] if each["key"] in shown]


def _words_of_thumbnail(page):
    return page["title"], page["lead"], *map(": ".join, page["numbers"]), *page["lines"], *page["warnings"]


def _words(node):
    if node.type == "bidi_component":
        return [words for each in _thumbnails(node) for words in _words_of_thumbnail(each)]
    if node.type == "popover":
        return [node.proto.popover.label]
    if node.type == "html":
        return [re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", node.proto.body).strip()]
    names = ("label", "body", "code_text", "text", "delta")
    found = [words for name in names if isinstance(words := getattr(node.proto, name, None), str)]
    return [*found, *(node.options if node.type in ("radio", "button_group") else ())]


def _as_read(markdown):
    """Without the marks for bold, icons and escapes."""
    return re.sub(r"\\([!-/:-@\[-`{-~])|\*\*|\u2060|:material/\w+: ?", lambda found: found[1] or "", markdown)


def _match(wanted, labelled, kind):
    read = [(_as_read(label), thing) for label, thing in labelled]
    found = [thing for label, thing in read if label == wanted]
    found += [thing for label, thing in read if wanted.casefold() in label.casefold()]
    assert found, f"No {kind} is labelled '{wanted}'. There are: {[label for label, _ in read]}"
    return found[0]
