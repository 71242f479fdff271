PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --no-compile --disable-pip-version-check --constraint constraints.txt

unexport PYTHONDONTWRITEBYTECODE  # the tests start many processes
DASHBOARD := examples/dashboard
GENERATED ?= clients/python/crossdock_client/generated

.PHONY: demo dashboard test test-slow test-kafka test-install test-upgrade test-clients test-java test-dashboard coverage drill lint bench format generate client pins

demo: .venv/demo.stamp  ## Run everything, with generated sample data
	@$(BIN)/crossdock demo

dashboard: .venv/demo.stamp $(DASHBOARD)/node_modules/stamp  ## The demo and the example dashboard; needs Node.js 20
	@PATH="$(CURDIR)/$(BIN):$$PATH" node $(DASHBOARD)/with-demo.mjs

test: .venv/dev.stamp  ## Run the tests against real servers
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m "not slow" $(ARGS)

test-slow: .venv/dev.stamp  ## Many processes, Celery on Redis, PgBouncer, psql and promtool
	CROSSDOCK_TEST_REDIS=1 $(BIN)/pytest --numprocesses 3 --dist worksteal -m "slow or tasks" \
		tests/command tests/database tests/decisions tests/exports tests/tasks \
		tests/extended/test_pgbouncer.py tests/extended/test_alert_rules.py

test-kafka: .venv/dev.stamp  ## The consumer on Apache Kafka; needs Java 17 and Maven
	CROSSDOCK_TEST_KAFKA=apache $(BIN)/pytest --numprocesses 2 --dist loadfile tests/kafka \
		tests/decisions/test_consumer*.py tests/decisions/test_both_paths.py \
		tests/decisions/test_avro.py tests/decisions/test_replay.py $(ARGS)

test-install: .venv/dev.stamp  ## Run the product from a wheel, an sdist and a git URL; needs Redis
	$(BIN)/pytest --numprocesses 2 tests/extended/test_install.py $(ARGS)

test-upgrade: .venv/dev.stamp  ## Hold the working tree to the releases in releases.txt
	$(BIN)/python -m harness.releases
	$(BIN)/pytest --tb=short tests/upgrade $(ARGS)

test-dashboard: .venv/dev.stamp $(DASHBOARD)/node_modules/stamp  ## Its types, its linter, and its screens in Chromium
	cd $(DASHBOARD) && npm run --silent check
	node --test $(DASHBOARD)/screens.test.mjs

test-clients: .venv/dev.stamp .venv/generators.stamp  ## Needs Node.js 20, Chromium and LibreOffice
	cd tests/extended/clients && npm ci --silent
	$(BIN)/pytest --numprocesses 2 --dist worksteal tests/extended/test_*clients.py \
		tests/extended/test_fuzzing.py tests/extended/test_manual.py

test-java: .venv/dev.stamp  ## The Java client under Quarkus; needs Java 17 and Maven
	$(BIN)/pytest tests/java $(ARGS)

# `make coverage` leaves out the tests that need a program which this machine lacks.
installed = $(shell PATH="$$PATH:/usr/sbin" command -v $(1))
TESTS ?= $(filter-out tests/extended tests/java tests/kafka tests/upgrade,$(sort $(patsubst %/,%,$(dir $(wildcard tests/*/test_*.py))))) \
	$(if $(call installed,pgbouncer),tests/extended/test_pgbouncer.py)
WITHOUT_PSQL = --deselect tests/database/test_urls_against_psql.py::test_a_psql_with_tls_agrees_with_the_tls_rows

coverage: .venv/dev.stamp  ## Run the tests, slow ones too, and print the lines that none reached
	rm -rf build/coverage
	mkdir -p build/coverage
	$(if $(call installed,redis-server),CROSSDOCK_TEST_REDIS=1) $(BIN)/coverage run -m pytest \
		--numprocesses 3 --dist worksteal $(if $(call installed,psql),,$(WITHOUT_PSQL)) $(TESTS) $(ARGS); \
		tests=$$?; $(BIN)/coverage combine --quiet && $(BIN)/coverage report && exit $$tests

drill: .venv/dev.stamp  ## Load and faults, then an audit. ARGS="--seconds 60 1 2" sets time and seeds
	rm -rf build/installed
	$(INSTALL) --no-deps --target build/installed .
	$(BIN)/python -m drill build/installed $(ARGS)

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
	$(BIN)/python -m tools.commands_page
	$(BIN)/python -m tools.event_schema
	$(BIN)/python -m tools.report_contract

client: .venv/generators.stamp  ## Generate the Python client from the fetch contract
	rm -rf "$(GENERATED)"
	PATH="$(CURDIR)/.venv/generators/bin:$$PATH" openapi-python-client generate --meta none \
		--path rest_compat/contracts/fetch.yaml --config clients/python/generator.yaml \
		--output-path "$(GENERATED)" --fail-on-warning

pins: .venv/bench.stamp  ## Pin what is installed now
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

.venv/generators.stamp: clients/generators.txt | $(BIN)/python
	$(PYTHON) -m venv .venv/generators
	.venv/generators/bin/pip install --quiet --no-compile --disable-pip-version-check --requirement $<
	@touch $@

$(DASHBOARD)/node_modules/stamp: $(DASHBOARD)/package-lock.json
	@echo "Installing the dashboard's packages (once)"
	@cd $(DASHBOARD) && npm ci --silent
	@touch $@

.venv/bench.stamp: .venv/dev.stamp bench/peers/package-lock.json
	$(INSTALL) --editable ".[bench]"
	cd bench/peers && npm ci --silent
	@touch $@

bench: .venv/bench.stamp  ## Measure; needs wrk, Node.js 20, Java 17 and Maven. ARGS=--help lists the options
	$(BIN)/python -m bench $(ARGS)
