# Every target sets up .venv by itself, given Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Depend on $(INSTALLED) for the program, and on $(INSTALLED)-EXTRA for an extra of pyproject.toml too.
INSTALLED := $(VENV)/installed
# $(call install,VENV) installs by pip, or far sooner by uv if UV names that program.
install = $(if $(UV),$(UV) pip install --python $(1)/bin/python,$(1)/bin/pip install --disable-pip-version-check) --quiet
# A process a core. Each takes a run of neighbouring tests, which share their plans, and then helps the others.
PYTEST := $(BIN)/pytest --numprocesses auto --dist worksteal
# Without kept bytecode, each process that a test starts would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick test-lowest lint cases clean
.PRECIOUS: $(INSTALLED)-%

demo: $(INSTALLED)
	$(BIN)/rdvopt report cases/gtoc9.yaml
	$(BIN)/rdvopt report cases/atv.yaml

test: lint
	$(PYTEST)

# For use between commits: about a minute.
quick: lint
	$(PYTEST) -m "not slow"

# Each command once, on the lowest versions that pyproject.toml allows, in a venv of their own.
LOWEST := $(VENV)-lowest
test-lowest: | $(BIN)/pip
	$(BIN)/python -m venv --clear $(LOWEST)
	$(BIN)/python .ci/lowest_versions.py > $(LOWEST)/versions.txt
	$(call install,$(LOWEST)) --requirement $(LOWEST)/versions.txt pytest
	$(LOWEST)/bin/pytest --quiet --disable-warnings tests/cli/test_commands.py \
		tests/studies/test_cluster.py::test_every_kind_of_worker_writes_the_same_tables \
		tests/studies/test_cluster.py::test_a_worker_of_another_version_is_refused_by_name_and_version

lint: $(INSTALLED)-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

cases: $(INSTALLED)
	set -e; for file in cases/*.yaml; do $(BIN)/rdvopt report $$file; done

clean:
	rm -rf $(VENV) $(LOWEST) build dist .mypy_cache .pytest_cache .ruff_cache .import_linter_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "rdvopt needs Python 3.11 or later: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(INSTALLED): pyproject.toml | $(BIN)/pip
	$(call install,$(VENV)) --editable .
	touch $@

$(INSTALLED)-%: $(INSTALLED)
	$(call install,$(VENV)) --editable ".[$*]"
	touch $@

include $(wildcard benchmarks/*.mk)
