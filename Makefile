PYTHON ?= python3
VENV ?= .venv
WERROR ?= ON
BIN := $(abspath $(VENV))/bin
LOCK := $(if $(shell command -v flock),flock build/lib.lock)

.PHONY: help setup lib test lint benchmark english-model

help:  ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-14s%s\n", $$1, $$2 }' $(MAKEFILE_LIST)

# The environment runs the Python source in place, and `lib` puts the C library beside it.
$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q 'pip>=23.1' $(if $(shell command -v cmake),,cmake)
	$(BIN)/pip install -q --config-settings wheel.cmake=false -e '.[train,serve,examples]'
	@touch $@

$(VENV)/installed-%: $(VENV)/installed
	$(BIN)/pip install -q --config-settings wheel.cmake=false -e '.[$*]'
	@touch $@

# A user's compiler may warn where ours does not, so only CI makes that fatal here.
setup: $(VENV)/installed  ## Make .venv with phonecat in it, and build the C library
	@PATH="$(BIN):$$PATH" $(MAKE) -s lib PYTHON=$(BIN)/python WERROR=$(if $(CI),ON,OFF)

# Each file is renamed into place, so that a running process keeps the library it has mapped.
lib:  ## Rebuild the C library in place (PYTHON must have cffi)
	@mkdir -p build
	@$(LOCK) sh -c 'cmake -S runtime/libphonecat -B build/lib -DPHONECAT_PYTHON=ON \
		-DCMAKE_RULE_MESSAGES=OFF -DPHONECAT_WERROR=$(WERROR) -DPython_EXECUTABLE="$$(command -v $(PYTHON))" >/dev/null && \
		cmake --build build/lib -- -s && for name in libphonecat.so _binding.py; do \
		cp build/lib/$$name build/lib/staged && mv build/lib/staged runtime/phonecat/core/$$name; done'

test: setup $(VENV)/installed-test  ## Set everything up and run the tests (ARGS go to pytest)
	$(BIN)/pytest $(ARGS)

benchmark: setup  ## Train and score every system of docs/accuracy.md (about an hour; it resumes)
	$(BIN)/python benchmarks/accuracy.py $(ARGS)

english-model: setup  ## Rebuild the English model in the package from AN4
	$(BIN)/python scripts/build_english_model.py ../shared/corpora/an4

lint: $(VENV)/installed-test  ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

include examples/mandi/targets.mk
