PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench

demo: .venv/core
	@mkdir -p build
	$(BIN)/hankelkit forecast examples/co2.csv --horizon 104 --output build/co2.csv --plot build/co2.png

test: .venv/test
	$(BIN)/pytest -q -n auto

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

.venv/test .venv/lint: .venv/%: .venv/core
	$(BIN)/pip install -q --disable-pip-version-check -e ".[$*]"
	@touch $@
