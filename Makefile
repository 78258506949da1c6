# Needs Python 3.10 or later and Rust. Everything else goes into .venv and target.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# Two processes already fill two cores. A test of threads asks for its own.
PYTEST := RAYON_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses 2 --dist loadgroup
CORE := Cargo.toml Cargo.lock $(shell find src -name '*.rs')

.PHONY: demo test test-all test-crate test-crate-long test-package test-package-long lint docs wheel bench

demo: .venv/built
	$(BIN)/smered link examples/register.csv examples/survey.csv examples/clinic.csv \
	    --id-column id --ignore exercise,pulse --truth true_id --seed 1 -o linked.csv --report report.html \
	    --review-page review.html

test: test-crate test-package

# The same, with the long statistical runs.
test-all: test test-crate-long test-package-long

test-crate:
	cargo test --locked --lib

test-crate-long: test-crate
	cargo test --locked --lib -- --ignored $(CRATE_FILTER)

test-package: .venv/built .venv/extra-dev
	$(BIN)/python -m compileall -q python
	$(PYTEST) -m 'not slow'

test-package-long: test-package
	$(PYTEST) -m slow

lint: .venv/extra-dev
	cargo fmt --check
	PYO3_PYTHON=$(abspath $(BIN)/python) cargo clippy --locked --all-targets --all-features -- -D warnings
	$(BIN)/ruff format --check . .ci/check-wheel
	$(BIN)/ruff check . .ci/check-wheel
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: .venv/extra-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site

# The wheel and the sdist, in dist. The wheel is then tried elsewhere, with the oldest Polars.
wheel: .venv/extra-dev
	$(BIN)/maturin build --release --locked --interpreter $(BIN)/python --out dist
	$(BIN)/maturin sdist --out dist
	$(BIN)/python .ci/check-wheel --with polars==1.30.0

bench: .venv/built .venv/extra-bench
	$(BIN)/python benches/accuracy.py
	$(BIN)/python benches/awkward.py
	$(BIN)/python benches/widening.py
	$(BIN)/python benches/things.py
	$(BIN)/python benches/speed.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/built: pyproject.toml $(CORE) | $(BIN)/python
	$(INSTALL) 'maturin>=1.9,<2'
	PATH="$(abspath $(BIN)):$$PATH" $(INSTALL) --no-build-isolation --editable .
	touch $@

# The package is installed by now, so pip adds only what the extra needs, and builds nothing again.
.venv/extra-%: pyproject.toml | .venv/built
	$(INSTALL) 'smered_rs[$*]'
	touch $@
