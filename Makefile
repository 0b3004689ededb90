PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest
SCENARIOS := $(wildcard scenarios/*.toml scenarios/own_estimator/*.toml scenarios/li_2021/*.toml)

.PHONY: run test test-long test-lowest lint check bench docs keys

run: .venv/has-simtest
	$(BIN)/python -m simtest run scenarios/high_F_alt_R.toml

test: .venv/has-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile

# The property tests alone, on many more examples and from a new seed each time.
test-long: .venv/has-dev
	$(BIN)/python -m pytest -n 2 -m hypothesis --hypothesis-profile=long

# On the oldest libraries that pyproject.toml allows. `make test-lowest TESTS=tests` runs them all.
TESTS := \
	tests/cli/test_main.py \
	tests/test_docs.py \
	tests/importers/test_init.py \
	tests/engine/test_cluster.py::test_workers_that_come_late_and_share_no_disk_get_the_user_s_estimator \
	tests/engine/test_cluster.py::test_a_batch_that_keeps_killing_workers_ends_the_run
test-lowest: $(LOWEST)/has-all
	$(LOWEST)/bin/python -m simtest check scenarios/high_F_alt_R.toml
	$(LOWEST)/bin/python -m pytest -n 2 --dist loadfile --disable-warnings $(TESTS)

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

# The manual as a site, in site/. A broken link or anchor fails it.
docs: .venv/has-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build

keys: .venv/has-simtest
	$(BIN)/python -m tools.key_reference

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-simtest: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev,cluster]"
	touch $@ .venv/has-simtest

.venv/has-docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@ .venv/has-simtest

$(LOWEST)/has-all: pyproject.toml .ci/lowest.py | $(BIN)/python
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/constraints.txt \
		--editable ".[cluster]" hypothesis jsonschema mypy pytest pytest-xdist
	touch $@
