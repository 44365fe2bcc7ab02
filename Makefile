# Each target makes the environment that it needs, from Python and make alone.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
SOURCES = $(filter-out nbs/tutorials nbs/guides nbs/index.ipynb nbs/images,$(wildcard nbs/*))
METADATA = settings.ini setup.py pyproject.toml

CHECKS = notebooks changed-notebooks pytest unmarked-tests
TOGETHER = $(BIN)/python .ci/stages.py "$(MAKE)"
# A third worker keeps two cores busy while a test waits for a browser or a server.
PYTEST = $(BIN)/pytest --numprocesses 3 --no-loadscope-reorder
# pytest runs the pages that these leave out.
NBDEV_TEST = $(BIN)/python .ci/notebooks.py --skip-folder-re '^([_.]|tutorials|guides|reference)' --skip-file-re '^([_.]|index)'
# The notebooks that differ from main, committed or not.
CHANGED = $(wildcard $(shell git diff --name-only $$(git merge-base HEAD main || echo HEAD) -- 'nbs/*.ipynb'; \
	git ls-files --others --exclude-standard 'nbs/*.ipynb'))

# With this set, the binge data are never downloaded: where the folder is absent, what needs them is skipped.
$(CHECKS) bench: export STOCHSENS_DATA ?= $(abspath ../shared/data)
# The manual skips nothing. Where that folder is absent this is empty, and the data are downloaded.
outputs site: export STOCHSENS_DATA ?= $(realpath ../shared/data)
# These run several processes at once, whose idle BLAS threads would spin against each other.
$(CHECKS) outputs site: export OPENBLAS_NUM_THREADS ?= 1
# They start Python many times, and should compile each module once.
$(CHECKS) outputs site: export PYTHONDONTWRITEBYTECODE =
# glibc would hand each large array back to the system, and take page faults for the next.
$(CHECKS) outputs site: export GLIBC_TUNABLES ?= glibc.malloc.mmap_threshold=33554432:glibc.malloc.trim_threshold=268435456

.PHONY: demo explore test quick test-oldest lint types export check-export $(CHECKS) outputs bench site check-site

demo: $(VENV)/plain
	@mkdir -p build
	@$(BIN)/stochsens report --html build/hammond.html
	@echo; echo "The same report, with charts: $(abspath build/hammond.html)"

explore: $(VENV)/explore
	@$(BIN)/stochsens explore

test: $(VENV)/dev
	@$(TOGETHER) lint types check-export notebooks pytest

quick: $(VENV)/dev
	@$(TOGETHER) lint types check-export changed-notebooks unmarked-tests

# The notebooks and tests again, with each dependency held at its lower bound. Use the oldest Python.
test-oldest:
	@mkdir -p build
	grep -oE '[a-z][][a-z0-9-]*>=[0-9.]+' settings.ini | sed 's/>=/==/' > build/oldest.txt
	$(MAKE) notebooks pytest VENV=.venv-oldest ALSO="--requirement build/oldest.txt"

lint: $(VENV)/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: $(VENV)/dev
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
	$(NBDEV_TEST) --n-workers 1

# nbdev chooses files by name alone, so a namesake in another folder runs too.
changed-notebooks: $(VENV)/dev
	$(NBDEV_TEST) --n-workers 1 --file-re '^($(subst $() ,|,$(notdir $(CHANGED))))$$'

pytest: $(VENV)/dev
	$(PYTEST)

unmarked-tests: $(VENV)/dev
	CHANGED_PAGES="$(CHANGED)" $(PYTEST) --quiet -m "changed or not (slow or browser or packaging or manual)"

# The tutorials and guides are committed with their outputs.
outputs: $(VENV)/dev
	$(BIN)/python -m website.outputs

bench: $(VENV)/dev .venv-statspai/ready
	$(BIN)/python -m bench $(TOPICS)

site: $(VENV)/dev
	$(BIN)/python -m website.build

check-site: $(VENV)/dev
	$(BIN)/pytest website/check.py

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
