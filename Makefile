PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test bench clean

run: .venv/.installed
	$(BIN)/procure run configs/heuristic_gap.yaml
	$(BIN)/procure table results/

test: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2

bench: .venv/.installed-bench
	$(BIN)/python -m experiments.benchmarks $(ONLY)

clean:
	rm -rf .venv .hypothesis .mypy_cache .pytest_cache .ruff_cache dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "procure needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@ .venv/.installed
