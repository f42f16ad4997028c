import os
import site
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks.browser import ROOT, Visitor, serve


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
    assert {"LICENSE", "NOTICE", "config.toml", "page.html"} <= {Path(name).name for name in names}


def test_the_installed_command_works_from_another_folder(program, uploads, tmp_path):
    arguments = ["qaly", uploads / "deaths.csv", "--value-set", "eq5d5l-ca-2016"]
    assert ",0.158375," in subprocess.check_output([program, *arguments], cwd=tmp_path, text=True)


def test_the_installed_dashboard_works_from_another_folder(program, browser, tmp_path):
    with serve((program, "app", "--port"), tmp_path) as server:
        visitor = Visitor(browser, server.url)
        visitor.open("value-set?set=eq5d3l-uk-1997")
        expect(visitor.main).to_contain_text("−0.594")
        visitor.close()
        assert f"URL: {server.url}" in server.log()
        assert "Network URL" not in server.log()
    assert visitor.outside_requests == []
    assert list(tmp_path.iterdir()) == []
