"""A cycle's planning runs no Python for each idle sensor."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from rsm_scheduler import InputError, compiled
from rsm_scheduler.config.load import load_config
from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.cycle.planning.outlook import ideal_forecast
from rsm_scheduler.cycle.planning.planner import Planner


def ring(write_config, count, **keys):
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, count)
    places = (30 * np.array([np.cos(angles), np.sin(angles)]).T).tolist()
    sensors = [
        {"name": f"s{n}", "type": "range", "std": 0.1, "position": at, **keys}
        for n, at in enumerate(places)
    ]
    return load_config(write_config(sensors=sensors, alpha=3, beta=1, policy="ram")).system


def report_of(system, cycle, heard, active=()):
    return FilterReport(
        *(cycle * system.period, cycle, np.zeros(4), np.eye(4) / 100),
        active=active,
        delivered=tuple({*active} & {*heard}),
        forecast=(ideal_forecast(heard),),
        noise_sensors=heard,
        noise=np.full(len(heard), 0.02),
        offset_sensors=heard,
        coupling=np.full(4 * len(heard), 0.01),
    )


def lines_run(system, heard):
    """In 40 cycles. A comprehension counts once for each of its items."""
    planner, count = Planner(system), 0

    def trace(frame, event, _):
        nonlocal count
        count += event == "line"
        return trace

    active, before = planner.decide(report_of(system, 0, ())).active, sys.gettrace()
    for cycle in range(1, 41):
        report = report_of(system, cycle, heard, active)
        sys.settrace(trace)
        try:
            active = planner.decide(report).active
        finally:
            sys.settrace(before)
    return count


@pytest.mark.skipif(not compiled.in_use, reason="numpy reads the reported noise sensor by sensor")
@pytest.mark.parametrize("keys", [{}, {"max_range": 50}])
@pytest.mark.parametrize("heard", [2, 5, None], ids=["a slot is free", "most unknown", "all heard"])
def test_a_thousand_sensors_take_no_more_python_than_ten(write_config, heard, keys):
    systems = (ring(write_config, count, **keys) for count in (10, 1_000))
    few, many = (lines_run(it, tuple(it.sensors)[:heard]) for it in systems)
    assert many < 1.25 * few


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"agility": np.nan}, "agility"),
        ({"forecast": (replace(ideal_forecast(("s0",)), age=np.zeros(2)),)}, "differ in length"),
    ],
)
def test_a_bad_report_leaves_no_trace(write_config, fault, cause):
    system = ring(write_config, 5)
    planner, heard = Planner(system), tuple(system.sensors)
    first = planner.decide(report_of(system, 0, heard))
    with pytest.raises(InputError, match=cause):
        planner.decide(replace(report_of(system, 1, heard), **fault))
    assert planner.activation is first and planner.certify().guaranteed_gain > 0
