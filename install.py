"""Installs valuesets into .venv, with the versions that we test: `python install.py`.

Any Python must be able to parse this file, so that an old one can be told that it is too old.
"""

import os
import re
import subprocess
import sys
import sysconfig

OLDEST, NEWEST = (3, 11), (3, 14)

os.chdir(os.path.dirname(os.path.abspath(__file__)))
on_windows = sys.platform == "win32"
scripts = os.path.join(".venv", "Scripts" if on_windows else "bin")

# An environment that was left half made has a Python but no pip.
if os.path.exists(os.path.join(scripts, "pip.exe" if on_windows else "pip")):
    with open(os.path.join(".venv", "pyvenv.cfg"), "rb") as file:
        made_with = re.search(b"version[_a-z]* = 3[.]([0-9]+)", file.read())
    if made_with and not OLDEST <= (3, int(made_with.group(1))) <= NEWEST:
        sys.exit("The folder .venv holds a Python that valuesets cannot use, so delete it and try again.")
else:
    oldest, newest, this = (".".join(map(str, each)) for each in (OLDEST, NEWEST, sys.version_info[:2]))
    if not OLDEST <= sys.version_info[:2] <= NEWEST:
        example = "py -" + newest + " install.py" if on_windows else "make run PYTHON=python" + newest
        needs = "valuesets needs Python " + oldest + " to " + newest + ", not " + this
        sys.exit(needs + ", so install one of those and name it, as in: " + example)
    if sysconfig.get_platform() in ("win32", "win-arm64"):
        sys.exit("valuesets needs the 64-bit (x64) Python, not the 32-bit or ARM one, so install that.")
    if subprocess.call([sys.executable, "-m", "venv", ".venv"]):
        sys.exit(1)

print("Installing into .venv, which can take a few minutes.")
sys.stdout.flush()
pip = [os.path.join(scripts, "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
# Wheels only: without one, pip would start a compiler and fail at great length.
pip += ["--only-binary", ":all:", "--requirement", "requirements.txt", "--editable", "."]
sys.exit(subprocess.call(pip))
