PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# An ordinary install does this, and Python does not where PYTHONDONTWRITEBYTECODE is set.
BYTECODE = $(BIN)/python -m compileall -q src

.PHONY: demo test lint wheel lowest newest bench picture clean

demo: $(VENV)/.runtime  ## Run every command on made-up samples
	$(BIN)/obligor demo

test: $(VENV)/.dev  ## Run the tests
	$(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.dev  ## Ruff, mypy and the layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: $(VENV)/.dev  ## Build the wheel, and run the demo from it outside the checkout
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(BIN)/python -m build --wheel --outdir "$$scratch" . >/dev/null; \
	$(PYTHON) -m venv "$$scratch/env"; \
	"$$scratch/env/bin/python" -m pip install --quiet --constraint constraints.txt "$$scratch"/*.whl; \
	cd "$$scratch" && env/bin/obligor demo

# `lowest` tests on the oldest dependencies that pyproject.toml allows, `newest` on the latest.
lowest: PINS = sed -n 's/^.*"\([a-z][a-z0-9-]*\)\(\[.*\]\)\{0,1\}>=\([0-9.]*\)".*/\1==\3/p' pyproject.toml
newest: PINS = true
lowest newest:
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(PINS) > "$$scratch/pins.txt"; \
	$(PYTHON) -m venv "$$scratch/env"; \
	"$$scratch/env/bin/python" -m pip install --quiet --constraint "$$scratch/pins.txt" '.[dev]'; \
	"$$scratch/env/bin/python" -m pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

bench: $(VENV)/.dev  ## Time each job beside its fastest peer
	$(BIN)/python -m benchmarks $(JOBS)

picture: $(VENV)/.dev  ## Redraw the README's picture of the report (needs Chromium)
	$(BIN)/python docs/picture.py

clean:
	rm -rf $(VENV) .venv-* obligor-demo obligor-out

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	$(BYTECODE)
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	$(BYTECODE)
	touch $@ $(VENV)/.runtime
