PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEMO := build/demo

.PHONY: demo test lint bench clean

demo: $(VENV)/.installed
	@mkdir -p $(DEMO)
	$(BIN)/python corpora/generate.py trips 50000 $(DEMO)/trips.csv
	$(BIN)/gcomp compress -f $(DEMO)/trips.csv
	$(BIN)/gcomp info $(DEMO)/trips.csv.gcomp
	$(BIN)/gcomp rows $(DEMO)/trips.csv.gcomp --range 25000:25005 --columns day,origin,fare --header
	$(BIN)/gcomp decompress -f $(DEMO)/trips.csv.gcomp -o $(DEMO)/restored.csv
	cmp $(DEMO)/trips.csv $(DEMO)/restored.csv
	@echo "Restored exactly. The command is $(BIN)/gcomp."

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.installed-bench
	$(BIN)/python -m bench $(if $(DATA),--data $(DATA)) $(SUITES)

clean:
	rm -rf $(VENV) build dist *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gcomp needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	@touch $@ $(VENV)/.installed
