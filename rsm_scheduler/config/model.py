"""A checked configuration."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.field_paths import Selector
from rsm_scheduler.cycle.system import System
from rsm_scheduler.errors import InputError
from rsm_scheduler.selection.attacks import ATTACKERS

JAMMER = "jammer"  # the attacker that has to travel, at this speed unless a simulation gives one
JAMMER_SPEED = 10.0
ATTACKER_NAMES = (*ATTACKERS, JAMMER)


@dataclass(frozen=True, eq=False)
class Source:
    """A topic that is not one of ours."""

    topic: str
    message: str  # such as sensor_msgs/msg/Range
    frame: str = ""  # enu, ned or body; empty to go by the frame_id
    reliable: bool = False


@dataclass(frozen=True, eq=False)
class Wiring:
    """How one sensor is connected to the rest of the robot."""

    source: Source | None
    selector: Selector
    lever_arm: Array | None
    follows_tf: bool  # for its frame and lever arm, where they are not given
    use_arrival_time: bool
    use_message_covariance: bool
    reference_pressure: float | None
    diagnostic: str
    enable_topic: str
    enable_service: str
    relay_topic: str

    @property
    def takes_frame_from_tf(self) -> bool:
        return self.follows_tf and not (self.source and self.source.frame)


@dataclass(frozen=True, eq=False)
class AttitudeSource:
    source: Source
    mount: Array | None  # roll, pitch and yaw of the device on the vehicle; None to ask tf
    yaw_offset: float | None


@dataclass(frozen=True, eq=False)
class ImuSource:
    source: Source
    mount: Array | None


@dataclass(frozen=True)
class Outage:
    sensor: str
    start: float
    end: float
    announced: bool


@dataclass(frozen=True, eq=False)
class Fault:
    """What a sensor does from `start` to `end`, in a simulation or a replay. Nobody is told."""

    sensor: str
    start: float
    end: float
    period: float  # seconds; 0 keeps the sensor's own
    latency: float  # seconds
    loss: float  # the share of its samples
    offset: Array  # added to its readings
    ramp: Array  # added each second
    noise: float  # a further std
    frozen: bool  # it repeats its last reading

    def holds_at(self, seconds: float) -> bool:
        return self.start <= seconds < self.end


@dataclass(frozen=True, eq=False)
class Scenario:
    mission: str
    cycles: int
    start: Array  # the true state in the first cycle
    onboard: tuple[str, ...]
    outages: tuple[Outage, ...]
    record_inactive: bool
    lockstep: bool
    jammer_speed: float = JAMMER_SPEED


@dataclass(frozen=True, eq=False)
class Layout:
    """How a recording's tables are read."""

    columns: dict[str, str] = field(default_factory=dict)  # from a role to a heading
    vehicle: str = ""  # whose rows count, where a column has that role


@dataclass(frozen=True, eq=False)
class Config:
    path: Path
    system: System
    attacker: str
    wiring: dict[str, Wiring]
    attitude: AttitudeSource | None
    imu: ImuSource | None  # None too if its samples come from a table
    faults: tuple[Fault, ...]
    origin: Array | None  # latitude, longitude, altitude
    external_odometry: Source | None
    external_vision: Source | None  # where the estimate goes back to the autopilot
    diagnostics_topic: str
    deadline: float  # seconds
    world_frame: str
    body_frame: str  # empty for base_link under the namespace
    odom_frame: str  # the child of our transform; empty for the body
    publish_tf: bool
    scenario: Scenario | None
    study_betas: tuple[int, ...]
    study_policies: tuple[str, ...]
    resolved: dict[str, Any]  # a document that needs no other file, default or random draw
    layout: Layout = field(default_factory=Layout)

    @property
    def name(self) -> str:
        """The file's, or its folder's if that says more."""
        return self.path.absolute().parent.name if self.path.stem == "config" else self.path.stem

    @property
    def lockstep(self) -> bool:
        return self.scenario is not None and self.scenario.lockstep

    def require_places(self) -> None:
        for name, spec in self.system.sensors.items():
            if not spec.is_placed:
                raise InputError(f"{self.path}: sensor {name!r} needs a position; there is no tf")

    @property
    def listeners(self) -> list[Source]:
        """What each sensor, the attitude, another filter and the IMU are read from."""
        listed = [wiring.source for wiring in self.wiring.values()]
        listed += [self.attitude.source if self.attitude else None, self.external_odometry]
        listed += [self.imu.source if self.imu else None]
        return [source for source in listed if source]

    @property
    def sources(self) -> list[Source]:
        """Every driver's topic that is listened to, once each."""
        return list({source.topic: source for source in self.listeners}.values())
