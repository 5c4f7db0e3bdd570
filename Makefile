# Each target first brings .venv up to date. Needs Python 3.11 or later and a C and C++ compiler.

PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
CONFIG ?= quick

BIN := .venv/bin
LOWEST := build/lowest
IN_VENV := PATH="$(CURDIR)/$(BIN):$$PATH"
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
# pip would compile the packages' own tests too, on one core, which takes minutes.
BYTE_COMPILE := $(BIN)/python -m compileall -qq -j0 -x /tests/ .venv/lib || true
CPP := $(shell find solver_arrow arrowbench languages examples tests \
	-name '*.cpp' -o -name '*.hpp' -o -name '*.[ch]')
PIN := uv pip compile pyproject.toml --group build --universal --python-version 3.11 \
	--no-annotate --no-emit-package arrowbench --custom-compile-command "make pins" --quiet

.PHONY: figures docs test test-lowest lint install pins clean

figures: install
	$(BIN)/arrowbench run "$(CONFIG)"

# A broken link or anchor is a warning, and any warning fails the build.
docs: install .venv/docs.stamp
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site . build/site
	@echo "Open build/site/index.html"

test: install .venv/dev.stamp
	$(IN_VENV) pytest -n auto --maxprocesses 4 --dist worksteal

# The tests with each dependency at its lower bound in pyproject.toml, and .venv's compiled solver.
test-lowest: install .venv/dev.stamp
	rm -rf $(LOWEST)
	$(BIN)/python -m venv $(LOWEST)
	$(BIN)/uv pip install --python $(LOWEST) --resolution lowest-direct -r pyproject.toml --extra cvxpy
	$(BIN)/uv pip install --python $(LOWEST) hypothesis pytest pytest-xdist
	cp -R .venv/lib/*/site-packages/*arrowbench* .venv/lib/*/site-packages/solver_arrow \
		$(LOWEST)/lib/*/site-packages
	PATH="$(CURDIR)/$(LOWEST)/bin:$$PATH" pytest -n auto --maxprocesses 4 --dist worksteal

lint: install .venv/dev.stamp
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	@echo clang-format
	@$(BIN)/clang-format --dry-run --Werror $(CPP)

install: .venv/project.stamp

.venv/base.stamp: requirements.txt
	$(if $(PYTHON),,$(error No Python 3.11 or later found: name one with make PYTHON=...))
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) -r requirements.txt
	@$(BYTE_COMPILE)
	touch $@

.venv/dev.stamp .venv/docs.stamp: .venv/%.stamp: requirements-%.txt .venv/base.stamp
	$(PIP) -r $<
	@$(BYTE_COMPILE)
	touch $@

.venv/project.stamp: .venv/base.stamp pyproject.toml CMakeLists.txt $(wildcard cmake/*) \
		arrowbench/native/CMakeLists.txt arrowbench/native/daqp_source.cmake \
		$(filter solver_arrow/% arrowbench/%,$(CPP))
	@echo "Compiling the solver and the benchmark's clock"
	@$(IN_VENV) $(PIP) --no-deps --no-build-isolation --editable .
	@test -f .venv/lib/*/site-packages/arrowbench/native/daqp_portable.so || echo \
		"pip could not get DAQP's source, so DAQP has no compiled time: see docs/compiled-time.md"
	touch $@

pins: .venv/dev.stamp
	$(IN_VENV) $(PIN) --output-file requirements.txt
	$(IN_VENV) $(PIN) --extra dev --constraint requirements.txt --output-file requirements-dev.txt
	$(IN_VENV) $(PIN) --group docs --constraint requirements-dev.txt --output-file requirements-docs.txt

clean:
	rm -rf .venv build .arrowbench .snakemake
