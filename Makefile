# Each target does its own set-up, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A test window opens on a virtual display where there is one, so it never steals the keyboard.
WINDOW = $(if $(shell command -v xvfb-run),xvfb-run -a -s "-screen 0 1366x768x24")

.PHONY: demo test lowest lint docs wheel screenshots benchmarks

demo: $(VENV)/.installed
	@if [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ]; then sh scripts/system-packages.sh || true; fi
	$(BIN)/napari-hdr view --run --fallback demo-output

test: $(VENV)/.installed window-packages
	$(WINDOW) $(BIN)/python -m pytest -q -n 2

# The same tests, with each dependency at the lowest version that is declared.
lowest: window-packages
	$(PYTHON) -m venv --clear $(VENV)-lowest
	$(PYTHON) scripts/lowest.py > $(VENV)-lowest/constraints.txt
	$(VENV)-lowest/bin/python -m pip install --quiet -c $(VENV)-lowest/constraints.txt -e ".[test]"
	$(WINDOW) $(VENV)-lowest/bin/python -m pytest -q -n 2

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed
	$(BIN)/mkdocs build --strict --quiet

wheel: $(VENV)/.installed
	sh scripts/check-install.sh $(BIN)/python

screenshots: $(VENV)/.installed window-packages
	$(WINDOW) $(BIN)/python scripts/screenshots.py

benchmarks: $(VENV)/.installed window-packages
	$(WINDOW) $(BIN)/python -m benchmarks $(if $(SCENES),--scenes "$(SCENES)") $(if $(BRACKETS),--brackets "$(BRACKETS)")

.PHONY: window-packages
window-packages:
	@sh scripts/system-packages.sh

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c "import ensurepip" 2>/dev/null || sh scripts/system-packages.sh python3-venv
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@
