PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEMO := build/demo

.PHONY: demo kernels test lint cross wheel bench clean

demo: kernels
	@mkdir -p $(DEMO)
	$(BIN)/python corpora/generate.py trips 50000 $(DEMO)/trips.csv
	$(BIN)/gcomp compress -f $(DEMO)/trips.csv
	$(BIN)/gcomp info $(DEMO)/trips.csv.gcomp
	$(BIN)/gcomp rows $(DEMO)/trips.csv.gcomp --range 25000:25005 --columns day,origin,fare --header
	$(BIN)/gcomp decompress -f $(DEMO)/trips.csv.gcomp -o $(DEMO)/restored.csv
	cmp $(DEMO)/trips.csv $(DEMO)/restored.csv
	@echo "Restored exactly. The command is $(BIN)/gcomp."

# Without a C compiler the build fails, and the JIT takes over.
kernels: $(VENV)/.installed
	-$(BIN)/python -m gcomp.native

# The bounds-checked kernels are compiled first, or each of pytest's workers would compile them all.
# So is Python's bytecode, since many tests start the command and PYTHONDONTWRITEBYTECODE may be set.
test: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q gcomp
	-$(BIN)/python -m gcomp.native --all
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m gcomp.native --jit
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

cross: $(VENV)/.installed
	$(BIN)/python -m gcomp.native --aarch64

wheel: | $(BIN)/python
	rm -rf build/lib.* build/bdist.*
	GCOMP_REQUIRE_KERNELS=1 $(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir dist .
	@ls dist/*.whl

bench: $(VENV)/.installed-bench
	-$(BIN)/python -m gcomp.native
	$(BIN)/python -m bench $(if $(DATA),--data $(DATA)) $(SUITES)

clean:
	rm -rf $(VENV) build dist *.egg-info gcomp/native/built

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
