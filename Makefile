NEW_ENOUGH = import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11 python; do \
	$$name -c '$(NEW_ENOUGH)' 2>/dev/null && echo $$name && break; done)
BIN = .venv/bin
SYSTEM = $(or $(PYTHON),$(error ggmviewer needs Python 3.11 or later. Name one with PYTHON=...)) packaging/system_libraries.py
TEST_PACKAGES = xvfb connectome-workbench

.PHONY: run test lint bench fuzz pictures bundle check-wheel system

run: .venv/with-cohort
	@if $(BIN)/python -c 'from ggmviewer.gui.startup import has_display; raise SystemExit(not has_display())'; then \
		$(BIN)/ggmviewer --sample; \
	else \
		$(BIN)/ggmviewer run --sample -o sample-results --force && \
		echo "There is no display, so the figure is in $(CURDIR)/sample-results/figure.png"; \
	fi

test: .venv/with-dev
	@$(SYSTEM) $(TEST_PACKAGES)
	$(BIN)/pytest --numprocesses logical --maxprocesses 4 --dist loadfile

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/with-dev
	@$(SYSTEM) $(TEST_PACKAGES)
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/python -m benchmarks $(ONLY)

fuzz: .venv/with-fuzz
	$(BIN)/python -m fuzz $(or $(SECONDS_EACH),180) $(ONLY)

pictures: .venv/with-dev
	@$(SYSTEM) $(TEST_PACKAGES)
	$(BIN)/python -m docs.make_pictures

bundle: .venv/with-bundle
	@$(SYSTEM) binutils
	$(BIN)/pyinstaller --noconfirm --log-level WARN packaging/ggmviewer.spec

check-wheel: .venv/with-dev
	$(BIN)/python packaging/check_wheel.py

system:
	@$(SYSTEM)

.venv/with-%: pyproject.toml constraints.txt | system
	$(PYTHON) packaging/start.py install $*
	touch $@
