"""`valuesets app`: starts the dashboard."""

import runpy
import sys
from pathlib import Path
from typing import Annotated

import typer

_PACKAGE = Path(__file__).parent.parent


def run(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="The port. By default the first free one from 8501.")
    ] = None,
) -> None:
    """Start the dashboard, on this computer only."""
    # A wheel carries the dashboard inside the package; a checkout has it alongside.
    folder = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent
    # The dashboard is started as a program, since the engine never imports Streamlit.
    sys.argv = ["streamlit", "run", str(folder / "app.py"), *(["--server.port", str(port)] if port else [])]
    runpy.run_module("streamlit", run_name="__main__")
