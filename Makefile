PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# One thread each, or the two workers' linear algebra fights over the cores.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile

.PHONY: run setup test test-slow test-all lint bench pictures

run: .venv/.installed
	$(BIN)/valuesets app

setup: .venv/.installed-dev

test: setup
	$(PYTEST) -m "not slow"

# In the folders' order, the longest files come first, and so no worker is left to finish alone.
test-slow: setup
	$(PYTEST) -m "slow and not long" --no-loadscope-reorder

test-all: setup
	$(PYTEST)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: setup
	$(BIN)/python -m benchmarks $(PARTS)

pictures: setup
	$(BIN)/python -m benchmarks.pictures

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "valuesets needs Python 3.11 or later. Name one, as in: make run PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: requirements.txt pyproject.toml | $(BIN)/python
	$(PIP) -r requirements.txt -e .
	@touch $@

.venv/.installed-dev: requirements-dev.txt .venv/.installed
	$(PIP) -r requirements-dev.txt
	@touch $@
