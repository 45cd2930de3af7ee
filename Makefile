PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install demo test quick test-clusters lint docs lowest bench

install: $(VENV)/.has-test $(VENV)/.has-docs

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# The package alone, which is all that the demo needs.
$(VENV)/.has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# The package with one of its extras.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/.has-package

demo: $(VENV)/.has-package
	$(BIN)/djsc-sweep launch demo --out runs/first-run --workers 2

test: install
	$(BIN)/python -m pytest

quick: install
	$(BIN)/python -m pytest -m "not slow" tests/kernel $(addprefix tests/sweep/,inputs spec worker placement)

# These need Linux, root and Debian's slurm-wlm. They get a network and process ids of their own.
test-clusters: install $(VENV)/.has-jobs
	.ci/offline unshare --pid --fork --mount-proc bash -c '$(BIN)/python -m pytest tests/clusters; exit $$?'

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Any warning, such as that of a broken link, fails the build. Every page is read again each time,
# because Sphinx would not repeat the warnings of a page that it had kept.
docs: $(VENV)/.has-docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --write-all \
		--conf-dir docs --doctree-dir build/doctrees . build/html
	@echo "Open build/html/index.html in a browser."

# An environment with the lowest version that pyproject.toml allows of each direct dependency.
lowest: $(VENV)/.has-lowest
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)/lowest
	$(BIN)/uv pip install --quiet --python $(VENV)/lowest --resolution lowest-direct --editable .

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(SUITES)
