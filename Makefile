PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: paper test test-clusters lint bench pictures

paper: $(VENV)/installed
	$(BIN)/irdata run paper --store paper.zarr
	$(BIN)/irdata table paper.zarr

test: $(VENV)/installed-dev
	$(BIN)/python -m compileall -q irdata dashboards
	$(BIN)/pytest -n 2 --dist loadfile

test-clusters: $(VENV)/installed-dev
	$(BIN)/pytest -m slow -rs

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy irdata catalogs dashboards

bench: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

pictures: $(VENV)/installed-dev
	$(BIN)/python docs/pictures/accuracy.py
	$(BIN)/python docs/pictures/dashboard.py
	$(BIN)/python docs/pictures/studies.py
	$(BIN)/python docs/pictures/fit.py

# pip can take many minutes to match the S3 packages' versions. uv takes seconds.
$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet uv

$(VENV)/installed: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable '.[dev]'
	touch $@
