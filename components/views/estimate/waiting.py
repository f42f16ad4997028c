"""Long work: started by a button, shown by a progress bar, and kept only while its inputs are unchanged."""

from collections.abc import Callable, Hashable
from typing import Any

import streamlit as st

from components.state import visitor
from components.text import plain
from valuesets.errors import ValueSetsError
from valuesets.runtime.progress import Progress
from valuesets.valuation.fitting.simplifying import PartAtFaultError


class Job:
    """A piece of long work, whose result or error is remembered until its inputs change."""

    def __init__(self, slot: str, inputs: Hashable) -> None:
        self._slot = f"estimate.{slot}"
        self._outcome: dict[str, Any] = visitor.cached(self._slot, inputs, dict)

    @property
    def result(self) -> Any:
        """What the work gave; None until it is done for these inputs."""
        return self._outcome.get("result")

    def offer(self, label: str, work: Callable[[Progress], object]) -> None:
        """Draw the button that starts the work, then its progress or its error."""
        if st.button(label, key=self._slot, type="primary"):
            self._outcome.clear()
            bar, shown = st.progress(0.0, "Starting"), None

            def report(doing: str, share: float | None) -> None:
                nonlocal shown
                if (now := (doing, int(100 * (share or 0)))) != shown:
                    shown = now
                    bar.progress(now[1], plain(f"{doing}. Changing anything on the page stops it."))

            try:
                self._outcome["result"] = work(report)
            except PartAtFaultError as error:
                self._outcome["error"] = f"{error.without_flags} Use “Change the model”."
            except ValueSetsError as error:
                self._outcome["error"] = error.without_flags
            st.rerun()
        if message := self._outcome.get("error"):
            st.error(plain(message), icon=":material/error:")
