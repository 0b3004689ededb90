PYTHON ?= python3
BIN := .venv/bin
SCENARIOS := $(wildcard scenarios/*.toml scenarios/own_estimator/*.toml)

.PHONY: run test test-long lint check bench

run: .venv/has-simtest
	$(BIN)/python -m simtest run scenarios/high_F_alt_R.toml

test: .venv/has-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile

# The property tests alone, on many more examples and from a new seed each time.
test-long: .venv/has-dev
	$(BIN)/python -m pytest -n 2 -m hypothesis --hypothesis-profile=long

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# One of the scenarios needs R.
check: .venv/has-simtest
	$(BIN)/python -m simtest check $(SCENARIOS)

bench: .venv/has-simtest
	$(BIN)/python -m bench

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-simtest: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev,cluster]"
	touch $@ .venv/has-simtest
