"""Does once, as the server starts, what would otherwise slow every visitor down."""

import gc
from importlib import import_module

from threadpoolctl import threadpool_limits

from valuesets.sets.shipped import built_in_sets

_MUCH_USED = ("scipy.sparse", "scipy.special", "components.analysis_controls", "valuesets.report.building")


def warm_up() -> None:
    """Only before the first visitor arrives: a frozen object may never be released."""
    for module in _MUCH_USED:
        import_module(module)
    built_in_sets(crosswalks=True)
    # Visitors share the cores, and threads of linear algebra that wait for a busy core stall each other.
    threadpool_limits(1, "blas")
    # Streamlit collects garbage after every click, which is slow if it must search all of this.
    gc.collect()
    gc.freeze()
