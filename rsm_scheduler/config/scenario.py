"""The `simulation` section, and the instance that a seed draws from it."""

from collections.abc import Collection, Iterator
from enum import IntEnum

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.faults import read_spell, require_sensor
from rsm_scheduler.config.model import JAMMER_SPEED, Outage, Scenario
from rsm_scheduler.config.section import Section
from rsm_scheduler.config.sensors import sensor_section
from rsm_scheduler.config.wiring import read_vector
from rsm_scheduler.cycle.system import MAX_SENSORS
from rsm_scheduler.estimation.linalg import square_root
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.files.yaml_file import Entry

KEYS = (
    *("mission", "cycles", "size", "start", "onboard", "random_sensors", "outages"),
    *("record_inactive", "lockstep", "jammer_speed"),
)
FIELD_KEYS = ("count", "type", "variance", "max_range")
OUTAGE_KEYS = ("sensor", "start", "end", "announced")


class Stream(IntEnum):
    """Each use of chance has a generator of its own, so that none disturbs another."""

    SENSORS = 1
    START = 2
    ESTIMATE = 3
    PROCESS = 4
    MEASUREMENT = 5
    ATTACK = 6
    DELIVERY = 7
    LIES = 8
    OFFSETS = 9

    def seed(self, seed: int, cycle: int = 0) -> tuple[int, ...]:
        return seed, cycle, int(self)

    def generator(self, seed: int, cycle: int = 0) -> "np.random.Generator":
        return np.random.default_rng(self.seed(seed, cycle))


def random_sensors(simulation: Section, dimensions: int, seed: int) -> Iterator[Section]:
    if "random_sensors" not in simulation:
        return
    field = simulation.section("random_sensors", FIELD_KEYS)
    del simulation.resolved["random_sensors"]  # They are written out one by one instead.
    count = field.integer("count", most=MAX_SENSORS)
    kind = field.choice("type", ("linear", "range", "bearing"), "linear")
    least, most = sorted(read_vector(field, "variance", 2, default=[0.5, 5]))
    half, generator = _size(simulation) / 2, Stream.SENSORS.generator(seed)
    for number in range(count):
        keys: dict[str, object] = {"name": f"ground{number}", "type": kind}
        if kind == "linear":
            keys["matrix"] = generator.standard_normal(2 * dimensions).tolist()
        else:
            keys["position"] = [*generator.uniform(-half, half, 2).tolist(), 0.0]
        keys["covariance"] = generator.uniform(least, most)
        if "max_range" in field:
            keys["max_range"] = field.number("max_range")
        entries = {key: Entry(value, field.place) for key, value in keys.items()}
        yield sensor_section(Entry(entries, field.place))


def read_scenario(
    section: Section, motion: DoubleIntegrator, names: Collection[str], seed: int
) -> Scenario:
    mission = section.choice("mission", ("land", "cross"))
    cycles = section.integer("cycles", 40, least=1)
    drawn = _draw_start(mission, motion, _size(section), cycles, seed)
    onboard = section.texts("onboard")
    for name in onboard:
        require_sensor(section.place_of("onboard"), name, names)
    outages = [Section(entry, OUTAGE_KEYS) for entry in section.entries("outages")]
    section.resolved["outages"] = [outage.resolved for outage in outages]
    return Scenario(
        mission,
        cycles,
        start=read_vector(section, "start", len(drawn), default=drawn.tolist()),
        onboard=onboard,
        outages=tuple(_read_outage(outage, names) for outage in outages),
        record_inactive=section.flag("record_inactive", False),
        lockstep=section.flag("lockstep", True),
        jammer_speed=section.number("jammer_speed") if "jammer_speed" in section else JAMMER_SPEED,
    )


def first_guess(start: Array, covariance: Array, seed: int) -> Array:
    """An initial estimate that is as wrong as its covariance says."""
    error = Stream.ESTIMATE.generator(seed).standard_normal(len(start))
    return np.asarray(start + square_root(covariance) @ error)


def _size(section: Section) -> float:
    return section.number("size", 100.0, least=1e-3, most=1e6)


def _draw_start(
    mission: str, motion: DoubleIntegrator, size: float, cycles: int, seed: int
) -> Array:
    """The cube stands on the ground, centred on the origin."""
    generator = Stream.START.generator(seed)
    x, y, far_y = generator.uniform(-size / 2, size / 2, 3)
    position, velocity = np.array([x, y, generator.uniform(0.1, 0.5) * size]), np.zeros(3)
    if mission == "cross":
        position[0] = -size / 2
        velocity[:2] = np.array([size, far_y - y]) / (max(cycles - 1, 1) * motion.period)
    return np.concatenate([position[: motion.dimensions], velocity[: motion.dimensions]])


def _read_outage(section: Section, names: Collection[str]) -> Outage:
    return Outage(*read_spell(section, names), section.flag("announced", True))
