"""Without ROS the graph tests skip. Where it must be present, as in CI, they fail instead."""

import os
from importlib import import_module

import pytest

require = import_module if os.environ.get("RSM_REQUIRE_ROS") else pytest.importorskip
require("rclpy")
require("rsm_scheduler.msg")
