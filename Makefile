PYTHON ?= python3
VENV ?= .venv
PEERS ?= .venv-peers
JOBS ?= auto
BIN := $(VENV)/bin
PACKAGES := $(filter-out api benchmarks,$(patsubst %/__init__.py,%,$(wildcard */__init__.py)))
# pip does this for any install but an editable one. Where Python may not cache, each start would pay for it.
PRECOMPILE := $(BIN)/python -m compileall -q api $(PACKAGES)

.PHONY: docs demo test lint bench clean

# Compare two variants of New England's real-time market on its sample case, and write the report.
demo: $(VENV)/.installed
	$(BIN)/tariffc compare isone/real_time isone/real_time_stepped --html report.html

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -q -n $(JOBS) --maxprocesses 4

# mypy cannot follow the mapping of folders to packages in an editable install, so it reads a tree of links.
lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/links && mkdir -p build/links/tariffc
	ln -s $(addprefix ../../../,$(wildcard api/*.py) $(PACKAGES)) build/links/tariffc
	cd build/links && "$(abspath $(BIN))/mypy" --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache

# Time tariffc beside its peers, which get the same solver and libraries. `make bench ROWS="build nodal"` picks rows.
bench: $(VENV)/.installed $(PEERS)/.installed-peers
	$(BIN)/python benchmarks/run.py --peers $(PEERS)/bin/python $(ROWS)

# The reference to the bundled rule sets.
docs: $(VENV)/.installed
	$(BIN)/python -m tariffc.compiler.document.reference docs/rulesets

clean:
	rm -rf $(VENV) $(PEERS) build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis report.html

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tariffc needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install -q --disable-pip-version-check -e .
	$(PRECOMPILE)
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install -q --disable-pip-version-check -e '.[$*]'
	$(PRECOMPILE)
	touch $@ $(VENV)/.installed $(if $(filter dev,$*),$(VENV)/.installed-test)


$(PEERS)/.installed-peers: benchmarks/peers.txt $(VENV)/.installed
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install -q --disable-pip-version-check -r benchmarks/peers.txt \
		$$($(BIN)/python -m pip freeze | grep -iE '^(highspy|numpy|pandas|pyomo)==')
	touch $@
