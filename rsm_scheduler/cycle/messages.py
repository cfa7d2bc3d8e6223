"""What the parts of the control cycle tell each other.

Each class has the name and the fields of a message in msg/, where the fields are described.
`time` is the header's stamp in nanoseconds.

None is changed once it has been handed on. They are not frozen, since a cycle makes dozens and a
frozen class takes five times as long to make.
"""

from dataclasses import dataclass, field
from math import inf, nan

import numpy as np

from rsm_scheduler.arrays import Array

Names = tuple[str, ...]

NOTHING: Array = np.empty(0)
NOTHING.flags.writeable = False

SECOND = 1_000_000_000

# Sample problems that have a meaning of their own.
NO_FIX = "no_fix"  # the sensor is unavailable
NO_RETURN = "no_return"  # the sensor is alive, and saw nothing
WITHHELD = "withheld"  # a simulation's attacker took it; it is there for replays alone

# Samples of these names carry other inputs of the filter. No sensor can have such a name.
EXTERNAL_ESTIMATE = ";external_odometry"  # its problem says why that estimate was refused
IMU = ";imu"  # the specific force in the body's axes, then the rotation to the world, row-major
ACCURACY = ";accuracy"  # the target that was set while running, and the configured one

# The `source` of our own nodes' messages.
FILTER, UAV, WSN = "filter", "uav", "wsn"
SIMULATED_SOURCES = (UAV, WSN)

# The fields of a certificate that run folders and diagnostics show.
CERTIFIED = ("guaranteed_gain", "best_possible_gain", "ratio", "worst_position_std")


def nanoseconds(seconds: float) -> int:
    return round(seconds * SECOND)


def _nothing() -> Array:
    return NOTHING


@dataclass(eq=False)
class Record:
    time: int
    cycle: int


@dataclass(eq=False)
class Sample(Record):
    sensor: str
    value: Array = field(default_factory=_nothing)
    covariance: Array = field(default_factory=_nothing)
    offset: Array = field(default_factory=_nothing)
    problem: str = ""


@dataclass(eq=False)
class Measurements(Record):
    source: str
    samples: tuple[Sample, ...]
    acceleration: Array = field(default_factory=_nothing)


@dataclass(eq=False)
class SensorHealth(Record):
    source: str
    available: Names = ()
    unavailable: Names = ()


@dataclass(eq=False)
class SensorFailures(Record):
    source: str
    sensors: Names


@dataclass(eq=False)
class SensorDescription(Record):
    name: str
    leaving: bool = False
    type: str = ""
    covariance: Array = field(default_factory=_nothing)
    position: Array = field(default_factory=_nothing)
    max_range: float = 0.0
    matrix: Array = field(default_factory=_nothing)
    timeout: float = 0.0


@dataclass(eq=False)
class Activation(Record):
    active: Names
    bait: Names = ()
    unavailable: Names = ()
    benched: Names = ()
    reduced_protection: bool = False
    alpha: int = 0
    beta: int = 0
    policy: str = ""
    escalated: bool = False
    cut: bool = False
    evaluations: int = 0
    decision_seconds: float = 0.0
    sequence: int = 0
    reported_down: Names = ()
    reported_failed: Names = ()
    state: Array = field(default_factory=_nothing)
    covariance: Array = field(default_factory=_nothing)
    cycles_left: int = 0


@dataclass(eq=False)
class Certificate(Record):
    guaranteed_gain: float
    best_possible_gain: float
    ratio: float
    worst_position_std: float
    exact: bool
    curvature: float = nan
    estimated: bool = False
    a_priori: float = nan
    pre_failure: float = nan
    pre_failure_value: float = nan
    last_a_posteriori: float = nan
    reason: str = ""


@dataclass(eq=False)
class CycleInputs(Record):
    activations: tuple[Activation, ...] = ()
    samples: tuple[Sample, ...] = ()
    descriptions: tuple[SensorDescription, ...] = ()
    acceleration: Array = field(default_factory=_nothing)
    jammed: Names = ()
    state: Array = field(default_factory=_nothing)
    covariance: Array = field(default_factory=_nothing)


@dataclass(eq=False)
class DeliveryForecast(Record):
    sensors: Names
    status: Names
    chance: Array
    samples: Array
    age: Array
    sure_samples: Array
    sure_age: Array
    period: Array
    answer_rate: Array
    doubtful: Names


@dataclass(eq=False)
class FilterReport(Record):
    state: Array
    covariance: Array
    fix: Array = field(default_factory=_nothing)
    active: Names = ()
    delivered: Names = ()
    failed: Names = ()
    jammed: Names = ()
    unavailable: Names = ()
    fallback: bool = False
    noise_sensors: Names = ()
    noise: Array = field(default_factory=_nothing)
    roster: tuple[SensorDescription, ...] = ()
    replaying: tuple[Activation, ...] = ()
    forecast: tuple[DeliveryForecast, ...] = ()
    problem: str = ""
    distrusted: Names = ()
    suspects: Names = ()
    offset_sensors: Names = ()
    coupling: Array = field(default_factory=_nothing)
    agility: float = 0.0
    imu_problem: str = ""
    accuracy: float = 0.0


@dataclass(eq=False)
class Integrity(Record):
    usable: bool
    reason: str = ""
    resets: int = 0
    horizontal_protection_level: float = inf
    vertical_protection_level: float = inf


@dataclass(eq=False)
class SubFilters(Record):
    left_out: Names
    covariances: Array
    sigmas: Array


@dataclass(eq=False)
class VehicleState(Record):
    state: Array


@dataclass(eq=False)
class CycleResult:
    """One row of a run. It is not a message."""

    report: FilterReport
    activation: Activation | None = None
    certificate: Certificate | None = None
    true_position: Array | None = None
    jammer: Array | None = None  # where a simulated one stands
    integrity: Integrity | None = None
