"""A vehicle among drivers with the habits of real ones, run through the control cycle."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from support.bench import Bench, sample


@dataclass
class Driver:
    name: str
    std: float = 0.1
    period: float = 0.1
    phase: float = 0.03
    latency: float = 0.0
    loss: float = 0.0
    jitter: float = 0.0
    on_demand: bool = False  # it speaks only while it is active
    warmup: float = 0.0  # and only once it has been for this long
    restarts: bool = False  # its period counts from when it is switched on
    outage: tuple = (0, 0)
    anchor: tuple = ()  # it measures the range from there, and not the position
    kind: str = "position"  # or velocity
    lie: Callable = lambda time, value: value
    keys: dict = field(default_factory=dict)

    @property
    def configured(self):
        kind = {"type": "range", "position": list(self.anchor)} if self.anchor else {}
        return {"name": self.name, "type": self.kind, "std": self.std} | kind | self.keys


def anchors(count, radius=150, **habits):
    angles = 0.3 + 2 * np.pi * np.arange(count) / count
    places = (radius * np.column_stack([np.cos(angles), np.sin(angles)])).tolist()
    return [Driver(f"a{number}", anchor=at, **habits) for number, at in enumerate(places)]


def dead(count, std=0.02):
    return [Driver(f"dead{number}", std, loss=1) for number in range(count)]


def step(size, start=8, end=np.inf):
    return lambda time, value: value + size * (start < time < end)


def ramp(speed):
    return lambda time, value: value + speed * max(time - 8, 0)


def frozen():
    held = []

    def lie(time, value):
        held[:] = held if time > 8 else [value]
        return held[0]

    return lie


def wandering(std, seconds, seed):
    """An error of that std, which stays much the same for that long."""
    generator, last = np.random.default_rng([seed, 1]), [-np.inf, 0.0]

    def lie(time, value):
        kept = np.exp((last[0] - time) / seconds)
        last[:] = time, kept * last[1] + generator.normal(0, std * np.sqrt(1 - kept**2), len(value))
        return value + last[1]

    return lie


class Flight:
    """The vehicle accelerates at random, as the configuration says that it does."""

    STEP = 0.005

    def __init__(
        self, write_config, drivers, seconds=40, seed=0, noise=0.5, certify=True, dash=(), **keys
    ):
        """A `dash` is a start, an end and a further acceleration in x."""
        motion = {"dimensions": 2, "acceleration_noise": noise}
        start = {"initial_state": [0] * 4, "initial_covariance": 1}
        keys = {"policy": "refined"} | keys | {"motion": motion | keys.get("motion", start)}
        self.bench = Bench(write_config(sensors=[d.configured for d in drivers], **keys), certify)
        kicks = np.random.default_rng(seed).standard_normal((round(seconds / self.STEP) + 2, 2))
        kicks *= np.sqrt(noise * self.STEP)
        if dash:
            kicks[round(dash[0] / self.STEP) : round(dash[1] / self.STEP), 0] += dash[2] * self.STEP
        self._velocities = np.cumsum(kicks, 0)
        self._path = np.cumsum(self._velocities * self.STEP, 0)
        self._drivers, self._seed = drivers, seed
        self._cycle, self._on_since, self._under_way = self.bench.system.motion.period, {}, []
        self.results = self.bench.run(round(seconds / self._cycle), self._samples)
        self.times = self._cycle * np.arange(1, len(self.results) + 1)

    def position(self, time):
        step, part = divmod(max(time, 0) / self.STEP, 1)
        return (1 - part) * self._path[int(step)] + part * self._path[int(step) + 1]

    def after(self, seconds):
        return self.results[round(seconds / self._cycle) :]

    def errors(self, after=5):
        """And the stds that the filter claims, each of shape (cycles, 2)."""
        reports = [each.report for each in self.after(after)]
        errors = [it.state[:2] - self.position(it.cycle * self._cycle) for it in reports]
        return np.array(errors), np.sqrt([it.covariance.diagonal()[:2] for it in reports])

    def rmse(self, after=5):
        return np.sqrt(np.square(self.errors(after)[0]).sum(axis=1).mean())

    def covered(self, after=5):
        errors, stds = self.errors(after)
        return (np.abs(errors) <= 3 * stds).all(axis=1).mean()

    @property
    def suspects(self):
        return {name for each in self.results for name in each.report.suspects}

    def certified_shares(self, after=0):
        """The filter's std over the certificate's, in each cycle."""
        return np.array(
            [
                np.sqrt(each.report.covariance.diagonal()[:2].sum())
                / each.certificate.worst_position_std
                for each in self.after(after)
                if not each.report.problem
            ]
        )

    def duty(self, name, after=5):
        """The mean number of active sensors whose name starts so."""
        counts = [sum(n.startswith(name) for n in r.report.active) for r in self.after(after)]
        return np.mean(counts)

    def _samples(self, end, active):
        start = end - self._cycle
        self._on_since = {name: self._on_since.get(name, start) for name in active}
        for driver in self._drivers:
            if driver.loss < 1 and (driver.name in active or not driver.on_demand):
                self._under_way += self._measure(driver, start, end)
        arrived = [each for arrival, each in self._under_way if arrival <= end + 1e-9]
        self._under_way = [each for each in self._under_way if each[0] > end + 1e-9]
        return arrived

    def _measure(self, driver, start, end):
        on_since = self._on_since[driver.name] if driver.on_demand else -np.inf
        phase = on_since + driver.period + 0.002 if driver.restarts else driver.phase
        first, last = (int((time - phase) // driver.period) for time in (start, end))
        for count in range(max(first - 1, 0), last + 2):
            generator = np.random.default_rng([self._seed, count, *driver.name.encode()])
            time = round(phase + count * driver.period + driver.jitter * generator.normal(), 6)
            working = time >= on_since + driver.warmup and generator.random() >= driver.loss
            out = driver.outage[0] <= time < driver.outage[1]
            if round(start, 6) < time <= end and working and not out:
                place = self.position(time)
                value = [np.linalg.norm(place - driver.anchor)] if driver.anchor else place
                if driver.kind == "velocity":
                    value = self._velocities[int(time / self.STEP)]
                noisy = driver.lie(time, value + driver.std * generator.standard_normal(len(value)))
                stamp = time + driver.keys.get("delay", 0)
                yield max(time + driver.latency, stamp), sample(driver.name, stamp, noisy)
