# Each target makes the environment that it needs, from Python and make alone.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
SOURCES = $(filter-out nbs/tutorials nbs/guides nbs/index.ipynb nbs/images,$(wildcard nbs/*))
METADATA = settings.ini setup.py pyproject.toml

# With this set, the binge data are never downloaded: where the folder is absent, what needs them is skipped.
test notebooks check-outputs pytest bench: export STOCHSENS_DATA ?= $(abspath ../shared/data)
# The manual skips nothing. Where that folder is absent this is empty, and the data are downloaded.
outputs site: export STOCHSENS_DATA ?= $(realpath ../shared/data)
# These run two processes at once, whose idle BLAS threads would spin against each other.
notebooks outputs check-outputs pytest site: export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo explore test test-oldest lint export check-export notebooks outputs check-outputs pytest bench site

demo: $(VENV)/plain
	@mkdir -p build
	@$(BIN)/stochsens report --html build/hammond.html
	@echo; echo "The same report, with charts: $(abspath build/hammond.html)"

explore: $(VENV)/explore
	@$(BIN)/stochsens explore

test: lint check-export notebooks check-outputs pytest

# The notebooks and tests again, with each dependency held at its lower bound. Use the oldest Python.
test-oldest:
	@mkdir -p build
	grep -oE '[a-z][][a-z0-9-]*>=[0-9.]+' settings.ini | sed 's/>=/==/' > build/oldest.txt
	$(MAKE) notebooks pytest VENV=.venv-oldest ALSO="--requirement build/oldest.txt"

lint: $(VENV)/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

export: $(VENV)/dev
	for source in $(SOURCES); do $(BIN)/nbdev-clean --clear-all --fname $$source || exit; done
	$(BIN)/nbdev-export

# Exports afresh in a scratch folder, so that a hand edit or a stale module shows, and nothing is overwritten.
check-export: $(VENV)/dev
	@scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && cp -R nbs pyproject.toml "$$scratch" \
	&& (cd "$$scratch" && "$(abspath $(BIN))/nbdev-export") \
	&& diff -ru -x __pycache__ -x py.typed -x '*.css' -x '*.js' -x '*.html' -x '*.tex' stochsens "$$scratch/stochsens" \
	|| { echo "stochsens/ differs from the notebooks' export: edit nbs/, then run 'make export'."; exit 1; }
	@echo "stochsens/ equals the notebooks' export."

notebooks: $(VENV)/dev
	$(BIN)/nbdev-test --n-workers 2 --skip-folder-re '^([_.]|tutorials|guides)'

# The tutorials and guides are committed with their outputs.
outputs: $(VENV)/dev
	$(BIN)/python -m website.outputs

check-outputs: $(VENV)/dev
	$(BIN)/python -m website.outputs --check

pytest: $(VENV)/dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile

bench: $(VENV)/dev .venv-statspai/ready
	$(BIN)/python -m bench $(TOPICS)

site: $(VENV)/dev
	$(BIN)/python -m website.build

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/plain: $(METADATA) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/explore: $(METADATA) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[explore]"
	@touch $@ $(VENV)/plain

$(VENV)/dev: $(METADATA) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[all,dev]" $(ALSO)
	@touch $@ $(VENV)/plain $(VENV)/explore

# A peer, not a dependency. If it cannot be installed, the benchmark says that it is missing.
.venv-statspai/ready:
	-$(PYTHON) -m venv $(@D) && $(@D)/bin/python -m pip install --quiet "statspai==1.40.*" && touch $@
