"""Does once, as the server starts, what would otherwise slow every visitor down."""

import gc
from importlib import import_module

from valuesets.runtime.threads import one_thread_from_now_on
from valuesets.sets.shipped import built_in_sets

_MUCH_USED = (
    "scipy.optimize",
    "scipy.sparse",
    "scipy.special",
    "components.controls.choice_bar",
    "components.views.how_sure",
    "valuesets.report.building",
)


def warm_up() -> None:
    """Load the much-used modules and the value sets, and exempt them from garbage collection.

    Call it only before the first visitor arrives: a frozen object may never be released.
    """
    one_thread_from_now_on()
    for module in _MUCH_USED:
        import_module(module)
    built_in_sets(crosswalks=True)
    # Streamlit collects garbage after every click, which is slow if it must search all of this.
    gc.collect()
    gc.freeze()
