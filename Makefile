PYTHON ?= python3
VENV ?= .venv
export PATH := $(abspath $(VENV))/bin:$(PATH)

.PHONY: demo install test lint protos constraints

demo: $(VENV)/.installed  ## Two bidders on an August evening.
	rm -rf runs/demo
	gridarena run examples/demo.toml --out runs/demo

install: $(VENV)/.installed  ## Just the gridarena command, in $(VENV).

test: lint  ## All checks and tests.
	pytest --numprocesses 2 --dist loadfile

lint: $(VENV)/.developing
	ruff check .
	ruff format --check .
	mypy
	lint-imports
	buf lint
	python -m protos.generate --check

protos: $(VENV)/.developing  ## Stubs from the .proto files.
	python -m protos.generate

constraints:  ## Pin the newest versions of everything.
	rm -rf build/pins && $(PYTHON) -m venv build/pins
	build/pins/bin/pip install --quiet --editable '.[dev,benchmark]'
	build/pins/bin/pip freeze --exclude-editable > constraints.txt

$(VENV)/bin/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable .
	touch $@

$(VENV)/.developing: pyproject.toml constraints.txt | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@ $(VENV)/.installed
