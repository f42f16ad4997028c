"""Gathers the licences of everything in the zip into one text."""

import re
import sys
from importlib.metadata import Distribution, distributions
from pathlib import Path

_LICENCE_FILE = re.compile(
    r"(^|/)licenses/.*(?<!\.py)$|(licen[cs]e|copying|notice)[^/]*(?<!\.py)$", re.IGNORECASE
)
_RULE = "=" * 100


def all_licences(pythons: Path, packages: Path) -> str:
    """Give Python's licence, from its file, and then those of each library in the folder."""
    libraries = sorted(distributions(path=[str(packages)]), key=lambda each: each.name.lower())
    texts = {each.name: _texts(each) for each in libraries}
    parts = [f"{_RULE}\nPython\n{_RULE}", pythons.read_text("utf-8", "replace")]
    for library in libraries:
        parts.append(f"{_RULE}\n{library.name} {library.version}\n{_RULE}")
        if texts[library.name]:
            parts += texts[library.name]
            continue
        # Streamlit's wheel names its licence, but does not carry it.
        licence = _licence_name(library)
        alike = [each.name for each in libraries if texts[each.name] and _licence_name(each) == licence]
        if not licence or not alike:
            sys.exit(f"{library.name} comes with no licence, so it cannot go in the zip.")
        parts.append(f"Licensed under {licence}, whose terms are in this file under {alike[0]}.")
    return "\n\n".join(parts) + "\n"


def _texts(library: Distribution) -> list[str]:
    """Read a library's licence files, among them those of the code that it bundles."""
    files = [file for file in library.files or () if _LICENCE_FILE.search(str(file))]
    paths = {file: Path(str(file.locate())) for file in files}
    return [
        f"--- {file}\n\n{path.read_text('utf-8', 'replace')}"
        for file, path in paths.items()
        if path.is_file()
    ]


def _licence_name(library: Distribution) -> str:
    names = library.metadata.get_all("License-Expression") or library.metadata.get_all("License") or [""]
    return str(names[0])
