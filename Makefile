PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The install is editable, so it is made again only when a C kernel has to be compiled again.
SOURCES := $(shell find codec -name '*.[ch]')
INSTALL := $(BIN)/pip install --quiet

.PHONY: demo test figures lint clean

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

clean:
	rm -rf $(VENV) build dist demo *.egg-info
	find codec -name '*.so' -delete

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml setup.py $(SOURCES) | $(BIN)/pip
	$(INSTALL) -e .
	touch $@

$(VENV)/developing: pyproject.toml | $(VENV)/installed
	$(INSTALL) -e '.[dev]'
	touch $@
