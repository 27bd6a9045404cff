PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test test-slow lint install speed

demo: install
	$(BIN)/spanlife run examples/forth/deck.py -o results/forth --workers 2

test: install .venv/dev
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal $(ARGS)

test-slow:
	SPANLIFE_SLOW_TESTS=1 $(MAKE) test

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

speed: install .venv/dev
	$(PIP) --editable '.[peers]'
	$(BIN)/python benchmarks/speed/run.py $(ARGS)
	$(BIN)/python benchmarks/speed/growth.py $(ARGS)

install: .venv/installed
	@$(BIN)/python tools/system_libraries.py

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("spanlife needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) --editable .
	@touch $@

.venv/dev: .venv/installed
	$(PIP) --editable '.[dev]'
	@touch $@
