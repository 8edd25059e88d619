PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

SEED ?= 0
COUNT ?= 10000

.PHONY: demo test campaign lint versions benchmarks

demo: $(VENV)/.core
	$(BIN)/python demos/schemes.py

# The tests run in parallel, so each keeps to one BLAS thread.
test: $(VENV)/.dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4

campaign: $(VENV)/.dev
	$(BIN)/python -m tests.fuzz --seed $(SEED) --count $(COUNT)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

versions:
	PYTHON=$(PYTHON) .ci/versions no-jax floors newest-jax

benchmarks: $(VENV)/.dev
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.core
