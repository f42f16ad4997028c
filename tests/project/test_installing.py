import json
import os
import site
import subprocess
import sys
import tarfile
import venv
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks.browser import ROOT, Visitor, serve

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", autouse=True)
def away_from_the_checkout():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)
        yield


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    # Built by way of the source distribution, so that both are checked.
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("valuesets_dashboard-*.whl"))


@pytest.fixture(scope="module")
def program(wheel):
    """The command, in a new environment that borrows our libraries but cannot see the checkout."""
    home = wheel.parent / "environment"
    venv.create(home, symlinks=os.name != "nt")
    scripts = home / ("Scripts" if os.name == "nt" else "bin")
    install = ["install", "--quiet", "--no-deps", "--no-index", wheel]
    subprocess.run([sys.executable, "-m", "pip", "--python", home, *install], check=True)
    (next(home.rglob("site-packages")) / "libraries.pth").write_text("\n".join(site.getsitepackages()))
    where = subprocess.check_output(
        [scripts / "python", "-c", "import valuesets; print(valuesets.__file__)"], cwd=home, text=True
    )
    assert Path(where.strip()).is_relative_to(home)
    return scripts / "valuesets"


def test_the_wheel_claims_one_name_and_carries_its_notices(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"valuesets"}
    assert {"LICENSE", "NOTICE", "config.toml", "pack.html"} <= {Path(name).name for name in names}
    assert "valuesets/py.typed" in names


def test_every_file_that_the_product_reads_is_in_the_wheel_and_the_sdist(wheel):
    ours = {
        path.relative_to(ROOT).as_posix()
        for folder in ("valuesets", "components", "pages")
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    } | {"app.py", ".streamlit/config.toml"}
    assert {".toml", ".csv", ".json", ".html", ".css", ".js", ".svg"} <= {Path(name).suffix for name in ours}
    assert (
        ours - {name.removeprefix("valuesets/_app/") for name in zipfile.ZipFile(wheel).namelist()} == set()
    )
    with tarfile.open(next(wheel.parent.glob("*.tar.gz"))) as sdist:
        assert ours - {name.partition("/")[2] for name in sdist.getnames()} == set()


def test_the_installed_command_analyses_from_another_folder(program, uploads, tmp_path):
    arguments = ["analyse", uploads / "trial-long.csv", "--agency", "nice"]
    found = json.loads(subprocess.check_output([program, *arguments], cwd=tmp_path))
    # One of the six drops out.
    assert (found["patients"]["analysed"], found["threshold_high"]) == (5, 35_000)


def test_the_installed_command_works_from_another_folder(program, uploads, tmp_path):
    arguments = ["qaly", uploads / "deaths.csv", "--value-set", "eq5d5l-ca-2016"]
    assert ",0.158375," in subprocess.check_output([program, *arguments], cwd=tmp_path, text=True)


def test_the_installed_command_gives_the_wheel_s_version(program, wheel):
    assert subprocess.check_output([program, "--version"], text=True).split() == [
        "valuesets",
        wheel.name.split("-")[1],
    ]


def test_the_installed_command_exits_2_with_one_plain_message(program):
    result = subprocess.run([program, "score", "nowhere.csv"], capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert "nowhere.csv" in result.stderr


def test_the_installed_dashboard_works_from_another_folder(program, browser, tmp_path):
    opened = program.with_name("opened")
    for name in ("xdg-open", "open"):  # What Linux and macOS open a browser with.
        program.with_name(name).write_text(f'#!/bin/sh\necho "$1" > "{opened}"')
        program.with_name(name).chmod(0o755)
    desktop = {
        "STREAMLIT_SERVER_HEADLESS": "false",
        "PATH": f"{program.parent}{os.pathsep}{os.environ['PATH']}",
    }
    with serve((program, "app", "--port"), tmp_path, desktop) as server:
        visitor = Visitor(browser, server.url)
        visitor.open("value-set?set=eq5d3l-uk-1997")
        expect(visitor.main).to_contain_text("−0.594")
        expect(visitor.page.locator("html")).to_have_css("font-size", "15px")  # Our theme's.
        visitor.close()
        assert f"URL: {server.url}" in server.log()
        assert "Network URL" not in server.log()
    assert opened.read_text().split() == [server.url.replace("localhost", "127.0.0.1")]
    assert visitor.outside_requests == []
    assert list(tmp_path.iterdir()) == []
