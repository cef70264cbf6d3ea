PYTHON ?= python3
BIN := .venv/bin
# The demo needs only the product. The other targets add the tools of development, which are larger than it.
RUNNABLE := .venv/runnable
INSTALLED := .venv/installed
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lint versions kafka chaos benchmarks clean

demo: $(RUNNABLE)
	$(BIN)/stream-uir demo

# The quick tests. SLOW=1 runs all of them, as CI does.
test: $(INSTALLED)
	$(BIN)/python -m pytest $(if $(SLOW),,-m "not slow")

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The miner's quick tests on the lowest versions of its libraries, and on the newest Python at hand.
versions: $(INSTALLED)
	$(BIN)/python -m tools.versions

kafka: $(INSTALLED)
	$(BIN)/python -m tools.kafka

FAULTS ?= 50
chaos: $(INSTALLED)
	$(BIN)/python -m tools.chaos --faults $(FAULTS)

# FLAGS="--data FOLDER" adds real data, --release an earlier release, and --peer another miner.
benchmarks: $(INSTALLED)
	$(BIN)/python -m benchmarks $(FLAGS)

clean:
	rm -rf .venv .cache dist

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "stream-uir needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -f $@; exit 1; }

# An editable install makes no bytecode, and a checkout that cannot write its own would start slowly every time.
$(RUNNABLE): pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(INSTALL) .
	@$(BIN)/python -m compileall -q stream_uir core connectors
	@touch $@

$(INSTALLED): $(RUNNABLE)
	$(INSTALL) '.[dev]'
	@touch $@
