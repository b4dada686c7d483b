PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
# INSTALLER=uv is far faster, but does not read pip's settings.
INSTALLER ?= pip
INSTALL = $(if $(filter uv,$(INSTALLER)),VIRTUAL_ENV=.venv $(BIN)/uv pip,$(PIP)) install --quiet -c constraints.txt $(PIP_OPTIONS)
# A version, which uv downloads, or the path of a Python. Not every dependency has wheels for a later one yet.
NEWEST_PYTHON ?= 3.14

.PHONY: demo test test-all lowest newest lint docs pages bench

demo: .venv/installed
	$(BIN)/mhwn solve multicast example:campus -o demo-plan.json
	$(BIN)/mhwn verify demo-plan.json

# The idle threads of BLAS would spin on the other worker's core.
# Work stealing keeps neighbouring tests on one worker, where they share plans and compiled blocks.
test-all: CASES = --every-case
test test-all: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal $(CASES) $(ARGS)

# Tests with each direct dependency at its floor in pyproject.toml, or with the newest versions that it allows.
# Some tests only: make lowest ARGS=tests/backends
lowest: WITH_PYTHON = $(BIN)/python
lowest: RESOLUTION = lowest-direct
newest: WITH_PYTHON = $(NEWEST_PYTHON)
newest: RESOLUTION = highest
lowest newest: | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(WITH_PYTHON) build/$@
	$(BIN)/uv pip install --quiet --python build/$@ --resolution $(RESOLUTION) -e '.[test,cluster,gurobi,scip]'
	OPENBLAS_NUM_THREADS=1 build/$@/bin/pytest $(or $(ARGS),-n 2 --dist worksteal)

# grep exits with 1 when it finds nothing. WHICH_BLOCK matches a test for a block's identity or membership.
lint: WHICH_BLOCK = \b(if|and|or|not|return|lambda \w+:) (block (is|==|!=) (?!None|not None)|\w+ (not )?in [\w.]*(\.blocks|(frame|slot|verified)_blocks|\.verified)\b)
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	@echo "No solver is named outside the backends, and column generation knows no radio."
	@grep -rniwE --include='*.py' 'highs|highspy|gurobi|gurobipy|scip|pyscipopt|cplex' mhwn_dsl models; test $$? = 1
	@grep -rniwE --include='*.py' 'sinr|mcs|slot|stream' mhwn_dsl/colgen; test $$? = 1
	@echo "Only compat/ asks which object a block is."
	@grep -rnP --include='*.py' --exclude-dir=compat '$(WHICH_BLOCK)' mhwn_dsl models; test $$? = 1
	@echo "An example has under 80 lines, and a variant under 25."
	@awk 'FNR == (FILENAME ~ /variants/ ? 25 : 80) { print FILENAME; long = 1 } END { exit long }' \
		examples/*.py examples/variants/*.py
	$(BIN)/mypy

docs: .venv/installed-docs
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning -c docs -d build/doctrees . build/site
	@echo "Open build/site/index.html."

pages: .venv/installed
	$(BIN)/python docs/formulations/make.py
	$(BIN)/python docs/reference.py

# Other sections and options: make bench ARGS="growth --limit 120"
bench: .venv/installed-dev
	$(INSTALL) -e '.[bench]'
	@$(BIN)/python -m benchmarks $(ARGS)

.venv/installed: pyproject.toml constraints.txt | $(BIN)/$(INSTALLER)
	@echo "Installing into .venv; the first time takes a minute or two."
	$(INSTALL) -e .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/$(INSTALLER)
	@echo "Installing into .venv with all solvers and tools; the first time takes a minute or two."
	$(INSTALL) -e '.[dev,cluster,docs,gurobi,scip]'
	@touch $@ .venv/installed .venv/installed-docs

.venv/installed-docs: pyproject.toml constraints.txt | $(BIN)/$(INSTALLER)
	$(INSTALL) -e '.[docs]'
	@touch $@ .venv/installed

$(BIN)/uv: | $(BIN)/pip
	$(PIP) install --quiet -c constraints.txt uv

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "Python 3.11 or newer is needed, but '$(PYTHON)' is missing or older." >&2; \
		echo "Name another one, as in: make $(MAKECMDGOALS) PYTHON=python3.11" >&2; exit 1; }
	$(PYTHON) -m venv .venv
