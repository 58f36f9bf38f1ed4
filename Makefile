PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
KERNEL_TESTS := tests/search tests/families tests/api/test_oracles.py tests/awkward
# Between them, these use every library that coop depends on.
LIBRARY_TESTS := tests/inputs tests/protocol tests/report tests/cli tests/search \
	tests/api/test_solve.py tests/runtime/test_transports.py tests/runtime/test_cluster.py \
	tests/daemon/test_jobs.py tests/families/location/test_cover.py tests/families/binary/test_solve.py \
	tests/families/binary/test_cuts.py tests/families/moves tests/families/modules \
	tests/families/location/test_general_engine.py
# Dask and the daemon's libraries are only used by slow tests.
SLOW_LIBRARY_TESTS := tests/runtime/test_every_engine.py tests/release -k "dask or daemon"

# With the environment $(1), run the tests $(2). Compiling first spares each test process that.
define run_tests
$(1)/bin/coop compile
$(1)/bin/pytest --numprocesses 2 --dist loadfile $(2)
endef

.PHONY: example test test-slow test-generic-cpu test-lowest lint

example: .venv/.installed
	$(BIN)/coop solve --customers examples/towns.csv --sites examples/depots.csv

test: .venv/.installed-dev
	$(call run_tests,.venv,-m "not slow")

# The long sweeps against oracles, and any other test that takes seconds.
test-slow: .venv/.installed-dev
	$(call run_tests,.venv,-m slow)

# Any x86-64 or arm machine runs this code. It orders sums differently, and so searches differently.
test-generic-cpu: export NUMBA_CPU_NAME := generic
test-generic-cpu: export NUMBA_CPU_FEATURES :=
test-generic-cpu: .venv/.installed-dev
	$(call run_tests,.venv,-m "not slow" $(KERNEL_TESTS))

# A cache of its own, or the two versions of numba would overwrite each other's kernels.
# Old libraries use what their newest dependencies deprecate, which is no fault of ours.
test-lowest: export NUMBA_CACHE_DIR := $(CURDIR)/$(LOWEST)/kernels
test-lowest: $(LOWEST)/.installed
	$(call run_tests,$(LOWEST),-m "not slow" -W ignore::DeprecationWarning $(LIBRARY_TESTS))
	$(LOWEST)/bin/pytest -W ignore::DeprecationWarning $(SLOW_LIBRARY_TESTS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "coop needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

# uv is a minute quicker than pip, but does not read pip's settings, which may name the only index.
.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip install --quiet --python .venv --compile-bytecode --editable '.[dev]' \
		|| $(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/.installed

# The lowest versions that pyproject.toml allows and that have wheels, with every extra.
$(LOWEST)/.installed: pyproject.toml | .venv/.installed-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct \
		--only-binary :all: --no-binary coop-solver --no-binary odfpy --compile-bytecode \
		--all-extras --requirements pyproject.toml --editable .
	touch $@
