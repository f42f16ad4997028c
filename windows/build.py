"""Builds the Windows zip from python.org's embeddable package: `make windows EMBEDDABLE=FILE`."""

import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

from packaging.specifiers import SpecifierSet

from valuesets.version import __version__
from windows import libraries
from windows.licences import all_licences

ROOT = Path(__file__).parent.parent
MOST_BYTES = 200_000_000
LONGEST_PATH = 140
"""Windows allows 260 characters, and the rest are for the folder that the user extracts into."""
_VISUAL_CPP_LIBRARY = re.compile(rb"((?:msvcp|vcruntime|vcomp|concrt)140\w*)((?:-\w+)?\.dll)")


def build(embeddable: Path, out: Path) -> None:
    """Write the zip. It has no folder at the top, since Windows makes one as it extracts."""
    version = python_version(embeddable)
    compiler = _python_here(version)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        # Streamlit takes itself for a developer's copy unless it is under "site-packages".
        program, packages = folder / "program", folder / "program" / "site-packages"
        shutil.unpack_archive(embeddable, program, "zip")
        # With no "import site" here, Python looks nowhere else, whatever other Pythons the user has.
        (search_path,) = program.glob("python*._pth")
        _write_for_windows(search_path, f"{search_path.stem}.zip\n.\n{packages.name}\n")

        print(f"Fetching the libraries for Python {version} on Windows.", flush=True)
        libraries.install(ROOT, packages, version)
        _write_for_windows(folder / "Licences.txt", all_licences(program / "LICENSE.txt", packages))
        libraries.remove_unused(packages)
        ours = Path(__file__).with_name("files")
        for file in (*ours.rglob("*.bat"), *ours.rglob("*.txt")):
            _write_for_windows(folder / file.relative_to(ours), file.read_text("ascii"))

        print("Compiling and zipping them.", flush=True)
        _compile(packages, compiler)
        check(folder)
        out.parent.mkdir(exist_ok=True)
        shutil.make_archive(str(out.with_suffix("")), "zip", folder)
    if (size := out.stat().st_size) >= MOST_BYTES:
        out.unlink()
        sys.exit(f"The zip would take {size / 1e6:.0f} MB. Leave more out, in windows/libraries.py.")


def python_version(embeddable: Path) -> str:
    """Read the version, such as "3.13", from an embeddable package, and refuse one that will not do."""
    remedy = (
        'Download the "Windows embeddable package (64-bit)" from python.org, '
        "and give its path: make windows EMBEDDABLE=FILE"
    )
    if not zipfile.is_zipfile(embeddable):
        sys.exit(f"EMBEDDABLE does not name a zip file. {remedy}")
    with zipfile.ZipFile(embeddable) as archive:
        names = archive.namelist()
        minors = [found[1] for name in names if (found := re.fullmatch(r"python3(\d+)\._pth", name))]
        # A program's header names its processor straight after "PE".
        if not minors or "python.exe" not in names or b"PE\0\0\x64\x86" not in archive.read("python.exe"):
            sys.exit(f"'{embeddable}' is not an embeddable Python for 64-bit (x64) Windows. {remedy}")
    version = f"3.{minors[0]}"
    supported = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["requires-python"]
    if version not in SpecifierSet(supported):
        sys.exit(f"'{embeddable}' holds Python {version}, and valuesets needs {supported}. {remedy}")
    return version


def _python_here(version: str) -> str:
    """Find a Python of this version on this computer, since no other can write its bytecode."""
    running = f"{sys.version_info.major}.{sys.version_info.minor}"
    if version == running:
        return sys.executable
    found = shutil.which(f"python{version}")
    if not found or subprocess.run([found, "--version"], capture_output=True, check=False).returncode:
        sys.exit(
            f"Building for Python {version} needs python{version} on this computer too. "
            f"Install it, or use the embeddable package of Python {running}."
        )
    return found


def _compile(packages: Path, python: str) -> None:
    """Write every module's bytecode, which a read-only folder would otherwise compile at every start.

    It is marked as always fresh, because extracting a zip changes its files' times.
    """
    options = ["-q", "-j", "0", "--invalidation-mode", "unchecked-hash", "-s", str(packages)]
    subprocess.run([python, "-I", "-W", "ignore", "-m", "compileall", *options, packages], check=True)


def check(folder: Path) -> None:
    """Refuse a folder that would fail on a clean Windows, though it might run under Wine."""
    files = [path for path in folder.rglob("*") if path.is_file()]
    longest = max((path.relative_to(folder).as_posix() for path in files), key=len)
    if len(longest) > LONGEST_PATH:
        sys.exit(f"'{longest}' has over {LONGEST_PATH} characters, so Windows might not extract it.")
    present = {path.name.lower() for path in files}
    for binary in (path for path in files if path.suffix in (".pyd", ".dll")):
        named = _VISUAL_CPP_LIBRARY.findall(binary.read_bytes().lower() + binary.name.encode())
        # A wheel may bring its own copy under a longer name, and its binaries then hold both names.
        supplied = {stem for stem, rest in named if (stem + rest).decode() in present}
        if missing := {stem for stem, _ in named} - supplied:
            sys.exit(
                f"{binary.name} needs {min(missing).decode()}.dll, which neither Windows nor the zip has."
            )


def _write_for_windows(path: Path, text: str) -> None:
    path.write_text(text, "utf-8", newline="\r\n")


if __name__ == "__main__":
    built = ROOT / "dist" / f"valuesets-{__version__}-windows.zip"
    build(Path(sys.argv[1]).expanduser(), built)
    print(f"Wrote {built.relative_to(ROOT)}: {built.stat().st_size / 1e6:.0f} MB.")
