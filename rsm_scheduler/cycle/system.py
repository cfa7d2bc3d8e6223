"""A checked description of the system: everything that the control cycle needs to know."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import TypeVar

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.form import Form
from rsm_scheduler.cycle.messages import SECOND, nanoseconds
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.estimation.sensors import Blueprint
from rsm_scheduler.estimation.sensors.base import Sensor
from rsm_scheduler.scheduling import Limits, Scheduler, Threat
from rsm_scheduler.scheduling.rules import Rules
from rsm_scheduler.selection.policies import check_policy

S = TypeVar("S", bound=Scheduler)

MAX_SENSORS = 10_000
MAX_SENSOR_ROWS = 12
MAX_NAME_LENGTH = 100
MAX_OFFSET_STATES = 200
# How long bad news keeps a sensor out. Then it is tried again, in case it speaks only when asked.
RETRY_AFTER = 5 * SECOND
# A message between nodes may be this late. A scheduler that is later by both counts as gone.
PATIENCE, PATIENCE_CYCLES = SECOND // 2, 5


@dataclass(frozen=True, eq=False)
class SensorSpec:
    model: Sensor
    type: str
    timeout: float
    bias: Array | float = 0.0
    period: float = 0.0  # seconds between samples; 0 if it is not stated
    delay: float = 0.0  # seconds by which a sample is older than its stamp
    switched: bool = False  # its driver is told when to run
    scale: float = 1.0
    limits: tuple[float, float] = (-inf, inf)  # a reading outside them is no return
    bias_std: Array | float = 0.0
    drift: Array | float = 0.0  # per √s
    differential: bool = False
    awaiting_place: Blueprint | None = (
        None  # its model has a placeholder, until tf gives a position
    )
    warmup: float = 0.0  # seconds from being switched on to its first sample

    def __post_init__(self) -> None:
        name = self.model.name
        if len(name) > MAX_NAME_LENGTH or ";" in name or not name.isprintable():
            raise InputError(
                f"the sensor name {name[:MAX_NAME_LENGTH]!r} must be at most {MAX_NAME_LENGTH} "
                "printable characters, without ';'"
            )
        if self.model.rows > MAX_SENSOR_ROWS:
            raise InputError(f"sensor {name!r} has more than {MAX_SENSOR_ROWS} rows")

    @property
    def is_placed(self) -> bool:
        return self.awaiting_place is None

    @cached_property
    def form(self) -> Form:
        return Form.of(self.model, is_differential=self.differential)

    @cached_property
    def needs_correction(self) -> bool:
        return bool(self.scale != 1 or np.any(self.bias))

    @cached_property
    def has_offset(self) -> bool:
        """Whether the filter keeps states for what its readings are off by."""
        return bool(self.differential or np.any(self.bias_std) or np.any(self.drift))

    def accepts(self, values: int) -> bool:
        """Whether a sample may have that length."""
        return values == self.model.rows or self.has_height(values) or self.model.is_broken

    def has_height(self, values: int) -> bool:
        """Whether a sample of that length ends in a height, which a 2D model ignores."""
        return values == 3 and self.type in ("position", "velocity")


@dataclass(frozen=True)
class HealthOptions:
    timeout: float = 2.0  # for sensors that state none
    failures_to_bench: int = 3  # 0 never benches
    backoff: float = 1.0
    max_backoff: float = 16.0


@dataclass(frozen=True)
class FilterOptions:
    gate: float = 4.0  # sigma beyond which a sample is an outlier; 0 trusts every sensor
    gate_patience: int = 10  # outliers in a row, before the estimate itself is doubted
    late_window: float = 0.5
    fallback: str = "all"  # or "last"
    external: bool = False  # another filter's estimate is used instead


@dataclass(frozen=True)
class IntegrityOptions:
    risk: float = 1e-4  # that the error is beyond the protection level, in any one cycle
    alert_limit: float = inf  # metres


@dataclass(frozen=True)
class ImuOptions:
    acceleration_noise: float = 0.1  # m²/s³, which covers the attitude's errors too
    bias_std: float = 0.3  # m/s²
    drift: float = 0.02  # m/s² per √s


@dataclass(frozen=True, eq=False)
class System:
    motion: DoubleIntegrator
    initial: Belief
    sensors: dict[str, SensorSpec]
    alpha: int
    beta: int
    objective: str
    policy: str
    horizon: int
    effort: int
    escalate_below: float
    seed: int
    health: HealthOptions
    filter: FilterOptions
    ideal_delivery: bool = False  # as in the paper: every sensor, at the end of every cycle
    start_is_known: bool = True  # else the initial position is only a placeholder
    imu: ImuOptions | None = None
    threat: Threat | None = None
    limits: Limits | None = None
    accuracy: float = 0.0  # metres; 0 for no target
    integrity: IntegrityOptions = field(default_factory=IntegrityOptions)
    fails_with: Mapping[str, Sequence[str]] = field(default_factory=dict)  # each group's sensors
    # These measure a height above the Earth, which curves away from the world frame's plane.
    altimeters: frozenset[str] = frozenset()

    @cached_property
    def period(self) -> int:
        """In nanoseconds."""
        return nanoseconds(self.motion.period)

    @property
    def lateness(self) -> int:
        """The most by which a sample may be late, in nanoseconds."""
        longest_delay = max(spec.delay for spec in self.sensors.values())
        return nanoseconds(self.filter.late_window + longest_delay)

    @property
    def placed_sensors(self) -> dict[str, SensorSpec]:
        return {name: spec for name, spec in self.sensors.items() if spec.is_placed}

    @property
    def models(self) -> list[Sensor]:
        return [spec.model for spec in self.placed_sensors.values()]

    def cost_of(self, active: Iterable[str]) -> float:
        costs = self.limits.costs if self.limits else {}
        return sum(costs.get(name, 1.0) for name in active)

    def make_scheduler(self, kind: type[S]) -> S:
        return kind(
            self.motion.per_cycle,
            self.initial.covariance,
            [spec.model for spec in self.sensors.values()],
            self.alpha,
            self.beta,
            self.objective,
            self.policy,
            self.horizon,
            state=self.initial.state,
            effort=self.effort,
            escalate_below=self.escalate_below,
            seed=self.seed,
            threat=self.threat,
            limits=self.limits,
            accuracy=self.accuracy or None,
        )

    def check_policy(
        self, policy: str, alpha: int, beta: int, models: list[Sensor] | None = None
    ) -> None:
        """For these sensors, by default the configured ones."""
        models = [spec.model for spec in self.sensors.values()] if models is None else models
        if policy != "optimal":  # The only one whose cost the rules decide.
            check_policy(policy, len(models), alpha, beta)
            return
        rules = Rules.of(self.threat, self.limits, models)
        check_policy(policy, len(models), alpha, beta, rules.exposure, rules.capacity)
