# Uses the sourced ROS 2 if there is one, else pinned wheels: DISTRO=jazzy (default) or kilted.

# An idle worker takes tests from the other, since they differ in length a thousandfold.
PYTEST = pytest -n 2 --dist worksteal

.PHONY: demo test test-long test-graph test-oldest build lint bench clean

demo: build
	@ROS_DOMAIN_ID=$${ROS_DOMAIN_ID:-$$(($$$$ % 100 + 1))} \
		tools/env rsm launch navigation out:=runs/demo

# Graph tests mostly wait, and must then be served at once. The others take the time between.
test: build
	@tools/setup test cluster
	tools/env nice -n 19 $(PYTEST) -m "not long" --ignore test/ros >.build/offline.log 2>&1 & offline=$$!; \
		tools/env $(PYTEST) -m "not long" test/ros; graph=$$?; \
		wait $$offline; offline=$$?; cat .build/offline.log; exit $$((graph || offline))

test-long: build
	@tools/setup test
	tools/env $(PYTEST) -m long

test-graph: build
	@tools/setup test
	tools/env $(PYTEST) test/ros

# Away from the checkout's root, where the sources would hide the installed package. pip must have
# built the kernel, which test/kernel tries. All other tests take the numpy path here.
test-oldest:
	@tools/setup_oldest
	cd .build/oldest && . venv/bin/activate && unset PYTHONPATH RSM_REQUIRE_ROS && \
		rsm --version | grep "compiled kernel" && \
		RSM_KERNEL=numpy $(PYTEST) -m "not statistical and not long" ../../test --ignore ../../test/ros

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

# make bench ONLY="speed studies" runs a part.
bench: build
	@tools/setup bench
	@tools/build_release
	tools/env python benchmarks/run.py $(ONLY)

clean:
	rm -rf .build
