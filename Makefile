PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench

demo: .venv/core
	@mkdir -p build
	$(BIN)/hankelkit forecast examples/co2.csv --horizon 104 --output build/co2.csv --plot build/co2.png

# statsforecast holds pandas below 3. Its own environment tests the adapters, and all that touches pandas again.
test: .venv/test .venv/adapters/ready
	.venv/adapters/bin/pytest -q -n auto tests/test_adapters.py tests/test_labels.py tests/test_read.py
	$(BIN)/pytest -q -n auto --ignore tests/test_adapters.py

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/core
	$(BIN)/python benchmarks/speed.py $(ARGS)

.venv/core: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --disable-pip-version-check -e .
	@touch $@

.venv/adapters/ready: pyproject.toml
	$(PYTHON) -m venv .venv/adapters
	.venv/adapters/bin/pip install -q --disable-pip-version-check -e ".[pytest,parquet,sklearn,sktime,statsforecast]"
	@touch $@

.venv/test .venv/lint: .venv/%: .venv/core
	$(BIN)/pip install -q --disable-pip-version-check -e ".[$*]"
	@touch $@
