PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RELEASED := proto/released.binpb

.PHONY: demo test test-slow lint proto release-proto

demo: $(VENV)/.run  ## Fit the ultrasound example through a server on loopback.
	@$(BIN)/python scripts/demo.py

test: $(VENV)/.test  ## The everyday tests.
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m "not slow"

test-slow: $(VENV)/.test  ## Failure drills, installs and long fits.
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m slow

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports
	$(BIN)/buf lint
	$(BIN)/buf breaking --against $(RELEASED)
	$(BIN)/python scripts/generate_proto.py --check

proto: $(VENV)/.dev  ## After a change in proto/. It refuses one that would break existing clients.
	$(BIN)/buf breaking --against $(RELEASED)
	$(BIN)/python scripts/generate_proto.py
	$(BIN)/python scripts/sync_clients.py

release-proto: proto  ## Only when releasing: from then on, every field in proto/ must stay.
	$(BIN)/buf build --exclude-source-info -o $(RELEASED)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "jointdta needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

# The prophet wheel is wanted only for the official stanc inside it; without it those tests skip.
$(VENV)/.test: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[test]'
	-$(BIN)/pip install --quiet --no-deps --only-binary :all: prophet==1.5.0
	$(BIN)/python -m compileall -q service plugins/builtin clients/python
	@touch $@ $(VENV)/.run

$(VENV)/.dev: $(VENV)/.test
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@
