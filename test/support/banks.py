"""A random moment in a filter's life, for what the kernel does of it."""

import numpy as np

from rsm_scheduler.config.load import config_of_mapping
from rsm_scheduler.cycle.inertial import ImuLog
from rsm_scheduler.cycle.messages import NOTHING, SECOND, Sample
from rsm_scheduler.cycle.navigation import cusum
from rsm_scheduler.cycle.navigation.error_model import ErrorModel
from rsm_scheduler.cycle.navigation.imm import Bank
from rsm_scheduler.cycle.navigation.rows import Cycle
from rsm_scheduler.cycle.navigation.scatter import LEVELS
from rsm_scheduler.cycle.navigation.state_model import StateModel
from rsm_scheduler.cycle.readings import Reading
from support.paper import random_covariance

START, PERIOD = 1_700_000_000 * SECOND, SECOND // 10


def system_of(random, axes, *, imu, gate):
    def placed(name, kind, **keys):
        place = random.normal(0, 20, 3).tolist()
        return {"name": name, "type": kind, "std": 0.3, "position": place, **keys}

    sensors = [
        placed("anchor", "range"),
        placed("delayed", "range", bias_std=0.5, drift=0.1),
        placed("mast", "bearing"),
        placed("pair", "tdoa", reference=[1, 2, 3]),
        placed("beacon", "rssi", at_one_metre=-60, exponent=2),
        {"name": "gps", "type": "position", "std": 0.5, "bias_std": 1},
        {"name": "wheels", "type": "position", "std": 0.1, "differential": True},
        {"name": "flow", "type": "velocity", "std": 0.2},
    ]
    motion = {"dimensions": axes, "acceleration_noise": 0.5} | ({"height": 1} if axes == 2 else {})
    keys = {"rate": 10, "alpha": 1, "beta": 0, "motion": motion, "filter": {"gate": gate}}
    return config_of_mapping(keys | {"sensors": sensors} | ({"imu": {}} if imu else {})).system


class Moment:
    """With every kind of sensor, levers, outliers, slow errors, and filters that are not calm."""

    def __init__(self, seed, vagueness=1.0):
        self.random = random = np.random.default_rng(seed)
        self.axes, self.filters = 2 + seed % 2, 1 + seed % 10
        self.system = system_of(random, self.axes, imu=seed % 4 > 1, gate=4 * bool(seed % 7))
        self.model = StateModel(self.system)
        self.state = random.standard_normal(2 * self.axes)
        names = [*self.system.sensors, "anchor", "wheels", "flow"]
        stamps = np.sort(random.integers(6, size=len(names))) * PERIOD // 5
        self.readings = list(map(self._reading, random.permutation(names), stamps.tolist()))
        stretches = [random.integers(3) if it.name == "wheels" else 1 for it in self.readings]
        commanded = random.standard_normal(self.axes) if seed % 3 else NOTHING
        given = self.readings, stretches, commanded, self._imu() if self.system.imu else None
        self.cycle = Cycle.of(START, START + PERIOD, *given)
        self.errors = self._errors()
        self.bank = self._bank(vagueness)
        self.uses_imu = (random.random(self.filters) < 0.7) & bool(self.system.imu)
        self.tests = self._tests()

    def _reading(self, name, after):
        random, spec = self.random, self.system.sensors[name]
        value = spec.model.measure(self.state) + random.standard_t(2, spec.model.rows)
        stated = random_covariance(random, len(value)) if random.random() < 0.5 else None
        lever = random.normal(0, 0.3, self.axes) if random.random() < 0.5 else NOTHING
        return Reading(START + after, str(name), spec, value, stated, lever)

    def _imu(self):
        """It falls silent for a while, so it covers only some steps."""
        imu = ImuLog()
        for tenths in (-1, 0, 1, 2, 3, 4, 9, 10):
            force = self.random.normal([0, 0, 9.8], 2)
            imu.add(Sample(START + tenths * PERIOD // 10, 0, "", np.append(force, np.eye(3))))
        return imu

    def _errors(self):
        random, errors = self.random, ErrorModel(self.axes, self.model.size, 4.0)
        errors.rows_of([(it, 0) for it in self.readings])
        count = len(errors.states)
        errors.scatters = errors.scatters._replace(
            samples=random.integers(5, size=count),
            times=START - np.sort(random.integers(3 * PERIOD, size=(count, 2)))[:, ::-1],
            values=random.standard_normal((count, 2)),
            variances=random.uniform(0.01, 2, (count, 2)),
            chances=random.dirichlet(np.ones(len(LEVELS)), count),
            levels=random.choice(LEVELS[3:9], count),
            doubts=random.random(count),
        )
        slow = random.permutation(count)[: count * 2 // 3]
        errors.states[slow] = range(errors.size, errors.size + len(slow))
        errors.size += len(slow)
        return errors

    def _bank(self, vagueness):
        random, modes, size = self.random, len(self.model.agilities), self.errors.size
        states = random.normal(0, min(vagueness, 0.3) ** 0.5, (self.filters, modes, size))
        states[..., : len(self.state)] += self.state
        roots = random.standard_normal((self.filters, modes, size, size)) / size**0.5
        covariances = vagueness * (roots @ roots.swapaxes(2, 3) + np.eye(size) / 10)
        return Bank(states, covariances, random.dirichlet(np.full(modes, 0.5), self.filters))

    def _tests(self):
        """Some sums are at their floor or ceiling."""
        random, channels = self.random, len(self.errors.states)
        sums = random.uniform(-30, 30, (channels, len(cusum.Test), self.filters)).clip(0, 24)
        fused, rows = (
            random.random(sums[:, 0].shape) < 0.8,
            self.errors.rows_of(self.cycle.measured),
        )
        past = random.integers(START, size=channels), random.standard_normal(channels)
        return cusum.Tests(rows, fused, 12.0, START + PERIOD, sums, *past)


def random_ranges(seed):
    """The arguments of `costs_of_laws`. The first range is wild."""
    random, axes, count = np.random.default_rng(seed), 2 + seed % 2, 4 + seed
    places = random.normal(0, 20, (count, 3))
    lengths = random.normal(np.linalg.norm(places, axis=1), 1) + 30 * np.eye(count)[0]
    variances = random.uniform(0.1, 9, (2, count))
    return random.normal(0, 1, axes), np.column_stack([lengths, *variances, places])
