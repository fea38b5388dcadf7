PYTHON ?= python3
VENV ?= .venv
WERROR ?= ON
CORPORA ?= $(or $(wildcard ../shared/corpora),build/corpora)
BIN := $(abspath $(VENV))/bin
LOCK := $(if $(shell command -v flock),flock build/lib.lock)
LIBRARY := libphonecat.$(if $(filter Darwin,$(shell uname)),dylib,so)

.PHONY: help setup lib test lint wheels web check-web check-systems corpora benchmark speed packaged-models english-model

help:  ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-17s%s\n", $$1, $$2 }' $(MAKEFILE_LIST)

# The environment runs the Python source in place, and `lib` puts the C library beside it.
$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q 'pip>=23.1' $(if $(shell command -v cmake),,cmake)
	$(BIN)/pip install -q --config-settings wheel.cmake=false -e '.[train,serve,pronounce,examples]'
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
		cmake --build build/lib -- -s && for name in $(LIBRARY) _binding.py; do \
		cp build/lib/$$name build/lib/staged && mv build/lib/staged runtime/phonecat/core/$$name; done'

# A file stays with one worker, so that its fixtures are made once. With those thresholds glibc
# keeps NumPy's freed blocks, and does not fault them in again.
test: setup $(VENV)/installed-test  ## Set everything up and run the tests (ARGS go to pytest)
	OPENBLAS_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=32000000 MALLOC_TRIM_THRESHOLD_=256000000 \
		$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

corpora: setup  ## Download AN4 into CORPORA, unless it is there (AN4=ADDRESS names another copy)
	$(BIN)/python scripts/fetch_an4.py $(CORPORA) $(if $(AN4),--repository $(AN4))

benchmark: setup  ## Train and score the systems of docs/measurements/accuracy.md on the corpora present (it resumes)
	$(BIN)/python benchmarks/accuracy.py --corpora $(CORPORA) $(ARGS)

speed: corpora $(VENV)/installed-benchmark  ## Train on three splits of AN4, and time recognition beside PocketSphinx
	$(BIN)/python benchmarks/decoding.py --corpora $(CORPORA) $(ARGS)

packaged-models: setup $(VENV)/installed-packaged-models  ## Rebuild `any` and `en` (it resumes)
	$(BIN)/python scripts/packaged_models $(CORPORA) $(ARGS)

english-model: setup  ## Rebuild the English model in the package from AN4
	$(BIN)/python scripts/build_english_model.py $(CORPORA)/an4

wheels: $(VENV)/installed-wheels  ## Cross-build wheels for Linux, macOS and Windows into dist/
	PATH="$(BIN):$$PATH" $(BIN)/python scripts/wheels $(ARGS)

web: setup $(VENV)/installed-web  ## Build the npm package into dist/ (needs npm)
	$(BIN)/python scripts/build_web.py

check-web: setup $(VENV)/installed-web $(VENV)/installed-test  ## Test that package in Node, and its page in Chromium
	PYTHON=$(BIN)/python bash .ci/check-web $(CORPORA)/an4

CHECKS ?= dependencies lowest linux aarch64 board web windows
check-systems: setup wheels $(VENV)/installed-test  ## Run the wheels under Wine and qemu, and the lowest versions (slow)
	@for check in $(CHECKS); do echo "== $$check"; \
		PATH="$(BIN):$$PATH" CORPORA=$(abspath $(CORPORA)) bash .ci/systems/$$check.sh || exit; done

lint: $(VENV)/installed-test  ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

include examples/mandi/targets.mk
include runtime/libphonecat/board/targets.mk
