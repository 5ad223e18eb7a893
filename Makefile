PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: api demo test lint bench

demo: $(READY)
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

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
