PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Tests run side by side, so each keeps to one thread.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test lint docs course validation performance

$(VENV)/.package: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.tools: $(VENV)/.package
	$(BIN)/pip install --quiet --editable ".[dask,docs,files,lint,peers,test]"
	touch $@

demo: $(VENV)/.package
	$(BIN)/python -m lbsurv datasets/mgus.csv \
		"Surv(futime / 12, 1994.5 - dxyr, death) ~ age + C(sex)" \
		--subset "(dxyr < 1995) & (1994.5 - dxyr < futime / 12)" --truncation free --paper

test: $(VENV)/.tools
	$(BIN)/python -m pytest --quiet --numprocesses auto --maxprocesses 4

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.tools
	$(BIN)/python -m sphinx --quiet --fail-on-warning --keep-going --conf-dir docs . build/manual
	@echo "Open build/manual/docs/index.html"

course: $(VENV)/.tools
	$(BIN)/python vignettes/refresh.py

validation: $(VENV)/.tools
	$(BIN)/python -m benchmarks.validation --write

performance: $(VENV)/.tools
	$(BIN)/python -m benchmarks.performance --write
	$(BIN)/python -m benchmarks.survey --write
