# Every target sets up .venv by itself, given Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Depend on $(INSTALLED) for the program, and on $(INSTALLED)-EXTRA for an extra of pyproject.toml too.
INSTALLED := $(VENV)/installed
# A process a core, each with one BLAS thread. A file's tests stay together, since they share their plans.
PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist loadfile

.PHONY: demo test quick lint cases clean
.PRECIOUS: $(INSTALLED)-%

demo: $(INSTALLED)
	$(BIN)/rdvopt report cases/gtoc9.yaml
	$(BIN)/rdvopt report cases/atv.yaml

test: lint
	$(PYTEST)

# For use between commits: about a minute.
quick: lint
	$(PYTEST) -m "not slow"

lint: $(INSTALLED)-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

cases: $(INSTALLED)
	set -e; for file in cases/*.yaml; do $(BIN)/rdvopt report $$file; done

clean:
	rm -rf $(VENV) build dist .mypy_cache .pytest_cache .ruff_cache .import_linter_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "rdvopt needs Python 3.11 or later: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(INSTALLED): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(INSTALLED)-%: $(INSTALLED)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@

include $(wildcard benchmarks/*.mk)
