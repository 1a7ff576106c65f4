PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The benches that the tests write have a PYTHON of their own.
unexport PYTHON
MAKEOVERRIDES :=

.PHONY: costs fits mutants signoff test thorough lowest lint docs setup benchmark curves harq ldpc relays pusch

signoff: setup
	$(BIN)/hwmodel signoff lte-turbo

# The tests start many interpreters, which may be told to write no bytecode themselves.
test: setup
	$(BIN)/python -m compileall -q hwmodel plugins
	$(BIN)/python -m pytest -n auto --dist worksteal

thorough: setup
	THOROUGH=1 $(BIN)/python -m pytest -n auto --dist worksteal

# The tests again, on the lowest version of each dependency that pyproject.toml allows.
LOWEST ?= .venv-lowest
lowest: setup
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST)/bin/python --resolution lowest-direct \
		--editable '.[dev]'
	$(LOWEST)/bin/python -m pytest -n auto --dist worksteal $(TESTS)

lint: $(VENV)/.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a searchable site, in site/. A broken link or an unlisted page fails the build.
docs: $(VENV)/.docs-ready
	$(BIN)/python -m mkdocs build --strict

# Needs g++ and IT++ (Debian's libitpp-dev), and two idle cores.
BENCHMARKS ?= turbo_speed turbo_options harq_speed ldpc_speed nr_speed multiuser_speed pusch_speed cosim_speed export_speed vary_speed scaling profiles
benchmark: setup
	@missed=0; for name in $(BENCHMARKS); do \
		echo "== $$name"; $(BIN)/python benchmarks/$$name.py || missed=1; \
	done; exit $$missed

# Needs the reference data in ../shared.
ldpc: setup
	$(BIN)/python benchmarks/ldpc_checks.py
	$(BIN)/hwmodel signoff nb-ldpc-harq

harq: setup
	$(BIN)/python benchmarks/harq_thresholds.py
	$(BIN)/hwmodel signoff nc-harq
	$(BIN)/hwmodel signoff iterative-nc-harq

# Needs the reference data in ../shared.
pusch: setup
	$(BIN)/hwmodel signoff lte-pusch
	$(BIN)/python benchmarks/pusch_checks.py

relays: setup
	$(BIN)/hwmodel signoff two-way-relay
	$(BIN)/hwmodel signoff multiuser-relay
	$(BIN)/python benchmarks/multiuser_checks.py
	$(BIN)/python benchmarks/two_way_checks.py

# Needs the reference data in ../shared.
curves: $(VENV)/.ready
	$(BIN)/python benchmarks/reference_curves.py

# Small frames and a small matrix keep this to a few minutes; docs/guides/coverage.md gives the sizes.
SEED ?= 1
mutants: setup
	$(BIN)/python benchmarks/mutants.py $(SEED)

fits: setup
	$(BIN)/python benchmarks/fitting.py

costs: setup
	$(BIN)/python benchmarks/block_costs.py
	$(BIN)/python benchmarks/ldpc_costs.py

# doctor installs Verilator only if it finds no fit one.
setup: $(VENV)/.ready
	$(BIN)/hwmodel doctor --install >/dev/null

$(VENV)/.ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

$(VENV)/.docs-ready: $(VENV)/.ready
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	touch $@
