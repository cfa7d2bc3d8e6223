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


def forecast_with(**figures):
    arrays = {key: np.array([1.0, value]) for key, value in figures.items()}
    return {"forecast": (replace(ideal_forecast(("s0", "s1")), **arrays),)}


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"agility": np.nan}, "agility"),
        ({"forecast": (replace(ideal_forecast(("s0",)), age=np.zeros(2)),)}, "differ in length"),
        (forecast_with(chance=1.5), "chance of sensor 's1' must be from 0 to 1, not 1.5"),
        (forecast_with(samples=np.nan), "samples of sensor 's1'"),
        (forecast_with(sure_samples=-1), "sure_samples of sensor 's1'"),
        (forecast_with(sure_age=np.nan), "sure_age of sensor 's1'"),
        (forecast_with(period=np.inf), "period of sensor 's1'"),
    ],
)
def test_a_bad_report_leaves_no_trace(write_config, fault, cause):
    system = ring(write_config, 5)
    planner, heard = Planner(system), tuple(system.sensors)
    first = planner.decide(report_of(system, 0, heard))
    with pytest.raises(InputError, match=cause):
        planner.decide(replace(report_of(system, 1, heard), **fault))
    assert planner.activation is first and planner.certify().guaranteed_gain > 0


@pytest.mark.parametrize("in_use", {compiled.in_use, False})
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"noise": np.ones(1)}, "noise must have 2 numbers for its sensors, not 1"),
        ({"noise": np.ones(3)}, "noise must have 2 numbers for its sensors, not 3"),
        ({"noise_sensors": ("other", "s1")}, "noise is given for 'other'"),
        ({"offset_sensors": ("s1", "s1")}, "coupling is given for 's1'"),
        ({"coupling": np.ones(2)}, "coupling must have 8 numbers for its sensors, not 2"),
        ({"coupling": np.full(8, np.nan)}, "coupling must be finite"),
        ({"coupling": np.full(8, 1e200)}, "coupling must be finite"),
    ],
)
def test_matrices_that_do_not_fit_are_refused(write_config, monkeypatch, in_use, fault, cause):
    monkeypatch.setattr(compiled, "in_use", in_use)
    system, heard = ring(write_config, 5), ("s0", "s1")
    planner = Planner(system)
    planner.decide(report_of(system, 0, heard))
    with pytest.raises(InputError, match=cause):
        planner.decide(replace(report_of(system, 1, heard), **fault))
    assert len(planner.decide(report_of(system, 2, heard)).active) == 3


def test_an_age_below_0_from_a_clock_that_is_ahead_stops_no_planning(write_config):
    system = ring(write_config, 5)
    planner = Planner(system)
    planner.decide(report_of(system, 0, ()))
    report = replace(report_of(system, 1, ("s0", "s1")), **forecast_with(age=-0.01))
    assert len(planner.decide(report).active) == 3
