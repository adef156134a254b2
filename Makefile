PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test compiled lint benchmark

demo: $(VENV)/.installed
	$(BIN)/desim run transformer-fleet --out demo

test: compiled
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal

# Once for all test processes.
compiled: $(VENV)/.installed-dev
	$(BIN)/desim run bridge --replications 2 > /dev/null
	$(BIN)/desim run transformer-overload --replications 2 > /dev/null
	$(BIN)/desim rare two-of-three --replications 200 > /dev/null

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.installed
	$(BIN)/python -m pip install -qq --editable ".[benchmark]"
	$(BIN)/python analysis/benchmark.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -qq --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -qq --editable ".[dev]"
	touch $@ $(VENV)/.installed
