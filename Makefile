PYTHON ?= python3
BIN := .venv/bin

.PHONY: example test lint

example: .venv/.installed
	$(BIN)/coop solve examples/warehouses.txt

test: .venv/.installed-dev
	@# Each family compiles on a core of its own, rather than both in every test process.
	$(BIN)/python -c 'from coop.location.family import load_kernels; load_kernels()' & \
	$(BIN)/python -c 'from coop.assignment.family import load_kernels; load_kernels()'; wait
	$(BIN)/pytest --numprocesses 2 --dist loadfile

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

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/.installed
