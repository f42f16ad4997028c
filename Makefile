PYTHON ?= python3
BIN := .venv/bin
# One thread each, or the two workers' linear algebra fights over the cores.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile

.PHONY: run setup test test-slow test-all lint bench pictures windows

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
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32

bench: setup
	$(BIN)/python -m benchmarks $(PARTS)

pictures: setup
	$(BIN)/python -m benchmarks.pictures

windows: .venv/.installed
	$(BIN)/python -m windows.build "$(EMBEDDABLE)"

.venv/.installed: requirements.txt pyproject.toml
	@$(PYTHON) install.py
	@touch $@

.venv/.installed-dev: requirements-dev.txt .venv/.installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	@touch $@
