"""The planner's rows: the kernel against the numpy reference, and what it refuses."""

from dataclasses import replace

import numpy as np
import pytest
from support.paper import random_covariance

from rsm_scheduler import InputError, LinearSensor, compiled
from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.cycle.planning.coupled_rows import coupled_rows
from rsm_scheduler.cycle.planning.lineup import Lineup
from rsm_scheduler.cycle.planning.outlook import Outlook, ideal_forecast
from rsm_scheduler.cycle.planning.weighing import assured_rows, expected_rows
from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.objectives.bank import SensorBank
from rsm_scheduler.objectives.rows import KernelRows

kernel = pytest.importorskip("rsm_scheduler._kernel", reason="the kernel was not built")

PERIOD, COUNT = 0.1, 9


class Cycle:
    """Sensors of mixed sizes, some with a reported noise, and some coupled."""

    def __init__(self, seed):
        random, axes = np.random.default_rng(seed), 2 + seed % 2
        states, sizes = 2 * axes, random.choice([1, 1, 2, 3, 12][: 1 + seed % 5], COUNT)
        models = [
            LinearSensor(f"s{n}", random.normal(size=(it, states)), random_covariance(random, it))
            for n, it in enumerate(sizes)
        ]
        self.lineup = Lineup({it.name: SensorSpec(it, "linear", 1.0) for it in models})
        self.rows = SensorBank(models, states).linearise(np.zeros(states))[0]
        noisy, coupled = (random.permutation(COUNT)[: random.integers(n, COUNT)] for n in (1, 0))
        self.report = FilterReport(
            *(0, 1, np.zeros(states), np.eye(states)),
            noise_sensors=tuple(f"s{n}" for n in noisy),
            noise=np.concatenate([random_covariance(random, sizes[n]).ravel() for n in noisy]),
            offset_sensors=tuple(f"s{n}" for n in coupled),
            coupling=random.normal(size=sizes[coupled].sum() * states),
        )
        forecast = replace(
            ideal_forecast(self.lineup.names),
            chance=random.uniform(0.1, 1, COUNT),
            samples=random.uniform(0.5, 9, COUNT),
            age=random.uniform(0, 2 * PERIOD, COUNT),
            sure_samples=random.integers(1, 20, COUNT).astype(float),
            sure_age=random.uniform(-PERIOD, 3 * PERIOD, COUNT).clip(min=0),
            period=random.choice([np.nan, 0.003, 0.04, 0.5], COUNT),
        )
        self.outlook = Outlook(self.lineup, forecast)
        key, size = ("acceleration_noise", axes) if seed % 3 else ("process_noise", states)
        self.motion = DoubleIntegrator(axes, PERIOD, **{key: random_covariance(random, size)})
        self.starts = [random_covariance(random, states) for _ in range(1 + (seed % 7 > 0))]
        self.numbers = np.sort(random.permutation(COUNT)[: seed % (COUNT + 1)])
        self.rests = random.choice([-1, 1e7, 4e8, 3e9, np.inf], COUNT)
        self.agility, self.together = random.choice([0, 1, 5]), int(random.integers(1, 5))

    def weighed(self):
        sensors, outlook = coupled_rows(self.rows, self.lineup, self.report), self.outlook
        given = sensors, self.numbers, outlook
        return (
            sensors.own,
            expected_rows(*given, self.rests, self.motion, self.starts[0]),
            assured_rows(*given, self.motion, self.agility, self.starts, self.together),
        )


def assert_both_agree(cycle, monkeypatch):
    """Returns which of the rows the kernel made."""
    monkeypatch.setattr(compiled, "in_use", True)
    found = cycle.weighed()
    monkeypatch.setattr(compiled, "in_use", False)
    for ours, reference in zip(found, cycle.weighed(), strict=True):
        assert ours.size == reference.size
        for element in range(ours.size):
            assert ours.of(element) == pytest.approx(reference.of(element), rel=1e-8, abs=1e-10)
    return [isinstance(it, KernelRows) for it in found]


@pytest.mark.parametrize("seed", range(60))
def test_both_paths_weigh_alike(seed, monkeypatch):
    assert all(assert_both_agree(Cycle(seed), monkeypatch))


def test_a_singular_covariance_is_left_to_numpy(monkeypatch):
    cycle = Cycle(8)
    cycle.motion = DoubleIntegrator(2, PERIOD, acceleration_noise=np.diag([1.0, 0]))
    cycle.starts = [np.diag([1.0, 1, 1, 0])]
    assert assert_both_agree(cycle, monkeypatch) == [True, True, False]


@pytest.mark.parametrize("in_use", [True, False])
@pytest.mark.parametrize("factor", [0, -1, np.nan, np.inf, 1e40, 1e-40])
def test_a_noise_that_is_no_covariance_is_refused_by_name(factor, in_use, monkeypatch):
    monkeypatch.setattr(compiled, "in_use", in_use)
    cycle = Cycle(3)
    cycle.report = replace(cycle.report, noise=factor * cycle.report.noise)
    with pytest.raises(InputError, match=f"sensor '{cycle.report.noise_sensors[0]}'"):
        cycle.weighed()


def rows_of(rows, states, count):
    return kernel.Rows([(np.arange(count), np.ones((rows, states, count)))], states)


ROWS, EACH, SQUARE, TERMS = rows_of(1, 4, 3), np.ones(3), np.eye(4), np.ones((3, 4, 4))
CALLS = {
    "coupled_rows": [ROWS, np.ones((3, 1, 1)), [0], np.ones(1), [2], np.ones(4), 1e30],
    "expected_rows": [
        *(ROWS, ROWS, [0, 2], EACH > 0, EACH, EACH, EACH, EACH, SQUARE),
        *(PERIOD, TERMS, 0.05, 1e9, 0.75),
    ],
    "assured_rows": [
        *(ROWS, ROWS, [0, 2], EACH > 0, EACH, EACH, EACH, SQUARE, SQUARE),
        *(2, PERIOD, TERMS, 1.0, 0.05),
    ],
}


def spoiled(argument):
    if isinstance(argument, np.ndarray):
        return [argument[1:], argument[None]]
    if isinstance(argument, list):
        return [[3], [-1]]
    return [rows_of(1, 4, 2), rows_of(2, 4, 3), rows_of(1, 7, 3)] if argument is ROWS else []


@pytest.mark.parametrize("name", CALLS)
def test_no_shape_or_index_may_be_wrong(name):
    call, arguments = getattr(kernel, name), CALLS[name]
    assert call(*arguments)
    for place, argument in enumerate(arguments):
        for wrong in spoiled(argument):
            with pytest.raises((ValueError, IndexError), match=r"must|no element"):
                call(*arguments[:place], wrong, *arguments[place + 1 :])
