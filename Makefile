# For Linux, macOS or WSL. Every path is relative, so the checkout's own path may hold spaces.
PYTHON ?= python3
RUN := .venv/bin/python -m
INSTALLED := .venv/installed
PLANTS := .venv-plants/installed

.PHONY: reproduce figures everything test lint install plants pins clean

reproduce: $(INSTALLED)
	$(RUN) driftopt reproduce .

figures: $(INSTALLED)
	$(RUN) driftopt reproduce . paper_figures

everything: $(INSTALLED) $(PLANTS)
	$(RUN) driftopt reproduce . everything

test: lint
	$(RUN) pytest -q -n 2 --dist worksteal

lint: $(INSTALLED)
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	PATH="$$PWD/.venv/bin:$$PATH" .venv/bin/snakefmt --check Snakefile workflow/rules
	$(RUN) mypy

install: $(INSTALLED)

$(INSTALLED): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "driftopt needs Python 3.11 or later: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import shutil, sys; sys.exit(sys.version_info >= (3, 14) and not shutil.which("cc") and "On Python 3.14 or later, immutables (for Snakemake) needs a C compiler. Install one, or: make PYTHON=python3.13" or 0)'
	$(PYTHON) -m venv .venv
	$(RUN) pip install --quiet -r requirements.txt
	$(RUN) pip install --quiet --no-deps --no-build-isolation -e .
	touch $@

# The packages that build the wind farm and the feeder: about 1.3 GB. They have an environment of
# their own, because pandapower needs an older pandas.
plants: $(PLANTS)

$(PLANTS): requirements-plants.txt
	$(PYTHON) -m venv .venv-plants
	.venv-plants/bin/python -m pip install --quiet -r requirements-plants.txt
	touch $@

# Needs uv.
pins:
	uv pip compile --quiet --universal --python-version 3.11 --no-annotate \
		--extra gest --extra plot --extra workflow --extra dev \
		--custom-compile-command "make pins" pyproject.toml -o requirements.txt
	uv pip compile --quiet --universal --python-version 3.11 --no-annotate --extra plants \
		--custom-compile-command "make pins" pyproject.toml -o requirements-plants.txt

clean:
	rm -rf results .snakemake
