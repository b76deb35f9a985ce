PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
LOWEST := build/lowest
VIEW := build/view

.PHONY: demo test lint docs test-lowest python view

demo: $(VENV)/.installed
	@mkdir -p build
	"$(BIN)/cvrp-pyomo" solve instances/demo-n41.vrp --report build/demo.html

test: $(VENV)/.installed-dev
	"$(BIN)/pytest" -n 2 $(ARGS)

lint: $(VENV)/.installed-dev view
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	cd $(VIEW) && MYPYPATH=../../tests/types "$(BIN)/mypy" --strict \
	  --config-file ../../pyproject.toml -p cvrp_pyomo -m typed_calls
	cd $(VIEW) && "$(BIN)/lint-imports" --no-cache --no-logo ../../pyproject.toml

# The manual, as build/site/index.html.
docs: $(VENV)/.installed-dev
	"$(BIN)/mkdocs" build --strict

# The tests, with each dependency at the lowest version that pyproject.toml allows.
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest -n 2 $(ARGS)

python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	  echo "cvrp-pyomo needs Python 3.11 or later, and '$(PYTHON)' is older or missing."; \
	  echo "Name another one: make $(MAKECMDGOALS) PYTHON=python3.12"; exit 1; } >&2

# mypy and import-linter need models/ and solvers/ where they are installed: inside the package.
view:
	@rm -rf $(VIEW)/cvrp_pyomo && mkdir -p $(VIEW)/cvrp_pyomo
	@cd $(VIEW)/cvrp_pyomo && ln -s ../../../cvrp_pyomo/* ../../../models ../../../solvers .

$(VENV)/bin/pip $(LOWEST)/bin/pip: | python
	$(PYTHON) -m venv $(@:/bin/pip=)

$(VENV)/.installed: pyproject.toml | $(VENV)/bin/pip
	"$(BIN)/pip" install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/bin/pip
	"$(BIN)/pip" install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/.installed

$(LOWEST)/.installed: pyproject.toml .ci/floors.py | $(LOWEST)/bin/pip
	$(LOWEST)/bin/python .ci/floors.py > $(LOWEST)/floors.txt
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check \
	  --constraint $(LOWEST)/floors.txt --editable '.[test]'
	@touch $@
