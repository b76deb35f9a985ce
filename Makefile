PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
LOWEST := build/lowest
VIEW := build/view
WHEEL := $(abspath build/wheel)

.PHONY: demo test lint docs wheel signatures test-indices test-lowest python view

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

# A wheel in dist/ that carries portable kernels, for this Python and this numba.
wheel: $(VENV)/.installed
	rm -rf "$(WHEEL)" && mkdir -p "$(WHEEL)/docs"
	cp -R cvrp_pyomo models solvers instances pyproject.toml README.md LICENSE "$(WHEEL)"
	cp -R docs/examples "$(WHEEL)/docs"
	NUMBA_CACHE_DIR="$(WHEEL)/cache" HOME="$(WHEEL)" XDG_CACHE_HOME= "$(BIN)/cvrp-pyomo" compile --portable
	mv "$(WHEEL)/cache/cvrp-pyomo" "$(WHEEL)/cvrp_pyomo/kernels/compiled"
	"$(BIN)/pip" wheel --quiet --disable-pip-version-check --no-deps --wheel-dir dist "$(WHEEL)"

# After a kernel's name or arguments changed. The first run fills the cache: a kernel that is
# compiled as another's callee would not show that Python calls it too.
signatures: $(VENV)/.installed
	"$(BIN)/python" tests/support/rehearsal.py > /dev/null
	"$(BIN)/python" tests/support/rehearsal.py > $(VENV)/signatures
	mv $(VENV)/signatures cvrp_pyomo/kernels/signatures.jsonl

# The tests, with kernels that check each index. No kernel may count from an array's end by chance.
test-indices: $(VENV)/.installed-dev
	NUMBA_BOUNDSCHECK=1 "$(BIN)/pytest" -n 2 $(ARGS)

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

# pip does this for any install but an editable one.
BYTECODE = "$(BIN)/python" -m compileall -q cvrp_pyomo models solvers

$(VENV)/.installed: pyproject.toml | $(VENV)/bin/pip
	"$(BIN)/pip" install --quiet --disable-pip-version-check --editable .
	@$(BYTECODE)
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/bin/pip
	"$(BIN)/pip" install --quiet --disable-pip-version-check --editable '.[dev]'
	@$(BYTECODE)
	@touch $@ $(VENV)/.installed

$(LOWEST)/.installed: pyproject.toml .ci/floors.py | $(LOWEST)/bin/pip
	$(LOWEST)/bin/python .ci/floors.py > $(LOWEST)/floors.txt
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check \
	  --constraint $(LOWEST)/floors.txt --editable '.[test]'
	@touch $@
