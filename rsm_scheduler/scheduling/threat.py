"""What may take out several sensors at once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rsm_scheduler.errors import InputError, amount, located, names_in, unknown, whole_number
from rsm_scheduler.estimation.sensors.base import Sensor
from rsm_scheduler.selection.exposure import Exposure


@dataclass(frozen=True)
class Threat:
    """Any `lost_groups` of the `groups`, and a jammer anywhere. Beta single sensors fail on top.

    Args:
        groups: By a group's name, the names of sensors that fail together. Groups may overlap.
        lost_groups: How many groups may fail in one cycle.
        jammer_radius: The jammer takes the sensors whose position is within this many metres of
            it, measured along the ground.
    """

    groups: Mapping[str, Iterable[str]] = field(default_factory=dict)
    lost_groups: int = 0
    jammer_radius: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.groups, Mapping):
            raise InputError("groups must map each group's name to a list of sensors' names")
        groups = {key: tuple(names_in(f"group {key!r}", it)) for key, it in self.groups.items()}
        object.__setattr__(self, "groups", groups)
        if whole_number("lost_groups", self.lost_groups) > len(groups):
            raise InputError(
                f"lost_groups is {self.lost_groups}, and there are {len(groups)} groups of sensors"
            )
        if self.jammer_radius is not None:
            amount("jammer_radius", self.jammer_radius)


def check_threat(threat: Threat, sensors: Sequence[Sensor]) -> None:
    names = {sensor.name: None for sensor in sensors}
    for group, members in threat.groups.items():
        for name in members:
            if name not in names:
                with located(f"group {group!r}"):
                    raise unknown("sensor", name, names)
    if threat.jammer_radius and all(it.position is None for it in sensors):
        raise InputError("a jammer takes only sensors that have a position, and there are none")


def exposure_of(threat: Threat | None, sensors: Sequence[Sensor]) -> Exposure | None:
    """None if it takes nothing. Names that are no longer a sensor's are passed over."""
    if threat is None or not (threat.lost_groups or threat.jammer_radius):
        return None
    numbers = {sensor.name: number for number, sensor in enumerate(sensors)}
    groups = np.zeros((len(threat.groups), len(sensors)), bool)
    for row, members in zip(groups, threat.groups.values(), strict=True):
        row[[numbers[name] for name in members if name in numbers]] = True
    places = np.full((len(sensors), 2), np.nan)
    for place, sensor in zip(places, sensors, strict=True):
        if sensor.position is not None:
            place[:] = [*sensor.position, 0.0][:2]
    return Exposure(groups, threat.lost_groups, places, float(threat.jammer_radius or 0))
