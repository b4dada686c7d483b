PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --quiet -c constraints.txt $(PIP_OPTIONS)

.PHONY: demo test lint docs pages bench

demo: .venv/installed
	$(BIN)/mhwn solve multicast example:campus -o demo-plan.json
	$(BIN)/mhwn verify demo-plan.json

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/installed-docs
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning -c docs -d build/doctrees . build/site
	@echo "Open build/site/index.html."

pages: .venv/installed
	$(BIN)/python docs/formulations/make.py
	$(BIN)/python docs/reference.py

# Other sections and options: make bench ARGS="growth --limit 120"
bench: .venv/installed-dev
	@$(BIN)/python -m benchmarks $(ARGS)

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv; the first time takes a minute or two."
	$(INSTALL) -e .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv with all solvers and tools; the first time takes a minute or two."
	$(INSTALL) -e '.[dev,cluster,docs,gurobi,scip]'
	@touch $@ .venv/installed .venv/installed-docs

.venv/installed-docs: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e '.[docs]'
	@touch $@ .venv/installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "Python 3.11 or newer is needed, but '$(PYTHON)' is missing or older." >&2; \
		echo "Name another one, as in: make $(MAKECMDGOALS) PYTHON=python3.11" >&2; exit 1; }
	$(PYTHON) -m venv .venv
