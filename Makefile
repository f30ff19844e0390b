# Every target creates .venv first, from nothing but Python 3.11 or later.
PYTHON ?= python3
READY := .venv/ready
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: setup test lint pins

setup: $(READY)

$(READY): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11" * (sys.version_info < (3, 11)) or 0)'
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --constraint requirements.txt uv
	.venv/bin/uv pip install --quiet --python .venv/bin/python --compile-bytecode --requirement requirements.txt --editable .
	touch $@

test: $(READY)
	.venv/bin/pytest --numprocesses 2 --dist loadfile

lint: $(READY)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

pins: $(READY)
	.venv/bin/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 --no-annotate --no-header --output-file requirements.txt
