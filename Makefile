# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow test-lowest lint doc bench calibrate
.PRECIOUS: .venv/has-%

demo: .venv/has-core
	$(BIN)/mne-phasesync demo

# With worksteal, the workers start far apart and seldom compile the same kernel.
test: .venv/has-test
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow"

test-slow: .venv/has-test
	$(BIN)/python -m pytest -n 2 --dist worksteal -m slow

# All tests, in a second environment with the oldest versions that we allow.
test-lowest:
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install -q -c .venv-lowest/constraints.txt -e ".[test]"
	.venv-lowest/bin/python -m pytest -n 2 --dist worksteal

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

doc: .venv/has-docs
	$(BIN)/python -m sphinx -W --keep-going -q doc doc/_build/html

# ARGS="speed --write" runs one suite and updates the manual.
bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

calibrate: .venv/has-core
	$(BIN)/python -m benchmarks defaults calibration corrections calibration_designs power intervals \
		live_chance decimation false_mends recordings $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".$(if $(filter core,$*),,[$*])"
	touch $@
