"""Installs valuesets and its libraries for Windows, from any system, and removes what never runs."""

import shutil
import subprocess
import sys
from importlib.metadata import distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

_UNUSED = (
    # Tests, and what is needed only to compile against a library or to check its types.
    "**/tests",
    "joblib/test",
    "numpy/_core/include",
    "pyarrow/include",
    "pyarrow/src",
    *(f"**/*.{suffix}" for suffix in ("a", "c", "h", "lib", "pxd", "pxi", "pyi", "pyx")),
    # Jupyter's extensions, and guides for programmers.
    "etc",
    "share",
    "plotly/labextension",
    "plotly/package_data/widgetbundle.js",
    "pydeck/nbextension",
    "streamlit/.agents/skills",
    # Large optional parts: Arrow's network services and query plans, and AVIF pictures.
    "pyarrow/*flight*",
    "pyarrow/*s3*",
    "pyarrow/*substrait*",
    "PIL/_avif.*",
    # These name paths on the computer that builds the zip.
    "bin",
    "*.dist-info/direct_url.json",
    "*.dist-info/RECORD",
)


def install(project: Path, packages: Path, version: str) -> None:
    """Install the project and the Windows wheels of its pinned libraries into a folder."""
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    pip += ["--platform", "win_amd64", "--python-version", version, "--only-binary", ":all:"]
    pip += ["--target", str(packages), "--constraint", str(project / "requirements.txt")]
    wanted = [str(project)]
    while wanted:
        if subprocess.run([*pip, *wanted], check=False).returncode:
            sys.exit("The libraries could not be installed, for the reason that pip gives above.")
        tried, wanted = wanted, missing_on_windows(packages, version)
        if wanted == tried:
            sys.exit(f"The libraries disagree about the version of {', '.join(wanted)}.")


def missing_on_windows(packages: Path, version: str) -> list[str]:
    """List the requirements that the installed libraries have on Windows, and that the folder does not meet.

    pip leaves these out, since it reads a condition such as `sys_platform == "win32"` for this computer.
    """
    windows = {
        "os_name": "nt",
        "sys_platform": "win32",
        "platform_system": "Windows",
        "platform_machine": "AMD64",
        "python_version": version,
        "python_full_version": f"{version}.0",
        "extra": "",
    }
    installed = {canonicalize_name(each.name): each for each in distributions(path=[str(packages)])}
    missing = set()
    for needed in (Requirement(text) for each in installed.values() for text in each.requires or ()):
        found = installed.get(canonicalize_name(needed.name))
        is_met = found is not None and needed.specifier.contains(found.version, prereleases=True)
        if not is_met and (needed.marker is None or needed.marker.evaluate(windows)):
            missing.add(f"{needed.name}{needed.specifier}")
    return sorted(missing)


def remove_unused(packages: Path) -> None:
    for pattern in _UNUSED:
        for path in list(packages.glob(pattern)):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
