PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

GRIDS := $(VENV)/grids
PANDAS_TESTS := \
	tests/problems/reactive_power/test_pandapower.py tests/problems/reactive_power/test_levels.py \
	tests/models/test_outputs.py tests/models/test_no_silent_answer.py tests/models/test_log.py \
	tests/study/test_compare.py tests/study/test_other_tools.py tests/test_promises.py \
	"tests/test_manual.py::test_examples_run[problems/reactive-power/README.md]"

.PHONY: demo test test-grids lint

demo: $(VENV)/.has-cases
	$(BIN)/moopt demo

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto $(ARGS)

# pandapower holds pandas at 2, so it has an environment of its own. What handles DataFrames runs
# there too.
test-grids: $(GRIDS)/.ready
	$(GRIDS)/bin/python -m pytest -n auto $(PANDAS_TESTS) $(ARGS)

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# One marker for each extra of pyproject.toml, so a target installs only what it needs.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

# It sees the first environment's packages, and installs only those that differ.
SITE := -c "import sysconfig; print(sysconfig.get_path('purelib'))"
$(GRIDS)/.ready: $(VENV)/.has-test
	$(BIN)/python -m venv $(GRIDS)
	$(BIN)/python $(SITE) > "$$($(GRIDS)/bin/python $(SITE))/first-environment.pth"
	$(GRIDS)/bin/python -m pip install --quiet --editable ".[grids]"
	$(GRIDS)/bin/python -c "import pandapower"
	touch $@
