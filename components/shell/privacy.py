"""Closes the ways in which the web server would let patient data outlive a visit."""

import asyncio
import gc
import logging
import sys
import threading
import traceback
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from starlette.formparsers import MultiPartParser
from streamlit.runtime import Runtime
from streamlit.runtime.app_session import AppSession
from streamlit.runtime.state import SessionState

from valuesets.figures.export import renderer

_SWEEP_SECONDS = 3
NOT_RELEASED = (
    "valuesets can no longer clear patient data from this server's memory when a visitor leaves. Restart it "
    "after use, and reinstall it to get a version of Streamlit that it works with."
)
sweep_failed = threading.Event()
"""Set if departed visitors' data could not be released. Every page then says so."""


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    """Keep uploads off the disk and out of the log, and release departed visitors, while the server runs."""
    # Otherwise an upload above 1 MB passes through a temporary file. The upload limit still applies.
    _replace(MultiPartParser, "spool_max_size", sys.maxsize)
    logging.setLogRecordFactory(record_without_message)
    sweeper = asyncio.create_task(keep_sweeping())
    yield
    sweeper.cancel()


def record_without_message(*arguments: Any, **options: Any) -> logging.LogRecord:
    """Make a log record with only an exception's type and place. Its message can quote a patient's data."""
    record = logging.LogRecord(*arguments, **options)
    if record.exc_info and record.exc_info[0]:
        kind, _, place = record.exc_info
        record.exc_info, record.exc_text = None, "".join([*traceback.format_tb(place), kind.__name__])
    return record


async def keep_sweeping() -> None:
    """Release departed visitors for ever, and report a failure, which a task would otherwise hide."""
    while True:
        try:
            await _release_departed_visitors()
        except Exception:
            if not sweep_failed.is_set():
                logging.getLogger("valuesets").critical(NOT_RELEASED, exc_info=True)
            sweep_failed.set()


async def _release_departed_visitors() -> None:
    """Empty each session that has expired, every few seconds.

    Streamlit drops an expired session only when another visitor leaves, and has no public way to ask.
    """
    known: set[AppSession] = set()
    while True:
        await asyncio.sleep(_SWEEP_SECONDS)
        runtime: Any = Runtime.instance()
        runtime._session_mgr._session_storage._cache.expire()
        present = {info.session for info in runtime._session_mgr.list_sessions()}
        departed, known = known - present, present
        if departed:
            while departed:
                _empty(departed.pop())
            # Downloads get one sweep's grace before they are removed.
            runtime.media_file_mgr.remove_orphaned_files()
            gc.collect()
            renderer.retire()


def _empty(session: AppSession) -> None:
    """Remove everything that a session holds.

    Letting go is not enough: Streamlit's own loop keeps hold of the last session that it served.
    """
    session.shutdown()
    _replace(session, "_session_state", SessionState())  # Clearing it would leave the widgets' callbacks.
    session._fragment_storage.clear()


def _replace(owner: object, name: str, value: object) -> None:
    """Set an attribute that must already exist.

    Plain assignment would still succeed, to no effect, after the library renamed the attribute.
    """
    getattr(owner, name)
    setattr(owner, name, value)
