# Uses the sourced ROS 2 if there is one, else pinned wheels: DISTRO=jazzy (default) or kilted.

# An idle worker takes tests from the other, since they differ in length a thousandfold.
PYTEST = pytest -n 2 --dist worksteal

.PHONY: demo test test-graph test-oldest build lint docs bench clean

demo: build
	@ROS_DOMAIN_ID=$${ROS_DOMAIN_ID:-$$(($$$$ % 100 + 1))} \
		tools/env rsm launch navigation out:=runs/demo

# One after the other, since a graph that is starved misses its cycles.
test: build
	@tools/setup test cluster
	tools/env $(PYTEST) --ignore test/ros
	tools/env $(PYTEST) test/ros

test-graph: build
	@tools/setup test
	tools/env $(PYTEST) test/ros

# Away from the checkout's root, where the sources would hide the installed package. pip must have
# built the kernel, which test/kernel tries. All other tests take the numpy path here.
test-oldest:
	@tools/setup_oldest
	cd .build/oldest && . venv/bin/activate && unset PYTHONPATH RSM_REQUIRE_ROS && \
		rsm --version | grep "compiled kernel" && \
		RSM_KERNEL=numpy $(PYTEST) ../../test --ignore ../../test/ros

build:
	@tools/setup
	@tools/build

lint: build
	@tools/setup lint
	tools/env ruff check .
	tools/env ruff format --check .
	tools/env clang-format --dry-run --Werror kernel/*
	tools/env env -u PYTHONPATH mypy
	tools/env env -u PYTHONPATH mypy --scripts-are-modules launch/*.py

# Afresh each time, since Sphinx warns only of the pages that it reads.
docs: build
	@tools/setup docs
	tools/env sphinx-build -W --fresh-env --quiet docs .build/docs
	@echo "Open .build/docs/index.html"

# make bench ONLY="speed studies" runs a part.
bench: build
	@tools/setup bench
	@tools/build_release
	tools/env python benchmarks/run.py $(ONLY)

clean:
	rm -rf .build
