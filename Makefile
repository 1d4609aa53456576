PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# The folder of real files, laid out as docs/architecture.md describes.
DATA ?= $(TARGETFACTOR_TEST_DATA)

.PHONY: demo test quick floors lint bench bench-scale bench-accuracy docs pictures site

demo: $(VENV)/.product
	$(BIN)/targetfactor run examples/outlook.toml --out out

test: lint site
	$(BIN)/pytest -q -n auto --maxprocesses 4

# The tests that take under about a third of a second each.
quick: $(VENV)/.checks
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m "not slow"

# Tests that lean on many libraries, with each direct dependency at its lowest version. Needs uv.
floors:
	uv venv -q --clear --python 3.11 build/floors
	uv pip install -q --python build/floors --resolution lowest-direct -e ".[dask]" --group test
	build/floors/bin/python -m pytest -q -m "not slow" tests/io tests/cli tests/report \
		tests/evaluation tests/forecasting/test_forecast.py tests/forecasting/test_forms.py \
		tests/nowcasting/test_nowcast.py tests/models/test_sklearn.py

lint: $(VENV)/.checks
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.peers
	$(BIN)/python benchmarks/speed.py "$(DATA)"

bench-scale: $(VENV)/.product
	$(BIN)/python benchmarks/scale.py "$(DATA)"

bench-accuracy: $(VENV)/.peers
	$(BIN)/python benchmarks/raw_files.py "$(DATA)"
	$(BIN)/python benchmarks/accuracy.py "$(DATA)"
	$(BIN)/python benchmarks/competitions.py
	$(BIN)/python benchmarks/conditioning.py "$(DATA)"
	$(BIN)/python benchmarks/estimator.py "$(DATA)"
	$(BIN)/python benchmarks/nowcast.py "$(DATA)"
	$(BIN)/python benchmarks/totals.py "$(DATA)"
	$(BIN)/python benchmarks/new_york_fed.py "$(DATA)"
	$(BIN)/python benchmarks/relevance.py "$(DATA)"

docs: $(VENV)/.product
	$(BIN)/python docs/build.py

# Needs chromium.
pictures: $(VENV)/.product
	$(BIN)/python docs/pictures.py

site: $(VENV)/.checks
	$(BIN)/python docs/build_site.py

# Dependency groups need pip 25.1.
$(VENV)/.pip:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q "pip>=25.1"
	touch $@

$(VENV)/.product: $(VENV)/.pip pyproject.toml
	$(BIN)/pip install -q -e .
	touch $@

# Most of these packages' modules are never imported, so they are compiled on first use.
$(VENV)/.checks: $(VENV)/.pip pyproject.toml
	$(BIN)/pip install -q --no-compile -e ".[dask]" --group test --group lint --group site
	touch $@

$(VENV)/.peers: $(VENV)/.pip pyproject.toml
	$(BIN)/pip install -q -e . --group peers
	touch $@
