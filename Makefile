PYTHON ?= python3
BIN := .venv/bin
USABLE := .venv/.usable
READY := .venv/.installed

.PHONY: api demo test lint bench

demo: $(USABLE)
	$(BIN)/python examples/water.py

# One thread for each of the two workers, or OpenMP and BLAS spin against each other.
test: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist loadfile

api: $(READY)
	$(BIN)/python docs/reference.py

bench: $(READY)
	$(BIN)/python -m benchmarks

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(USABLE): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# The tools for tests and lint are installed only once a target needs them.
$(READY): $(USABLE)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
