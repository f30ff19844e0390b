# Every target creates .venv first, from nothing but Python 3.11 or later.
PYTHON ?= python3
CORES ?= 16
READY := .venv/ready
RESOLVE := .venv/bin/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 --no-annotate --no-header
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: setup quick all check book lab notebooks benchmark test test-fast lint pins

setup: $(READY)

$(READY): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11" * (sys.version_info < (3, 11)) or 0)'
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --constraint requirements.txt uv
	.venv/bin/uv pip install --quiet --python .venv/bin/python --compile-bytecode --requirement requirements.txt --editable .
	touch $@

quick: $(READY)
	.venv/bin/snakemake --cores all --quiet rules host --configfile experiments/settings/quick.yaml

all: $(READY)
	.venv/bin/snakemake --cores $(CORES)

check: $(READY)
	.venv/bin/python -m experiments.workflow.check $(RUN)

book: $(READY)
	rm -rf build/book
	.venv/bin/sphinx-build --quiet --fail-on-warning --conf-dir docs/book --doctree-dir build/book/.doctrees . build/book
	@echo "Open build/book/index.html"

lab: $(READY)
	.venv/bin/jupyter lab --notebook-dir . --LabApp.default_url /lab/tree/notebooks

notebooks: $(READY)
	.venv/bin/python -m experiments.workflow.refresh

benchmark: $(READY)
	.venv/bin/python -m experiments.benchmarks $(ONLY)

test: $(READY)
	.venv/bin/pytest --numprocesses 2 --dist loadfile

test-fast: $(READY)
	.venv/bin/pytest --numprocesses 2 --dist loadfile -m "not slow"

lint: $(READY)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-logo --no-cache
	.venv/bin/snakefmt --check Snakefile experiments/workflow/rules

pins: $(READY)
	$(RESOLVE) --output-file requirements.txt
	$(RESOLVE) --no-deps --constraint requirements.txt --output-file .venv/named.txt
	{ sed '/- pip:/q' environment.yml && sed 's/^/      - /' .venv/named.txt; } > .venv/environment.yml
	mv .venv/environment.yml environment.yml
