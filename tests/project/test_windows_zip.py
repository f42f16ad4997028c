"""The parts of `make windows` that need no download."""

import zipfile

import pytest

from windows import build, libraries
from windows.licences import all_licences

X64, X86 = b"MZ PE\0\0\x64\x86", b"MZ PE\0\0\x4c\x01"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def library(folder, name, *fields, licence=None):
    info = f"{name}-1.0.dist-info"
    files = {f"{info}/METADATA": "\n".join([f"Name: {name}", "Version: 1.0", *fields])}
    if licence:
        files[f"{info}/licenses/LICENSE"] = licence
    write(folder, {**files, f"{info}/RECORD": "\n".join(f"{file},," for file in files)})


def embeddable(folder, name, program):
    with zipfile.ZipFile(folder / "embed.zip", "w") as archive:
        archive.writestr(name, "")
        archive.writestr("python.exe", program)
    return folder / "embed.zip"


def test_the_version_comes_from_the_embeddable_package(tmp_path):
    assert build.python_version(embeddable(tmp_path, "python313._pth", X64)) == "3.13"
    with pytest.raises(SystemExit, match="make windows EMBEDDABLE=FILE"):
        build.python_version(tmp_path)


@pytest.mark.parametrize(
    ("name", "program", "said"),
    [
        ("python39._pth", X64, "holds Python 3.9"),
        ("python315._pth", X64, "holds Python 3.15"),
        ("python313._pth", X86, "not an embeddable Python for 64-bit"),
        ("README", X64, "not an embeddable Python"),
    ],
)
def test_the_wrong_package_is_refused(tmp_path, name, program, said):
    with pytest.raises(SystemExit, match=said):
        build.python_version(embeddable(tmp_path, name, program))


def test_what_only_windows_needs_is_found(tmp_path):
    needs = [
        "Present_One>=1",
        "old>=2",
        'tzdata; sys_platform == "win32"',
        'colorama>=0.4; platform_system == "Windows"',
        'uvloop; sys_platform != "win32"',
        'backport; python_version < "3.13"',
        'pytest; extra == "test"',
    ]
    library(tmp_path, "ours", *(f"Requires-Dist: {each}" for each in needs))
    library(tmp_path, "present.one")
    library(tmp_path, "old")
    assert libraries.missing_on_windows(tmp_path, "3.13") == ["colorama>=0.4", "old>=2", "tzdata"]


def test_every_library_has_its_licence(tmp_path):
    write(tmp_path, {"LICENSE.txt": "Python's terms"})
    library(tmp_path, "bare", "License-Expression: Apache-2.0")
    with pytest.raises(SystemExit, match="bare comes with no licence"):
        all_licences(tmp_path / "LICENSE.txt", tmp_path)
    library(tmp_path, "full", "License: Apache-2.0", licence="Apache's terms")
    text = all_licences(tmp_path / "LICENSE.txt", tmp_path)
    assert all(each in text for each in ("Python's terms", "Apache's terms", "in this file under full"))


def test_a_library_that_windows_lacks_is_noticed(tmp_path):
    write(tmp_path, {"a.pyd": "MSVCP140.dll msvcp140-ab12.dll", "a.libs/msvcp140-ab12.dll": "MSVCP140.dll"})
    build.check(tmp_path)
    write(tmp_path, {"b.pyd": "KERNEL32.dll MSVCP140.dll"})
    with pytest.raises(SystemExit, match=r"b\.pyd needs msvcp140\.dll"):
        build.check(tmp_path)


def test_a_long_path_is_noticed(tmp_path):
    write(tmp_path, {"a" * 70 + "/" + "b" * 70: ""})
    with pytest.raises(SystemExit, match="over 140 characters"):
        build.check(tmp_path)
