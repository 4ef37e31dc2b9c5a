PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The install is editable, so it is made again only when the C code has to be compiled again.
SOURCES := $(wildcard codec/native/mottle.h codec/native/library/* codec/native/hosts/python/*)
INSTALL := $(BIN)/pip install --quiet
MAKEFLAGS += --no-print-directory

.PHONY: demo tools test figures lint web check-web native fuzzer fuzz clean

demo: $(VENV)/installed
	mkdir -p demo
	$(BIN)/mottle encode testimages/coffee.png -q 40 -o demo/coffee.mottle --force
	$(BIN)/mottle decode demo/coffee.mottle -o demo/coffee.png --force
	$(BIN)/mottle info demo/coffee.mottle
	@echo "The decoded picture is demo/coffee.png; the original is testimages/coffee.png."

# Everything that the other targets install on first use.
tools: $(VENV)/installed $(VENV)/developing $(VENV)/zig node_modules/installed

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

# The C library and its programs, which need no Python: see docs/c-library.md.
native:
	cmake -S codec/native -B build/native $(CMAKE_OPTIONS)
	cmake --build build/native --parallel 2

fuzzer:
	cmake -S codec/native -B build/fuzz -DCMAKE_C_COMPILER=clang -DMOTTLE_FUZZ=ON -DBUILD_SHARED_LIBS=OFF
	cmake --build build/fuzz --parallel 2

fuzz: fuzzer
	mkdir -p build/fuzz/corpus
	cp tests/conformance/*.mottle tests/conformance/*.avif tests/hosts/findings/* build/fuzz/corpus
	cd build/fuzz && ./fuzz corpus -max_len=16384 -timeout=30 -entropic_scale_per_exec_time=1 $(FUZZ_OPTIONS)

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
