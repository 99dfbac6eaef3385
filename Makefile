PYTHON ?= python3
VENV ?= .venv
PEERS ?= .venv-peers
BIN := $(VENV)/bin

.PHONY: demo test lint bench clean

# Compare two variants of New England's real-time market on its sample case, and write the report.
demo: $(VENV)/.installed
	$(BIN)/tariffc compare isone/real_time isone/real_time_stepped --html report.html

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

# mypy cannot follow the mapping of folders to packages in an editable install, so it reads a built copy.
lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/python -m pip install -q --no-deps --target build/installed .
	cd build/installed && "$(abspath $(BIN))/mypy" --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache

# Time tariffc beside its peers, which get the same solver and libraries. `make bench ROWS="build nodal"` picks rows.
bench: $(VENV)/.installed $(PEERS)/.installed-peers
	$(BIN)/python benchmarks/run.py --peers $(PEERS)/bin/python $(ROWS)

$(PEERS)/.installed-peers: benchmarks/peers.txt $(VENV)/.installed
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install -q --disable-pip-version-check -r benchmarks/peers.txt \
		$$($(BIN)/python -m pip freeze | grep -iE '^(highspy|numpy|pandas|pyomo)==')
	touch $@

clean:
	rm -rf $(VENV) $(PEERS) build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis report.html

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tariffc needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install -q --disable-pip-version-check -e .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install -q --disable-pip-version-check -e '.[$*]'
	touch $@ $(VENV)/.installed
