# Every target sets up what it needs, given Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
CORE := .venv-core
LOWEST := .venv-lowest
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode
PLUGINS := uncervals-lifelines uncervals-sksurv uncervals-template

.PHONY: demo test setup lint test-all test-core test-lowest docs benchmarks clean

demo: $(BIN)/uv
	$(INSTALL) --python .venv --editable . 'lifelines>=0.30.3'
	$(BIN)/python examples/diabetes.py

test: lint docs test-all test-core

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

# The core's wheel alone, with pandas 3. It skips tests that are long, and about numbers alone.
SIMULATIONS := test_sweep.py schemes engine/test_steadiness.py engine/test_late_entry.py \
	engine/test_ties.py diagnostics/test_intervals.py studies/test_runner.py
test-core: $(BIN)/uv
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python $(CORE)
	$(INSTALL) --python $(CORE) . --reinstall-package uncervals 'pandas>=3' --group test
	$(CORE)/bin/pytest -q -n auto tests $(addprefix --ignore=tests/,$(SIMULATIONS))

# The least version of every dependency that pyproject.toml allows.
test-lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(INSTALL) --python $(LOWEST) --resolution lowest-direct '.[dask,r,spss]' --group test
	$(LOWEST)/bin/pytest -q -n auto tests

benchmarks: setup
	$(INSTALL) --python .venv --group benchmarks
	$(BIN)/python benchmarks/run.py $(ONLY)

clean:
	rm -rf .venv $(CORE) $(LOWEST) site dist

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet 'uv>=0.7'
