PYTHON ?= python3
VENV ?= .venv
VERSIONS ?= versions.txt
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet $(if $(VERSIONS),--constraint $(VERSIONS),--upgrade)
# The build tools are installed first, since pip's own build environment would ignore the list of
# versions. setuptools builds odfpy, which is published only as source.
BUILDERS := hatchling editables setuptools

.PHONY: demo test bench refresh

demo: $(VENV)/.runtime
	@$(BIN)/fastyard run fastyard/examples/network-failures/study.toml -o out/demo --overwrite
	@$(BIN)/fastyard compare out/demo --by plan
	@$(BIN)/fastyard report out/demo

test: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/pytest -n 2

bench: $(VENV)/.bench
	$(BIN)/pytest bench --benchmark-columns=min,median,rounds $(ARGS)

# Pins the newest versions that suit every supported Python, and tests them.
refresh: | $(BIN)/pip
	$(BIN)/pip install --quiet --upgrade uv
	printf '%s\n' $(BUILDERS) | $(BIN)/uv pip compile pyproject.toml - --quiet --all-extras \
		--upgrade --universal --python-version 3.11 --fork-strategy fewest \
		--no-annotate --no-header --output-file versions.txt
	$(MAKE) test

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fastyard needs Python 3.11 or newer: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime $(VENV)/.test $(VENV)/.bench: $(VENV)/.%: pyproject.toml $(VERSIONS) | $(BIN)/pip
	$(INSTALL) $(BUILDERS)
	$(INSTALL) --no-build-isolation --editable '.$(if $(filter-out runtime,$*),[$*])'
	@touch $@
