PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test test-install test-clients lint bench format generate pins

demo: .venv/demo.stamp  ## Run everything, with generated sample data
	@$(BIN)/crossdock demo

test: .venv/dev.stamp  ## Run the tests against real servers
	$(BIN)/pytest --numprocesses 3 --dist worksteal $(ARGS)

test-install: .venv/dev.stamp  ## Run the product from a wheel and from a git URL
	$(BIN)/pytest --numprocesses 2 tests/extended/test_install.py

test-clients: .venv/dev.stamp  ## Real clients and a fuzzer; needs Node.js 20 and Chromium
	cd tests/extended/clients && npm ci --silent
	$(BIN)/pytest --numprocesses 2 tests/extended/test_clients.py tests/extended/test_fuzzing.py

lint: .venv/dev.stamp  ## Check style, types and the arrows between layers
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

format: .venv/dev.stamp
	$(BIN)/ruff check --fix-only --quiet
	$(BIN)/ruff format

generate: .venv/dev.stamp  ## Rewrite the checked-in files that come from the code
	$(BIN)/crossdock schema > schema/schema.graphql
	$(BIN)/python -m tools.settings_page
	$(BIN)/python -m tools.event_schema
	$(BIN)/python -m tools.report_contract

pins: .venv/dev.stamp  ## Pin what is installed now
	$(BIN)/pip list --format freeze --exclude-editable --exclude pip --exclude setuptools \
		> constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/demo.stamp: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv (about a minute, once)"
	@$(INSTALL) --editable ".[demo]"
	@touch $@

.venv/dev.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[demo,dev]"
	@touch $@ .venv/demo.stamp

bench: .venv/dev.stamp  ## Measure; needs wrk. ARGS names the benchmarks to run
	$(BIN)/python -m bench $(ARGS)
