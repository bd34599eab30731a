# Every target sets up what it needs, given Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
CORE := .venv-core
LOWEST := .venv-lowest
INSTALL := $(BIN)/uv pip install --quiet
PLUGINS := uncervals-lifelines uncervals-sksurv uncervals-template uncervals-xgboost
# uv installs no bytecode. Unless Python may keep it, every process compiles SciPy and pandas anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test setup lint core-setup test-all test-core test-slow test-lowest docs benchmarks clean

demo: $(BIN)/uv
	$(INSTALL) --python .venv --editable . 'lifelines>=0.30.3'
	$(BIN)/python examples/diabetes.py

test:
	$(MAKE) --jobs 3 lint docs test-all test-core

setup: $(BIN)/uv
	$(INSTALL) --python .venv --editable '.[dask]' --group test --group lint --group docs \
		$(foreach plugin,$(PLUGINS),./plugins/$(plugin) --reinstall-package $(plugin))

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy uncervals plugins/*/uncervals_*

docs: setup
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict --quiet

# With the plugins, and so with pandas 2, which lifelines needs.
test-all: setup
	$(BIN)/pytest -q -n auto --doctest-modules tests plugins/*/tests uncervals

core-setup: $(BIN)/uv
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python $(CORE)
	$(INSTALL) --python $(CORE) . --reinstall-package uncervals 'pandas>=3' --group test

# The core's wheel alone, with pandas 3, on the tests that turn users' tables into rows.
TABLES := io/shapes cli/test_flags.py test_outcome.py engine/fitting/test_missing.py backends/test_formulas.py
test-core: core-setup
	$(CORE)/bin/pytest -q -p no:cacheprovider $(addprefix tests/,$(TABLES))

# What doesn't fit in five minutes: the tests marked slow, and all others with pandas 3.
test-slow: setup core-setup
	$(BIN)/pytest -q -n auto -m slow tests plugins/*/tests
	$(CORE)/bin/pytest -q -n auto tests

# The least version of every dependency that the core and the plugins allow.
test-lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(INSTALL) --python $(LOWEST) --resolution lowest-direct '.[dask,r]' --group test \
		$(foreach plugin,$(PLUGINS),./plugins/$(plugin) --reinstall-package $(plugin)) \
		--reinstall-package uncervals
	$(LOWEST)/bin/pytest -q -n auto tests plugins/*/tests

benchmarks: setup
	$(INSTALL) --python .venv --group benchmarks
	$(BIN)/python benchmarks/run.py $(ONLY)

clean:
	rm -rf .venv $(CORE) $(LOWEST) site dist

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet 'uv>=0.7'
