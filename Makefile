PYTHON ?= python3
BIN := .venv/bin

# The environments, the referee, models, compiled replay, the commands, and the README's example.
CORE_TESTS := tests/test_package.py tests/test_compatibility.py tests/envs/test_environments.py \
	tests/envs/test_views.py tests/policies/test_models.py tests/referee/test_solve.py \
	tests/agents/test_network_replay.py tests/traces/test_traces_saved_forms.py tests/cli/test_cli.py \
	tests/test_compile_cache.py tests/test_tiers.py tests/test_manual.py::test_the_code_in_the_docs_runs

# The quick files of each layer: readers, optima, baselines, proofs, training and saved formats.
QUICK_TESTS := tests/traces tests/test_tiers.py tests/test_compatibility.py tests/test_readme.py \
	tests/envs/test_optima.py tests/envs/test_views.py tests/envs/test_vector_contracts.py \
	tests/baselines/test_theorems.py tests/baselines/test_paging_replay.py \
	tests/baselines/test_file_caching_baselines.py tests/policies/test_validation.py \
	tests/referee/test_certify.py tests/referee/test_verifier.py tests/referee/test_solve.py \
	tests/referee/test_honest_figures.py tests/agents/test_training_logs.py \
	tests/api/test_bad_input.py tests/api/test_figure_outputs.py tests/suites/test_references.py \
	tests/sweeps/test_sweep_files.py

.PHONY: demo test test-quick test-lowest lint hooks docs

demo: .venv/installed
	$(BIN)/python train.py

# One thread each, since the two workers already fill two cores.
test: .venv/installed-dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile

test-quick: .venv/installed-dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile $(QUICK_TESTS)

# A cache of its own, so that the two versions of Numba do not overwrite each other's.
test-lowest: .venv-lowest/installed
	OMP_NUM_THREADS=1 NUMBA_CACHE_DIR=$(CURDIR)/.venv-lowest/numba .venv-lowest/bin/pytest -q $(CORE_TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright

hooks: .venv/installed-dev
	$(BIN)/pip install -q pre-commit
	$(BIN)/pre-commit install

docs: .venv/installed-docs
	rm -rf build/package build/lib
	$(BIN)/pip install -q --no-deps --target build/package .
	$(BIN)/mkdocs build --strict

.venv/installed-docs: .venv/installed-dev
	$(BIN)/pip install -q -c constraints.txt -e ".[docs]"
	touch $@

.venv/installed: pyproject.toml setup.py constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e .
	touch $@

.venv/installed-dev: pyproject.toml setup.py constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e ".[dev]"
	touch .venv/installed $@

.venv-lowest/installed: pyproject.toml setup.py constraints-lowest.txt
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/pip install -q -c constraints-lowest.txt -e . hypothesis pytest sb3-contrib "setuptools>=77"
	touch $@
