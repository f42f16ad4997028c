"""Runs the dashboard and drives it in Chromium, for the benchmarks and the browser tests."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from urllib.parse import urlsplit

from playwright.sync_api import Browser, Locator, Request, expect, sync_playwright

ROOT = Path(__file__).parent.parent
PATIENCE_MS = 60_000
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_IDLE = """() => document.querySelector('[data-testid=stApp]')?.dataset.testScriptState === 'notRunning'
    && document.querySelector('[data-testid=stMain] [data-testid=stElementContainer]')
    && !document.querySelector('[data-stale=true], [data-testid=stSkeleton]')"""


@dataclass(frozen=True)
class Server:
    """A running dashboard, and what it has printed."""

    url: str
    pid: int
    _log: IO[bytes]

    def log(self) -> str:
        return Path(self._log.name).read_text(errors="replace")


def find_chromium() -> str | None:
    names = (os.environ.get("VALUESETS_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)


@contextmanager
def serve(
    command: Sequence[str] = (sys.executable, "-m", "streamlit", "run", "app.py", "--server.port"),
    folder: Path = ROOT,
    environment: Mapping[str, str] | None = None,
) -> Iterator[Server]:
    """Start a server whose command takes a port as its last argument."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    variables = {**os.environ, "STREAMLIT_SERVER_HEADLESS": "true", **(environment or {})}
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen([*command, str(port)], cwd=folder, env=variables, stdout=log, stderr=log)
        try:
            server = Server(f"http://localhost:{port}", process.pid, log)
            deadline = time.monotonic() + PATIENCE_MS / 1000
            while not _is_listening(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"The server did not start:\n{server.log()}")
                time.sleep(0.1)
            yield server
        finally:
            process.kill()
            process.wait()


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Visitor:
    """One person's browser, on a committee's projector unless told otherwise."""

    def __init__(self, browser: Browser, url: str, **options: Any) -> None:
        self.url = url
        self.context = browser.new_context(**{"viewport": {"width": 1366, "height": 768}, **options})
        self.context.set_default_timeout(PATIENCE_MS)
        self.outside_requests: list[str] = []
        self.context.on("request", self._note_request)
        self.page = self.context.new_page()

    @property
    def main(self) -> Locator:
        return self.page.get_by_test_id("stMain")

    def open(self, path: str = "") -> None:
        """Load a URL, which starts afresh."""
        self.page.goto(f"{self.url}/{path}")
        self.settle()

    def go(self, title: str) -> None:
        """Follow the navigation, which keeps the upload."""
        self.page.get_by_test_id("stSidebarNav").get_by_role("link").filter(
            has=self.page.get_by_text(title, exact=True)
        ).click()
        self.settle()

    def click(self, label: str, role: Any = "button") -> None:
        self.main.get_by_role(role, name=label).first.click()
        self.settle()

    def tab(self, label: str) -> None:
        self.click(label, "tab")

    def unfold(self, label: str) -> None:
        """Open the expander that has this label."""
        self.main.locator("summary").filter(has_text=label).first.click()
        self.settle()

    def choose(self, label: str, option: str) -> None:
        """Pick an option from the list that has this label."""
        box = self.page.get_by_role("combobox", name=label).first
        box.click()
        box.fill(option)
        self.page.get_by_role("option", name=option).first.click()
        self.page.evaluate("document.activeElement.blur()")
        self.settle()

    def fill(self, label: str, value: str) -> None:
        box = self.page.get_by_label(label, exact=True).and_(self.page.locator("input"))
        box.fill(value)
        box.press("Enter")
        self.settle()

    def upload(self, file: Any, position: int = 0) -> None:
        """Give a path, or a dict of name, mimeType and buffer, to one of the page's uploaders."""
        with self.page.expect_response(lambda response: "upload_file" in response.url):
            self.page.locator("input[type=file]").nth(position).set_input_files(file)
        self.settle()

    def download(self, label: str) -> bytes:
        buttons = self.page.get_by_test_id("stDownloadButton").get_by_role("button", name=label)
        with self.page.expect_download() as started:
            buttons.locator("visible=true").first.click()
        return Path(started.value.path()).read_bytes()

    def settle(self) -> None:
        """Wait until the script has run and stayed idle, and fail if it raised."""
        while True:
            self.page.wait_for_function(_IDLE)
            self.page.wait_for_timeout(350)
            if self.page.evaluate(f"() => Boolean(({_IDLE})())"):
                break
        fault = self.page.locator("[data-testid=stException], .st-key-fault")
        if fault.count():
            raise AssertionError(
                f"{self.page.url} raised; the server log says where: {fault.first.inner_text()}"
            )

    def close(self) -> None:
        self.context.close()

    def _note_request(self, request: Request) -> None:
        """Record any request that leaves this computer."""
        if not request.url.startswith(("data:", "blob:")) and urlsplit(request.url).hostname != "localhost":
            self.outside_requests.append(request.url)
