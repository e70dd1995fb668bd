# Each target does all of its own set-up, in a virtual environment in this folder.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-slow lint benchmark

run: $(VENV)/.product
	$(BIN)/python run.py $(ARGS)

test: $(VENV)/.tools
	$(BIN)/python -m pytest -n auto --maxprocesses 8 $(ARGS)

test-slow: $(VENV)/.tools
	$(BIN)/python -m pytest -n auto --maxprocesses 8 -m slow $(ARGS)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.product
	$(BIN)/python -m benchmarks.clearing $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "flexmarket needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing flexmarket and its libraries into $(VENV). This takes a minute or two, once."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	@touch $@

$(VENV)/.tools: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[test,lint]"
	@touch $@
