PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The install is editable, so it is made again only when a C kernel has to be compiled again.
SOURCES := $(shell find codec -name '*.[ch]' -not -path 'codec/web/*')
INSTALL := $(BIN)/pip install --quiet

.PHONY: demo test figures lint web check-web clean

demo: $(VENV)/installed
	mkdir -p demo
	$(BIN)/mottle encode testimages/coffee.png -q 40 -o demo/coffee.mottle --force
	$(BIN)/mottle decode demo/coffee.mottle -o demo/coffee.png --force
	$(BIN)/mottle info demo/coffee.mottle
	@echo "The decoded picture is demo/coffee.png; the original is testimages/coffee.png."

test: $(VENV)/installed $(VENV)/developing
	$(BIN)/pytest

# Stores what tests/encoder/test_compression.py compares with.
figures: $(VENV)/installed
	$(BIN)/python tests/compression_figures.py

lint: $(VENV)/installed $(VENV)/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Rebuilds codec/web/built, which is committed. Needs npm.
web: $(VENV)/zig node_modules/installed
	$(BIN)/python -m mottle.web.build

check-web: $(VENV)/zig node_modules/installed
	npm run --silent lint
	$(BIN)/python -m mottle.web.build --check

clean:
	rm -rf $(VENV) node_modules build dist demo *.egg-info
	find codec -name '*.so' -delete

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml setup.py $(SOURCES) | $(BIN)/pip
	$(INSTALL) -e .
	touch $@

$(VENV)/developing: pyproject.toml | $(VENV)/installed
	$(INSTALL) -e '.[dev]'
	touch $@

# One version, so that every machine compiles the same WebAssembly.
$(VENV)/zig: Makefile | $(VENV)/installed
	$(INSTALL) ziglang==0.17.1
	touch $@

node_modules/installed: package.json package-lock.json
	npm ci --silent --ignore-scripts --no-audit --no-fund
	touch $@
