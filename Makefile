PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-oldest lint docs bench trial environments
# Several targets install into one environment, and pip takes no lock.
.NOTPARALLEL:

demo: .venv/core
	@mkdir -p build
	$(BIN)/hankelkit forecast examples/co2.csv --horizon 104 --output build/co2.csv --plot build/co2.png

# statsforecast holds pandas below 3. So the adapters are tested in an environment of their own.
test: .venv/test .venv/adapters/ready
	.venv/adapters/bin/pytest -q -n auto tests/integrations
	$(BIN)/pytest -q -n auto --ignore tests/integrations

# Without the adapters, whose hosts need later versions of NumPy and SciPy than we do.
test-oldest: .venv/oldest/ready
	.venv/oldest/bin/pytest -q -n auto --ignore tests/integrations

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/docs
	$(BIN)/mkdocs build

bench: .venv/core
	$(BIN)/python benchmarks/speed.py $(ARGS)

trial: .venv/core
	$(BIN)/python -u benchmarks/real.py $(ARGS)

environments: .venv/created .venv/adapters/created

# The inner environment waits for the outer: `venv` fails if its folder appears while it runs.
.venv/adapters/created .venv/oldest/created: | .venv/created
.venv/created .venv/adapters/created .venv/oldest/created:
	$(PYTHON) -m venv $(@D)
	@touch $@

.venv/core: pyproject.toml .venv/created
	$(BIN)/pip install -q --disable-pip-version-check -e .
	@touch $@

.venv/adapters/ready: pyproject.toml .venv/adapters/created
	.venv/adapters/bin/pip install -q --disable-pip-version-check -e ".[netcdf,parquet,pytest,sklearn,sktime,statsforecast]" polars
	@touch $@

.venv/oldest/ready: pyproject.toml .venv/oldest/created
	$(PYTHON) tools/oldest.py > .venv/oldest/constraints.txt
	.venv/oldest/bin/pip install -q --disable-pip-version-check -c .venv/oldest/constraints.txt -e ".[test]"
	@touch $@

.venv/test .venv/lint .venv/docs: .venv/%: .venv/core
	$(BIN)/pip install -q --disable-pip-version-check -e ".[$*]"
	@touch $@
