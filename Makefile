# Each target sets up what it needs, in a virtual environment of its own under this folder.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install -qq --prefer-binary

# A sourced ROS installation would mix its libraries with the wheels'.
unexport PYTHONPATH AMENT_PREFIX_PATH COLCON_PREFIX_PATH
# The matrices are small, and BLAS threads would spin on the cores that the nodes need.
export OMP_NUM_THREADS = 1
export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test lint bench picture reference test-jazzy test-oldest clean

demo: $(VENV)/has-demo
	$(BIN)/radp demo $(or $(ARGS),--config six_axis)

test: $(VENV)/has-test
	$(BIN)/python -m pytest -n 2 --dist worksteal $(ARGS)

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy radp_ros

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

picture: $(VENV)/has-demo
	$(BIN)/python docs/result.py

reference: $(VENV)/has-demo
	$(BIN)/python -m radp_ros.cli.reference > docs/reference.md

EXTRAS_demo = ros,arm,mujoco
EXTRAS_test = ros,arm,bags,mujoco,test
EXTRAS_lint = $(EXTRAS_test),lint
EXTRAS_bench = ros,arm,bags,mujoco,bench

$(VENV)/has-%: setup.py package.xml | $(BIN)/pip
	@echo "Installing radp_ros[$(EXTRAS_$*)] into $(VENV). The first time takes a minute or two."
	$(INSTALL) --editable ".[$(EXTRAS_$*)]" $(ALSO)
	@touch $@

# An older pip searches for many minutes before it resolves the versions of test-oldest.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10))' || \
		{ echo "radp_ros needs Python 3.10 or later. Name one: make PYTHON=python3.12"; exit 2; }
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) 'pip>=25'

# The node tests on Jazzy's wheels, with Jazzy's Python.
JAZZY = rclpy[fastrtps] ament-index-python diagnostic-msgs rosgraph-msgs sensor-msgs std-msgs std-srvs \
	trajectory-msgs visualization-msgs
test-jazzy:
	$(MAKE) test VENV=.venv-jazzy PYTHON=$(call python,3.12) ARGS="test/nodes test/bringup $(ARGS)" \
		EXTRAS_test=arm,bags,mujoco,test ALSO="$(JAZZY:%='ros-jazzy-%')"

# All but the nodes, on the versions that Humble has.
test-oldest:
	$(MAKE) test VENV=.venv-oldest PYTHON=$(call python,3.10) EXTRAS_test=bags,mujoco,test \
		ALSO="'numpy==1.21.*' 'scipy==1.8.*' 'matplotlib==3.5.*' 'pyparsing==2.4.*' 'control==0.9.*'"

# That version of Python, from pyenv if it has one, else from the PATH.
python = $(lastword python$1 $(wildcard $(shell pyenv root 2>/dev/null)/versions/$1.*/bin/python))

clean:
	rm -rf .venv .venv-jazzy .venv-oldest build dist *.egg-info
