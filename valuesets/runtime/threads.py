"""Keeps linear algebra to one thread. Our products are small, so more threads would wait for each other."""

import os
from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""The environment variables that keep a new process to one thread."""
_loaded_libraries = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """Keep to one thread within a `with` block, as suits a process that may be someone else's."""
    limit: AbstractContextManager[object] = _loaded_libraries().limit(limits=1, user_api="blas")
    return limit


def one_thread_from_now_on() -> None:
    """Keep to one thread for good, as suits a process of our own."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # SciPy brings a copy of its own, which may load later.
    one_thread()
