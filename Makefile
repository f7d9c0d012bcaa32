# Every target sets up what it needs in $(VENV) on first use. See docs/development.md.
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

# The demo, the tests and the benchmarks must never be heard by a real robot.
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
export ROS_LOCALHOST_ONLY := $(if $(filter humble,$(ROS_DISTRO)),1)
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test lint bench

demo: $(VENV)/.run
	$(BIN)/python -m tools.demo $(if $(BAG),"$(BAG)") $(ARGS)

test: $(VENV)/.develop
	$(BIN)/python -m pytest -n 3 --dist worksteal $(ARGS)

lint: $(VENV)/.develop
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.develop
	$(BIN)/python -m benchmarks.localizer
	$(BIN)/python -m benchmarks.node
	$(BIN)/python -m benchmarks.replay
	$(BIN)/python -m benchmarks.endurance

$(VENV)/.run: setup.py tools/setup_venv.sh
	tools/setup_venv.sh $(VENV) run
	@touch $(VENV)/COLCON_IGNORE $@

$(VENV)/.develop: $(VENV)/.run $(wildcard tools/interfaces/*/*/*)
	tools/setup_venv.sh $(VENV) develop
	@touch $@
