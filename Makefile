PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint docs figures peers

run: .venv/installed
	$(BIN)/python -m simulator scenarios/moving_users.toml --plot --report

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -rfEs -n 2 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/installed-dev
	$(BIN)/python -m mkdocs build

figures: .venv/installed
	$(BIN)/python tools/figures/paper.py

# Sionna and skglm, for tools/benchmark.py. They are no dependencies, and stay out of .venv.
peers:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install torch==2.13.0
	.venv-peers/bin/python -m pip install sionna-no-rt==2.2.0 skglm

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
